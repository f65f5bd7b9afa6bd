"""Bring a protein's profiles in several plexes or batches to one level.

The best evidence is used first:
1. Plexes that share a sample are moved until it agrees. All `Norm` channels count as one sample.
2. Isobaric plexes that nothing links get equal means, as a reporter's level is arbitrary.
3. Batches, and MS1-labelled runs that nothing links, are compared ion by ion, as if label-free.

A whole profile moves at once, so ratios within a plex or batch keep their precision.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from isostore.stats.summaries import groups, two_way
from isostore.stats.summaries.groups import Bools, Floats, Ints
from isostore.stats.summaries.study import Assays, Cells
from isostore.stats.summaries.two_way import Layout


@dataclass(frozen=True)
class Joined:
    """One entry for each column of the cells' layout: a protein in an assay."""

    log2: Floats
    is_adrift: Bools
    """No chain of shared ions links it to the bulk of the protein's assays."""
    lacks_reference: Bools
    """Other plexes are joined through `Norm` channels, but this one could not be."""


def join(cells: Cells, assays: Assays, log2: Floats, precision: Floats, by_ions: bool) -> Joined:
    """Join the profiles. Without `by_ions`, step 3 leaves them at the level they have."""
    protein, assay = cells.by_column(cells.protein), cells.by_column(cells.assay)
    linked, lacks_reference = cells.layout.column_set, np.zeros(len(log2), bool)
    if not cells.block.any():
        return Joined(log2, ~_is_largest(protein, linked), lacks_reference)
    is_isobaric, is_reference = assays.is_isobaric[assay], assays.is_reference[assay]
    table = groups.pair(protein, cells.by_column(cells.block))
    is_lone = (np.bincount(linked)[linked] == 1) & (np.bincount(protein)[protein] > 1)
    is_adrift_in_plex = ~_is_largest(table, linked) | is_lone

    if assays.plex.any():
        log2, linked = _through_samples(protein, linked, _bridges(assays)[assay], log2, precision)
        if len(np.unique(assays.plex[assays.is_reference])) > 1:
            lacks_reference = (assays.plex[assay] > 0) & (groups.total(linked, is_reference) == 0)[
                linked
            ]
    shift, sets = _through_ions(cells, linked, log2)
    by_means = _through_means(protein, linked, log2, is_reference)
    return Joined(
        log2 + np.where(is_isobaric, by_means, shift * by_ions),
        np.where(is_isobaric, is_adrift_in_plex, ~_is_largest(protein, sets)),
        lacks_reference,
    )


def _bridges(assays: Assays) -> Ints:
    """Numbers what assays have in common: 0 for the reference, else the sample within plexes."""
    own = len(assays) + 1 + np.arange(len(assays))
    return np.where(assays.plex == 0, own, np.where(assays.is_reference, 0, assays.sample + 1))


def _through_samples(
    protein: Ints, linked: Ints, bridge: Ints, log2: Floats, precision: Floats
) -> tuple[Floats, Ints]:
    """The profiles after step 1, and the larger sets that it links."""
    layout = Layout.of(protein, linked, groups.pair(protein, bridge))
    shift = two_way.fit(layout, log2, precision).rows
    return log2 - shift[layout.row], layout.row_set[layout.row]


def _through_means(protein: Ints, linked: Ints, log2: Floats, is_reference: Bools) -> Floats:
    """The shifts that give each linked set of samples the protein's mean."""
    weight = np.where(is_reference & (groups.total(linked, ~is_reference) > 0)[linked], 0.0, 1.0)
    return groups.mean(protein, log2, weight)[protein] - groups.mean(linked, log2, weight)[linked]


def _through_ions(cells: Cells, linked: Ints, log2: Floats) -> tuple[Floats, Ints]:
    """The shifts after which each ion lies equally far from the profile in every linked set."""
    at = cells.layout
    distance = groups.mean(at.row, cells.log2 - log2[at.column])
    layout = Layout.of(
        cells.by_row(cells.protein), cells.by_row(cells.ion), cells.by_row(linked[at.column])
    )
    return two_way.fit(layout, distance).columns[linked], layout.column_set[linked]


def _is_largest(whole: Ints, part: Ints) -> Bools:
    """Whether each member is in the largest part of its whole; of equal ones, the first."""
    return (groups.rank(groups.label(part, whole), -np.bincount(part)) == 0)[part]
