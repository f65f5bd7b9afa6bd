"""The `envelope` method: one robust fit of all channels' isotope patterns over an elution peak.

`templates` says where peaks are expected, `observing` finds them and the elution peak, and
`solving` fits the model with the weights of `weighting`. This module starts each fit and reads the
results off it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.kernels.multiplets import observing
from isostore.kernels.multiplets.observing import Accuracy, Grid
from isostore.kernels.multiplets.records import (
    Batch,
    Fits,
    Record,
    Records,
    duration,
    inner,
    solve,
    some_scans,
    weighted_median,
)
from isostore.kernels.multiplets.solving import Model, fit_model, new_model
from isostore.kernels.multiplets.templates import Templates, make_templates, slot_of
from isostore.kernels.multiplets.weighting import Noise, doubt_shifted_slots, slot_variance
from isostore.kernels.traces import Floats, Scans

DETECTED = 2.0
"""A channel is detected if its amount is this many standard errors above zero."""
UNSEEN_INTERFERENCE = 0.2
"""The relative error that is left in a channel whose every peak met a foreign one."""
TRUST_IN_NOISE = 6.0
"""The run's noise model counts as this many slots, against the misfit of one ion."""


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


@njit(cache=True, nogil=True, error_model="numpy")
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
        fit["error_ppm"] = doubt_shifted_slots(
            grid, templates, templates.share[lead], accuracy, model.weights.doubt
        )
        constant, shot, relative, pattern, baseline = settings.noise
        noise = Noise(constant * floor**2, shot * floor, relative, pattern, baseline * floor**2)
        fit_model(model, grid, templates, noise, fit["fwhm_s"])

        covariance = _covariance(model, noise)
        fit["goodness"] = _goodness(model, grid)
        if ion["terminus"] >= 0:
            fit["f"], fit["f_se"] = model.parameters[-1], math.sqrt(covariance[-1, -1])
        area, area_variance = _area(model, scans.rt_s, first)
        amounts = fits.amounts[index]
        _report_amounts(amounts, fits.ratio_se[index], model, grid, covariance, area, area_variance)
        _report_impurity(amounts, model, templates, channels, ion["charge"], settings.impurity)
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


@inner
def _covariance(model: Model, noise: Noise) -> Floats:
    """The parameters' covariance, raised if this ion fits worse than the run's noise explains."""
    misfit = slots = TRUST_IN_NOISE
    weights = model.weights
    for slot in range(len(weights.clean)):
        if weights.variance[slot] < 1:
            square = weights.error[slot] ** 2 / slot_variance(weights, slot, noise)
            misfit, slots = misfit + weights.clean[slot] * square, slots + weights.clean[slot]
    size = len(model.parameters)
    scale = max(misfit / max(slots - len(model.shares), TRUST_IN_NOISE), 1.0)
    covariance = np.zeros((size, size))
    for p in range(size):
        unit = np.zeros(size)
        unit[p] = scale
        for q, value in enumerate(solve(model.information, unit)):
            covariance[p, q] = value
    return covariance


@inner
def _area(model: Model, times: Floats, first: int) -> tuple[float, float]:
    """The area under the profile, and the variance of its logarithm."""
    area = variance = 0.0
    for scan in range(len(model.profile)):
        piece = model.profile[scan] * duration(times, first + scan)
        area += piece
        variance += piece * piece / max(model.profile_precision[scan], 1.0)
    return area, variance / area**2


@inner
def _goodness(model: Model, grid: Grid) -> float:
    """1 - sum |observed - fitted| / sum (observed + fitted). Unseen peaks count above their limit."""
    difference = total = 0.0
    for scan in range(len(model.profile)):
        for slot in range(model.shares.shape[1]):
            seen, expected = grid.intensity[scan, slot], model.expected[scan, slot]
            if seen == 0:
                expected = max(expected - grid.limit[scan, slot], 0.0)
            difference, total = difference + abs(seen - expected), total + seen + expected
    return 1 - difference / total


@inner
def _report_amounts(
    amounts: Records,
    ratio_se: Floats,
    model: Model,
    grid: Grid,
    covariance: Floats,
    area: float,
    area_variance: float,
) -> None:
    count, values = len(amounts), model.parameters
    risks = np.zeros(count)
    for c in range(count):
        amounts[c]["clean"] = _clean_share(model, c)
        risks[c] = (UNSEEN_INTERFERENCE * (1 - amounts[c]["clean"]) ** 2) ** 2
    for c in range(count):
        amount, se = amounts[c], math.sqrt(covariance[c, c])
        seen, hidden = _evidence(model, grid, c)
        if seen > 0 and values[c] > DETECTED * se:
            amount["intensity"] = values[c] * area
            variance = (se / values[c]) ** 2 + area_variance + risks[c]
            amount["log2_se"] = math.sqrt(variance) / math.log(2)
        elif hidden < np.inf:
            amount["upper_limit"] = min(values[c] + DETECTED * se, hidden) * area
        own = count + c
        amount["shift_s"] = values[own] - values[count]
        variance = covariance[own, own] + covariance[count, count] - 2 * covariance[own, count]
        amount["shift_se"] = math.sqrt(max(variance, 0.0))
        for r in range(count):
            variance = covariance[c, c] / values[c] ** 2 + covariance[r, r] / values[r] ** 2
            variance += risks[c] + risks[r] - 2 * covariance[c, r] / (values[c] * values[r])
            ratio_se[c, r] = math.sqrt(max(variance, 0.0)) / math.log(2) if r != c else 0.0


@inner
def _clean_share(model: Model, channel: int) -> float:
    clean = total = 0.0
    for slot, share in enumerate(model.shares[channel]):
        trust = 1 / (1 + model.weights.doubt[slot] / UNSEEN_INTERFERENCE**2)
        clean, total = clean + share * trust * model.weights.clean[slot], total + share
    return clean / total


@inner
def _evidence(model: Model, grid: Grid, channel: int) -> tuple[int, float]:
    """How many peaks a channel explains a fair part of, and the most that could go unnoticed."""
    seen, hidden = 0, np.inf
    for scan in range(len(model.profile)):
        for slot in range(model.shares.shape[1]):
            unit = model.profile[scan] * model.shares[channel, slot] * model.factors[channel, scan]
            height = grid.intensity[scan, slot]
            seen += 0 < height < 4 * unit * model.parameters[channel]
            ceiling = height if height > 0 else grid.limit[scan, slot]
            if ceiling < hidden * unit:
                hidden = ceiling / unit
    return seen, hidden


@inner
def _report_impurity(
    amounts: Records,
    model: Model,
    templates: Templates,
    channels: Records,
    charge: int,
    impurity: Floats,
) -> None:
    """The impurity that would explain the peak 1 Da below each channel, by one Newton step."""
    for c in range(len(channels)):
        atoms, mz = channels[c]["heavy_atoms"], channels[c]["mz"][0] - NEUTRON_SHIFT / charge
        slot = slot_of(templates.low_mz, templates.high_mz, len(templates.low_mz), mz)
        if atoms == 0 or slot < 0:
            continue
        slope = atoms * (1 - impurity[c]) ** atoms * channels[c]["share"][0] * model.parameters[c]
        information = score = 0.0
        for scan in range(len(model.profile)):
            change = slope * model.profile[scan] * model.factors[c, scan]
            information += model.weights.weight[scan, slot] * change * change
            score += model.weights.weight[scan, slot] * change * model.weights.residual[scan, slot]
        if information > 0:
            amounts[c]["impurity"] = impurity[c] + score / information
            amounts[c]["impurity_se"] = math.sqrt(model.weights.clean[slot] / information)
