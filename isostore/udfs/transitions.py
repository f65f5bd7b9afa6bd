"""MRM peak picking in SQL."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from isostore.udfs import udf
from isostore.udfs.arrays import (
    list_offsets,
    list_values,
    shared_offsets,
    to_lists,
    to_numpy,
    to_structs,
)

_PEAK = (
    "STRUCT(peak INTEGER, trace INTEGER, rt_s DOUBLE, rt_start_s DOUBLE, rt_end_s DOUBLE, "
    "area DOUBLE, background DOUBLE)"
)


@udf("DOUBLE[][]", "DOUBLE[][]", "DOUBLE", returns=f"{_PEAK}[]")
def transition_peaks(rt_s: pa.Array, intensity: pa.Array, width_s: pa.Array) -> pa.Array:
    """The peaks that chromatograms share: one entry per peak (1 is the tallest) and trace.

    `area` lies above `background`; both are in intensity times seconds. `width_s` is a typical
    peak's width at its base, which sets the smoothing. NULL smooths over one point.
    """
    from isostore.kernels.transitions import COLUMNS, measure_peptides

    error = "transition_peaks() needs as many intensities as times in each trace."
    offsets, rows = measure_peptides(
        list_offsets(rt_s),
        shared_offsets(error, rt_s.flatten(), intensity.flatten()),
        list_values(rt_s.flatten()),
        np.nan_to_num(list_values(intensity.flatten()), posinf=0, neginf=0),
        to_numpy(width_s, null=0),
    )
    fields = dict(zip(COLUMNS, rows.T, strict=True))
    counts = {name: fields[name].astype(np.int32) for name in ("peak", "trace")}
    return to_lists(offsets, to_structs(**fields | counts))
