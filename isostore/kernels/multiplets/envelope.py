"""The `envelope` method: one robust fit of all channels' isotope patterns over an elution peak.

For each ion:

1. Compute the m/z bins of the multiplet, and each channel's share in each bin (`templates`).
2. Sum the observed peaks by scan and bin, and derive each channel's chromatogram (`extraction`).
3. Bound the elution peak around the PSM in a reference channel (`peak_picking`).
4. Start each channel's amount from its median ratio to the reference.
5. Fit the amounts, the elution profile, the time shifts of deuterated channels and the 18O exchange
   (`model`, `time_shifts`). Interfering peaks get a low weight (`robust_weights`).
6. Compute areas and standard errors, or an upper limit for an undetected channel (`quantities`).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from isostore.compiling import inner, kernel
from isostore.kernels.multiplets import extraction, quantities
from isostore.kernels.multiplets.batch import Batch, Fits, Record, Records, weighted_median
from isostore.kernels.multiplets.extraction import Grid, MassAccuracy
from isostore.kernels.multiplets.model import Model, fit_model, new_model
from isostore.kernels.multiplets.robust_weights import (
    NoiseModel,
    downweight_shifted_bins,
    scale_noise,
)
from isostore.kernels.multiplets.templates import Templates, make_templates
from isostore.kernels.peak_picking import binomial_smoothed, half_width, peak_around
from isostore.kernels.traces import Scans, slice_scans
from isostore.numerics import Floats

FWHM_PER_SMOOTHING_SD = 7
"""The reference's chromatogram is smoothed with an SD of the run's peak width over this."""
MAX_SMOOTHING_PASSES = 50
AGREEMENT_POWER = 3
"""In the starting ratios, a scan's weight is sqrt(intensity) * agreement ** this."""
FLAT_PRECISION = 1e-9
"""The prior precision of an amount, which leaves it free."""
MIN_SHIFT_SCANS = 4
"""A time shift is fitted only in an elution peak of at least this many scans."""
LIGHT_TAIL_ERROR = 0.1
"""The error, relative to the light channel, of subtracting its isotopes from the 18O peaks."""
MIN_LIGHT_SHARE, MIN_TWO_18O_SHARE = 0.25, 0.1
"""Subtracting overlaps leaves at least these shares of the starting amounts of an 18O pair."""


class KernelSettings(NamedTuple):
    """A `Calibration` evaluated for one batch. numba cannot take the dataclass itself."""

    offset_ppm: Floats
    """By ion, the mass offset at its time and m/z."""
    tolerance_ppm: float
    ion_sd_ppm: float
    mz_range: tuple[float, float]
    detection: float
    noise: NoiseModel
    """It applies to peak heights in units of the noise level."""
    fwhm_s: float
    impurity: Floats
    shift_s: Floats
    shift_sd_s: float
    f_mean: Floats
    f_sd: Floats


class FitDetail(NamedTuple):
    """The data and the fitted model of one ion, for calibration and for plots."""

    ion: int
    first_scan: int
    noise_level: float
    grid: Grid
    templates: Templates
    model: Model


@kernel(error_model="numpy")
def fit_envelopes(
    batch: Batch, settings: KernelSettings, fits: Fits, in_detail: bool
) -> list[FitDetail]:
    """Fill `fits`. With `in_detail`, also return the peaks and model of each ion that was found."""
    details = []
    for index in range(len(batch.ions)):
        ion, channels, fit = batch.ions[index], batch.channels[index], fits.ions[index]
        scans = slice_scans(batch.scans, batch.starts[index], batch.starts[index + 1])
        if len(scans.rt_s) == 0:
            continue

        templates = make_templates(ion, channels, settings.impurity)
        accuracy = MassAccuracy(
            settings.offset_ppm[index], settings.tolerance_ppm, settings.ion_sd_ppm
        )
        whole = extraction.extract_grid(
            scans, templates, accuracy, settings.detection, settings.mz_range
        )
        traces, agreement = extraction.channel_traces(whole, templates.share)
        reference, start = extraction.find_reference(
            scans.rt_s, traces[: len(channels)], ion["rt_s"], ion["identified"]
        )
        if reference < 0:
            continue

        first, stop = _bound_peak(scans.rt_s, traces[reference], start, settings.fwhm_s, fit)
        grid = Grid(
            whole.rt_s[first:stop],
            whole.intensity[first:stop],
            whole.mz[first:stop],
            whole.limit[first:stop],
        )

        noise_level = _mean_noise_level(scans, first, stop)
        model = new_model(stop - first, len(templates.low_mz), len(channels))
        _set_priors(model, ion, channels, reference, settings)
        _set_start_values(
            model, templates.share, traces, agreement[reference], first, reference, noise_level
        )
        fit["error_ppm"] = downweight_shifted_bins(
            grid, templates, reference, accuracy, model.weights.extra_variance
        )
        noise = scale_noise(settings.noise, noise_level)
        fit_model(model, grid, templates, noise, fit["fwhm_s"])

        covariance = quantities.covariance(model, noise)
        fit["goodness"] = quantities.goodness(model, grid)
        if ion["terminus"] >= 0:
            fit["f"], fit["f_se"] = model.parameters[-1], math.sqrt(covariance[-1, -1])
        amounts, area = fits.amounts[index], quantities.area(model, scans.rt_s, first)
        quantities.fill_amounts(amounts, model, grid, covariance, area)
        quantities.fill_ratio_errors(
            fits.ratio_se[index], amounts, model, covariance, fit["fwhm_s"]
        )
        quantities.fill_impurity(
            amounts, model, templates, channels, ion["charge"], settings.impurity
        )
        if in_detail:
            details.append(FitDetail(index, first, noise_level, grid, templates, model))
    return details


