"""What MS1 scans' own peaks show of how they were taken, where the store does not say.

The module uses only NumPy. Scans come in order of time, with their peaks end to end.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from isostore.numerics import Bools, Floats, Ints

MOBILITY_STEP_S, FRAME_GAP_S = 0.005, 0.02
"""No instrument takes whole MS1 scans as fast as the first, and no frame pauses for the second."""
MIN_MOBILITY_STEPS = 0.8
"""Scans are mobility scans if this share of them follows the last so fast."""
SAME_PEAK_PPM, MIN_REPEATED = 5.0, 0.3
"""Scans are whole frames if this share of their centroids lies so near to the one before."""
SAMPLED_PEAKS = 20_000

TIGHT_MZ, MIN_TIGHT_SCANS, MIN_CHANGING_WINDOWS = 1.01, 0.9, 5
"""Windows follow the peaks if they end this near to them in most scans, and so many differ."""

LONGEST_CYCLE, MIN_CYCLES = 8, 8
STRETCH_SCANS = 128
"""Windows are inferred for stretches of so many scans, so that a skipped scan spoils only one."""
OUTSIDE_SHARE, MIN_OUTSIDE_SCANS = 0.1, 0.75
"""Windows differ if so many of one turn's scans have peaks this share of the range beyond another
turn's."""

COMPARED_PEAKS, SAME_ION_PPM = 20, 30.0
MIN_LIKENESS, NEXT_LIKENESS = 0.3, 0.75
"""Scans take turns if those a cycle apart share this much of their strongest peaks' signal, and
those in a row less than this share of that."""


def frame_starts(rt_s: Floats) -> Bools:
    """Which scans start a frame. All do, unless their times show them to be mobility scans."""
    steps = np.diff(rt_s, prepend=-np.inf)
    are_fast = len(steps) and np.mean(steps < MOBILITY_STEP_S) >= MIN_MOBILITY_STEPS
    return steps > FRAME_GAP_S if are_fast else np.ones(len(rt_s), np.bool_)


def repeat_peaks(offsets: Ints, mz: Floats) -> bool:
    """Whether scans show their peaks several times over, as combined mobility frames do."""
    mz = mz[:SAMPLED_PEAKS]
    is_repeat = np.diff(mz, prepend=0) < SAME_PEAK_PPM * 1e-6 * mz
    is_repeat[offsets[offsets < len(mz)]] = False  # a scan's first peak follows another scan's
    return len(mz) > 1 and bool(is_repeat.mean() >= MIN_REPEATED)


def follow_peaks(low: Floats, high: Floats, offsets: Ints, mz: Floats) -> bool:
    """Whether scans' single windows are just the ranges of their peaks in one kind of scan.

    Some writers state those, rounded. True windows may be as full, but do not keep changing.
    """
    if len(low) != len(offsets) - 1 or len(np.unique(low + high)) < MIN_CHANGING_WINDOWS:
        return False
    first_mz, last_mz = _peak_ranges(offsets, mz)
    is_tight = (first_mz - low <= TIGHT_MZ) & (high - last_mz <= TIGHT_MZ) | np.isinf(high)
    is_one_kind = high.min() - low.max() >= np.median(high - low) / 2
    return bool(is_one_kind and is_tight.mean() >= MIN_TIGHT_SCANS)


def _peak_ranges(offsets: Ints, mz: Floats) -> tuple[Floats, Floats]:
    """Each scan's first and last m/z. They are infinite, and the wrong way round, without peaks."""
    has_peaks = np.diff(offsets) > 0
    first_mz, last_mz = np.full(len(has_peaks), np.inf), np.full(len(has_peaks), -np.inf)
    first_mz[has_peaks] = mz[offsets[:-1][has_peaks]]
    last_mz[has_peaks] = mz[offsets[1:][has_peaks] - 1]
    return first_mz, last_mz


def cyclic_windows(offsets: Ints, mz: Floats) -> tuple[Floats, Floats]:
    """Each scan's m/z window where the peaks' ranges take turns, and elsewhere 0 to infinity."""
    n_scans, (first_mz, last_mz) = len(offsets) - 1, _peak_ranges(offsets, mz)
    low, high = np.zeros(n_scans), np.full(n_scans, np.inf)
    for scans in np.array_split(np.arange(n_scans), max(n_scans // STRETCH_SCANS, 1)):
        if (found := _turns(first_mz[scans], last_mz[scans])) is not None:
            low[scans], high[scans] = (np.resize(edges, len(scans)) for edges in found)
    return low, high


def _turns(first_mz: Floats, last_mz: Floats) -> tuple[Floats, Floats] | None:
    """The edges of each turn of the shortest cycle in which the scans' ranges plainly differ."""
    for cycle in range(2, min(LONGEST_CYCLE, len(first_mz) // MIN_CYCLES) + 1):
        size = len(first_mz) // cycle * cycle
        firsts, lasts = first_mz[:size].reshape(-1, cycle), last_mz[:size].reshape(-1, cycle)
        low, high = firsts.min(axis=0), lasts.max(axis=0)
        margin = OUTSIDE_SHARE * (high.max() - low.min())
        if np.isfinite(margin) and max(np.ptp(low), np.ptp(high)) > margin:
            is_outside = (firsts[..., None] < low - margin) | (lasts[..., None] > high + margin)
            if is_outside.mean(axis=0).max() >= MIN_OUTSIDE_SCANS:
                is_empty = low > high
                return np.where(is_empty, 0, low - 0.1), np.where(is_empty, 0, high + 0.1)
    return None


def take_turns(offsets: Ints, mz: Floats, intensity: Floats) -> bool:
    """Whether scans are much more like those a few scans on than like the next."""
    n_scans = len(offsets) - 1
    if n_scans < 2 * LONGEST_CYCLE or not len(mz):
        return False
    rows = np.repeat(np.arange(n_scans), np.diff(offsets))
    # Each scan's logarithms of m/z get a stretch of their own, so that one search serves them all.
    stretch = 100.0
    keys = rows * stretch + np.log(np.maximum(mz, 1))
    strongest = np.concatenate(
        [
            start + np.argsort(intensity[start:end])[-COMPARED_PEAKS:]
            for start, end in pairwise(offsets)
        ]
    )
    scan, heights = rows[strongest], intensity[strongest]

    def found_share(lag: int) -> Floats:
        """Of each scan's strongest peaks, the share of the signal that a later scan shows too."""
        sought, reach = keys[strongest] + lag * stretch, SAME_ION_PPM * 1e-6
        is_found = np.searchsorted(keys, sought - reach) < np.searchsorted(keys, sought + reach)
        totals = np.bincount(scan, heights, n_scans)
        return np.bincount(scan, heights * is_found, n_scans) / np.maximum(totals, 1e-300)

    likeness = [
        np.minimum(found_share(lag)[:-lag], found_share(-lag)[lag:]).mean()
        for lag in range(1, LONGEST_CYCLE + 1)
    ]
    return bool(max(likeness) >= MIN_LIKENESS and likeness[0] < NEXT_LIKENESS * max(likeness))
