"""What the envelope fit needs to know of a run, and how it is estimated from a sample of ions.

The sample is fitted with loose settings, the settings are estimated from the ions that fit well,
and this is repeated. Every estimate is a median or a quantile, so foreign peaks do not move it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from isostore.kernels.multiplets.envelope import Detail, Settings, fit_envelopes
from isostore.kernels.multiplets.records import TERMINI, Batch, Fits, Records, empty_fits
from isostore.kernels.multiplets.templates import UNRESOLVED_PPM
from isostore.kernels.multiplets.weighting import Noise
from isostore.kernels.traces import Floats

ROUNDS = 4
SEARCH_PPM = 30.0
"""The first round's tolerance, and so the largest mass offset that can be found."""
TOLERANCE_SDS = 4.0
"""The tolerance in standard deviations of the m/z of weak peaks."""
TOLERANCE_RANGE_PPM = (3.0, 50.0)
GOOD_FIT, ENOUGH_SCANS = 0.75, 4
"""What makes an ion confident."""
ENOUGH_IONS = 8
"""With fewer ions, an estimate keeps its default."""
IONS_A_KNOT = 60
"""Ions behind each point of the mass offset's drift."""
DEFAULT_PURITY = 0.995
LEAST_PATTERN_CV = 0.008
"""The natural share of 13C varies by more than this between samples."""
REFERENCE_MZ = 600.0
MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Calibration:
    """The columns of the table `ms1_calibrations`, which explains them. Defaults suit an Orbitrap."""

    n_ions: int = 0
    offset_ppm: float = 0.0
    ppm_per_mz: float = 0.0
    drift_rt_s: tuple[float, ...] = ()
    drift_ppm: tuple[float, ...] = ()
    ion_sd_ppm: float = 3.0
    tolerance_ppm: float = 10.0
    low_mz: float = 0.0
    high_mz: float = math.inf
    floor: float = math.nan
    detection: float = 1.0
    noise_a: float = 0.1
    noise_b: float = 0.1
    noise_c: float = 0.01
    pattern_cv: float = 0.08
    baseline_sd: float = 1.5
    fwhm_s: float = 0.0
    purity: tuple[float, ...] = ()
    shift_s: tuple[float, ...] = ()
    shift_sd_s: float = 0.4
    f_mean: tuple[float, ...] = (0.85, 0.85, 0.85)
    f_sd: tuple[float, ...] = (0.15, 0.15, 0.15)

    def __post_init__(self) -> None:
        positive = (self.tolerance_ppm, self.detection, self.noise_a, self.shift_sd_s, *self.f_sd)
        if min(positive) <= 0 or min(self.noise_b, self.noise_c) < 0:
            raise ValueError("tolerances, noise and standard deviations must be above zero")
        if any(not 0.5 <= share <= 1 for share in self.purity if not math.isnan(share)):
            raise ValueError("a purity must be from 0.5 to 1")
        if len(self.drift_rt_s) != len(self.drift_ppm):
            raise ValueError("drift_rt_s and drift_ppm must have the same length")
        if not len(self.f_mean) == len(self.f_sd) == len(TERMINI):
            raise ValueError("f_mean and f_sd need three values: after K, after R, and otherwise")

    def offsets_ppm(self, rt_s: Floats, mz: Floats) -> Floats:
        """The mass offset at some times and m/z values."""
        drift = np.interp(rt_s, self.drift_rt_s, self.drift_ppm) if self.drift_ppm else 0.0
        return self.offset_ppm + self.ppm_per_mz * (mz - REFERENCE_MZ) + drift

    def reach_ppm(self) -> float:
        """How far from a calculated m/z a fit may look."""
        tilt = abs(self.ppm_per_mz) * 2 * REFERENCE_MZ
        offset = abs(self.offset_ppm) + tilt + max(map(abs, self.drift_ppm), default=0)
        return offset + max(self.tolerance_ppm, UNRESOLVED_PPM)


def fit(batch: Batch, calibration: Calibration, in_detail: bool) -> tuple[Fits, list[Detail]]:
    """Fit the envelopes of a batch."""
    c, channels = calibration, batch.channels.shape[1]
    settings = Settings(
        c.offsets_ppm(batch.ions["rt_s"], batch.channels["mz"][:, 0, 0]),
        float(c.tolerance_ppm),
        float(c.ion_sd_ppm),
        (float(c.low_mz), float(c.high_mz)),
        float(c.detection),
        Noise(*map(float, (c.noise_a, c.noise_b, c.noise_c, c.pattern_cv**2, c.baseline_sd**2))),
        float(c.fwhm_s),
        np.maximum(1 - _by_channel(c.purity, channels, DEFAULT_PURITY), 1e-5),
        _by_channel(c.shift_s, channels, 0.0),
        float(c.shift_sd_s),
        np.array(c.f_mean, float),
        np.array(c.f_sd, float),
    )
    fits = empty_fits(batch)
    return fits, fit_envelopes(batch, settings, fits, in_detail)


