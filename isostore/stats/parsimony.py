"""A small set of proteins that explains all peptides, by greedy set cover.

Proteins with a peptide of their own are kept. Then the protein with most unexplained peptides is
added until none is left, and any that the later ones have made needless is dropped again.
"""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from isostore.numerics import Ints


def parsimonious(proteins: Ints, peptides: Ints) -> NDArray[np.int64]:
    """The proteins to keep, given each distinct pair of a protein's and a peptide's number.

    Ties go to the protein with more peptides in all, then to the lower number.
    """
    essential = np.unique(proteins[np.bincount(peptides)[peptides] == 1])
    is_open = ~np.isin(peptides, peptides[np.isin(proteins, essential)])
    offers: dict[int, set[int]] = defaultdict(set)
    for protein, peptide in zip(
        proteins[is_open].tolist(), peptides[is_open].tolist(), strict=True
    ):
        offers[protein].add(peptide)
    chosen = _without_needless(_greedy_cover(offers, np.bincount(proteins)), offers)
    return np.sort(np.array([*essential, *chosen], np.int64))


def _greedy_cover(offers: dict[int, set[int]], sizes: Ints) -> list[int]:
    queue = [(-len(offer), -sizes[protein], protein) for protein, offer in offers.items()]
    heapq.heapify(queue)
    chosen: list[int] = []
    explained: set[int] = set()
    while queue:
        expected, size, protein = heapq.heappop(queue)
        gain = len(offers[protein] - explained)
        if gain == -expected:
            chosen.append(protein)
            explained |= offers[protein]
        elif gain:
            heapq.heappush(queue, (-gain, size, protein))
    return chosen


def _without_needless(chosen: list[int], offers: dict[int, set[int]]) -> list[int]:
    holders = Counter(peptide for protein in chosen for peptide in offers[protein])
    kept = []
    for protein in reversed(chosen):
        if all(holders[peptide] > 1 for peptide in offers[protein]):
            holders.subtract(offers[protein])
        else:
            kept.append(protein)
    return kept
