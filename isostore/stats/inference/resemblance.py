"""Which samples resemble each other over all proteins: swapped samples, and a subject's samples.

Matrices have a row a protein and a column a sample, with NaN where a value is missing.
"""

from __future__ import annotations

from math import comb
from typing import NamedTuple

import numpy as np

from isostore.numerics import Bools, Floats, Ints
from isostore.stats.moderation import shrink
from isostore.stats.summaries import groups

MIN_PROTEINS = 20
MIN_POSITION = 0.7
"""A swapped sample lies at least this share of the way from its condition to another."""
MIN_Z = 5.0
"""It lies that far by this many standard errors, were proteins independent..."""
MIN_SCATTERS = 4.0
"""...and by this many SDs of the two conditions' other samples, since they are not."""
MARKER_T, MIN_MARKERS = 4.0, 8
"""It also does so by the proteins that tell the two apart with this t, of which there are this
many. Over all proteins, samples that were run on one day resemble each other too."""
PRIOR_DF = 4
MAX_SWAPPED_SHARE = 1 / 3

MIN_PAIRING_Z = 3.0
MIN_PAIRING_SHARE = 0.25
"""Two conditions have the same subjects if those correlate by this many standard errors, and by
this share of the highest correlation between any two."""


class Swap(NamedTuple):
    """A sample, and the condition that it resembles in place of its own."""

    sample: int
    resembles: int
    chance: float
    """The chance that something unrelated to the conditions divides their samples so like them."""


class _Positions(NamedTuple):
    """By sample and condition: where the sample lies on the line from its condition to that one."""

    share: Floats
    z: Floats
    separation: Floats
    """The squared length of the line."""
    distance: Floats
    """From the sample to the centre of the condition, squared."""
    excess: Floats
    """By sample only: its variance beyond that of its condition's other samples."""


def find_swaps(values: Floats, condition: Ints) -> list[Swap]:
    """Samples that lie among another condition's. `values` are free of blocks and covariates.

    Suspects are set aside one by one, as each blurs its condition, and then judged by the rest.
    """
    values = _centred(values)
    if (found := _distances(values)) is None:
        return []
    distances, n_proteins = found

    is_trusted = np.ones(len(condition), bool)
    for _ in range(int(MAX_SWAPPED_SHARE * len(condition))):
        at = _positions(distances, condition, is_trusted, n_proteins)
        evidence = np.where((at.share > MIN_POSITION) & is_trusted[:, None], at.z, 0).max(axis=1)
        if not evidence.max() > MIN_Z / 2:
            break
        is_trusted[evidence.argmax()] = False

    at, moved = _positions(distances, condition, is_trusted, n_proteins), condition.copy()
    for sample in np.flatnonzero(~is_trusted).tolist():
        other = np.nan_to_num(at.distance[sample], nan=np.inf).argmin()
        share, z, separation = (column[sample, other] for column in at[:3])
        if share > MIN_POSITION and z > MIN_Z:
            pair = [is_trusted & (condition == each) for each in (condition[sample], other)]
            is_apart = min(share, 1) * separation > MIN_SCATTERS * _scatter(distances, *pair)
            if is_apart and _position_by_markers(values, sample, *pair) > MIN_POSITION:
                moved[sample] = other
    return [
        Swap(sample, int(moved[sample]), _chance(condition, moved, sample))
        for sample in np.flatnonzero(moved != condition).tolist()
    ]


def shared_deviations(values: Floats, condition: Ints, is_usual: Bools) -> tuple[Floats, Ints]:
    """For each unusual sample, how much of its excess variance it shares with another condition.

    Also gives that condition. Noise of a sample's own has nothing in common with what sets the
    usual samples of two conditions apart. A batch that the design does not name has, if most of one
    condition lies in it and few of the other. `values` are as for `find_swaps`.
    """
    if (found := _distances(_centred(values))) is None:
        return np.zeros(len(condition)), condition
    distances, n_proteins = found
    at = _positions(distances, condition, is_usual, n_proteins)
    is_shared = (at.z > MIN_Z) & (at.excess > 0) & ~is_usual[:, None]
    shares = np.where(is_shared, at.share * at.separation / at.excess, 0)
    return np.minimum(shares.max(axis=1), 1), shares.argmax(axis=1)


def _centred(values: Floats) -> Floats:
    """Less each protein's mean, and each sample's loading, which is no sign of anything."""
    values = values - np.nanmean(values, axis=1, keepdims=True)
    protein, column = np.nonzero(np.isfinite(values))
    return values - groups.median(column, values[protein, column], values.shape[1])


def _distances(deviations: Floats) -> tuple[Floats, Floats] | None:
    """The mean squared distances between samples, and a column of their numbers of proteins."""
    scaled = _standardised(deviations)
    if len(scaled) < MIN_PROTEINS:
        return None
    is_seen, filled = np.isfinite(scaled).astype(float), np.nan_to_num(scaled)
    squares, shared = (filled**2).T @ is_seen, is_seen.T @ is_seen
    distances = (squares + squares.T - 2 * filled.T @ filled) / np.maximum(shared, 1)
    typical = np.median(distances[shared >= MIN_PROTEINS]) if shared.max() >= MIN_PROTEINS else 0
    distances = np.where(shared >= MIN_PROTEINS, distances, typical) * (1 - np.eye(len(shared)))
    return distances, np.diag(shared)[:, None]


def _standardised(deviations: Floats) -> Floats:
    """The proteins that vary, each with a mean square of 1."""
    sd = np.sqrt(np.nanmean(deviations**2, axis=1, keepdims=True))
    varies = sd[:, 0] > 1e-8
    return deviations[varies] / sd[varies]


