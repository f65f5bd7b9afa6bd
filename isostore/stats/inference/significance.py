"""P-values and confidence intervals. With infinite degrees of freedom, t is the normal."""

from __future__ import annotations

import numpy as np

from isostore.numerics import Floats

CONFIDENCE = 0.95


def p_value(t: Floats, df: Floats) -> Floats:
    """The two-sided p-value of Student's t."""
    from scipy.special import stdtr

    return 2 * stdtr(df, -np.abs(t))


def half_width(se: Floats, df: Floats) -> Floats:
    """Half the width of the confidence interval."""
    from scipy.special import stdtrit

    return se * stdtrit(df, (1 + CONFIDENCE) / 2)


def chi_squared_p_value(statistic: Floats, df: Floats) -> Floats:
    """The upper tail probability of a chi-squared statistic."""
    from scipy.special import chdtrc

    return chdtrc(df, statistic)
