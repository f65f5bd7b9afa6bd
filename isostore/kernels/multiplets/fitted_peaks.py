"""The observed and fitted peaks behind one envelope fit, as a table for plots and for SQL."""

from __future__ import annotations

import numpy as np

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.chemistry.multiplets import MIN_PEAK_SHARE
from isostore.kernels.multiplets.batch import Batch
from isostore.kernels.multiplets.envelope import FitDetail
from isostore.numerics import Array

INTERFERENCE_WEIGHT = 0.25
"""A peak is marked as interference if it is too tall and its robust weight is below this."""


def fitted_peaks(batch: Batch, detail: FitDetail) -> dict[str, Array]:
    """The fields of `envelope_peaks`, with a row for each scan, channel and m/z bin.

    `spectrum_index` is a position among the batch's scans, and `channel` among the ion's channels.
    """
    grid, model, templates, ion = detail.grid, detail.model, detail.templates, detail.ion
    is_shown = (model.shares >= MIN_PEAK_SHARE) | (model.shares == model.shares.max(axis=0))
    scan, channel, bin = np.nonzero(np.broadcast_to(is_shown, (len(grid.rt_s), *is_shown.shape)))
    mz = templates.mz[channel, bin]
    mz = np.where(mz > 0, mz, templates.low_mz[bin])
    offset_da = (mz - batch.channels["mz"][ion, channel, 0]) * batch.ions["charge"][ion]
    observed, expected = grid.intensity[scan, bin], model.expected[scan, bin]
    shape = model.shares[channel, bin] * model.shift_factor[channel, scan] * model.profile[scan]
    is_outlier = model.weights.robust_weight[scan, bin] < INTERFERENCE_WEIGHT
    return {
        "spectrum_index": batch.starts[ion] + detail.first_scan + scan,
        "rt_s": grid.rt_s[scan],
        "channel": channel,
        "isotope": np.round(offset_da / NEUTRON_SHIFT).astype(np.int32),
        "peak": bin.astype(np.int32),
        "mz": mz,
        "observed_mz": np.where(observed > 0, grid.mz[scan, bin], np.nan),
        "observed": np.where(observed > 0, observed, np.nan),
        "fitted": model.parameters[channel] * shape,
        "fitted_total": expected,
        "is_foreign": is_outlier & (observed > expected),
    }
