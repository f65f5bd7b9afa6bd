"""Which ions of a protein to keep: Higgs et al. (2013), sections 3.2 and 3.3, and the mixed model.

Each function gives a `Selection` with an entry for every ion number of the study.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from isostore.errors import AnalysisError
from isostore.numerics import Bools, Floats, Ints
from isostore.stats.moderation import shrink
from isostore.stats.summaries import groups, two_way
from isostore.stats.summaries.mixed_model import MixedFit
from isostore.stats.summaries.study import Assays, Cells

HIGGS_VARIANCE_RATIO = 2
"""An ion's residual variance is tested against this many times the protein's median."""
MIXED_VARIANCE_RATIO = 4
"""The mixed model can give an ion little weight, so it drops only those twice as scattered."""
MIN_IONS_TO_TEST = 3
"""A protein needs this many ions for a test: if two disagree, either could be the wrong one."""
MIN_AMOUNTS = 3
"""A line through fewer amounts says nothing about linearity."""
ZERO_VARIANCE = 1e-12
"""A variance below this is only the rounding of floats."""


class Reason(IntEnum):
    """Why an ion is kept or dropped. `ion_selection.reason` shows the name in lower case."""

    ALL_KEPT = 0
    CONCORDANT = 1
    UNTESTED = 2
    LINEAR = 3
    DISCORDANT = 4
    NOT_AMONG_BEST = 5
    NOT_LINEAR = 6
    TOO_FEW_AMOUNTS = 7
    NOT_IN_REFERENCE = 8
    NOT_PAIRED_WITH_STANDARD = 9


@dataclass(frozen=True)
class Selection:
    """For each ion, the verdict and the figures behind it (NaN where there are none)."""

    reason: Ints
    r2: Floats
    p_value: Floats
    """Of the test for discordance."""

    @classmethod
    def of(cls, reason: Ints, p_value: Floats | None = None) -> Selection:
        missing = np.full(len(reason), np.nan)
        return cls(reason, missing, missing if p_value is None else p_value)

    @property
    def is_kept(self) -> Bools:
        return self.reason < Reason.DISCORDANT


def everything(cells: Cells) -> Selection:
    """Keep every ion."""
    return Selection.of(np.full(cells.n_ions, Reason.ALL_KEPT))


def concordant(cells: Cells, alpha: float, max_ions: int) -> Selection:
    """Refit and drop each protein's worst ion, while it is discordant or too many remain."""
    reason, p_values = np.full(cells.n_ions, Reason.UNTESTED), np.full(cells.n_ions, np.nan)
    while len(cells):
        ions, protein, p_value, sort_key = _test_variances(cells)
        worst_p = groups.rank(protein, np.nan_to_num(p_value, nan=1.0), -sort_key) == 0
        is_discordant = worst_p & (p_value < alpha)
        has_too_many = np.bincount(protein)[protein] > max_ions
        is_surplus = has_too_many & (groups.rank(protein, -sort_key) == 0)
        is_surplus &= ~np.isin(protein, protein[is_discordant])
        p_values[ions] = p_value
        reason[ions] = np.select(
            [is_discordant, is_surplus, np.isnan(p_value)],
            [Reason.DISCORDANT, Reason.NOT_AMONG_BEST, Reason.UNTESTED],
            Reason.CONCORDANT,
        )
        is_unsettled = np.isin(cells.protein, protein[is_discordant | is_surplus])
        cells = cells.take(is_unsettled & (reason[cells.ion] < Reason.DISCORDANT))
    return Selection.of(reason, p_values)


def _test_variances(cells: Cells) -> tuple[Ints, Ints, Floats, Floats]:
    """The ions present, their proteins, the p-values of Higgs' test, and a sort key.

    The key ranks ions for --max-ions. It is the ion's variance, shrunk toward the tolerated one by
    one degree of freedom, so that an ion with two or three values is not the best by chance.
    Between equal variances, the weaker ion ranks as worse.
    """
    ion = groups.numbered(cells.ion)
    protein = groups.label(ion, cells.protein)
    squares = groups.total(ion, two_way.fit(cells.layout, cells.log2).residuals ** 2)
    df = np.bincount(ion) - np.bincount(cells.by_row(ion))
    p_value, tolerated = _chi_squared(
        protein, squares, df.astype(float), HIGGS_VARIANCE_RATIO, ZERO_VARIANCE
    )
    sort_key = shrink(squares, df, tolerated, 1) - ZERO_VARIANCE * groups.mean(ion, cells.log2)
    return groups.label(ion, cells.ion), protein, p_value, sort_key


