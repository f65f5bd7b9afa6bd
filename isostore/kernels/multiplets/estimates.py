"""Estimates of a run's properties from fitted envelopes, under the names of `Calibration`.

They rest on medians and quantiles, so that foreign peaks do not move them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isostore.kernels.multiplets.envelope import Detail
from isostore.kernels.multiplets.records import TERMINI, Records
from isostore.numerics import SD_PER_MAD, Floats

TOLERANCE_SDS = 4.0
"""The tolerance in standard deviations of the m/z of weak peaks."""
TOLERANCE_RANGE_PPM = (3.0, 50.0)
ENOUGH_IONS = 8
"""With fewer ions, an estimate keeps its default."""
IONS_A_KNOT = 36
"""Ions behind each point of the mass offset's drift."""
LEAST_PATTERN_CV = 0.008
"""The natural share of 13C varies by more than this between samples."""
MOST_BASELINE = 6.0
"""In floors. More would leave weak channels no say at all."""
REFERENCE_MZ = 600.0
PURITY_SE = 0.002
"""Fewer ions than `ENOUGH_IONS` will do for a purity if they tell it this well."""


def spread(values: Floats) -> float:
    """The standard deviation, from the median absolute deviation."""
    return SD_PER_MAD * float(np.median(np.abs(values - np.median(values))))


def mass_offset(rt_s: Floats, mz: Floats, error_ppm: Floats) -> dict[str, Any]:
    """The median error, its slope by m/z between the outer thirds, and its medians along time."""
    slope, knots = 0.0, len(mz) // IONS_A_KNOT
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


def gather_peaks(details: list[Detail], offsets_ppm: Floats, detection: float) -> dict[str, Floats]:
    """The cells of all fits in which a peak might be seen, with heights in units of the floor."""
    columns: dict[str, list[Floats]] = {}
    for detail, offset in zip(details, offsets_ppm, strict=True):
        grid, model = detail.grid, detail.model
        scans, slots = np.nonzero((model.expected > 0.1 * detail.floor) & (grid.limit < np.inf))
        expected = model.expected[scans, slots]
        low, high = detail.templates.low_mz[slots], detail.templates.high_mz[slots]
        error = (2 * grid.mz[scans, slots] / (low + high) - 1) * 1e6 - offset
        own_weight = model.weights.weight[scans, slots] * expected**2
        for name, values in {
            "expected": expected / detail.floor,
            "seen": grid.intensity[scans, slots] / detail.floor,
            "over_floor": expected * detection / grid.limit[scans, slots],
            "error_ppm": np.where(high - low < 5e-6 * low, error, np.nan),
            "leverage": own_weight / model.profile_precision[scans],
        }.items():
            columns.setdefault(name, []).append(values)
    return {name: np.concatenate(pieces) for name, pieces in columns.items()}


def tolerance(peaks: dict[str, Floats]) -> dict[str, Any]:
    """The tolerance, from the m/z errors of the weakest quarter of the peaks."""
    is_own = (peaks["seen"] > 0) & (peaks["seen"] < 2 * peaks["expected"])
    is_own &= np.isfinite(peaks["error_ppm"])
    if not is_own.any():
        return {}
    heights, errors = peaks["seen"][is_own], peaks["error_ppm"][is_own]
    sd = SD_PER_MAD * np.median(np.abs(errors[heights <= np.quantile(heights, 0.25)]))
    return {"tolerance_ppm": np.clip(TOLERANCE_SDS * sd, *TOLERANCE_RANGE_PPM)}


def detection(peaks: dict[str, Floats], noise: Sequence[float]) -> dict[str, Any]:
    """The threshold, in floors, that under this noise would hide as many peaks as went unseen."""
    is_near = peaks["over_floor"] < 30
    if is_near.sum() < 100:
        return {}
    expected, over_floor = peaks["expected"][is_near], peaks["over_floor"][is_near]
    sd = np.sqrt(np.polyval(noise[::-1], expected)) * over_floor / expected
    unseen, low, high = np.mean(peaks["seen"][is_near] == 0), 0.3, 20.0
    for _ in range(10):
        middle = math.sqrt(low * high)
        hidden = np.mean(1 + np.tanh(0.85 * (middle - over_floor) / sd)) / 2  # the normal's, nearly
        low, high = (middle, high) if hidden < unseen else (low, middle)
    return {"detection": middle}


