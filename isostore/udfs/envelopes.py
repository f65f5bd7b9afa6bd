"""Around the envelope fit in SQL: a run's calibration, and the peaks behind one fit."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from isostore.udfs import udf
from isostore.udfs.arrays import from_numpy, list_field, list_offsets, to_lists, to_structs
from isostore.udfs.multiplet_fits import ION, batches, given_settings, read_settings
from isostore.udfs.multiplets import MULTIPLET, in_row_order
from isostore.udfs.traces import TRACE, struct_field

if TYPE_CHECKING:
    from isostore.kernels.multiplets.envelope import Detail

CALIBRATION = """STRUCT(
    n_ions INTEGER, offset_ppm DOUBLE, ppm_per_mz DOUBLE, drift_rt_s DOUBLE[], drift_ppm DOUBLE[],
    ion_sd_ppm DOUBLE, tolerance_ppm DOUBLE, low_mz DOUBLE, high_mz DOUBLE, floor DOUBLE,
    detection DOUBLE, noise_a DOUBLE, noise_b DOUBLE, noise_c DOUBLE, pattern_cv DOUBLE,
    baseline_sd DOUBLE, fwhm_s DOUBLE, purity DOUBLE[], shift_s DOUBLE[], shift_sd_s DOUBLE,
    f_mean DOUBLE[], f_sd DOUBLE[]
)"""
PEAKS = """STRUCT(
    spectrum_index INTEGER, rt_s DOUBLE, channel VARCHAR, isotope INTEGER, peak INTEGER, mz DOUBLE,
    observed_mz DOUBLE, observed DOUBLE, fitted DOUBLE, fitted_total DOUBLE, is_foreign BOOLEAN
)[]"""

FOREIGN = 0.25
"""A peak is shown as foreign if it has kept less than this share of its say."""


@udf(f"STRUCT(scans {TRACE}, multiplet {MULTIPLET}, rt_s DOUBLE)[]", "VARCHAR", returns=CALIBRATION)
def envelope_calibration(ions: pa.Array, settings: pa.Array) -> pa.Array:
    """Estimate a run's mass offset, noise and label purity from a few hundred of its ions.

    The result has the columns of `ms1_calibrations`; `to_json` of it is `envelope_fit`'s settings.
    What `settings` gives (JSON text, or NULL) is kept and not estimated.
    """
    from isostore.kernels.multiplets.calibration import Calibration, calibrate

    rows = []
    for row, text in enumerate(settings.to_pylist()):
        sample, given = ions.slice(row, 1).flatten(), given_settings(Calibration, text)
        scans, multiplet, rt_s = sample.flatten()
        groups = batches(scans, multiplet, rt_s, pa.nulls(len(sample), pa.string()))
        largest = max((batch for _, batch, _ in groups), key=lambda b: len(b.ions), default=None)
        rows.append(calibrate(largest, given) if largest else Calibration(**given))
    columns = {}
    for name in (field.name for field in dataclasses.fields(Calibration)):
        values = [getattr(row, name) for row in rows]
        flat = np.hstack([np.zeros(0), *values])
        columns[name] = from_numpy(np.where(np.isfinite(flat), flat, np.nan))
        if isinstance(getattr(Calibration, name), tuple):
            columns[name] = to_lists(np.cumsum([0, *map(len, values)]), columns[name])
    return to_structs(**columns | {"n_ions": columns["n_ions"].cast(pa.int32())})


@udf(*ION, returns=PEAKS)
def envelope_peaks(
    scans: pa.Array, multiplet: pa.Array, rt_s: pa.Array, settings: pa.Array
) -> pa.Array:
    """The observed and fitted peaks behind `envelope_fit`, by scan, channel and isotope.

    Isotopes of different channels that the instrument sees as one have the same `peak` number, and
    share `observed` and `fitted_total`. For an ion of the store, see the macro `ion_peaks`.
    """
    from isostore.kernels.multiplets.calibration import Calibration, fit

    pieces = []
    for rows, batch, text in batches(scans, multiplet, rt_s, settings):
        indices = list_field(scans.take(rows), "spectrum_index", np.int32, -1)
        channels = struct_field(multiplet, "channels").take(rows)
        names = struct_field(channels.flatten(), "channel")
        for detail in fit(batch, read_settings(Calibration, text), in_detail=True)[1]:
            ion = detail.ion
            columns = _peaks(detail, batch.channels["mz"][ion, :, 0], batch.ions["charge"][ion])
            columns["spectrum_index"] = indices[batch.starts[ion] + columns["spectrum_index"]]
            columns["channel"] = names.take(list_offsets(channels)[ion] + columns["channel"])
            peaks = to_structs(**columns)
            pieces.append((rows[[ion]], to_lists(np.array([0, len(peaks)]), peaks)))
    return in_row_order(pieces, len(scans))


def _peaks(detail: Detail, first_mz: NDArray[Any], charge: int) -> dict[str, Any]:
    """One fit's peaks, with positions in the trace as spectra and numbers as channels."""
    from isostore.chemistry.masses import NEUTRON_SHIFT
    from isostore.chemistry.multiplets import LEAST_SHARE

    grid, model, templates = detail.grid, detail.model, detail.templates
    is_shown = (model.shares >= LEAST_SHARE) | (model.shares == model.shares.max(axis=0))
    scan, channel, slot = np.nonzero(np.broadcast_to(is_shown, (len(grid.rt_s), *is_shown.shape)))
    mz = templates.mz[channel, slot]
    mz = np.where(mz > 0, mz, templates.low_mz[slot])
    is_seen = grid.intensity[scan, slot] > 0
    shape = model.shares[channel, slot] * model.factors[channel, scan] * model.profile[scan]
    is_too_tall = grid.intensity[scan, slot] > model.expected[scan, slot]
    return {
        "spectrum_index": detail.first_scan + scan,
        "rt_s": grid.rt_s[scan],
        "channel": channel,
        "isotope": np.round((mz - first_mz[channel]) * charge / NEUTRON_SHIFT).astype(np.int32),
        "peak": slot.astype(np.int32),
        "mz": mz,
        "observed_mz": np.where(is_seen, grid.mz[scan, slot], np.nan),
        "observed": np.where(is_seen, grid.intensity[scan, slot], np.nan),
        "fitted": model.parameters[channel] * shape,
        "fitted_total": model.expected[scan, slot],
        "is_foreign": is_too_tall & (model.weights.say[scan, slot] < FOREIGN),
    }
