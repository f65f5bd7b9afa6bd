"""Isotope patterns, exact for a composition, or of averagine (Senko et al., 1995) for a mass.

Peak k of a pattern holds every isotopologue with k more neutrons than the monoisotopic one, at
their mean mass. The pattern is the product of the atoms' polynomials. Its logarithm, as a power
series, is linear in the counts of atoms, so many patterns take one matrix product and a short
recurrence (Newton's identities, as in Claesen et al., 2012), and counts need not be whole.

Fixed isotopes such as `13C` have no natural distribution, and so leave the pattern alone. Isotopes
lighter than the monoisotopic one (of selenium, iron or boron) are left out.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from isostore.chemistry import masses
from isostore.chemistry.masses import Composition
from isostore.numerics import Bools, Floats

ELEMENTS = tuple(atom for atom, isotopes in masses.ISOTOPES.items() if len(isotopes) > 1)
"""The atoms that have a natural distribution: the columns of an array of counts."""

AVERAGINE = {"C": 4.9384, "H": 7.7583, "N": 1.3577, "O": 1.4773, "S": 0.0417}
"""Atoms of the average residue."""

_AVERAGINE_MASS = sum(masses.ATOM_MASS[atom] * count for atom, count in AVERAGINE.items())
_AVERAGINE_PER_DA = np.array([AVERAGINE.get(atom, 0) for atom in ELEMENTS]) / _AVERAGINE_MASS
_NEGLIGIBLE_SHARE = 1e-12  # the mean mass of a peak with a smaller share is lost to rounding


def pattern(composition: Composition, peaks: int = 8) -> tuple[Floats, Floats]:
    """The first peaks' shares of the whole, and their offsets in Da from the monoisotopic mass."""
    shares, offsets = patterns(element_counts(composition)[None], peaks)
    return shares[0], offsets[0]


def averagine_pattern(mass: ArrayLike, peaks: int = 8) -> tuple[Floats, Floats]:
    """Like `pattern`, for a typical peptide of a monoisotopic mass, or for an array of masses."""
    return patterns(np.multiply.outer(mass, _AVERAGINE_PER_DA), peaks)


def element_counts(composition: Composition, unknown_mass: float = 0.0) -> Floats:
    """A composition as counts of `ELEMENTS`, with averagine standing in for `unknown_mass` Da."""
    return np.array([composition.get(atom, 0) for atom in ELEMENTS]) + (
        unknown_mass * _AVERAGINE_PER_DA
    )


def patterns(counts: Floats, peaks: int = 8) -> tuple[Floats, Floats]:
    """Like `pattern`, for an array of counts whose last axis runs over `ELEMENTS`."""
    logarithms, mass_terms = _series(peaks)
    counts = np.maximum(counts, 0)
    # einsum adds in one order whatever the number of rows, which a BLAS product does not.
    exponent = np.einsum("...e,ek->k...", counts, logarithms)
    moments = np.einsum("...e,ek->k...", counts, mass_terms)
    shares, offsets = [np.exp(exponent[0])], [np.zeros_like(exponent[0])]
    for k in range(1, peaks):
        shares.append(sum(j * exponent[j] * shares[k - j] for j in range(1, k + 1)) / k)
        moment = sum(moments[j] * shares[k - j] for j in range(1, k + 1))
        mean = moment / np.maximum(shares[k], _NEGLIGIBLE_SHARE)
        offsets.append(np.where(shares[k] > _NEGLIGIBLE_SHARE, mean, k * masses.NEUTRON_SHIFT))
    return np.maximum(np.stack(shares, -1), 0), np.stack(offsets, -1)


def main_peaks(shares: Floats, coverage: Floats) -> Bools:
    """Mark in each pattern the fewest peaks that hold its `coverage`, and any peaks between."""
    tallest_first = np.argsort(-shares, axis=1, kind="stable")
    ranked = np.take_along_axis(shares, tallest_first, axis=1)
    held_by_taller = ranked.cumsum(axis=1) - ranked
    is_needed = np.empty(shares.shape, bool)
    np.put_along_axis(is_needed, tallest_first, held_by_taller < coverage[:, None], axis=1)
    from_first = np.logical_or.accumulate(is_needed, axis=1)
    up_to_last = np.logical_or.accumulate(is_needed[:, ::-1], axis=1)[:, ::-1]
    return from_first & up_to_last


@cache
def _series(peaks: int) -> tuple[Floats, Floats]:
    """For each element's polynomial p, the series of log p, and of (mass-weighted p) / p."""
    logarithms, mass_terms = np.zeros((2, len(ELEMENTS), peaks))
    for element, logarithm, mass_term in zip(ELEMENTS, logarithms, mass_terms, strict=True):
        p, weighted = np.zeros((2, peaks))
        for mass, abundance in masses.ISOTOPES[element]:
            offset = mass - masses.ATOM_MASS[element]
            if 0 <= round(offset) < peaks:
                p[round(offset)], weighted[round(offset)] = abundance, abundance * offset
        logarithm[0] = np.log(p[0])
        for k in range(1, peaks):
            earlier = range(1, k)
            logarithm[k] = (p[k] - sum(j * logarithm[j] * p[k - j] for j in earlier) / k) / p[0]
            mass_term[k] = (weighted[k] - sum(mass_term[j] * p[k - j] for j in earlier)) / p[0]
    return logarithms, mass_terms
