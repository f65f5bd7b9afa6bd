"""A small set of proteins that explains all peptides, by greedy set cover.

Proteins with a unique peptide are kept. Then the protein with most unexplained peptides is
added until none is left, and any that the later ones have made redundant is dropped again.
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
    is_unexplained = ~np.isin(peptides, peptides[np.isin(proteins, essential)])
    peptides_of: dict[int, set[int]] = defaultdict(set)
    for protein, peptide in np.column_stack([proteins, peptides])[is_unexplained].tolist():
        peptides_of[protein].add(peptide)
    chosen = _without_redundant(_greedy_cover(peptides_of, np.bincount(proteins)), peptides_of)
    return np.sort(np.array([*essential, *chosen], np.int64))


def _greedy_cover(peptides_of: dict[int, set[int]], sizes: Ints) -> list[int]:
    queue = [(-len(own), -sizes[protein], protein) for protein, own in peptides_of.items()]
    heapq.heapify(queue)
    chosen: list[int] = []
    explained: set[int] = set()
    while queue:
        expected, size, protein = heapq.heappop(queue)
        gain = len(peptides_of[protein] - explained)
        if gain == -expected:
            chosen.append(protein)
            explained |= peptides_of[protein]
        elif gain:
            heapq.heappush(queue, (-gain, size, protein))
    return chosen


def _without_redundant(chosen: list[int], peptides_of: dict[int, set[int]]) -> list[int]:
    n_proteins = Counter(peptide for protein in chosen for peptide in peptides_of[protein])
    kept = []
    for protein in reversed(chosen):
        if all(n_proteins[peptide] > 1 for peptide in peptides_of[protein]):
            n_proteins.subtract(peptides_of[protein])
        else:
            kept.append(protein)
    return kept
