"""Estimate the instrument's part of a run's `Calibration` from its fitted envelopes.

The estimates rest on medians and quantiles, so that interference does not move them. Most functions
return the fields that they could estimate, by name.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from isostore.kernels.multiplets.envelope import FitDetail
from isostore.kernels.multiplets.settings import REFERENCE_MZ
from isostore.numerics import SD_PER_MAD, Bools, Floats

MIN_IONS = 4
"""With fewer ions, an estimate keeps its default."""
IONS_PER_KNOT = 36
"""The number of ions behind each point of the mass offset's drift."""
MIN_EXPECTED_HEIGHT = 0.1
"""Peaks that are fitted below this many noise levels are not used."""

# The tolerance.
TOLERANCE_SDS = 4.0  # standard deviations of the m/z of weak peaks
TOLERANCE_RANGE_PPM = (3.0, 50.0)
MAX_BIN_WIDTH = 5e-6  # relative; a wider bin holds several peaks and has no single m/z
MAX_OBSERVED_OVER_FITTED = 2  # a taller peak is mostly interference

# The detection limit, in noise levels.
DETECTION_RANGE = (0.3, 20.0)
NEAR_LIMIT_SIGNAL_TO_NOISE = 30  # taller peaks are always seen, and say nothing of the limit
MIN_DETECTION_PEAKS = 100

# Random noise, from groups of peaks of similar height.
PEAKS_PER_GROUP, MIN_GROUP_PEAKS, MAX_GROUPS = 150, 50, 24
MAX_LEVERAGE = 0.7  # a peak that sets its scan's profile alone has no residual
LOW_QUANTILE, MAX_LOW_QUANTILE, HIGH_QUANTILE = 0.15, 0.55, 0.85
CENSORING_MARGIN = 0.1  # the low quantile lies this far above the share of unseen peaks
MIN_NOISE_A, MIN_NOISE_C = 0.01, 1e-5

# Systematic errors.
PATTERN_CV_RANGE = (0.002, 0.3)
BASELINE_SD_RANGE = (0.05, 6.0)  # in noise levels; more would leave weak channels no weight
ERROR_SHARE = 0.9  # the quantile that is matched, as real errors have long tails
MAX_BIN_CV = 0.2  # a bin with more random noise cannot show a systematic error
MAX_PATTERN_SCALE = 30  # nor can a minor isotope, or the peak of an impurity


def robust_sd(values: Floats) -> float:
    """The standard deviation, from the median absolute deviation."""
    return SD_PER_MAD * float(np.median(np.abs(values - np.median(values))))


def mass_offset(rt_s: Floats, mz: Floats, error_ppm: Floats, usual_ppm: float) -> dict[str, Any]:
    """Estimate the m/z error as a constant, a slope by m/z, and a drift in time.

    The slope joins the medians of the lowest and highest third by m/z. The drift is the median of
    each stretch of time. Match between runs needs only one offset, before any envelope is fitted,
    and so takes its own from the candidate peaks of identified ions.

    One or two ions may be wrong PSMs. Then the offset is halved, and the tolerance, which is
    otherwise `usual_ppm`, takes in both no offset and all of theirs.
    """
    if len(mz) <= 2:
        half = np.median(error_ppm) / 2
        return {"offset_ppm": half, "tolerance_ppm": usual_ppm + np.abs(error_ppm - half).max()}
    slope, knots = 0.0, len(mz) // IONS_PER_KNOT
    low, _, high = np.array_split(np.argsort(mz, kind="stable"), 3)
    if knots >= 2 and np.median(mz[high]) > np.median(mz[low]) + 1:
        rise = np.median(error_ppm[high]) - np.median(error_ppm[low])
        slope = rise / (np.median(mz[high]) - np.median(mz[low]))
    rest = error_ppm - slope * (mz - REFERENCE_MZ)
    offset = np.median(rest)
    stretches = np.array_split(np.argsort(rt_s, kind="stable"), knots) if knots >= 2 else []
    return {
        "offset_ppm": offset,
        "ppm_per_mz": slope,
        "drift_rt_s": tuple(np.median(rt_s[stretch]) for stretch in stretches),
        "drift_ppm": tuple(np.median(rest[stretch]) - offset for stretch in stretches),
    }


