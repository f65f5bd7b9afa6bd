"""Weights of protein abundances, estimated from the study.

An abundance varies by its measurement error and by a variance that all samples share, mostly
biological. The weights are 1 / (shared variance + error variance). The shared variance maximises
the likelihood of the residuals of all proteins, each protein having a scale of its own.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from isostore.numerics import Floats
from isostore.stats.inference.linear_model import Model

SHARED_VARIANCES = (np.inf, 64, 16, 4, 2, 1, 0.5, 0.25)
"""Candidates, as multiples of the median error variance. Infinity gives equal weights. None is 0,
because the errors are estimates, and one that came out too small would decide a protein alone."""

N_TRIAL_VALUES = 50_000
"""The candidates are tried on evenly spaced proteins with about this many values."""


def weigh(model: Model, errors: Floats) -> tuple[Model, float]:
    """The model with weights that average 1 in each protein, and the shared variance chosen.

    `errors` has each value's error variance, in any unit.
    """
    errors = errors / np.median(errors)
    tried = np.arange(len(model)) % max(len(errors) // N_TRIAL_VALUES, 1) == 0
    sample, sample_errors = model.subset(tried), errors[model.repeat(tried)]
    shared = min(SHARED_VARIANCES, key=lambda v: _deviance(_weighted(sample, sample_errors, v)))
    return _weighted(model, errors, shared), shared


def _weighted(model: Model, errors: Floats, shared: float) -> Model:
    weights = 1 / (1 + errors / shared)
    return replace(model, weights=weights / model.repeat(model.mean(weights)))


def _deviance(model: Model) -> float:
    within_all_factors = np.full((1, model.n_random), np.inf)
    return float(model.fit(within_all_factors).deviance.sum() - np.log(model.weights).sum())
