"""Weights of protein abundances, estimated from the study.

    variance of an abundance = scale of the protein * (variance of the sample + error variance)

The sample's variance is mostly biological. As with limma's `arrayWeights` (Ritchie et al. 2006), it
maximises the restricted likelihood of all proteins. Here it is added to the error of measurement,
since a sample that varies more does not have noisier ions.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from isostore.numerics import Floats, Ints
from isostore.stats.inference.linear_model import EXACT_FIT, Model
from isostore.stats.moderation import shrink

MIN_VARIANCE, USUAL_VARIANCE, MAX_VARIANCE = 0.25, 4.0, 256.0
"""Of the typical sample, in multiples of the median error variance. It is never 0, because the
errors are estimates, and one that came out too small would decide a protein alone."""
LOG_VARIANCE_SD = 3.0
"""The SD of a weak prior about `USUAL_VARIANCE`, which decides where the data cannot."""
N_TRIALS = 7

MIN_PROTEINS = 30
"""With fewer proteins, all samples have the same variance."""
SAMPLE_PRIOR_DF = 20
"""A sample's variance is shrunk toward the typical one as by this many proteins."""
PROTEIN_PRIOR_DF = 4
"""The degrees of freedom with which each protein's scale is shrunk toward the typical one."""
ROUNDS, STEPS_PER_ROUND = 2, 5

N_TRIAL_VALUES, N_TRIAL_PROTEINS = 50_000, 300
"""The fit uses evenly spaced proteins: enough for this many values, and at least this many."""


def sample_variances(
    model: Model, errors: Floats, samples: Ints, n_samples: int, ratios: Floats, *, are_equal: bool
) -> Floats:
    """Each sample's variance, in the unit of `errors`, which has each value's error variance.

    `ratios` says which random factors are fixed (infinity) and which are left out (0).
    """
    unit = np.median(errors)
    every = max(min(len(errors) // N_TRIAL_VALUES, len(model) // N_TRIAL_PROTEINS), 1)
    is_tried = np.arange(len(model)) % every == 0
    rows = model.repeat(is_tried)
    model, errors, samples = model.subset(is_tried), errors[rows] / unit, samples[rows]
    variances = np.ones(n_samples)
    for _ in range(ROUNDS):
        variances = _fit_level(model, errors, samples, variances, ratios)
        if are_equal or len(model) < MIN_PROTEINS:
            break
        for _ in range(STEPS_PER_ROUND):
            variances = _scoring_step(model, errors, samples, variances, ratios)
    return variances * unit


def _fit_level(
    model: Model, errors: Floats, samples: Ints, variances: Floats, ratios: Floats
) -> Floats:
    """Scale the samples' variances together, which sets how much the errors count beside them.

    The level is its posterior mean, which unlike a best trial moves smoothly with the data.
    """
    relative = (variances + 1) / np.median(variances[samples] + 1)

    def at(log_level: float) -> Floats:
        return np.maximum(relative * (np.exp(log_level) + 1) - 1, MIN_VARIANCE)

    def deviance(log_level: float) -> float:
        weighted = model.weighted(1 / (at(log_level)[samples] + errors))
        return float(weighted.fit(ratios[None]).deviance.sum() - np.log(weighted.weights).sum())

    low, high = np.log([MIN_VARIANCE, MAX_VARIANCE])
    trials = np.interp(chebyshev.chebpts2(N_TRIALS), [-1, 1], [low, high])
    curve = Chebyshev.fit(trials, [deviance(trial) for trial in trials], N_TRIALS - 1)
    levels = np.linspace(low, high, 500)
    deviances = curve(levels) + ((levels - np.log(USUAL_VARIANCE)) / LOG_VARIANCE_SD) ** 2
    return at(float(np.average(levels, weights=np.exp((deviances.min() - deviances) / 2))))


def _scoring_step(
    model: Model, errors: Floats, samples: Ints, variances: Floats, ratios: Floats
) -> Floats:
    """Raise the variance of samples whose residuals are larger than expected, and lower others'."""
    weights = 1 / (variances[samples] + errors)
    residuals, _, df = replace(model, weights=weights).rows(ratios)
    squares = weights * residuals**2
    sums, total_df = model.total(squares), model.total(df)
    varies = (sums > EXACT_FIT) & (total_df > 0.5)
    if varies.sum() < MIN_PROTEINS:
        return variances
    typical = float(np.median(sums[varies] / total_df[varies]))
    squares /= model.repeat(shrink(sums, total_df, typical, PROTEIN_PRIOR_DF))
    df *= model.repeat(varies)
    squares *= (weights @ df) / (weights @ squares)
    slope = np.bincount(samples, weights * (squares - df), len(variances))
    information = np.bincount(samples, weights**2 * df, len(variances))
    total = variances + 1
    slope -= SAMPLE_PRIOR_DF * np.log(total / np.median(total[samples])) / total
    step = slope / (information + SAMPLE_PRIOR_DF / total**2)
    return np.maximum(variances + np.maximum(step, -0.75 * total), MIN_VARIANCE)
