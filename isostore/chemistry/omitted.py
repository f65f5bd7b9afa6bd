"""Infer from precursor masses which common modifications a file has left out of its peptides."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from isostore.chemistry.fixed import Rules, with_fixed
from isostore.chemistry.modifications import named
from isostore.chemistry.peptidoform import Peptidoform
from isostore.chemistry.proforma import parse_fixed

_CYSTEINE_REAGENTS = (
    "Carbamidomethyl Methylthio Carboxymethyl Nethylmaleimide Propionamide Propionamide:2H(3) "
    "ICAT-C ICAT-C:13C(9)"
)
_AMINE_REAGENTS = (
    "TMT6plex TMTpro iTRAQ4plex iTRAQ8plex TMT2plex mTRAQ mTRAQ:13C(3)15N(1) mTRAQ:13C(6)15N(2) "
    "Dimethyl Dimethyl:2H(4) Dimethyl:2H(6)13C(2) Dimethyl:2H(4)13C(2) Dimethyl:2H(6)"
)
_ISOTOPE_LABELS = (
    "Label:13C(6)15N(2)@K Label:13C(6)15N(4)@R",
    "Label:2H(4)@K Label:13C(6)@R",
    "Label:13C(6)@K Label:13C(6)@R",
    "Label:13C(6)@K Label:13C(6)15N(4)@R",
    "Label:13C(6)15N(2)@K",
    "Label:13C(6)@K",
    "Label:18O(2)@C-term",
)


def likeliest_rules(
    gaps: Sequence[tuple[Peptidoform, ArrayLike]], tolerance: float, family: str = ""
) -> tuple[Rules, int]:
    """Find the fixed modifications that explain most mass gaps, and count the gaps that they
    explain.

    A gap is a peptide and the mass in Da that it lacks, or several masses of which one must match.
    Among equal explanations, the one with fewer and commoner modifications wins.
    """
    if not gaps:
        return (), 0
    groups = _candidates(family)
    explained = np.zeros([len(group) for group in groups], int)
    for written, lacking in gaps:
        added = [
            [with_fixed(written, rules).mass - written.mass for rules in group] for group in groups
        ]
        totals = np.sum(np.meshgrid(*added, indexing="ij"), axis=0)
        errors = np.subtract.outer(totals, np.atleast_1d(lacking))
        explained += (abs(errors) <= tolerance).any(axis=-1)
    best = np.unravel_index(explained.argmax(), explained.shape)
    rules = sum((group[choice] for group, choice in zip(groups, best, strict=True)), ())
    return rules, int(explained.max())


def oxidised_forms(peptidoform: Peptidoform) -> list[Peptidoform]:
    """The peptide with none, one, two... of its free methionines oxidised.

    Unless all are, their positions are unknown.
    """
    oxidation = named("Oxidation")
    free = [
        position
        for position, letter in enumerate(peptidoform.sequence, 1)
        if letter == "M" and not peptidoform.at(position)
    ]
    partly = [
        replace(peptidoform, unplaced=peptidoform.unplaced + (oxidation,) * count)
        for count in range(len(free))
    ]
    placed = [*peptidoform.modifications, *((position, oxidation) for position in free)]
    return [*partly, peptidoform.with_modifications(placed)]


@cache
def _candidates(family: str) -> list[list[Rules]]:
    """The alternatives for isotope labels, amines and cysteine. The first of each adds nothing."""
    amines = sorted(_AMINE_REAGENTS.split(), key=lambda name: not name.lower().startswith(family))
    groups = (
        _ISOTOPE_LABELS,
        [f"{name}@K,N-term" for name in amines] + ["TMT6plex@K", "TMTpro@K"],
        [f"{name}@C" for name in _CYSTEINE_REAGENTS.split()],
    )
    return [[tuple(map(parse_fixed, rules.split())) for rules in ("", *group)] for group in groups]
