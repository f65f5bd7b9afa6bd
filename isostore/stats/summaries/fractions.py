"""From the runs of fractionated samples to one value an ion and assay.

A fraction's run has a loading of its own, which no offset of the whole sample can undo. So each
fraction is first normalised against the same fraction of the other samples. Its repeats are then
averaged, and the fractions summed. The channels of a labelled run share their fraction's fate, so
plexes need neither this nor any allowance for a missing fraction.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from isostore import messages
from isostore.errors import listing
from isostore.numerics import Bools, Floats, Ints
from isostore.stats.summaries import groups, normalization
from isostore.stats.summaries.study import Assays, Cells

MIN_IONS = 10
"""A run with fewer ions is not normalised by itself."""
MIN_HOLDERS = 1 / 3
"""A sample is expected to have the fractions that at least this share of its batch has."""
FAILED_SHARE = 0.1
"""A run has failed if it has less than this share of the ions that its fraction usually has, and
the sample's other runs do not."""
MAX_MISSING_SHARE = 1 / 3
"""An ion is left out of a sample whose missing fractions usually hold more of it than this."""


@dataclass(frozen=True)
class Runs:
    """One entry a measured ion, assay and run, ordered by those."""

    cells: Cells
    run: Ints
    """Numbers each run and channel of the study."""
    fraction: Ints
    """Counts from 1. It is 0 in a run that is no fraction."""

    def take(self, which: Bools) -> Runs:
        return Runs(self.cells.take(which), self.run[which], self.fraction[which])

    @cached_property
    def cell(self) -> Ints:
        """Numbers each ion and assay."""
        return groups.numbered(groups.pair(self.cells.ion, self.cells.assay))

    def shifted(self, offsets: Floats) -> Runs:
        """With each run's offset subtracted."""
        return replace(self, cells=replace(self.cells, log2=self.cells.log2 - offsets[self.run]))

    def by_fraction(self) -> tuple[Ints, Floats]:
        """Number each ion, assay and fraction, and average its repeats' intensities."""
        part = groups.numbered(groups.pair(self.cell, self.fraction))
        return part, groups.mean(part, np.exp2(self.cells.log2))

    def summed(self) -> Cells:
        """One cell an ion and assay."""
        part, signal = self.by_fraction()
        errors = np.full(len(signal), np.nan)
        np.fmax.at(errors, part, self.cells.log2_se)
        cell = groups.label(part, self.cell)
        total = groups.total(cell, signal)
        has_error = groups.total(cell, ~np.isnan(errors)) > 0
        log2_se = np.sqrt(groups.total(cell, np.nan_to_num(signal * errors) ** 2)) / total
        firsts = self.cells.take(groups.starts(self.cell)[:-1])
        return replace(firsts, log2=np.log2(total), log2_se=np.where(has_error, log2_se, np.nan))


