"""q-values of matches: the least false discovery rate of any threshold that accepts a match."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from isostore.numerics import Floats


def by_decoys(keys: Floats, is_decoy: NDArray[np.bool_], extra_decoys: int = 0) -> Floats:
    """The FDR is (decoys + `extra_decoys`) / targets. A lower key is better."""
    _, place = np.unique(keys, return_inverse=True)
    decoys, targets = np.bincount(place, is_decoy), np.bincount(place, ~is_decoy)
    return _least_rates(decoys.cumsum() + extra_decoys, targets.cumsum())[place]


def by_probabilities(errors: Floats, is_decoy: NDArray[np.bool_]) -> Floats:
    """The FDR is the targets' mean error probability."""
    distinct, place = np.unique(errors, return_inverse=True)
    targets = np.bincount(place, ~is_decoy)
    q_values = _least_rates((distinct * targets).cumsum(), targets.cumsum())
    return q_values.round(12)[place]  # so that a probability of 0.99 passes at 0.01


def _least_rates(errors: Floats, targets: Floats) -> Floats:
    rates = np.divide(errors, targets, out=np.ones(len(errors)), where=targets > 0)
    return np.minimum.accumulate(rates.clip(max=1)[::-1])[::-1]
