"""Calibrate reporter ions on a sample of a run's centroided fragment spectra.

The sample gives the reporters' m/z offset and scatter, whether the instrument resolves a reporter
from its neighbour's 13C impurity, and which reporter positions hold a reagent. Twins are reporters
of one nominal mass that differ by 13C against 15N, such as TMT's 127N and 127C. Deuterated
TMTpro reporters lie about halfway between twins.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.kernels.reporters import Spectra, strongest_peaks
from isostore.numerics import SD_PER_MAD, Bools, Floats

TWIN_MZ = 0.00632
"""The distance in m/z between twins."""
EXACT_MZ = 0.003
"""The tolerance in m/z that keeps twins apart."""
MIN_TOLERANCE_MZ, MAX_TOLERANCE_MZ = 0.01, 0.3
"""The range of the tolerance for a plex without twins, from an Orbitrap to an ion trap."""
TOLERANCE_SDS = 6
"""The tolerance in standard deviations of the reporters' m/z error."""
MIN_STRONG_SHARE = 0.1
"""Peaks below this share of a spectrum's strongest reporter may be noise, and are not used."""
TWIN_OFFSET_GAIN = 1.25
"""An offset of a whole twin distance is accepted if it finds this many times as many reporters."""
MAX_IMPURITY_SHARE = 0.12
"""No reagent's certificate puts more than this share of it 1 Da from its reporter."""
TWINS_GAP_MZ = 0.01
"""Reporters closer than this need a high resolution to be seen as two peaks."""
MERGED_SHIFT = 0.15
"""A peak of two merged reporters lies at least this share of their distance from both."""
MIN_LONE_SHARE = 0.1
"""A reporter that stands for its pair in this share of the spectra is not an empty channel."""


class Calibration(NamedTuple):
    """Where a run's reporters lie: within `tolerance_mz` of their m/z plus `offset_mz`."""

    offset_mz: float
    tolerance_mz: float
    is_resolved: bool
    """Whether peaks a twin distance apart are seen as two."""


def calibrate(spectra: Spectra, targets: Floats) -> Calibration:
    """Estimate a run's calibration for some reporters."""
    half_gap = float(np.diff(np.sort(targets)).min()) / 2
    if half_gap < MIN_TOLERANCE_MZ:
        tolerance = min(EXACT_MZ, half_gap)
        return Calibration(_twin_offset(spectra, targets, tolerance), tolerance, True)
    widest = min(MAX_TOLERANCE_MZ, half_gap)
    offset, sd = _offset_and_sd(spectra, targets, widest)
    is_resolved = _shows_twins(spectra, targets + offset)
    narrowest = EXACT_MZ if is_resolved else MIN_TOLERANCE_MZ
    return Calibration(offset, min(max(TOLERANCE_SDS * sd, narrowest), widest), is_resolved)


def reporter_share(spectra: Spectra, targets: Floats, calibration: Calibration) -> float:
    """The share of the spectra that show at least two of the reporters."""
    found = _intensities(spectra, targets + calibration.offset_mz, calibration.tolerance_mz)
    return float(((found > 0).sum(axis=1) >= 2).sum() / max(spectra.size, 1))


def occupied(
    spectra: Spectra, targets: Floats, calibration: Calibration, least: float = 0
) -> Bools:
    """Mark the targets that hold more signal than their neighbours' impurities could explain.

    A target's level is its share of the strongest target, as a median over the stronger spectra. It
    must also exceed `least`.
    """
    found = _intensities(spectra, targets + calibration.offset_mz, calibration.tolerance_mz)
    found = found[_stronger_half(found)]
    if not len(found):
        return np.zeros(len(targets), np.bool_)
    levels = np.median(found / found.max(axis=1, keepdims=True), axis=0)
    is_adjacent = np.abs(np.abs(targets[:, None] - targets) - NEUTRON_SHIFT) < (
        calibration.tolerance_mz
    )
    return levels > np.maximum(MAX_IMPURITY_SHARE * (is_adjacent @ levels), least)


