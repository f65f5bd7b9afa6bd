"""P-values and confidence intervals. With infinite degrees of freedom, t is the normal."""

from __future__ import annotations

import numpy as np

from isostore.numerics import Floats

CONFIDENCE = 0.95


def p_value(t: Floats, df: Floats) -> Floats:
    """The two-sided p-value of Student's t."""
    from scipy.special import stdtr

    return 2 * stdtr(df, -np.abs(t))


def threshold_p_value(log2fc: Floats, se: Floats, df: Floats, threshold: float) -> Floats:
    """The p-value for a change beyond a threshold, up or down (McCarthy and Smyth 2009)."""
    from scipy.special import stdtr

    size = np.abs(log2fc)
    return stdtr(df, (threshold - size) / se) + stdtr(df, (-threshold - size) / se)


def any_difference(log2fc: Floats, se: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Wald's F-test that conditions are equal: each protein's p-value and denominator df.

    The arguments are by protein, numerator and denominator, and NaN where there is no test. The
    covariance of two differences from one condition follows from the variances of all three pairs.
    A protein is tested on the conditions that it has.
    """
    from scipy.special import fdtrc

    proteins, is_known = np.arange(len(se)), np.isfinite(se)
    reference = is_known.sum(axis=1).argmax(axis=1)
    is_used = is_known[proteins, :, reference]
    differences = np.where(is_used, log2fc[proteins, :, reference], 0)
    own = se[proteins, :, reference] ** 2
    identity = np.eye(se.shape[1])
    covariance = (own[:, :, None] + own[:, None] - np.where(identity, 0, se**2)) / 2
    covariance = np.where(is_used[:, :, None] & is_used[:, None], covariance, identity)
    variances, axes = np.linalg.eigh(np.nan_to_num(covariance))
    along = np.einsum("pck,pc->pk", axes, differences)
    rank = np.where(is_used.any(axis=1) & (variances[:, 0] > 0), is_used.sum(axis=1), np.nan)
    mean_df = is_known.sum(axis=(1, 2)) / np.sum(np.where(is_known, 1 / df, 0), axis=(1, 2))
    return fdtrc(rank, mean_df, np.sum(along**2 / variances, axis=1) / rank), mean_df


def half_width(se: Floats, df: Floats) -> Floats:
    """Half the width of the confidence interval."""
    from scipy.special import stdtrit

    return se * stdtrit(df, (1 + CONFIDENCE) / 2)


def chi_squared_p_value(statistic: Floats, df: Floats) -> Floats:
    """The upper tail probability of a chi-squared statistic."""
    from scipy.special import chdtrc

    return chdtrc(df, statistic)