def calibrate(batch: Batch, given: dict[str, Any]) -> Calibration:
    """Estimate whatever is not `given` from a sample of a run's ions."""
    calibration = Calibration(**given)
    search_ppm = max(SEARCH_PPM, calibration.tolerance_ppm)
    trial = replace(calibration, tolerance_ppm=search_ppm, ion_sd_ppm=search_ppm)
    for _ in range(ROUNDS):
        fits, details = fit(batch, trial, in_detail=True)
        is_good = (fits.ions["goodness"] >= GOOD_FIT) & (fits.ions["n_scans"] >= ENOUGH_SCANS)
        is_good &= np.isfinite(fits.ions["error_ppm"])
        details = [detail for detail in details if is_good[detail.ion]]
        if not details:
            break
        ions, amounts = fits.ions[is_good], fits.amounts[is_good]
        mz = batch.channels["mz"][is_good, 0, 0]
        found = {"n_ions": len(ions), "fwhm_s": np.median(ions["fwhm_s"])}
        found |= _mass_offset(ions["rt_s"], mz, ions["error_ppm"])
        if len(ions) >= ENOUGH_IONS:
            offsets = replace(trial, **found).offsets_ppm(ions["rt_s"], mz)
            found["ion_sd_ppm"] = _spread(ions["error_ppm"] - offsets)
            peaks = _peaks(details, offsets, trial.detection)
            found |= _tolerance(peaks) | _detection(peaks) | _noise(peaks, trial)
            found |= _lasting_errors(details) | {"floor": np.median([d.floor for d in details])}
            found |= _purity(amounts) | _shifts(
                amounts, batch.channels["deuterium"][is_good], trial
            )
            found |= _exchange(ions, batch.ions["terminus"][is_good], trial)
        trial = calibration = replace(calibration, **found | given)
    return calibration


def _by_channel(values: tuple[float, ...], channels: int, default: float) -> Floats:
    return np.nan_to_num([*values, *[default] * channels][:channels], nan=default).astype(float)


def _spread(values: Floats) -> float:
    return MAD_TO_SD * float(np.median(np.abs(values - np.median(values))))


def _mass_offset(rt_s: Floats, mz: Floats, error_ppm: Floats) -> dict[str, Any]:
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


def _peaks(details: list[Detail], offsets_ppm: Floats, detection: float) -> dict[str, Floats]:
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


def _tolerance(peaks: dict[str, Floats]) -> dict[str, Any]:
    is_own = (peaks["seen"] > 0) & (peaks["seen"] < 2 * peaks["expected"])
    is_own &= np.isfinite(peaks["error_ppm"])
    if not is_own.any():
        return {}
    heights, errors = peaks["seen"][is_own], peaks["error_ppm"][is_own]
    sd = MAD_TO_SD * np.median(np.abs(errors[heights <= np.quantile(heights, 0.25)]))
    return {"tolerance_ppm": np.clip(TOLERANCE_SDS * sd, *TOLERANCE_RANGE_PPM)}


def _detection(peaks: dict[str, Floats]) -> dict[str, Any]:
    """The height, in floors, below which as many peaks are expected as went unseen."""
    is_near = peaks["over_floor"] < 30
    if is_near.sum() < 100:
        return {}
    unseen = np.mean(peaks["seen"][is_near] == 0)
    return {"detection": np.clip(np.quantile(peaks["over_floor"][is_near], unseen), 0.3, 20)}


def _noise(peaks: dict[str, Floats], trial: Calibration) -> dict[str, Any]:
    """Fit a + b I + c I^2 to the variance in bins of height, from quantiles above unseen peaks."""
    usable = np.flatnonzero((peaks["leverage"] < 0.7) & (peaks["over_floor"] > trial.detection))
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


def _lasting_errors(details: list[Detail]) -> dict[str, Any]:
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

    def best(candidates: Floats, part: Any, known: Floats, scale: Any) -> float:
        sds = np.sqrt((known + np.multiply.outer(candidates, scale) ** 2)[:, part])
        return candidates[np.argmin(np.abs(MAD_TO_SD * np.median(error[part] / sds, axis=1) - 1))]

    baseline = pattern = 0.0
    for _ in range(2):
        known = variance + (baseline / height) ** 2
        pattern = best(np.geomspace(LEAST_PATTERN_CV, 0.3, 24), is_tall, known, np.ones(len(error)))
        baseline = best(np.geomspace(0.05, 5, 24), ~is_tall, variance + pattern**2, 1 / height)
    return {"pattern_cv": pattern, "baseline_sd": baseline}


def _purity(amounts: Records) -> dict[str, Any]:
    """For each channel, the median over the quarter of ions that tell its impurity best."""
    purity = []
    for channel in amounts.T:
        told = channel[np.isfinite(channel["impurity_se"] * channel["intensity"])]
        best = told[np.argsort(told["impurity_se"], kind="stable")]
        best = best[: max(len(best) // 4, ENOUGH_IONS)]
        is_known = len(best) >= ENOUGH_IONS
        purity.append(np.clip(1 - np.median(best["impurity"]), 0.8, 1) if is_known else np.nan)
    return {"purity": tuple(purity)}


def _shifts(amounts: Records, deuterium: Records, trial: Calibration) -> dict[str, Any]:
    """Each channel's shift for a deuterium atom, and how much ions differ in that."""
    means, spreads = [], []
    before = _by_channel(trial.shift_s, amounts.shape[1], 0.0)
    for channel, atoms, prior in zip(amounts.T, deuterium.T, before, strict=True):
        is_told = (atoms > 0) & (channel["shift_se"] > 1e-9) & np.isfinite(channel["intensity"])
        if is_told.sum() < ENOUGH_IONS:
            means.append(np.nan)
            continue
        shift, se = (channel[name][is_told] / atoms[is_told] for name in ("shift_s", "shift_se"))
        mean, sd = _population(shift, se, prior, trial.shift_sd_s)
        means.append(mean)
        spreads.append(max(sd, 0.01, abs(mean) / 10))
    return {"shift_s": tuple(means), "shift_sd_s": max(spreads, default=trial.shift_sd_s)}


def _exchange(ions: Records, terminus: Records, trial: Calibration) -> dict[str, Any]:
    """The mean and spread of f for each C-terminal residue; of all peptides where it has few."""
    means, sds = list(trial.f_mean), list(trial.f_sd)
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
    return float(np.median(unshrunk)), math.sqrt(max(_spread(unshrunk) ** 2 - noise, noise))
