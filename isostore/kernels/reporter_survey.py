"""What a sample of a run's fragment spectra tells of its reporters.

It gives their m/z offset and scatter, whether the instrument parts a reporter from its neighbour's
13C impurity, and which positions hold a reagent of their own. All spectra are centroids.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.kernels.reporters import Spectra, strongest_peaks
from isostore.numerics import SD_PER_MAD, Floats

TWIN_MZ = 0.00632
"""What 13C adds beyond 15N: the distance from TMT's 127N to 127C."""
EXACT_MZ = 0.003
"""The tolerance that keeps such twins apart."""
NARROW_MZ, WIDE_MZ = 0.01, 0.3
"""The range of tolerances where there are no twins to part: from an Orbitrap to an ion trap."""
TOLERANCE_SDS = 6
STRONG_SHARE = 0.1
"""Peaks below this share of a spectrum's strongest reporter may be noise, and do not calibrate."""
CLEAR_GAIN = 1.25
"""An offset of a whole twin distance is believed if it finds this many times the reporters."""
IMPURITY_SHARE = 0.12
"""No certificate has a reagent give more than this to a position 1 Da away."""


class Calibration(NamedTuple):
    """Where a run's reporters lie: within `tolerance_mz` of their m/z plus `offset_mz`."""

    offset_mz: float
    tolerance_mz: float
    is_resolved: bool
    """Whether peaks a twin distance apart are seen as two."""


def calibrate(spectra: Spectra, targets: Floats) -> Calibration:
    """Estimate a run's calibration for some reporters."""
    half_gap = float(np.diff(np.sort(targets)).min()) / 2
    if half_gap < NARROW_MZ:
        tolerance = min(EXACT_MZ, half_gap)
        return Calibration(_twin_offset(spectra, targets, tolerance), tolerance, True)
    widest = min(WIDE_MZ, half_gap)
    offset, sd = _offset_and_sd(spectra, targets, widest)
    is_resolved = _shows_twins(spectra, targets + offset)
    narrowest = EXACT_MZ if is_resolved else NARROW_MZ
    return Calibration(offset, min(max(TOLERANCE_SDS * sd, narrowest), widest), is_resolved)


def reporter_share(spectra: Spectra, targets: Floats, calibration: Calibration) -> float:
    """The share of the spectra that show at least two of the reporters."""
    found = _intensities(spectra, targets + calibration.offset_mz, calibration.tolerance_mz)
    return float(((found > 0).sum(axis=1) >= 2).sum() / max(spectra.size, 1))


def occupied(
    spectra: Spectra, targets: Floats, calibration: Calibration, least: float = 0
) -> NDArray[np.bool_]:
    """Which targets hold more than impurities of the targets beside them could put there.

    A target's level is the median, over the stronger spectra, of its share of the strongest
    target. It must also exceed `least`.
    """
    found = _intensities(spectra, targets + calibration.offset_mz, calibration.tolerance_mz)
    found = found[_stronger_half(found)]
    if not len(found):
        return np.zeros(len(targets), np.bool_)
    levels = np.median(found / found.max(axis=1, keepdims=True), axis=0)
    is_beside = np.abs(np.abs(targets[:, None] - targets) - NEUTRON_SHIFT) < (
        calibration.tolerance_mz
    )
    return levels > np.maximum(IMPURITY_SHARE * (is_beside @ levels), least)


def _intensities(spectra: Spectra, targets: Floats, tolerance: float) -> Floats:
    return np.nan_to_num(strongest_peaks(spectra, targets, tolerance)[1])


def _stronger_half(found: Floats) -> NDArray[np.bool_]:
    """Rows that most likely are labelled peptides: the stronger half of those with any peak."""
    totals = found.sum(axis=1)
    return totals >= (np.median(totals[totals > 0]) if totals.any() else np.inf)


def _offset_and_sd(spectra: Spectra, targets: Floats, tolerance: float) -> tuple[float, float]:
    """The median m/z error of the strong reporters, and its robust standard deviation."""
    mz, found = strongest_peaks(spectra, targets, tolerance)
    found = np.nan_to_num(found)
    is_strong = found > STRONG_SHARE * found.max(axis=1, keepdims=True)
    errors = (mz - targets)[is_strong & _stronger_half(found)[:, None]]
    if not len(errors):
        return 0.0, 0.0
    offset = float(np.median(errors))
    return offset, SD_PER_MAD * float(np.median(np.abs(errors - offset)))


def _twin_offset(spectra: Spectra, targets: Floats, tolerance: float) -> float:
    """The offset of a plex with twins, where a large one puts reporters on their twins' places."""
    near = _offset_and_sd(spectra, targets, TWIN_MZ / 2)[0]

    def evidence(offset: float) -> float:
        found = _intensities(spectra, targets + offset, tolerance)
        hits = (found > STRONG_SHARE * found.max(axis=1, keepdims=True)).sum()
        return hits * (CLEAR_GAIN if offset == near else 1)

    return max((near, near - TWIN_MZ, near + TWIN_MZ), key=evidence)


def _shows_twins(spectra: Spectra, targets: Floats) -> bool:
    """Whether a reporter mostly has its lighter neighbour's 13C impurity beside it, as a peak."""
    for lighter, reporter in zip(np.sort(targets), np.sort(targets)[1:], strict=False):
        impurity = lighter + NEUTRON_SHIFT
        if abs(abs(impurity - reporter) - TWIN_MZ) < EXACT_MZ:
            found = _intensities(spectra, np.array([lighter, impurity, reporter]), EXACT_MZ / 2)
            strong = found[_stronger_half(found)]
            if (strong > 0).all(axis=1).sum() > len(strong) / 2:
                return True
    return False
