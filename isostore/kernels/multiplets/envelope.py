"""The `envelope` method: one robust fit of all channels' isotope patterns over an elution peak.

`templates` says where peaks are expected, `observing` finds them and the elution peak, and
`solving` fits the model with the weights of `weighting`. This module starts each fit, and
`reporting` reads the results off it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from isostore.compiling import inner, kernel
from isostore.kernels.multiplets import observing, reporting
from isostore.kernels.multiplets.observing import Accuracy, Grid
from isostore.kernels.multiplets.records import (
    Batch,
    Fits,
    Record,
    Records,
    some_scans,
    weighted_median,
)
from isostore.kernels.multiplets.solving import Model, fit_model, new_model
from isostore.kernels.multiplets.templates import Templates, make_templates
from isostore.kernels.multiplets.weighting import Noise, doubt_shifted_slots
from isostore.kernels.traces import Scans
from isostore.numerics import Floats


class Settings(NamedTuple):
    """A run's calibration, as the kernel takes it. See `calibration.Calibration`."""

    offset_ppm: Floats
    """By ion."""
    tolerance_ppm: float
    ion_sd_ppm: float
    mz_range: tuple[float, float]
    detection: float
    noise: Noise
    """For peak heights in units of the floor."""
    fwhm_s: float
    impurity: Floats
    shift_s: Floats
    shift_sd_s: float
    f_mean: Floats
    f_sd: Floats


class Detail(NamedTuple):
    """All that one fit saw and made."""

    ion: int
    first_scan: int
    floor: float
    grid: Grid
    templates: Templates
    model: Model


@kernel(error_model="numpy")
def fit_envelopes(batch: Batch, settings: Settings, fits: Fits, in_detail: bool) -> list[Detail]:
    """Fill `fits`. With `in_detail`, also return the peaks and model of each ion that was found."""
    details = []
    for index in range(len(batch.ions)):
        ion, channels, fit = batch.ions[index], batch.channels[index], fits.ions[index]
        scans = some_scans(batch.scans, batch.starts[index], batch.starts[index + 1])
        if len(scans.rt_s) == 0:
            continue
        templates = make_templates(ion, channels, settings.impurity)
        accuracy = Accuracy(settings.offset_ppm[index], settings.tolerance_ppm, settings.ion_sd_ppm)
        whole = observing.observe(scans, templates, accuracy, settings.detection, settings.mz_range)
        traces, purity = observing.channel_traces(whole, templates.share)
        lead, start = observing.find_lead(
            scans.rt_s, traces[: len(channels)], ion["rt_s"], ion["identified"]
        )
        if lead < 0:
            continue

        first, stop = _bound_peak(scans.rt_s, traces[lead], start, settings.fwhm_s, fit)
        grid = Grid(
            whole.rt_s[first:stop],
            whole.intensity[first:stop],
            whole.mz[first:stop],
            whole.limit[first:stop],
        )
        floor = _typical_floor(scans, first, stop)
        model = new_model(stop - first, len(templates.low_mz), len(channels))
        _set_priors(model, ion, channels, lead, settings)
        _start(model, templates.share, traces, purity[lead], first, lead, floor)
        fit["error_ppm"] = doubt_shifted_slots(grid, templates, lead, accuracy, model.weights.doubt)
        constant, shot, relative, pattern, baseline = settings.noise
        noise = Noise(constant * floor**2, shot * floor, relative, pattern, baseline * floor**2)
        fit_model(model, grid, templates, noise, fit["fwhm_s"])

        covariance = reporting.covariance(model, noise)
        fit["goodness"] = reporting.goodness(model, grid)
        if ion["terminus"] >= 0:
            fit["f"], fit["f_se"] = model.parameters[-1], math.sqrt(covariance[-1, -1])
        amounts, area = fits.amounts[index], reporting.area(model, scans.rt_s, first)
        reporting.report_amounts(amounts, model, grid, covariance, area)
        reporting.report_ratio_errors(
            fits.ratio_se[index], amounts, model, covariance, fit["fwhm_s"]
        )
        reporting.report_impurity(
            amounts, model, templates, channels, ion["charge"], settings.impurity
        )
        if in_detail:
            details.append(Detail(index, first, floor, grid, templates, model))
    return details


