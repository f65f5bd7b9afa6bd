"""Correct the offsets of a study in which many proteins change the same way.

Between two assays, the unchanged proteins and those that rise a little make one blurred peak, whose
mode lies between them. Over all assays together they come apart. The changes follow a pattern over
the assays, which is a principal component of the proteins' profiles, and unchanged proteins have no
loading on it. If the loadings peak elsewhere than at 0, the offsets hold that much of the pattern.
No conditions are needed, so this serves for doses and time courses too.
"""

from __future__ import annotations

import numpy as np

from isostore.numerics import Floats, Ints
from isostore.stats.likelihood import maximise
from isostore.stats.moderation import shrink
from isostore.stats.summaries import groups
from isostore.stats.summaries.normalization import PRIOR_DF, ZERO_SD, mode
from isostore.stats.summaries.study import Cells

MIN_PROTEINS = 100
MIN_ASSAYS = 4
N_PATTERNS = 3
N_ITERATIONS = 30
MIN_SEEN_SHARE = 0.5
"""A protein's loading counts if its assays hold this share of the pattern's sum of squares."""
PEAK_SHARE = 0.25
MIXTURE_START = ((0.0, -3.5, 3.5), (-3.0, 1.0, 1.0), (0.0, -2.0, -2.0))
MIXTURE_PRIOR_SD = ((1.0, 1.5, 1.5), (1.0, 1.5, 1.5), (0.1, 1.5, 1.5))
"""For the unchanged, lower and higher proteins: their mean in standard errors from the mode, the
log of their further variance, and the log odds of belonging to them."""
EVIDENCE_SES = 2.0
"""A peak within this many standard errors of 0 moves nothing, and one far beyond moves in full."""


def corrections(cells: Cells, n_assays: int) -> Floats:
    """What to add to each assay's offset, given cells from which the offsets are subtracted."""
    total = np.zeros(n_assays)
    if not len(cells):
        return total
    block = groups.label(cells.assay, cells.block)
    present = np.flatnonzero(np.bincount(cells.assay))
    profiles, block = _profiles(cells, n_assays)[:, present], groups.numbered(block[present])
    n_patterns = min(N_PATTERNS, len(present) - groups.count(block) - 1)
    if len(profiles) < MIN_PROTEINS or len(present) < MIN_ASSAYS or n_patterns < 1:
        return total
    is_seen, rest = np.isfinite(profiles), np.nan_to_num(profiles)
    df = is_seen.sum(axis=1) - (is_seen @ np.eye(groups.count(block))[block] > 0).sum(axis=1)
    for _ in range(n_patterns):
        pattern = _leading_pattern(rest, is_seen)
        centred = _centred(is_seen * pattern, is_seen, block)
        seen_share = np.sum(centred**2, axis=1)
        is_known = (seen_share > MIN_SEEN_SHARE) & (df > 1)
        if is_known.sum() < MIN_PROTEINS:
            break
        loadings = np.sum(rest * centred, axis=1) / np.maximum(seen_share, ZERO_SD)
        rest, df = rest - loadings[:, None] * centred, df - 1
        squares, known_df = np.sum(rest**2, axis=1)[is_known], df[is_known]
        typical = max(float(np.median(squares / known_df)), ZERO_SD)
        variances = shrink(squares, known_df, typical, PRIOR_DF) / seen_share[is_known]
        total[present] += pattern * _clear_peak(loadings[is_known], variances)
    return total


def _profiles(cells: Cells, n_assays: int) -> Floats:
    """A row a protein: the mean of its ions, each less its own mean in the block."""
    cells = cells.take(groups.has_others(cells.row))
    deviations = cells.log2 - groups.mean(cells.row, cells.log2)[cells.row]
    protein = groups.numbered(cells.protein)
    size = groups.count(protein) * n_assays
    return groups.mean(protein * n_assays + cells.assay, deviations, size=size).reshape(
        -1, n_assays
    )


def _centred(values: Floats, is_seen: Floats, block: Ints) -> Floats:
    """Values less their row's mean in each block, and 0 where nothing is seen."""
    members = np.eye(groups.count(block))[block]
    return is_seen * (values - ((values @ members) / np.maximum(is_seen @ members, 1))[:, block])


def _leading_pattern(profiles: Floats, is_seen: Floats) -> Floats:
    """The first principal component by power iteration, with every protein given the same size."""
    scaled = is_seen * (profiles - profiles.mean(axis=0))
    scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), ZERO_SD)
    pattern = scaled.T @ np.random.default_rng(0).normal(size=len(scaled))
    for _ in range(N_ITERATIONS):
        pattern = scaled.T @ (scaled @ pattern)
        pattern /= max(np.linalg.norm(pattern), ZERO_SD)
    return pattern


def _clear_peak(loadings: Floats, variances: Floats) -> float:
    """The loading of the unchanged proteins, shrunk toward 0 by its standard error.

    The mode leans toward the changed proteins, so it only starts a mixture of three normal
    distributions: the unchanged proteins, whose variances are known, and those above and below.
    """
    peak, unit = mode(loadings, 1 / variances, PEAK_SHARE)[0], np.sqrt(np.median(variances))
    x, variances = ((loadings - peak) / unit)[:, None], (variances / unit**2)[:, None]

    def likelihood(parameters: Floats) -> tuple[Floats, Floats]:
        means, log_spreads, log_odds = parameters.reshape(3, 3)
        spreads, shares = np.exp(log_spreads), np.exp(log_odds) / np.exp(log_odds).sum()
        total = variances + spreads
        z = (x - means) / total
        parts = np.log(shares) - (np.log(total) + z * (x - means)) / 2
        logs = np.logaddexp.reduce(parts, axis=1)
        belongs = np.exp(parts - logs[:, None])
        by_spread = belongs * spreads * (z**2 - 1 / total) / 2
        return logs, np.hstack([belongs * z, by_spread, belongs - shares])

    start, prior_sd = np.ravel(MIXTURE_START), np.ravel(MIXTURE_PRIOR_SD)
    found = maximise(likelihood, start, prior_sd)
    scores = likelihood(found)[1]
    se = unit * np.sqrt(np.linalg.inv(scores.T @ scores + np.diag(prior_sd**-2))[0, 0])
    peak += unit * found[0]
    return float(peak * max(1 - (EVIDENCE_SES * se / peak) ** 4, 0)) if abs(peak) > ZERO_SD else 0.0