@inner
def _bound_peak(
    times: Floats, trace: Floats, start: int, fwhm_s: float, fit: Record
) -> tuple[int, int]:
    """Record the elution peak around the scan `start` in `fit`, and return its range of scans."""
    scans_wide = fwhm_s * (len(times) - 1) / max(times[-1] - times[0], 1e-9)
    passes = int(2 * (scans_wide / FWHM_PER_SMOOTHING_SD) ** 2)
    smooth = binomial_smoothed(trace, min(max(passes, 1), MAX_SMOOTHING_PASSES))
    first, apex, last = peak_around(smooth, start)
    fit["rt_s"], fit["rt_start_s"], fit["rt_end_s"] = times[apex], times[first], times[last]
    fit["n_scans"] = fit["fwhm_s"] = 0.0
    for scan in range(first, last + 1):
        fit["n_scans"] += trace[scan] > 0
    for step in (-1, 1):
        fit["fwhm_s"] += half_width(times, smooth, apex, step)
    return first, last + 1


@inner
def _mean_noise_level(scans: Scans, first: int, stop: int) -> float:
    """The harmonic mean of the noise levels, which a scan of only tall peaks hardly moves."""
    total = count = 0.0
    for scan in range(first, stop):
        if scans.noise_level[scan] > 0:
            total, count = total + 1 / scans.noise_level[scan], count + 1
    return count / total if count else 1.0


@inner
def _set_start_values(
    model: Model,
    shares: Floats,
    traces: Floats,
    agreement: Floats,
    first: int,
    reference: int,
    noise_level: float,
) -> None:
    """Start the profile from the reference's chromatogram, and the amounts from median ratios."""
    count, tallest = len(model.profile), noise_level
    ratios, weights, amounts = np.zeros(count), np.zeros(count), np.zeros(len(traces))
    for scan in range(count):
        # Where the reference is unseen, it is taken to be at half the noise level.
        model.profile[scan] = max(traces[reference, first + scan], noise_level / 2)
        weights[scan] = math.sqrt(model.profile[scan]) * agreement[first + scan] ** AGREEMENT_POWER
        tallest = max(tallest, model.profile[scan])
    for row in range(len(traces)):
        for scan in range(count):
            ratios[scan] = traces[row, first + scan] / model.profile[scan]
        median = 1.0 if row == reference else weighted_median(ratios, weights)
        amounts[row] = max(median, noise_level / tallest)
    if len(amounts) > len(model.shares):
        model.parameters[-1] = _estimate_exchange(amounts, shares, model.prior_mean[-1])
    for c in range(len(model.shares)):
        model.parameters[c] = amounts[c] / amounts[reference]
    for scan in range(count):
        model.profile[scan] *= amounts[reference]


@inner
def _estimate_exchange(amounts: Floats, shares: Floats, prior_f: float) -> float:
    """Estimate a starting f from the amounts of an 18O pair's isotopologues.

    With n1 and n2 the amounts with one and two 18O, f = 2 n2 / (2 n2 + n1), shrunk toward
    `prior_f`. The first two `amounts` are replaced by those of the light and the heavy sample. A
    fit that started from the run's f could mistake the peptide with one 18O for interference.
    """
    light, two, one = amounts[0], amounts[1], amounts[2]
    one = max(one - light * extraction.overlap(shares[0], shares[2]), 0.0)
    tails = light * extraction.overlap(shares[0], shares[1])
    two = max(two - tails - one * extraction.overlap(shares[2], shares[1]), MIN_TWO_18O_SHARE * two)
    prior_weight = LIGHT_TAIL_ERROR * light
    f = (2 * two + prior_weight * prior_f) / (2 * two + one + prior_weight)
    amounts[1] = (two + one) / (f * (2 - f))
    amounts[0] = max(light - amounts[1] * (1 - f) ** 2, MIN_LIGHT_SHARE * light)
    return f


@inner
def _set_priors(
    model: Model, ion: Record, channels: Records, reference: int, settings: KernelSettings
) -> None:
    """Free the parameters that this ion has, and give its time shifts and f the run's priors."""
    count, reference_atoms = len(channels), channels[reference]["deuterium"]
    for c in range(count):
        atoms = channels[c]["deuterium"]
        if c == reference:
            continue
        model.prior_precision[c] = FLAT_PRECISION
        if max(atoms, reference_atoms) > 0 and len(model.profile) >= MIN_SHIFT_SCANS:
            mean = settings.shift_s[c] * atoms - settings.shift_s[reference] * reference_atoms
            model.parameters[count + c] = model.prior_mean[count + c] = mean
            sd_s = settings.shift_sd_s * max(atoms, reference_atoms)
            model.prior_precision[count + c] = sd_s**-2
    if ion["terminus"] >= 0:
        model.parameters[-1] = model.prior_mean[-1] = settings.f_mean[ion["terminus"]]
        model.prior_precision[-1] = settings.f_sd[ion["terminus"]] ** -2
