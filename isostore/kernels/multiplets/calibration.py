"""Calibrate the envelope fit on a sample of a run's ions, and fit ions under a calibration.

The sample is first fitted with a wide tolerance. The calibration is estimated from the ions that
fit well, the sample is fitted again with it, and this is repeated for `ROUNDS` rounds.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from isostore.kernels.multiplets import estimators
from isostore.kernels.multiplets.batch import Batch, Fits, Records, empty_fits
from isostore.kernels.multiplets.envelope import FitDetail, KernelSettings, fit_envelopes
from isostore.kernels.multiplets.robust_weights import NoiseModel
from isostore.kernels.multiplets.settings import Calibration
from isostore.numerics import Floats

ROUNDS = 4
SEARCH_PPM = 30.0
"""The first round's tolerance, and so the largest mass offset that can be found."""
MIN_GOODNESS, MIN_SCANS = 0.75, 4
"""An ion is used for calibration if its fit has this goodness and this many scans."""
DEFAULT_PURITY = 0.995
MIN_IMPURITY = 1e-5
"""Even a pure label is modelled with this impurity, so that the peaks below it have an m/z."""


def fit(batch: Batch, calibration: Calibration, in_detail: bool) -> tuple[Fits, list[FitDetail]]:
    """Fit the envelopes of a batch. With `in_detail`, also return each ion's peaks and model."""
    c, channels = calibration, batch.channels.shape[1]
    noise = (c.noise_a, c.noise_b, c.noise_c, c.pattern_cv**2, c.baseline_sd**2)
    settings = KernelSettings(
        c.offsets_ppm(batch.ions["rt_s"], batch.channels["mz"][:, 0, 0]),
        float(c.tolerance_ppm),
        float(c.ion_sd_ppm),
        (float(c.low_mz), float(c.high_mz)),
        float(c.detection),
        NoiseModel(*map(float, noise)),
        float(c.fwhm_s),
        np.maximum(1 - _by_channel(c.purity, channels, DEFAULT_PURITY), MIN_IMPURITY),
        _by_channel(c.shift_s, channels, 0.0),
        float(c.shift_sd_s),
        np.array(c.f_mean, float),
        np.array(c.f_sd, float),
    )
    fits = empty_fits(batch)
    return fits, fit_envelopes(batch, settings, fits, in_detail)


def calibrate(batch: Batch, given: dict[str, Any]) -> Calibration:
    """Estimate every field of the calibration that is not `given`."""
    calibration = Calibration(**given)
    search_ppm = max(SEARCH_PPM, calibration.tolerance_ppm)
    trial = replace(calibration, tolerance_ppm=search_ppm, ion_sd_ppm=search_ppm)
    for _ in range(ROUNDS):
        fits, details = fit(batch, trial, in_detail=True)
        is_good = (fits.ions["goodness"] >= MIN_GOODNESS) & (fits.ions["n_scans"] >= MIN_SCANS)
        is_good &= np.isfinite(fits.ions["error_ppm"])
        details = [detail for detail in details if is_good[detail.ion]]
        if not details:
            break
        found = _estimate(batch, fits, is_good, details, trial)
        trial = calibration = replace(calibration, **found | given)
    return calibration


def _estimate(
    batch: Batch, fits: Fits, is_good: Records, details: list[FitDetail], trial: Calibration
) -> dict[str, Any]:
    """Estimate the calibration's fields from the good fits of one round."""
    ions, amounts, channels = fits.ions[is_good], fits.amounts[is_good], batch.channels[is_good]
    mz, count = channels["mz"][:, 0, 0], channels.shape[1]
    found = {
        "n_ions": len(ions),
        "fwhm_s": np.median(ions["fwhm_s"]),
        "floor": np.median([detail.noise_level for detail in details]),
        "purity": estimators.purity(amounts, _by_channel(trial.purity, count, np.nan)),
    } | estimators.mass_offset(ions["rt_s"], mz, ions["error_ppm"])
    if len(ions) < estimators.MIN_IONS:
        return found
    offsets = replace(trial, **found).offsets_ppm(ions["rt_s"], mz)
    peaks = estimators.peak_table(details, offsets, trial.detection)
    found["ion_sd_ppm"] = estimators.robust_sd(ions["error_ppm"] - offsets)
    found |= estimators.tolerance(peaks) | estimators.noise(peaks, trial.detection)
    updated = replace(trial, **found)
    found |= estimators.detection_limit(peaks, (updated.noise_a, updated.noise_b, updated.noise_c))
    found |= estimators.systematic_errors(details)
    shift_s = _by_channel(trial.shift_s, count, 0.0)
    found |= estimators.time_shifts(amounts, channels["deuterium"], shift_s, trial.shift_sd_s)
    return found | estimators.exchange(
        ions, batch.ions["terminus"][is_good], trial.f_mean, trial.f_sd
    )


def _by_channel(values: tuple[float, ...], channels: int, default: float) -> Floats:
    """One value for each channel, with `default` where there is none or it is NaN."""
    return np.nan_to_num([*values, *[default] * channels][:channels], nan=default).astype(float)