def _positions(
    distances: Floats, condition: Ints, is_trusted: Bools, n_proteins: Floats
) -> _Positions:
    """From mean squared distances between different samples, in which their noise cancels.

    A condition stands for its trusted samples, without the one that is being placed.
    """
    members = np.eye(condition.max() + 1)[condition] * is_trusted[:, None]
    to_condition, sizes = distances @ members, members.sum(axis=0)
    between = members.T @ to_condition
    sizes = np.where(sizes > 1, sizes, np.nan)
    counts = is_trusted[:, None].astype(float)
    n_own = sizes[condition, None] - counts
    n_own[n_own < 2] = np.nan
    to_own = np.take_along_axis(to_condition, condition[:, None], axis=1)
    within_own = (np.diag(between)[condition, None] - 2 * counts * to_own) / (n_own * (n_own - 1))
    within = np.diag(between) / (sizes * (sizes - 1))
    across = (between[condition] - counts * to_condition) / (n_own * sizes)
    separation = across - (within_own + within) / 2
    along = (to_own / n_own - to_condition / sizes + across - within_own) / 2
    distance = to_condition / sizes - within / 2
    noise = np.maximum(distance, within / 2) + within_own / (2 * n_own)
    line = np.maximum(separation, 0) + within_own / (2 * n_own) + within / (2 * sizes)
    is_other = np.arange(len(sizes)) != condition[:, None]
    separation = np.where(is_other & (separation > 0), separation, np.nan)
    z = np.minimum(along, separation) / np.sqrt(noise * line / n_proteins)
    return _Positions(along / separation, z, separation, distance, to_own / n_own - within_own)


def _scatter(distances: Floats, first: Bools, second: Bools) -> float:
    """The SD of two conditions' samples along the line between them, times its length."""
    squares = 0.0
    for own, other in ((first, second), (second, first)):
        to_own = distances[own][:, own].sum(axis=1) / (own.sum() - 1)
        along = (to_own - distances[own][:, other].mean(axis=1)) / 2
        squares += np.sum((along - along.mean()) ** 2)
    return float(np.sqrt(squares / (first.sum() + second.sum() - 2)))


def _position_by_markers(values: Floats, sample: int, own: Bools, other: Bools) -> float:
    """The sample's median share of the way between two conditions, in proteins that differ."""
    counts = [np.isfinite(values[:, each]).sum(axis=1) for each in (own, other)]
    is_known = (np.minimum(*counts) > 1) & np.isfinite(values[:, sample])
    if is_known.sum() < MIN_PROTEINS:
        return 0.0
    values, (n_own, n_other) = values[is_known], (each[is_known] for each in counts)
    start, end = (np.nanmean(values[:, each], axis=1) for each in (own, other))
    squares = n_own * np.nanvar(values[:, own], axis=1) + n_other * np.nanvar(
        values[:, other], axis=1
    )
    df = n_own + n_other - 2
    variance = shrink(squares, df, float(np.median(squares / df)), PRIOR_DF)
    is_marker = (end - start) ** 2 > MARKER_T**2 * variance * (1 / n_own + 1 / n_other)
    shares = (values[:, sample] - start)[is_marker] / (end - start)[is_marker]
    return float(np.median(shares)) if len(shares) >= MIN_MARKERS else 0.0


def _chance(condition: Ints, moved: Ints, sample: int) -> float:
    """Fisher's two-sided test of the given conditions against those that samples resemble."""
    own, other = condition[sample], moved[sample]
    n_own, n_other = (int(np.sum(condition == each)) for each in (own, other))
    left = int(np.sum((condition == own) & (moved != own)))
    joined = int(np.sum((condition == other) & (moved == own)))
    ways = sum(
        comb(n_own, left - fewer) * comb(n_other, joined - fewer)
        for fewer in range(min(left, joined) + 1)
    )
    return min(2 * ways / comb(n_own + n_other, n_own - left + joined), 1.0)


def paired_conditions(
    residuals: Floats, by_chance: Floats, subject: Ints, condition: Ints
) -> Ints | None:
    """Number the sets of conditions within which samples of one subject resemble each other.

    `residuals` are those of a model without subjects, and `by_chance` its residuals of pure noise,
    which blocks correlate too. None if there are too few proteins to tell.
    """
    observed, expected = _standardised(residuals), _standardised(by_chance)
    if len(observed) < MIN_PROTEINS:
        return None
    size = condition.max() + 1
    first, second = np.nonzero((subject[:, None] == subject) & (condition[:, None] != condition))
    pair = condition[first] * size + condition[second]
    excess = (_correlations(observed) - _correlations(expected))[first, second]
    n_pairs = np.bincount(pair, minlength=size**2).reshape(size, size)
    mean = np.bincount(pair, excess, size**2).reshape(size, size) / np.maximum(n_pairs, 1)
    z = mean * np.sqrt(np.maximum(n_pairs - 1, 0) * len(observed) / 2)
    is_linked = (z > MIN_PAIRING_Z) & (mean > MIN_PAIRING_SHARE * mean[n_pairs > 1].max(initial=0))
    # A single subject in common shows nothing, and is taken at its word.
    is_linked |= (n_pairs == 1) | np.eye(size, dtype=bool)
    sets = np.arange(size)
    for _ in range(size):
        sets = np.where(is_linked, sets, size).min(axis=1)
    return sets


def _correlations(scaled: Floats) -> Floats:
    filled = np.nan_to_num(scaled)
    filled /= np.maximum(np.linalg.norm(filled, axis=0), 1e-8)
    return filled.T @ filled
