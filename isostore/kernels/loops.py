"""Plain loops in place of NumPy's functions, which take far longer to compile."""

from __future__ import annotations

import numpy as np

from isostore.compiling import inner
from isostore.numerics import Floats


@inner
def filled(size: int, value: float) -> Floats:
    """An array of one value."""
    result = np.zeros(size)
    for index in range(size):
        result[index] = value
    return result


@inner
def largest(values: Floats) -> float:
    """The maximum of the values and 0."""
    result = 0.0
    for value in values:
        result = max(result, value)
    return result


@inner
def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    """The smallest value with a share of the weight at or below it. Meant for short arrays."""
    quantile = np.inf
    for value in values:
        if value < quantile:
            balance = 0.0
            for other in range(len(values)):
                balance += weights[other] * ((values[other] <= value) - share)
            quantile = value if balance >= 0 else quantile
    return quantile
