"""P-values for proteins that are seen in one of two conditions only."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from isostore.numerics import Bools, Floats, Ints
from isostore.pipeline.compare.design import TECHNICAL, Plan
from isostore.pipeline.compare.measurements import Measurements
from isostore.stats.inference.detection import Detection
from isostore.stats.summaries import groups

MIN_PROTEINS = 20
"""With fewer proteins to learn from, Fisher's exact test takes the place of the model."""
MAX_PROTEINS = 3000
"""The model is fitted to about this many at most, evenly spaced."""


class _Trials(NamedTuple):
    """By protein: what a source condition shows of it, and how often a target condition does."""

    features: Floats
    """Its mean abundance, its log mean number of ions, and the log odds of its being seen."""
    n_seen_in_source: Floats
    n_tried_in_source: Floats
    n_seen: Floats
    n_tried: Floats


def on_off_p_values(data: Measurements, plan: Plan, is_changed: Bools, threshold: float) -> Floats:
    """By protein and contrast: twice the chance of the protein's being missed throughout.

    NaN unless the contrast is a pair of conditions, of which just one has the protein. With a
    `threshold`, the chance is that of a protein lower by so much, judged by its abundance alone.
    `is_changed` marks the proteins whose abundances differ, which say nothing about chance.
    """
    p_values = np.full((data.n_proteins, len(plan.contrasts)), np.nan)
    sources = defaultdict(list)
    for number, contrast in enumerate(plan.contrasts):
        if pair := contrast.pair:
            sources[pair.numerator].append((number, pair.denominator))
            sources[pair.denominator].append((number, pair.numerator))
    if not sources:
        return p_values
    seen = _Sightings(data, plan)
    for target, contrasts in sources.items():
        is_absent = seen.counts(target) == 0
        if not any(seen.counts(source)[is_absent].any() for _, source in contrasts):
            continue
        trials = [seen.trials(source, target) for _, source in contrasts]
        if threshold:
            trials = [each._replace(features=each.features[:, :1]) for each in trials]
        model = _fit(trials, is_changed[:, [number for number, _ in contrasts]].T.ravel())
        for (number, _), each in zip(contrasts, trials, strict=True):
            is_tested = is_absent & (each.n_seen_in_source > 0) & (each.n_tried > 0)
            tested = _Trials(*(column[is_tested] for column in each))
            if model:
                chance = model.chance_of_none(tested.features - threshold, tested.n_tried)
            else:
                chance = np.ones(is_tested.sum()) if threshold else _fisher(tested)
            p_values[is_tested, number] = np.minimum(2 * chance, 1)
    return p_values


def _fit(trials: list[_Trials], is_changed: Bools) -> Detection | None:
    every = _Trials(*map(np.concatenate, zip(*trials, strict=True)))
    rows = np.flatnonzero((every.n_seen_in_source > 0) & (every.n_tried > 0) & ~is_changed)
    if np.count_nonzero(every.n_seen[rows]) < MIN_PROTEINS * len(trials):
        return None
    rows = rows[:: len(rows) // MAX_PROTEINS + 1]
    return Detection(every.features[rows], every.n_seen[rows], every.n_tried[rows])


def _fisher(trials: _Trials) -> Floats:
    """The chance that all sightings fall in the source condition, were they dealt out at random."""
    from scipy.special import binom

    seen, tried = trials.n_seen_in_source, trials.n_tried_in_source
    return binom(tried, seen) / binom(tried + trials.n_tried, seen)


class _Sightings:
    """Where each protein was seen. A *unit* is a set of samples that miss a protein together."""

    def __init__(self, data: Measurements, plan: Plan) -> None:
        self.design, rows = plan.design, data.observed.within(plan.design)
        factors, size = self.design.factors, len(self.design.conditions)
        self.is_seen = np.zeros((data.n_proteins, len(self.design.samples)), bool)
        self.is_seen[rows.protein_index, rows.sample_index] = True
        cell = rows.protein_index * size + factors["condition"][rows.sample_index]
        self.means = [
            groups.mean(cell, values, size=data.n_proteins * size).reshape(-1, size)
            for values in (rows.log2_abundance, rows.n_ions.astype(float))
        ]
        self.unit = factors["plex" if plan.across_plexes else TECHNICAL]
        self.block = np.zeros(len(self.unit), int)
        for name in (name for name in plan.blocks if name != "label"):
            self.block = groups.numbered(groups.pair(self.block, factors[name]))

    def counts(self, condition: str) -> Floats:
        """The samples of a condition in which each protein is seen."""
        return self.is_seen[:, self.design.members([condition])].sum(axis=1)

    def trials(self, source: str, target: str) -> _Trials:
        """A target sample is tried if it has all fractions, and its block shows the protein."""
        in_source, in_target = (np.flatnonzero(self.design.members([c])) for c in (source, target))
        in_target = in_target[~self.design.lacks_fraction[in_target]]
        by_block = np.zeros((len(self.is_seen), groups.count(self.block)), bool)
        by_block[:, np.unique(self.block[in_source])] = _any(
            self.is_seen[:, in_source], self.block[in_source]
        )
        is_tried = by_block[:, self.block[in_target]]
        counts = [
            _any(cells, self.unit[samples]).sum(axis=1).astype(float)
            for cells, samples in (
                (self.is_seen[:, in_source], in_source),
                (by_block[:, self.block[in_source]], in_source),
                (self.is_seen[:, in_target] & is_tried, in_target),
                (is_tried, in_target),
            )
        ]
        abundance, n_ions = (each[:, self.design.conditions.index(source)] for each in self.means)
        log_odds = np.log((counts[0] + 0.5) / (counts[1] - counts[0] + 0.5))
        return _Trials(np.column_stack([abundance, np.log(n_ions), log_odds]), *counts)


def _any(cells: Bools, group: Ints) -> Bools:
    """For each row, whether any of its cells is true in each group of columns."""
    order = np.argsort(group, kind="stable")
    return np.logical_or.reduceat(cells[:, order], groups.starts(group[order])[:-1], axis=1)
