"""SQL functions for a run's calibration of the envelope fit, and for the peaks behind one fit."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from isostore.kernels.multiplets.settings import NAME_LISTS, Calibration
from isostore.udfs import udf
from isostore.udfs.arrays import (
    in_row_order,
    list_field,
    list_offsets,
    struct_field,
    to_lists,
    to_structs,
)
from isostore.udfs.multiplet_fits import ION_ARGUMENTS, batches
from isostore.udfs.multiplets import MULTIPLET
from isostore.udfs.traces import TRACE

_DEFAULTS = dataclasses.asdict(Calibration())
_TYPES = {
    "INTEGER": pa.int32(),
    "BOOLEAN": pa.bool_(),
    "DOUBLE": pa.float64(),
    "DOUBLE[]": pa.list_(pa.float64()),
    "VARCHAR[]": pa.list_(pa.string()),
}
_SQL_TYPES = {int: "INTEGER", bool: "BOOLEAN", float: "DOUBLE", tuple: "DOUBLE[]"}
CALIBRATION_FIELDS = {
    name: "VARCHAR[]" if name in NAME_LISTS else _SQL_TYPES[type(default)]
    for name, default in _DEFAULTS.items()
}
CALIBRATION = f"STRUCT({', '.join(map(' '.join, CALIBRATION_FIELDS.items()))})"
PEAKS = """STRUCT(
    spectrum_index INTEGER, rt_s DOUBLE, channel VARCHAR, isotope INTEGER, peak INTEGER, mz DOUBLE,
    observed_mz DOUBLE, observed DOUBLE, fitted DOUBLE, fitted_total DOUBLE, is_foreign BOOLEAN
)[]"""


@udf(
    f"STRUCT(scans {TRACE}, multiplet {MULTIPLET}, rt_s DOUBLE)[]",
    "VARCHAR",
    returns=CALIBRATION,
    casts=True,
)
def envelope_calibration(ions: pa.Array, settings: pa.Array) -> pa.Array:
    """Estimate a run's mass offset, noise and label purity from a few hundred of its ions.

    The result has the columns of `ms1_calibrations`; `to_json` of it is `envelope_fit`'s settings.
    What `settings` gives (JSON text, or NULL) is kept and not estimated.
    """
    from isostore.kernels.multiplets.calibration import calibrate

    rows = []
    for row, text in enumerate(settings.to_pylist()):
        sample, given = ions.slice(row, 1).flatten(), Calibration.given(text)
        scans, multiplet, rt_s = sample.flatten()
        groups = batches(scans, multiplet, rt_s, pa.nulls(len(sample), pa.string()))
        largest = max((batch for _, batch, _ in groups), key=lambda b: len(b.ions), default=None)
        rows.append(calibrate(largest, given) if largest else Calibration(**given))
    return to_structs(**calibration_columns(rows))


def calibration_columns(rows: Sequence[Calibration]) -> dict[str, pa.Array]:
    """Calibrations as the columns of `ms1_calibrations`. A number that is not finite is NULL."""

    def stored(value: Any) -> Any:
        if isinstance(value, tuple):
            return [stored(item) for item in value]
        return value if isinstance(value, str) or math.isfinite(value) else None

    return {
        name: pa.array([stored(getattr(row, name)) for row in rows], _TYPES[sql_type])
        for name, sql_type in CALIBRATION_FIELDS.items()
    }


@udf(*ION_ARGUMENTS, returns=PEAKS, casts=True)
def envelope_peaks(
    scans: pa.Array, multiplet: pa.Array, rt_s: pa.Array, settings: pa.Array
) -> pa.Array:
    """The observed and fitted peaks behind `envelope_fit`, by scan, channel and isotope.

    Isotopes of different channels that the instrument does not resolve have the same `peak` number,
    and share `observed` and `fitted_total`. `is_foreign` marks a peak that the fit treated as
    interference. For an ion of the store, see the macro `ion_peaks`.
    """
    from isostore.kernels.multiplets.calibration import fit
    from isostore.kernels.multiplets.fitted_peaks import fitted_peaks

    pieces = []
    for rows, batch, text in batches(scans, multiplet, rt_s, settings):
        indices = list_field(scans.take(rows), "spectrum_index", np.int32, -1)
        channels = struct_field(multiplet, "channels").take(rows)
        names = struct_field(channels.flatten(), "channel")
        for detail in fit(batch, Calibration.from_json(text), in_detail=True)[1]:
            ion = detail.ion
            columns = fitted_peaks(batch, detail)
            columns["spectrum_index"] = indices[columns["spectrum_index"]]
            columns["channel"] = names.take(list_offsets(channels)[ion] + columns["channel"])
            peaks = to_structs(**columns)
            pieces.append((rows[[ion]], to_lists(np.array([0, len(peaks)]), peaks)))
    return in_row_order(pieces, len(scans))