def mixed(cells: Cells, model: MixedFit, alpha: float) -> Selection:
    """Drop ions that scatter far more than both the protein's others and the trend allow.

    An ion's largest residual is left out of its test, since a single outlier gets a low weight.
    """
    worst = np.zeros(cells.n_ions)
    np.maximum.at(worst, cells.ion, model.relative_square)
    squares = groups.total(cells.ion, model.relative_square) - worst
    df = groups.total(cells.ion, model.df)
    p_value, _ = _chi_squared(
        groups.label(cells.ion, cells.protein), squares, df, MIXED_VARIANCE_RATIO, 1
    )
    verdicts = [Reason.UNTESTED, Reason.DISCORDANT]
    return Selection.of(
        np.select([np.isnan(p_value), p_value < alpha], verdicts, Reason.CONCORDANT), p_value
    )


def _chi_squared(
    protein: Ints, squares: Floats, df: Floats, tolerance: float, min_variance: float
) -> tuple[Floats, Floats]:
    """Test each ion's variance against `tolerance` times its protein's median variance.

    That median is raised to `min_variance`. Returns the p-values, NaN where no test can be made,
    and the variances tested against.
    """
    from scipy.special import chdtrc

    has_df, size = df > ZERO_VARIANCE, groups.count(protein)
    typical = groups.median(protein[has_df], squares[has_df] / df[has_df], size)
    tolerated = tolerance * np.fmax(typical, min_variance)[protein]
    is_tested = has_df & (groups.total(protein, has_df)[protein] >= MIN_IONS_TO_TEST)
    return np.where(is_tested, chdtrc(df, squares / tolerated), np.nan), tolerated


def dilution(cells: Cells, assays: Assays, min_r2: float, max_ions: int) -> Selection:
    """Keep the ions that rise most linearly with log2 amount. Blanks are left out."""
    x = assays.log2_amount[cells.assay]
    if len(np.unique(assays.log2_amount[~np.isnan(assays.log2_amount)])) < MIN_AMOUNTS:
        raise AnalysisError(
            f"--select dilution needs samples at {MIN_AMOUNTS} or more amounts above 0. "
            "Ingest a design with an `amount` column, or give --select concordant."
        )
    # A reporter's level depends on when its spectrum was taken, so each plex has its own intercept.
    plex = np.where(assays.is_isobaric, assays.plex, 0)[cells.assay]
    slope, r2 = regress(cells.ion, x, cells.log2, groups.numbered(groups.pair(cells.ion, plex)))
    is_linear = (r2 > min_r2) & (slope > 0)
    place = groups.rank(groups.label(cells.ion, cells.protein), -np.where(is_linear, r2, -1))
    reason = np.select(
        [np.isnan(r2), ~is_linear, place >= max_ions],
        [Reason.TOO_FEW_AMOUNTS, Reason.NOT_LINEAR, Reason.NOT_AMONG_BEST],
        Reason.LINEAR,
    )
    return replace(Selection.of(reason), r2=r2)


def regress(line: Ints, x: Floats, y: Floats, part: Ints | None = None) -> tuple[Floats, Floats]:
    """Each line's slope and R^2, with an intercept for each `part`. NaN if x has too few levels."""
    size, is_known = groups.count(line), ~np.isnan(x + y)
    part = (line if part is None else part)[is_known]
    line, x, y = line[is_known], x[is_known], y[is_known]
    point = groups.numbered(groups.pair(line, np.unique(x, return_inverse=True)[1]))
    is_enough = np.bincount(groups.label(point, line), minlength=size) >= MIN_AMOUNTS
    x, y = x - groups.mean(part, x)[part], y - groups.mean(part, y)[part]
    xx, xy, yy = (groups.total(line, product, size) for product in (x * x, x * y, y * y))
    slope = groups.ratio(xy, xx * is_enough)
    return slope, slope * xy / np.maximum(yy, ZERO_VARIANCE)
