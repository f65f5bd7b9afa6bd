"""The `monoisotopic` method: each channel's first peak alone, as in XPRESS (Han et al., 2001)."""

from __future__ import annotations

import numpy as np

from isostore.compiling import kernel
from isostore.kernels.multiplets.batch import Batch
from isostore.kernels.multiplets.cluster_shape import total
from isostore.kernels.traces import tallest_near
from isostore.numerics import Floats


@kernel(error_model="numpy")
def monoisotopic_amounts(batch: Batch, ppm: float) -> Floats:
    """Read each channel's monoisotopic peak in each scan. A scan without any is NaN."""
    count = batch.channels.shape[1]
    amounts = np.zeros((len(batch.scans.rt_s), count))
    for index in range(len(batch.ions)):
        for scan in range(batch.starts[index], batch.starts[index + 1]):
            for c in range(count):
                mz = batch.channels[index, c]["mz"][0]
                amounts[scan, c] = tallest_near(batch.scans, scan, mz, ppm)
            if total(amounts[scan]) == 0:
                for c in range(count):
                    amounts[scan, c] = np.nan
    return amounts