def merged_pairs(spectra: Spectra, targets: Floats, offset: float) -> list[tuple[int, int]]:
    """The neighbouring targets that most spectra show as one peak, by their positions.

    An empty channel also leaves one peak, but that is always the same reporter's, and at its m/z.
    """
    mz, found = strongest_peaks(spectra, targets + offset, TWIN_MZ)
    is_strong = _stronger_half(np.nan_to_num(found))
    errors, order = (mz - targets - offset)[is_strong], np.argsort(targets)
    gaps = np.diff(targets[order], prepend=-np.inf, append=np.inf)
    # Merged peaks mislead the calibration, so a reporter without a twin, such as 126, corrects it.
    of_single = errors[:, order[np.minimum(gaps[:-1], gaps[1:]) > TWINS_GAP_MZ]]
    if np.isfinite(of_single).any():
        errors = errors - np.nanmedian(of_single)
    pairs = []
    for at in np.flatnonzero(gaps[1:-1] < TWINS_GAP_MZ):
        pair = errors[:, order[at : at + 2]]
        n_seen = np.isfinite(pair).sum(axis=1)
        lone = pair[n_seen == 1]
        if len(lone) <= (n_seen == 2).sum():
            continue
        is_shifted = np.nanmedian(np.abs(lone)) > MERGED_SHIFT * gaps[at + 1]
        if is_shifted or np.isfinite(lone).mean(axis=0).min() > MIN_LONE_SHARE:
            pairs.append((int(order[at]), int(order[at + 1])))
    return pairs


def _intensities(spectra: Spectra, targets: Floats, tolerance: float) -> Floats:
    return np.nan_to_num(strongest_peaks(spectra, targets, tolerance)[1])


def _stronger_half(found: Floats) -> Bools:
    """Rows that most likely are labelled peptides: the stronger half of those with any peak."""
    totals = found.sum(axis=1)
    return totals >= (np.median(totals[totals > 0]) if totals.any() else np.inf)


def _offset_and_sd(spectra: Spectra, targets: Floats, tolerance: float) -> tuple[float, float]:
    """The median m/z error of the strong reporters, and its robust standard deviation."""
    mz, found = strongest_peaks(spectra, targets, tolerance)
    found = np.nan_to_num(found)
    is_strong = found > MIN_STRONG_SHARE * found.max(axis=1, keepdims=True)
    errors = (mz - targets)[is_strong & _stronger_half(found)[:, None]]
    if not len(errors):
        return 0.0, 0.0
    offset = float(np.median(errors))
    return offset, SD_PER_MAD * float(np.median(np.abs(errors - offset)))


def _twin_offset(spectra: Spectra, targets: Floats, tolerance: float) -> float:
    """Estimate the offset of a plex with twins, where it may move a reporter onto its twin."""
    near = _offset_and_sd(spectra, targets, TWIN_MZ / 2)[0]

    def evidence(offset: float) -> float:
        found = _intensities(spectra, targets + offset, tolerance)
        hits = (found > MIN_STRONG_SHARE * found.max(axis=1, keepdims=True)).sum()
        return hits * (TWIN_OFFSET_GAIN if offset == near else 1)

    if tolerance > TWIN_MZ / 4:
        return max((near, near - TWIN_MZ, near + TWIN_MZ), key=evidence)
    # Deuterated reporters only roughly halve the distance, so the best step is refined.
    best = max((near + step * TWIN_MZ / 2 for step in (0, -1, 1, -2, 2)), key=evidence)
    return best + _offset_and_sd(spectra, targets + best, tolerance)[0]


def _shows_twins(spectra: Spectra, targets: Floats) -> bool:
    """Whether most spectra resolve some reporter from its lighter neighbour's 13C impurity."""
    for lighter, reporter in zip(np.sort(targets), np.sort(targets)[1:], strict=False):
        impurity = lighter + NEUTRON_SHIFT
        if abs(abs(impurity - reporter) - TWIN_MZ) < EXACT_MZ:
            found = _intensities(spectra, np.array([lighter, impurity, reporter]), EXACT_MZ / 2)
            strong = found[_stronger_half(found)]
            if (strong > 0).all(axis=1).sum() > len(strong) / 2:
                return True
    return False