@dataclass(frozen=True)
class Fractionation:
    """Which fractions the label-free assays have. A *slot* is a fraction in a batch."""

    runs: Runs
    """Without those that failed."""
    assays: Assays
    slot: Ints
    """Of each entry of `runs`; 0 for none."""
    is_missing: Bools
    """By assay and slot."""

    @classmethod
    def of(cls, runs: Runs, assays: Assays) -> Fractionation:
        assay, block = runs.cells.assay, assays.plex_or_batch
        is_fraction = (runs.fraction > 0) & (assays.plex[assay] == 0)
        slot = groups.numbered(
            np.append(is_fraction * (1 + groups.pair(block[assay], runs.fraction)), 0)
        )[:-1]
        run_slot, n_ions = groups.label(runs.run, slot), np.bincount(runs.run)
        usual = groups.median(run_slot[n_ions > 0], n_ions[n_ions > 0].astype(float))
        depth, run_assay = (
            groups.ratio(n_ions.astype(float), usual[run_slot]),
            groups.label(runs.run, assay),
        )
        deepest = np.zeros(len(assays))
        np.fmax.at(deepest, run_assay, depth)
        has_failed = (run_slot > 0) & (depth < FAILED_SHARE * np.minimum(deepest, 1)[run_assay])
        is_kept = ~has_failed[runs.run]
        is_held = np.zeros((len(assays), groups.count(slot)), bool)
        is_held[assay[is_kept], slot[is_kept]] = True
        is_held[:, 0] = False
        in_batch = is_held.any(axis=1, keepdims=True) & (
            block[:, None] == groups.label(slot, block[assay])
        )
        n_holders, n_assays = is_held.sum(axis=0), in_batch.sum(axis=0)
        is_shared = (n_holders > 1) | ((n_assays == 2) & (n_holders == 2).any())
        is_expected = is_shared & (n_holders >= MIN_HOLDERS * n_assays)
        # Fractions that never make up one sample, such as nucleus and cytosol, are not its parts.
        go_together = is_held.T @ is_held
        is_missing = is_expected & ~is_held & (is_held @ go_together)
        return cls(runs.take(is_kept), assays, slot[is_kept], is_missing)

    def offsets(self, normalizes: Bools, how: str, n_runs: int) -> Floats:
        """Each run's offset from the same fraction of the other assays; 0 where there is none."""
        runs, offsets = self.runs, np.zeros(n_runs)
        is_used = (self.slot > 0) & normalizes[runs.cells.ion]
        is_used &= groups.total(runs.run, is_used)[runs.run] >= MIN_IONS
        used = np.flatnonzero(is_used)
        for members in groups.members(self.slot[used]):
            numbers, run = np.unique(runs.run[used[members]], return_inverse=True)
            if len(numbers) > 1:
                cells = replace(runs.cells.take(used[members]), assay=run)
                found = normalization.offsets(cells, Assays.label_free(len(numbers)), how)
                offsets[numbers] = np.nan_to_num(found)
        return offsets

    def summed(self, offsets: Floats) -> tuple[Cells, Ints]:
        """The sums of normalised runs, and the keys (protein, assay) of those that lack a part.

        The other assays show what share of an ion lies in the fractions that one lacks. A sum that
        lacks a small share is scaled up by it, and one that lacks a large share is left out.
        """
        runs = self.runs.shifted(offsets)
        cells, (part, signal) = runs.summed(), runs.by_fraction()
        cell, slot = groups.label(part, runs.cell), groups.label(part, self.slot)
        ion, assay = cells.ion[cell], cells.assay[cell]
        shares, partial = np.zeros(len(cells)), [np.zeros(0, np.int64)]
        patterns, pattern = np.unique(self.is_missing, axis=0, return_inverse=True)
        for number in np.flatnonzero(patterns.any(axis=1)):
            is_lost, is_own = patterns[number][slot], pattern[cells.assay] == number
            is_witness = np.isin(assay, assay[is_lost]) * signal
            share = groups.ratio(
                *(groups.total(ion, x, cells.n_ions) for x in (is_witness * is_lost, is_witness))
            )
            shares[is_own] = np.nan_to_num(share)[cells.ion[is_own]]
            is_hit = is_own & np.isin(cells.protein, cells.protein[cell[is_lost]])
            partial.append(cells.protein[is_hit] * len(self.assays) + cells.assay[is_hit])
        is_kept = shares <= MAX_MISSING_SHARE
        cells = cells.take(is_kept)
        return replace(cells, log2=cells.log2 - np.log2(1 - shares[is_kept])), np.concatenate(
            partial
        )

    def warn(self) -> None:
        """Name the samples that lack a fraction."""
        if len(lacking := np.unique(self.assays.name[self.is_missing.any(axis=1)])):
            messages.warn(
                f"A fraction is missing, or nearly empty, in {listing(lacking)}. "
                "Ions that lie largely in it are left out there, and the sums of others are scaled "
                "up by its usual share."
            )
