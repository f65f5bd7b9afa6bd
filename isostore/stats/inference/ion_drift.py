"""The error that replicates share, and so cannot reveal.

Samples that were prepared or run one after another have their ions' errors in common: a peptide's
response drifts, or an interfering peak comes and goes. If those samples are one condition, they
agree too well, and the drift looks like a change. It shows in the ions, which then disagree about
their protein's change more than their replicates allow. That excess is measured for each contrast
on proteins of several ions, and widens the error of measurement of all proteins.
"""

from __future__ import annotations

import numpy as np

from isostore.numerics import Floats
from isostore.stats.inference.linear_model import EXACT_FIT, Effects, Model

MIN_IONS = 3
"""An ion is compared with its protein where that has this many."""
MIN_TESTS = 100
"""With fewer ions to compare, no excess is estimated."""
LOG_MEDIAN_SE = 2.5
"""The standard error of the log median of n F statistics, times the square root of n."""


def excess_variance(deviations: Model, contrasts: Floats, ratios: Floats) -> Floats:
    """For each contrast, the shared error variance over that which replicates show.

    `deviations` has each ion's values less its protein's abundances. The median F statistic ignores
    the ions that really differ, and it is lowered by its standard error.
    """
    from scipy.special import fdtri

    fit = deviations.fit(ratios[None], contrasts)
    df = np.where((fit.df > 0) & (fit.rss > EXACT_FIT), fit.df, np.nan)
    levels, level = np.unique(df[:, 0], return_inverse=True)
    expected = fit.unscaled_variance[:, 0] * fit.rss / df * fdtri(1, levels, 0.5)[level, None]
    excess = np.zeros(len(contrasts))
    for number, statistics in enumerate((fit.estimate[:, 0] ** 2 / expected).T):
        if len(known := statistics[np.isfinite(statistics)]) >= MIN_TESTS:
            excess[number] = np.median(known) * np.exp(-LOG_MEDIAN_SE / np.sqrt(len(known))) - 1
    return np.maximum(excess, 0)


def widened(effects: Effects, error_variance: Floats, excess: Floats) -> Effects:
    """`error_variance` is the part of each effect's variance that is due to measurement."""
    variance = effects.se**2
    return effects._replace(se=np.sqrt(variance + excess * np.fmin(error_variance, variance)))
