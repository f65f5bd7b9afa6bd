"""MRM peak picking in SQL."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from isostore.errors import QueryError
from isostore.udfs import udf
from isostore.udfs.arrays import list_offsets, list_values, to_lists, to_numpy, to_structs

_PEAK = (
    "STRUCT(peak INTEGER, trace INTEGER, rt_s DOUBLE, rt_start_s DOUBLE, rt_end_s DOUBLE, "
    "area DOUBLE, background DOUBLE)"
)


@udf("DOUBLE[][]", "DOUBLE[][]", "DOUBLE", returns=f"{_PEAK}[]")
def transition_peaks(rt_s: pa.Array, intensity: pa.Array, width_s: pa.Array) -> pa.Array:
    """The peaks that some chromatograms share: one entry a peak (1 is the tallest) and trace.

    `area` lies above `background`; both are in intensity times seconds. `width_s` is a typical
    peak's width at its base, which sets the smoothing. With NULL there is next to none.
    """
    from isostore.kernels.transitions import COLUMNS, measure_peptides

    peptides, traces = list_offsets(rt_s), list_offsets(rt_s.flatten())
    if not np.array_equal(traces, list_offsets(intensity.flatten())):
        raise QueryError("transition_peaks() needs as many intensities as times in each trace.")
    offsets, rows = measure_peptides(
        peptides,
        traces,
        list_values(rt_s.flatten()),
        np.nan_to_num(list_values(intensity.flatten()), posinf=0, neginf=0),
        to_numpy(width_s, null=0),
    )
    fields = dict(zip(COLUMNS, rows.T, strict=True))
    counts = {name: fields[name].astype(np.int32) for name in ("peak", "trace")}
    return to_lists(offsets, to_structs(**fields | counts))
