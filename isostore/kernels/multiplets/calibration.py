"""What the envelope fit needs to know of a run, and how it is estimated from a sample of ions.

The sample is fitted with loose settings, the settings are estimated from the ions that fit well,
and this is repeated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from isostore.kernels.multiplets import estimates
from isostore.kernels.multiplets.envelope import Detail, Settings, fit_envelopes
from isostore.kernels.multiplets.estimates import REFERENCE_MZ
from isostore.kernels.multiplets.records import TERMINI, Batch, Fits, Records, empty_fits
from isostore.kernels.multiplets.templates import UNRESOLVED_PPM
from isostore.kernels.multiplets.weighting import Noise
from isostore.numerics import Floats

ROUNDS = 4
SEARCH_PPM = 30.0
"""The first round's tolerance, and so the largest mass offset that can be found."""
GOOD_FIT, ENOUGH_SCANS = 0.75, 4
"""What makes an ion confident."""
DEFAULT_PURITY = 0.995


@dataclass(frozen=True)
class Calibration:
    """The columns of `ms1_calibrations`, which explains them. Defaults suit an Orbitrap."""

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
        found = _estimate(batch, fits, is_good, details, trial)
        trial = calibration = replace(calibration, **found | given)
    return calibration


def _estimate(
    batch: Batch, fits: Fits, is_good: Records, details: list[Detail], trial: Calibration
) -> dict[str, Any]:
    """What the good fits of one round tell."""
    ions, amounts, channels = fits.ions[is_good], fits.amounts[is_good], batch.channels[is_good]
    mz, count = channels["mz"][:, 0, 0], channels.shape[1]
    found = {
        "n_ions": len(ions),
        "fwhm_s": np.median(ions["fwhm_s"]),
        "floor": np.median([detail.floor for detail in details]),
        "purity": estimates.purity(amounts, _by_channel(trial.purity, count, np.nan)),
    } | estimates.mass_offset(ions["rt_s"], mz, ions["error_ppm"])
    if len(ions) < estimates.ENOUGH_IONS:
        return found
    offsets = replace(trial, **found).offsets_ppm(ions["rt_s"], mz)
    peaks = estimates.gather_peaks(details, offsets, trial.detection)
    found["ion_sd_ppm"] = estimates.spread(ions["error_ppm"] - offsets)
    found |= estimates.tolerance(peaks) | estimates.noise(peaks, trial.detection)
    fresh = replace(trial, **found)
    found |= estimates.detection(peaks, (fresh.noise_a, fresh.noise_b, fresh.noise_c))
    found |= estimates.lasting_errors(details)
    shift_s = _by_channel(trial.shift_s, count, 0.0)
    found |= estimates.shifts(amounts, channels["deuterium"], shift_s, trial.shift_sd_s)
    return found | estimates.exchange(
        ions, batch.ions["terminus"][is_good], trial.f_mean, trial.f_sd
    )


def _by_channel(values: tuple[float, ...], channels: int, default: float) -> Floats:
    return np.nan_to_num([*values, *[default] * channels][:channels], nan=default).astype(float)
