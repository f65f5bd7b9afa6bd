"""How far studies stray from one another, learnt from all proteins of a contrast.

A study's effect has the variance scale * (se^2 + tau2). Each study has one tau2 for all proteins,
so a study that often strays loses weight. Each protein has one scale for all studies, drawn from an
inverse chi-squared distribution about 1, as variances are in Smyth (2004). The tau2 and that
distribution's degrees of freedom maximise the restricted likelihood with the scales integrated
out. That is a multivariate t, on which the few proteins that truly differ have little pull.
"""

from __future__ import annotations

import numpy as np

from isostore.numerics import Floats, Ints
from isostore.stats.inference.pooling import Studies

PRIOR_DFS = np.geomspace(2, 128, 13)
"""The degrees of freedom that are tried."""

FEWEST_FOR_OWN_TAU2 = 100
"""Unless every study shares this many proteins with others, all have one tau2."""

DAMPING = 0.5
"""The studies take their scoring steps at once, and two can each explain the same excess."""

MOST_STEPS = 100
CONVERGED = 1e-7


def fit_heterogeneity(studies: Studies, study: Ints) -> tuple[Floats, float]:
    """Each study's tau2, and the prior degrees of freedom. `study` numbers the effects' studies."""
    is_shared = np.repeat(studies.counts > 1, studies.counts)
    if not is_shared.any():
        return np.zeros(study.max(initial=0) + 1), 0.0
    n_shared = np.bincount(study, is_shared)
    has_own = n_shared[study].min() >= FEWEST_FOR_OWN_TAU2
    group = study if has_own else np.zeros_like(study)
    tau2 = np.zeros(group.max() + 1)
    for _ in range(MOST_STEPS):
        widened = studies.widened(tau2[group])
        prior_df = _likeliest_df(widened)
        tau2, before = np.maximum(tau2 + DAMPING * _step(widened, group, prior_df), 0), tau2
        if np.abs(tau2 - before).max() < CONVERGED:
            break
    others_df = np.nansum(studies.q_df) - np.nanmax(studies.q_df)  # all that a protein can borrow
    return np.broadcast_to(tau2, len(n_shared)), min(prior_df, float(others_df))


def _likeliest_df(studies: Studies) -> float:
    from scipy.special import gammaln

    several = studies.counts > 1
    own, q, prior = studies.q_df[several], studies.q(0.0)[several], PRIOR_DFS[:, None]
    constant = gammaln((prior + own) / 2) - gammaln(prior / 2) - own / 2 * np.log(prior)
    likelihood = np.sum(constant - (prior + own) / 2 * np.log1p(q / prior), axis=1)
    return float(PRIOR_DFS[likelihood.argmax()])


def _step(studies: Studies, group: Ints, prior_df: float) -> Floats:
    """Fisher scoring for each group's tau2."""
    weights, _, deviations = studies.weigh(0.0)
    expected = weights - weights**2 / np.repeat(studies.total(weights), studies.counts)
    inverse_scale = (prior_df + studies.counts - 1) / (prior_df + studies.q(0.0))
    observed = np.repeat(inverse_scale, studies.counts) * (weights * deviations) ** 2
    information = np.bincount(group, expected**2)
    return np.bincount(group, observed - expected) / np.where(information > 0, information, 1)