@inner
def _bound_peak(
    times: Floats, trace: Floats, start: int, fwhm_s: float, fit: Record
) -> tuple[int, int]:
    """Record the elution peak around a scan, and return its first scan and the one after it."""
    scans_wide = fwhm_s * (len(times) - 1) / max(times[-1] - times[0], 1e-9)
    # n passes smooth by the square root of n / 2 scans: here by a seventh of the usual width.
    smooth = observing.smoothed(trace, min(max(int(2 * (scans_wide / 7) ** 2), 1), 50))
    first, apex, last = observing.find_peak(smooth, start)
    fit["rt_s"], fit["rt_start_s"], fit["rt_end_s"] = times[apex], times[first], times[last]
    fit["n_scans"] = fit["fwhm_s"] = 0.0
    for scan in range(first, last + 1):
        fit["n_scans"] += trace[scan] > 0
    for step in (-1, 1):
        fit["fwhm_s"] += observing.half_width(times, smooth, apex, step)
    return first, last + 1


@inner
def _typical_floor(scans: Scans, first: int, stop: int) -> float:
    """The harmonic mean of the scans' floors, which a scan with a few tall peaks does not move."""
    total = count = 0.0
    for scan in range(first, stop):
        if scans.floor[scan] > 0:
            total, count = total + 1 / scans.floor[scan], count + 1
    return count / total if count else 1.0


@inner
def _start(
    model: Model,
    shares: Floats,
    traces: Floats,
    purity: Floats,
    first: int,
    lead: int,
    floor: float,
) -> None:
    """Start from the lead's trace, and each other's median ratio to it over tall, clean scans."""
    count, tallest = len(model.profile), floor
    ratios, weights, amounts = np.zeros(count), np.zeros(count), np.zeros(len(traces))
    for scan in range(count):
        model.profile[scan] = max(traces[lead, first + scan], floor / 2)
        weights[scan] = math.sqrt(model.profile[scan]) * purity[first + scan] ** 3
        tallest = max(tallest, model.profile[scan])
    for form in range(len(traces)):
        for scan in range(count):
            ratios[scan] = traces[form, first + scan] / model.profile[scan]
        median = 1.0 if form == lead else weighted_median(ratios, weights)
        amounts[form] = max(median, floor / tallest)
    if len(amounts) > len(model.shares):
        model.parameters[-1] = _start_exchange(amounts, shares, model.prior_mean[-1])
    for c in range(len(model.shares)):
        model.parameters[c] = amounts[c] / amounts[lead]
    for scan in range(count):
        model.profile[scan] *= amounts[lead]


@inner
def _start_exchange(amounts: Floats, shares: Floats, usual_f: float) -> float:
    """A first f from the traces of an 18O pair's forms, whose first two become its channels.

    Started from the run's f instead, a fit would take the form with one 18O for a foreign ion.
    """
    light, two, one = amounts[0], amounts[1], amounts[2]
    one = max(one - light * observing.overlap(shares[0], shares[2]), 0.0)
    tails = light * observing.overlap(shares[0], shares[1])
    two = max(two - tails - one * observing.overlap(shares[2], shares[1]), two / 10)
    doubt = light / 10  # what errors in the light tail amount to
    f = (2 * two + doubt * usual_f) / (2 * two + one + doubt)
    amounts[1] = (two + one) / (f * (2 - f))
    amounts[0] = max(light - amounts[1] * (1 - f) ** 2, light / 4)
    return f


@inner
def _set_priors(
    model: Model, ion: Record, channels: Records, lead: int, settings: Settings
) -> None:
    count, leading = len(channels), channels[lead]["deuterium"]
    for c in range(count):
        atoms = channels[c]["deuterium"]
        if c == lead:
            continue
        model.prior_precision[c] = 1e-9
        if max(atoms, leading) > 0 and len(model.profile) >= 4:
            mean = settings.shift_s[c] * atoms - settings.shift_s[lead] * leading
            model.parameters[count + c] = model.prior_mean[count + c] = mean
            model.prior_precision[count + c] = (settings.shift_sd_s * max(atoms, leading)) ** -2
    if ion["terminus"] >= 0:
        model.parameters[-1] = model.prior_mean[-1] = settings.f_mean[ion["terminus"]]
        model.prior_precision[-1] = settings.f_sd[ion["terminus"]] ** -2