def peak_table(
    details: list[FitDetail], offsets_ppm: Floats, detection: float
) -> dict[str, Floats]:
    """Collect every scan and bin in which a fit expects a peak. Heights are in noise levels."""
    columns: dict[str, list[Floats]] = {}
    for detail, offset in zip(details, offsets_ppm, strict=True):
        grid, model = detail.grid, detail.model
        is_expected = model.expected > MIN_EXPECTED_HEIGHT * detail.noise_level
        scans, bins = np.nonzero(is_expected & (grid.limit < np.inf))
        expected = model.expected[scans, bins]
        low, high = detail.templates.low_mz[bins], detail.templates.high_mz[bins]
        error = (2 * grid.mz[scans, bins] / (low + high) - 1) * 1e6 - offset
        own_weight = model.weights.weight[scans, bins] * expected**2
        for name, values in {
            "expected": expected / detail.noise_level,
            "observed": grid.intensity[scans, bins] / detail.noise_level,
            "signal_to_noise": expected * detection / grid.limit[scans, bins],
            "error_ppm": np.where(high - low < MAX_BIN_WIDTH * low, error, np.nan),
            "leverage": own_weight / model.profile_precision[scans],
        }.items():
            columns.setdefault(name, []).append(values)
    return {name: np.concatenate(pieces) for name, pieces in columns.items()}


def tolerance(peaks: dict[str, Floats]) -> dict[str, Any]:
    """Estimate the tolerance from the m/z errors of the weakest quarter of the peaks."""
    observed = peaks["observed"]
    is_clean = (observed > 0) & (observed < MAX_OBSERVED_OVER_FITTED * peaks["expected"])
    is_clean &= np.isfinite(peaks["error_ppm"])
    if not is_clean.any():
        return {}
    heights, errors = observed[is_clean], peaks["error_ppm"][is_clean]
    sd = SD_PER_MAD * np.median(np.abs(errors[heights <= np.quantile(heights, 0.25)]))
    return {"tolerance_ppm": np.clip(TOLERANCE_SDS * sd, *TOLERANCE_RANGE_PPM)}


def detection_limit(peaks: dict[str, Floats], noise: Sequence[float]) -> dict[str, Any]:
    """Find the threshold, in noise levels, that would hide as many peaks as went unseen.

    `noise` has the coefficients a, b and c of a peak's variance.
    """
    is_near = peaks["signal_to_noise"] < NEAR_LIMIT_SIGNAL_TO_NOISE
    if is_near.sum() < MIN_DETECTION_PEAKS:
        return {}
    expected, signal_to_noise = peaks["expected"][is_near], peaks["signal_to_noise"][is_near]
    sd = np.sqrt(np.polyval(noise[::-1], expected)) * signal_to_noise / expected
    unseen, (low, high) = np.mean(peaks["observed"][is_near] == 0), DETECTION_RANGE
    for _ in range(10):  # bisection, with tanh(0.85 z) standing in for erf(z / sqrt(2))
        middle = math.sqrt(low * high)
        hidden = np.mean(1 + np.tanh(0.85 * (middle - signal_to_noise) / sd)) / 2
        low, high = (middle, high) if hidden < unseen else (low, middle)
    return {"detection": middle}