def noise(peaks: dict[str, Floats], detection: float) -> dict[str, Any]:
    """Fit a + b I + c I^2 to the variance in bins of height, from quantiles above unseen peaks."""
    usable = np.flatnonzero((peaks["leverage"] < 0.7) & (peaks["over_floor"] > detection))
    usable = usable[np.argsort(peaks["expected"][usable], kind="stable")]
    heights, variances = [], []
    for cells in np.array_split(usable, np.clip(len(usable) // 150, 1, 24)):
        expected, seen = peaks["expected"][cells], peaks["seen"][cells]
        if len(cells) < 50 or (low := max(0.15, np.mean(seen == 0) + 0.1)) > 0.55:
            continue
        errors = (seen / expected - 1) / np.sqrt(1 - peaks["leverage"][cells])
        span = np.ptp(np.quantile(np.where(seen > 0, errors, -10), [low, 0.85]))
        heights.append(np.median(expected))
        variances.append((span / (NormalDist().inv_cdf(0.85) - NormalDist().inv_cdf(low))) ** 2)
    if len(heights) < 3:
        return {}
    terms = np.power.outer(heights, [-2.0, -1.0, 0.0])
    a, b, c = _non_negative_fit(terms / np.maximum(variances, 1e-5)[:, None])
    return {"noise_a": max(a, 0.01), "noise_b": b, "noise_c": max(c, 1e-5)}


def _non_negative_fit(terms: Floats) -> Floats:
    """The non-negative mix of columns nearest to 1 in every row, by trying each set of columns."""
    trials = []
    for chosen in range(1, 2 ** terms.shape[1]):
        is_used = (chosen >> np.arange(terms.shape[1])) & 1
        mix = np.linalg.lstsq(terms * is_used, np.ones(len(terms)))[0].clip(0)
        trials.append((np.sum((terms @ mix - 1) ** 2), chosen, mix))
    return min(trials)[2]


def lasting_errors(details: list[Detail]) -> dict[str, Any]:
    """What slots are off by over all their scans, beyond noise: in floors, and as a share."""
    rows = []
    for detail in details:
        weights = detail.model.weights
        is_told = (weights.variance < 0.2**2) & (weights.doubt == 0)
        if (spare := is_told.sum() - len(detail.model.shares)) > 0:
            errors = np.abs(weights.error) * math.sqrt(is_told.sum() / spare)
            heights = weights.height / detail.floor
            rows.append(np.array([errors, weights.variance, heights])[:, is_told])
    if len(rows) < ENOUGH_IONS:
        return {}
    error, variance, height = np.concatenate(rows, axis=1)
    is_tall = height > np.median(height)

    def best(variances: Floats, part: NDArray[np.bool_]) -> int:
        spreads = np.median((error / np.sqrt(variance + variances))[:, part], axis=1)
        return int(np.argmin(np.abs(SD_PER_MAD * spreads - 1)))

    patterns, baselines = (
        np.geomspace([LEAST_PATTERN_CV, 0.05], [0.3, MOST_BASELINE], 32).T[..., None] ** 2
    )
    from_baseline, baseline = baselines / height**2, 0
    for _ in range(3):
        pattern = best(patterns + from_baseline[baseline], is_tall)
        baseline = best(patterns[pattern] + from_baseline, ~is_tall)
    return {"pattern_cv": patterns[pattern, 0] ** 0.5, "baseline_sd": baselines[baseline, 0] ** 0.5}


def purity(amounts: Records, before: Floats) -> tuple[float, ...]:
    """For each channel, the median over the quarter of ions that tell its impurity best."""
    found = list(before)
    for index, channel in enumerate(amounts.T):
        told = channel[np.isfinite(channel["impurity_se"] * channel["intensity"])]
        best = told[np.argsort(told["impurity_se"], kind="stable")]
        best = best[: max(len(best) // 4, ENOUGH_IONS)]
        if len(best) < ENOUGH_IONS:
            best = best[best["impurity_se"] < PURITY_SE]
        if len(best):
            found[index] = np.clip(1 - np.median(best["impurity"]), 0.8, 1)
    return tuple(found)


def shifts(
    amounts: Records, deuterium: Records, before: Floats, sd_before: float
) -> dict[str, Any]:
    """Each channel's shift for a deuterium atom, and how much ions differ in that."""
    means, spreads = [], []
    for channel, atoms, prior in zip(amounts.T, deuterium.T, before, strict=True):
        is_told = (atoms > 0) & (channel["shift_se"] > 1e-9) & np.isfinite(channel["intensity"])
        if is_told.sum() < ENOUGH_IONS:
            means.append(np.nan)
            continue
        shift, se = (channel[name][is_told] / atoms[is_told] for name in ("shift_s", "shift_se"))
        mean, sd = _population(shift, se, prior, sd_before)
        means.append(mean)
        spreads.append(max(sd, 0.01, abs(mean) / 10))
    return {"shift_s": tuple(means), "shift_sd_s": max(spreads, default=sd_before)}


def exchange(
    ions: Records, terminus: Records, f_mean: Sequence[float], f_sd: Sequence[float]
) -> dict[str, Any]:
    """The mean and spread of f for each C-terminal residue; of all peptides where it has few."""
    means, sds = list(f_mean), list(f_sd)
    for index in range(len(TERMINI)):
        is_told = terminus == index
        if is_told.sum() < 3 * ENOUGH_IONS:
            is_told = terminus >= 0
        if is_told.sum() >= ENOUGH_IONS:
            told = ions[is_told]
            mean, sd = _population(told["f"], told["f_se"], means[index], sds[index])
            means[index], sds[index] = np.clip(mean, 0.1, 0.999), max(sd, 0.02)
    return {"f_mean": tuple(means), "f_sd": tuple(sds)}


def _population(values: Floats, ses: Floats, mean: float, sd: float) -> tuple[float, float]:
    """The centre and spread of true values, from the better half of estimates under a prior."""
    best = np.argsort(ses, kind="stable")[: max(len(ses) // 2, ENOUGH_IONS)]
    kept = 1 - np.minimum(ses[best] ** 2 / sd**2, 0.75)  # the share that is data, not prior
    unshrunk = mean + (values[best] - mean) / kept
    noise = np.median(ses[best] ** 2 / kept)
    return float(np.median(unshrunk)), math.sqrt(max(spread(unshrunk) ** 2 - noise, noise))
