"""A smooth, rising map from one run's times to another's, from pairs of times that may be wrong.

The longest chain of pairs that rises in both runs finds the curve, however large the drift, since
n wrong pairs give a chain of only about 2 sqrt(n) (Baik, Deift and Johansson 1999). Robust local
regression (Cleveland 1979) then smooths it, through all the pairs near it.
"""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isostore.numerics import SD_PER_MAD, Floats

KNOTS = 60
FEWEST_PAIRS = 5
FEWEST_NEIGHBOURS = 15
"""A local line rests on at least this many pairs."""
SPAN_SD = 15
"""It also spans this many standard deviations: a narrower bend cannot be told from scatter."""
ROUNDS = 6
REJECTED_SD = 4.685
"""Where Tukey's biweight reaches zero."""
LEAST_SPREAD_S = 0.5
LEAST_SLOPE = 0.05
"""Keeps the map rising, so that it can be read backwards."""
FAR_S = 1e6
"""Beyond its outer knots, the map keeps the shift that it has there."""


@dataclass(frozen=True)
class Alignment:
    """A piecewise linear map through the knots (`own_s`, `other_s`)."""

    own_s: Floats
    other_s: Floats
    spread_s: float
    """Robust standard deviation of the pairs around it."""
    n_pairs: int
    """The pairs that support it."""

    @staticmethod
    def identity(spread_s: float = 0.0) -> Alignment:
        """The map that changes nothing."""
        ends = np.array([-FAR_S, FAR_S])
        return Alignment(ends, ends, spread_s, 0)

    def __call__(self, times: Floats) -> Floats:
        """The other run's times for some of this run's."""
        return np.interp(times, self.own_s, self.other_s)

    def then(self, onward: Alignment) -> Alignment:
        """This map followed by another, with this one's spread and support."""
        inner = np.interp(onward.own_s[1:-1], self.other_s, self.own_s)
        own = np.union1d(self.own_s[1:-1], inner)
        if not len(own):
            return self
        return Alignment(*_extended(own, onward(self(own))), self.spread_s, self.n_pairs)


def align(own_s: Floats, other_s: Floats) -> Alignment | None:
    """The map that pairs of times agree on, or None if chance would give as good a one."""
    order = np.lexsort((other_s, own_s))
    x, y = own_s[order], other_s[order]
    used = _longest_chain(y)
    if len(used) < FEWEST_PAIRS:
        return None
    shift = y - x
    knots = np.unique(np.quantile(x[used], np.linspace(0, 1, KNOTS)))
    curve = _running_median(x[used], shift[used], knots)
    for _ in range(ROUNDS):
        residuals = shift - np.interp(x, knots, curve)
        spread = max(SD_PER_MAD * float(np.median(np.abs(residuals[used]))), LEAST_SPREAD_S)
        used = np.flatnonzero(np.abs(residuals) < REJECTED_SD * spread)
        weights = (1 - (residuals[used] / (REJECTED_SD * spread)) ** 2) ** 2
        knots = np.unique(np.quantile(x[used], np.linspace(0, 1, KNOTS)))
        curve = _local_lines(x[used], shift[used], weights, knots, spread)
    if not _beats_chance(y, y - residuals, spread):
        return None
    rising = np.maximum.accumulate(knots + curve - LEAST_SLOPE * knots) + LEAST_SLOPE * knots
    return Alignment(*_extended(knots, rising), spread, len(used))


def _longest_chain(y: Floats) -> NDArray[np.int64]:
    """Positions of a longest subsequence that never falls."""
    tails: list[float] = []
    lengths = []
    for value in y.tolist():
        length = bisect_right(tails, value)
        tails[length : length + 1] = [value]
        lengths.append(length)
    chain: list[int] = []
    for position in reversed(range(len(y))):
        if lengths[position] == len(tails) - 1 - len(chain):
            chain.append(position)
    return np.array(chain[::-1], np.int64)


def _neighbours(x: Floats, knots: Floats, span_s: float) -> tuple[NDArray[np.int64], Floats]:
    """For each knot, the pairs nearest in order, and their offsets from it in time."""
    in_span = len(x) * span_s / max(x[-1] - x[0], LEAST_SPREAD_S)
    count = min(len(x), round(max(FEWEST_NEIGHBOURS, 2 * np.sqrt(len(x)), in_span)))
    first = np.clip(np.searchsorted(x, knots) - count // 2, 0, len(x) - count)
    near = first[:, None] + np.arange(count)
    return near, x[near] - knots[:, None]


def _running_median(x: Floats, shift: Floats, knots: Floats) -> Floats:
    return np.median(shift[_neighbours(x, knots, 0)[0]], axis=1)


def _local_lines(x: Floats, shift: Floats, weights: Floats, knots: Floats, spread: float) -> Floats:
    """The value at each knot of a line fitted to its neighbours with tricube weights."""
    near, offsets = _neighbours(x, knots, SPAN_SD * spread)
    reach = 1.1 * np.abs(offsets).max(axis=1, keepdims=True) + LEAST_SPREAD_S
    w = weights[near] * (1 - np.abs(offsets / reach) ** 3) ** 3
    w /= w.sum(axis=1, keepdims=True)
    mean_x, mean_shift = (w * offsets).sum(axis=1), (w * shift[near]).sum(axis=1)
    centred = offsets - mean_x[:, None]
    # Pairs that all lie within a peak's width of each other say nothing of a slope.
    variance = (w * centred**2).sum(axis=1) + 10.0**2
    return mean_shift - mean_x * (w * centred * shift[near]).sum(axis=1) / variance


def _beats_chance(y: Floats, predicted: Floats, spread: float) -> bool:
    """Whether far more pairs lie on the curve than would if their partners were shuffled."""
    band = 2 * spread
    on_curve = np.count_nonzero(np.abs(y - predicted) <= band)
    low, high = np.searchsorted(np.sort(y), [predicted - band, predicted + band])
    by_chance = np.sum(high - low) / len(y)
    return bool(on_curve >= max(FEWEST_PAIRS, 2 * by_chance + np.sqrt(len(y))))


def _extended(own: Floats, other: Floats) -> tuple[Floats, Floats]:
    return np.r_[own[0] - FAR_S, own, own[-1] + FAR_S], np.r_[
        other[0] - FAR_S, other, other[-1] + FAR_S
    ]
