"""Test each ion, then combine the tests within the protein, as Higgs et al. (2013) advise.

The ions' contrasts are pooled by their inverse variances, so that a clean ion outweighs a noisy
one. They come from the same samples and are not independent: the pooled variance allows
for their correlation, which is read from their residuals and moderated across proteins. Meier's
(1953) correction allows for the weights being estimates.
"""

from __future__ import annotations

import numpy as np

from isostore.numerics import Floats, Ints
from isostore.stats.inference.linear_model import EXACT_FIT, Effects, Model
from isostore.stats.inference.moderated import fit_moderated
from isostore.stats.moderation import squeeze

MAX_CORRELATION = 0.95
"""This bound on the typical correlation keeps the degrees of freedom finite."""


def combine_ion_tests(
    ions: Model, proteins: Ints, contrasts: Floats, units: Ints, n_within: int
) -> Effects:
    """Each protein's contrasts. `proteins` numbers each ion's protein, rising from 0.

    The contrasts lie within the levels of the first `n_within` random factors. `units` gives each
    value's independent unit for them: its sample, or what technical replicates have in common.
    """
    tests = fit_moderated(ions, contrasts, ions.mean(ions.values))
    correlation, correlation_df = (
        values[:, None] for values in _correlations(ions, proteins, units, n_within)
    )
    starts = np.flatnonzero(np.diff(proteins, prepend=-1))

    def total(values: Floats) -> Floats:
        return np.add.reduceat(np.nan_to_num(values), starts)

    precision = total(tests.se**-2)
    precision[precision == 0] = np.nan
    shares = tests.se**-2 / precision[proteins]
    n_effective = total(np.sqrt(shares)) ** 2
    # Correlated ions have this many times the variance of independent ones; n_effective at most.
    inflation = np.maximum(1 + correlation * (n_effective - 1), 1 / n_effective)
    meier = 1 + 4 * (1 - np.maximum(correlation, 0)) * total(shares * (1 - shares) / tests.df)
    # Errors of the ions' variances average out only as far as the ions are independent.
    from_variances = total(shares / tests.df) * inflation / n_effective
    df = 1 / (from_variances + (n_effective > 1) / correlation_df)
    untested = total(tests.log2fc) / total(np.isfinite(tests.log2fc).astype(float))
    log2fc = np.where(precision > 0, total(shares * tests.log2fc), untested)
    return Effects(log2fc, np.sqrt(meier * inflation / precision), df)


def _correlations(ions: Model, proteins: Ints, units: Ints, n_within: int) -> tuple[Floats, Floats]:
    """The mean correlation between each protein's ions, and its degrees of freedom.

    The sum of k ions' standardised residuals has 1 + (k - 1) * correlation times the variance that
    independent ions would give. That factor is moderated as a variance is.
    """
    ratios = np.where(np.arange(ions.n_random) < n_within, np.inf, 0.0)
    width = int(units.max()) + 1
    cells, cell = np.unique(ions.repeat(np.arange(len(ions))) * width + units, return_inverse=True)
    ion, unit = np.divmod(cells, width)
    residuals = np.bincount(cell, ions.rows(ratios).residual * np.sqrt(ions.weights)) / np.bincount(
        cell
    )
    squares = np.bincount(ion, residuals**2)
    df = np.bincount(ion) - (ions.sizes - ions.fit(ratios[None]).df[:, 0])
    varies = (squares > EXACT_FIT) & (df > 0)
    standardised = residuals / np.sqrt(np.where(varies, squares, np.inf))[ion]
    cells, cell = np.unique(proteins[ion] * width + unit, return_inverse=True)
    k = np.bincount(proteins, varies).astype(float)
    inflation = np.bincount(cells // width, np.bincount(cell, standardised) ** 2) / k
    return _moderate(inflation, k, np.bincount(proteins, df * varies) / k)


def _moderate(inflation: Floats, k: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Where no protein has two ions to correlate, the correlation is taken to be 1."""
    several = k > 1
    if not several.any():
        return np.ones(len(k)), np.full(len(k), np.inf)
    typical = np.clip(np.mean((inflation - 1)[several] / (k - 1)[several]), 0, MAX_CORRELATION)
    k = np.maximum(k, 2)
    expected = 1 + (k - 1) * typical
    df = np.where(several, df / ((1 - typical) ** 2 * (1 - 1 / k)), 0)
    squeezed = squeeze(inflation / expected, df)
    correlation = np.minimum((squeezed.variance * expected - 1) / (k - 1), 1)
    return np.nan_to_num(correlation, nan=1.0), np.where(squeezed.df > 0, squeezed.df, np.inf)