def noise(peaks: dict[str, Floats], detection: float) -> dict[str, Any]:
    """Fit the variance of a peak of height I, a + b I + c I^2, to groups of similar peaks.

    A group's variance comes from two quantiles of its residuals, both above the unseen peaks. This
    censoring is why the fit is not shared with those of reporters and protein summaries, which
    model the variance of observed log intensities.
    """
    is_usable = (peaks["leverage"] < MAX_LEVERAGE) & (peaks["signal_to_noise"] > detection)
    usable = np.flatnonzero(is_usable)
    usable = usable[np.argsort(peaks["expected"][usable], kind="stable")]
    heights, variances = [], []
    for cells in np.array_split(usable, np.clip(len(usable) // PEAKS_PER_GROUP, 1, MAX_GROUPS)):
        expected, observed = peaks["expected"][cells], peaks["observed"][cells]
        if len(cells) < MIN_GROUP_PEAKS:
            continue
        low = max(LOW_QUANTILE, np.mean(observed == 0) + CENSORING_MARGIN)
        if low > MAX_LOW_QUANTILE:
            continue
        errors = (observed / expected - 1) / np.sqrt(1 - peaks["leverage"][cells])
        errors[observed == 0] = -10  # an unseen peak ranks below every seen one
        span = np.ptp(np.quantile(errors, [low, HIGH_QUANTILE]))
        heights.append(np.median(expected))
        normal_span = NormalDist().inv_cdf(HIGH_QUANTILE) - NormalDist().inv_cdf(low)
        variances.append((span / normal_span) ** 2)
    if len(heights) < 3:
        return {}
    terms = np.power.outer(heights, [-2.0, -1.0, 0.0])
    a, b, c = _non_negative_fit(terms / np.maximum(variances, MIN_NOISE_C)[:, None])
    return {"noise_a": max(a, MIN_NOISE_A), "noise_b": b, "noise_c": max(c, MIN_NOISE_C)}


def _non_negative_fit(terms: Floats) -> Floats:
    """Solve terms @ x = 1 for x >= 0 by least squares, trying each subset of the few columns."""
    trials = []
    for chosen in range(1, 2 ** terms.shape[1]):
        is_used = (chosen >> np.arange(terms.shape[1])) & 1
        mix = np.linalg.lstsq(terms * is_used, np.ones(len(terms)))[0].clip(0)
        trials.append((np.sum((terms @ mix - 1) ** 2), chosen, mix))
    return min(trials)[2]


def systematic_errors(details: list[FitDetail]) -> dict[str, Any]:
    """Estimate the error of an m/z bin that does not average out over scans.

    It has a relative part, `pattern_cv`, and an additive part in noise levels, `baseline_sd`. They
    are chosen in turn from a grid, so that the standardised errors are as spread as normal ones.
    The relative part is judged on the taller half of the bins, and the additive part on the rest.
    """
    rows = []
    for detail in details:
        weights = detail.model.weights
        is_usable = (weights.variance < MAX_BIN_CV**2) & (weights.extra_variance == 0)
        is_usable &= weights.pattern_scale < MAX_PATTERN_SCALE
        if (df := is_usable.sum() - len(detail.model.shares)) > 0:
            errors = np.abs(weights.error) * math.sqrt(is_usable.sum() / df)
            heights = weights.height / detail.noise_level
            columns = [errors, weights.variance, heights, weights.pattern_scale]
            rows.append(np.array(columns)[:, is_usable])
    if len(rows) < MIN_IONS:
        return {}
    error, variance, height, scale = np.concatenate(rows, axis=1)
    is_tall = height > np.median(height)

    def best(variances: Floats, part: Bools) -> int:
        spreads = np.quantile((error / np.sqrt(variance + variances))[:, part], ERROR_SHARE, axis=1)
        return int(np.argmin(np.abs(spreads - NormalDist().inv_cdf((1 + ERROR_SHARE) / 2))))

    patterns = np.geomspace(*PATTERN_CV_RANGE, 32)[:, None] ** 2
    baselines = np.geomspace(*BASELINE_SD_RANGE, 32)[:, None] ** 2
    from_baseline, baseline = baselines / height**2, 0
    for _ in range(3):
        pattern = best(patterns * scale + from_baseline[baseline], is_tall)
        baseline = best(patterns[pattern] * scale + from_baseline, ~is_tall)
    return {"pattern_cv": patterns[pattern, 0] ** 0.5, "baseline_sd": baselines[baseline, 0] ** 0.5}
