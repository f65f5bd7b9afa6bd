"""The variance between plexes that reference channels have joined.

It is mostly the error of the references, which is small beside the variance of samples. A few
plexes therefore say next to nothing about one protein's: its estimate is a small difference of two
mean squares, and often negative. All proteins together say much. A protein's plex variance is its
references' error of measurement plus a multiple of its residual variance. The distribution of that
multiple over the proteins is estimated on a grid, and serves as the prior of each.
"""

from __future__ import annotations

import numpy as np

from isostore.numerics import Floats

MULTIPLES = np.append(0, np.geomspace(1 / 32, 32, 11))
ITERATIONS = 200
PRIOR_PROTEINS = 1.0
"""The distribution is shrunk toward an even one as by this many proteins."""
MAX_DF = 50.0
"""The grid is too coarse to give a variance more degrees of freedom than this."""


def moderate_plexes(
    between: Floats, df: Floats, within: Floats, known: Floats, residual: Floats
) -> tuple[Floats, Floats]:
    """Each protein's plex variance and its degrees of freedom; NaN if no protein shows any.

    `between` is the variance of the plexes' means, with `df` degrees of freedom, and `within` the
    part of it that the samples' own variance explains. `known` is the references' error.
    """
    has_own = df > 0
    if not has_own.any():
        return np.full(len(df), np.nan), np.ones(len(df))
    totals = (within + known)[:, None] + residual[:, None] * MULTIPLES
    logs = -df[:, None] / 2 * (np.log(totals) + between[:, None] / totals)
    likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
    own, shares = likelihoods[has_own], np.full(len(MULTIPLES), 1 / len(MULTIPLES))
    for _ in range(ITERATIONS):
        counts = shares * (1 / (own @ shares) @ own) + PRIOR_PROTEINS / len(MULTIPLES)
        shares = counts / counts.sum()
    posterior = likelihoods * shares / (likelihoods @ shares)[:, None]
    # The inverse chi-squared distribution with the same means of 1 / total and of log(total).
    total = 1 / np.sum(posterior / totals, axis=1)
    total_df = 1 / (np.sum(posterior * np.log(totals), axis=1) - np.log(total) + 1 / MAX_DF)
    variance = np.maximum(total - within, known)
    return variance, total_df * (variance / total) ** 2
