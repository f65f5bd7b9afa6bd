"""How likely a protein is to be missed in every sample of a condition, if it has not changed.

The number of samples in which a protein is seen is beta-binomial, since its samples tend to miss it
together. The log odds of being seen follow what another condition shows of the protein, such as
its abundance and its number of ions. Proteins that are missed throughout may really be absent, and
would pass for chance. So the model is fitted to those seen at least once, as a truncated one.
"""

from __future__ import annotations

import numpy as np

from isostore.numerics import Floats
from isostore.stats.likelihood import maximise

COEFFICIENT_SD = 3.0
LOG_CONCENTRATION_PRIOR = (1.0, 1.0)
"""Of normal priors: an SD, and a mean and SD. They matter where few values are missing."""


class Detection:
    """The model, fitted to proteins that were seen in `n_seen` of `n_tried` independent samples."""

    def __init__(self, features: Floats, n_seen: Floats, n_tried: Floats) -> None:
        from scipy.special import betaln, digamma

        is_truncated = n_tried > 1  # with one sample, only the misses can show how likely they are
        is_used = (n_seen > 0) | ~is_truncated
        self._mean, self._sd = features.mean(axis=0), features.std(axis=0) + 1e-6
        self._largest, self._least_chance = features.max(axis=0), 1 / (is_used.sum() + 2)
        basis, is_truncated = self._basis(features[is_used]), is_truncated[is_used]
        n_seen, n_tried = n_seen[is_used], n_tried[is_used]

        def likelihood(parameters: Floats) -> tuple[Floats, Floats]:
            a, b = self._shapes(basis, parameters)
            base, n_missed = betaln(a, b), n_tried - n_seen
            some = np.where(is_truncated, -np.expm1(betaln(a, b + n_tried) - base), 1)
            odds_of_none, common = (1 - some) / some, digamma(a + b) - digamma(a + b + n_tried)
            by_a = digamma(a + n_seen) - digamma(a) + common / some
            by_b = (
                digamma(b + n_missed)
                + odds_of_none * digamma(b + n_tried)
                + (common - digamma(b)) / some
            )
            scores = [basis * ((by_a - by_b) * a * b / (a + b))[:, None], a * by_a + b * by_b]
            return betaln(a + n_seen, b + n_missed) - base - np.log(some), np.column_stack(scores)

        start, sd = np.transpose(
            [(0.0, COEFFICIENT_SD)] * basis.shape[1] + [LOG_CONCENTRATION_PRIOR]
        )
        self._parameters = maximise(likelihood, start, sd)

    def chance_of_none(self, features: Floats, n_tried: Floats) -> Floats:
        """The chance that none of `n_tried` samples shows a protein that is there."""
        from scipy.special import betaln

        a, b = self._shapes(self._basis(features), self._parameters)
        b = np.maximum(b, self._least_chance * (a + b))  # n proteins cannot show one below 1 / n
        return np.exp(betaln(a, b + n_tried) - betaln(a, b))

    def _basis(self, features: Floats) -> Floats:
        scaled = (np.minimum(features, self._largest) - self._mean) / self._sd
        return np.column_stack([np.ones(len(features)), scaled])

    @staticmethod
    def _shapes(basis: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """The two parameters of each protein's beta distribution."""
        from scipy.special import expit

        log_odds, concentration = np.clip(basis @ parameters[:-1], -15, 15), np.exp(parameters[-1])
        return concentration * expit(log_odds), concentration * expit(-log_odds)
