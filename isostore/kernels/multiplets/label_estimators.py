"""Estimate the sample's and the label's part of a run's `Calibration` from its fitted envelopes.

Each function returns the fields that it could estimate, by name.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from isostore.chemistry.multiplets import TERMINI
from isostore.kernels.multiplets.batch import Records
from isostore.kernels.multiplets.estimators import MIN_IONS, robust_sd
from isostore.kernels.multiplets.settings import Calibration
from isostore.numerics import Floats

USUAL_PURITY = 0.995
USUAL_SHIFT_S = -0.25
"""For each deuterium atom. On a reversed phase, deuterium makes a peptide elute earlier."""
PRECISE_IONS = 8
"""Of the most precise ions, an estimate takes at least this many. f needs as many in all."""
MIN_AGREEING_IONS = 3
"""An estimate leaves its default only if at least this many precise ions call for it."""

PRECISE_IMPURITY, MIN_PURITY = 0.002, 0.8  # an ion with a smaller standard error counts fully
PRECISE_CONVERSION, CONVERSION_RANGE = 0.02, (0.005, 0.6)  # less than the least is taken as none
MIN_SHIFT_SD_S, MIN_SHIFT_CV = 0.01, 0.15  # the least spread of the time shift per deuterium
MAX_TILT, MIN_TILT_SD = 0.7, 0.003
NEGLIGIBLE_TILT = 0.02  # interference and the 18O exchange can feign a tilt of this size
MIN_TERMINUS_IONS = 24  # with fewer, a C-terminal residue gets the f of all peptides
F_RANGE, MIN_F_SD = (0.1, 0.999), 0.02
MAX_SHRINKAGE = 0.75  # the largest share of an estimate that is attributed to its prior


def side_peaks(amounts: Records, defaults: Calibration) -> dict[str, Any]:
    """Estimate each channel's label purity, and its conversion of arginine to proline."""
    found = {}
    impurities = _by_channel(amounts, "impurity", PRECISE_IMPURITY, 1 - USUAL_PURITY)
    conversions = _by_channel(amounts, "conversion", PRECISE_CONVERSION, 0.0)
    conversions[conversions < CONVERSION_RANGE[0]] = 0
    for name, values in (
        ("purity", (1 - impurities).clip(MIN_PURITY, 1)),
        ("conversion", conversions.clip(0, CONVERSION_RANGE[1])),
    ):
        if np.isfinite(values).any():
            usual = getattr(defaults, name)
            found[name] = tuple(np.where(np.isfinite(values), values, usual or np.nan))
    return found


def _by_channel(amounts: Records, name: str, precise_se: float, usual: float) -> Floats:
    """For each channel, the weighted median of the most precise quarter of its ions' estimates.

    The usual value joins them with the weight of almost `MIN_AGREEING_IONS` precise ions. The
    result is NaN where the ions together weigh less than that.
    """
    found = np.full(amounts.shape[1], np.nan)
    for index, channel in enumerate(amounts.T):
        usable = channel[np.isfinite(channel[f"{name}_se"] * channel["intensity"])]
        best = usable[np.argsort(usable[f"{name}_se"], kind="stable")]
        best = best[: max(len(best) // 4, PRECISE_IONS)]
        weights = np.minimum(precise_se / best[f"{name}_se"], 1) ** 2
        if weights.sum() > (usual_weight := MIN_AGREEING_IONS - 0.5):
            values, weights = np.append(best[name], usual), np.append(weights, usual_weight)
            found[index] = np.quantile(values, 0.5, weights=weights, method="inverted_cdf")
    return found


def tilt(ions: Records, trial: Calibration) -> dict[str, Any]:
    """Estimate the mean and SD of the patterns' tilt. The ions' own are from the trial's mean."""
    if len(ions) < MIN_IONS:
        return {}
    mean, sd = _population(ions["tilt"], ions["tilt_se"], 0.0, trial.tilt_sd, 0.25)
    mean += trial.tilt
    mean *= mean**2 / (mean**2 + NEGLIGIBLE_TILT**2)
    return {
        "tilt": np.clip(mean, -MAX_TILT, MAX_TILT),
        "tilt_sd": max(sd, MIN_TILT_SD),
    }


def time_shifts(
    amounts: Records,
    deuterium: Records,
    previous: Floats,
    previous_sd: float,
    defaults: Calibration,
) -> dict[str, Any]:
    """Estimate each channel's time shift per deuterium, and its SD between ions, in seconds."""
    means, spreads = list(defaults.shift_s), []
    for index, (channel, atoms) in enumerate(zip(amounts.T, deuterium.T, strict=True)):
        is_usable = (atoms > 0) & np.isfinite(channel["intensity"] * amounts["intensity"][:, 0])
        is_usable &= channel["shift_s"] != 0
        if is_usable.sum() < MIN_AGREEING_IONS or index >= len(means):
            continue
        usable, counts = channel[is_usable], atoms[is_usable]
        shift, se = usable["shift_s"] / counts, usable["shift_se"] / counts
        means[index], sd = _population(shift, se, previous[index], previous_sd)
        # The default spread counts as one more ion, which keeps that of a few ions wide.
        sd = math.sqrt((len(shift) * sd**2 + defaults.shift_sd_s**2) / (len(shift) + 1))
        spreads.append(max(sd, MIN_SHIFT_SD_S, MIN_SHIFT_CV * abs(means[index])))
    return {"shift_s": tuple(means), "shift_sd_s": max(spreads)} if spreads else {}


def exchange(
    ions: Records, terminus: Records, f_mean: Sequence[float], f_sd: Sequence[float]
) -> dict[str, Any]:
    """Estimate the mean and SD of f, the 18O exchange, for each C-terminal residue."""
    if np.sum(terminus >= 0) < PRECISE_IONS:
        return {}
    means, sds = list(f_mean), list(f_sd)
    for index in range(len(TERMINI)):
        is_enough = np.sum(terminus == index) >= MIN_TERMINUS_IONS
        usable = ions[terminus == index if is_enough else terminus >= 0]
        mean, sd = _population(usable["f"], usable["f_se"], means[index], sds[index])
        means[index], sds[index] = np.clip(mean, *F_RANGE), max(sd, MIN_F_SD)
    return {"f_mean": tuple(means), "f_sd": tuple(sds)}


def _population(
    values: Floats, ses: Floats, mean: float, sd: float, least_share: float = 1.0
) -> tuple[float, float]:
    """Estimate the median and SD of true values from the more precise half of their estimates.

    The estimates were shrunk toward a prior of this `mean` and `sd`, which is undone first. The
    variance is at least `least_share` of that of one estimate.
    """
    best = np.argsort(ses, kind="stable")[: max(len(ses) // 2, PRECISE_IONS)]
    data_share = 1 - np.minimum(ses[best] ** 2 / sd**2, MAX_SHRINKAGE)
    unshrunk = mean + (values[best] - mean) / data_share
    noise = np.median(ses[best] ** 2 / data_share)
    return float(np.median(unshrunk)), math.sqrt(
        max(robust_sd(unshrunk) ** 2 - noise, least_share * noise)
    )
