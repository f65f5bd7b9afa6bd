"""What no method may report: the amount of a channel that the scans did not cover."""

from __future__ import annotations

import numpy as np

from isostore.chemistry.multiplets import PUBLISHED_PEAKS
from isostore.kernels.multiplets.batch import Batch, Fits
from isostore.kernels.traces import blind_scans
from isostore.numerics import Bools, Floats

MIN_SEEN_SHARE = 0.25
"""A channel is measured only if the scans of its elution covered this much of its pattern."""


def drop_blind_scans(batch: Batch, amounts: Floats) -> None:
    """Blank a published method's amounts in scans that missed a channel's first two peaks."""
    if len(batch.scans.is_unseen):
        first_peaks = batch.channels["mz"][..., :2].reshape(len(batch.ions), -1)
        amounts[blind_scans(batch.scans, batch.starts, first_peaks)] = np.nan


def withhold_unseen(batch: Batch, fits: Fits) -> Bools:
    """Take the intensity and the bound from each channel that was not covered, and mark those."""
    if not len(batch.scans.is_unseen):
        return np.zeros(batch.channels.shape, np.bool_)
    ion_of, rt_s = np.repeat(np.arange(len(batch.ions)), np.diff(batch.starts)), batch.scans.rt_s
    is_eluting = (fits.ions["rt_start_s"][ion_of] <= rt_s) & (rt_s <= fits.ions["rt_end_s"][ion_of])
    seen_share = np.zeros(batch.channels.shape)
    for channel, peak in np.ndindex(batch.channels.shape[1], PUBLISHED_PEAKS):
        mz = batch.channels["mz"][:, channel, peak].reshape(-1, 1).copy()
        is_seeing = is_eluting & ~blind_scans(batch.scans, batch.starts, mz)
        is_seen = np.bincount(ion_of, is_seeing, len(batch.ions)) > 0
        seen_share[:, channel] += is_seen * batch.channels["share"][:, channel, peak]
    is_unscanned = (seen_share < MIN_SEEN_SHARE) & np.isfinite(fits.ions["rt_s"])[:, None]
    for name in ("intensity", "log2_se", "upper_limit", "disagreement"):
        fits.amounts[name][is_unscanned] = np.nan
    return is_unscanned
