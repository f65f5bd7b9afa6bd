"""Identify the modifications that a bare mass shift on a residue or terminus stands for.

Explanations are tried from the likeliest down: one common modification, the sum of a label and
another, a common one's average mass, then any Unimod entry for the site. A mass may be off by as
much as its rounding allows, so `+57` on C is Carbamidomethyl while `+57.0703` is not.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations_with_replacement

from isostore.chemistry import masses
from isostore.chemistry.modifications import (
    EXACT_DA,
    LABELS,
    Modification,
    common_at,
    rare_at,
    unknown,
)

_FLOAT_NOISE_DA = 0.00011  # the error from single precision and from subtracting a residue's mass
_AVERAGE_DA = 0.006  # tables of average atomic masses differ by this much over a modification
_TERMINAL_GROUPS = {"n": {"H": 1}, "c": {"O": 1, "H": 1}}

Placed = tuple[tuple[str, Modification], ...]
"""Modifications, each with its place: `n`, `c`, or the residue's letter."""


@dataclass(frozen=True)
class Spot:
    """Where a mass is written. Engines often write that of a terminus on the residue beside it."""

    place: str
    """`n`, `c`, or the residue's letter."""
    residue: str
    """The residue there, or next to the terminus."""
    termini: str = ""
    """On a residue, the termini that it touches: `n`, `c`, both or none."""

    def sites(self, place: str) -> tuple[str, ...]:
        """The Unimod sites that a place of this spot counts as."""
        return (place, place + self.residue) if place in "nc" else (place,)

    @property
    def places(self) -> str:
        """Where a mass written here may belong, likeliest first."""
        return self.place + self.termini


@lru_cache(maxsize=65_536)
def explain(mass: float, spot: Spot, family: str = "") -> Placed:
    """The modifications that a mass in Da stands for; if there are none, an unknown one.

    `family` starts the names of the label in use, in lower case. It settles what mass cannot:
    `mtraq` tells medium mTRAQ from iTRAQ4plex, which has the same formula.
    """
    mass = round(mass, 4)
    if abs(mass) < EXACT_DA:
        return ()
    tolerance = _tolerance(mass)
    return (
        explain_as_common(mass, spot, family)
        or _closest(mass, _pairs(spot), tolerance, family)
        or _by_average_mass(mass, spot, tolerance)
        or _closest(mass, _rare(spot), EXACT_DA if _decimals(mass) > 1 else 0, family)
        or ((spot.place, unknown(mass)),)
    )


def explain_as_common(mass: float, spot: Spot, family: str = "") -> Placed:
    """The one common modification that has this mass, or nothing."""
    return _closest(mass, _singles(spot), _tolerance(mass), family)


def is_known(placed: Placed) -> bool:
    """Whether an explanation holds no unknown modification."""
    return all(modification.composition is not None for _, modification in placed)


def added_mass(total: float, spot: Spot) -> float:
    """The modification's share of a mass that includes the residue, or a terminus' H or OH."""
    group = _TERMINAL_GROUPS.get(spot.place) or masses.RESIDUES.get(spot.place, {})
    added = total - masses.mass(group)
    rounded = round(added, _decimals(total))
    from_average = total - masses.average_mass(group)
    for candidate in (added, rounded, round(from_average, 2)):
        if abs(candidate) < EXACT_DA or explain_as_common(candidate, spot):
            return candidate
    return rounded if is_known(explain(rounded, spot)) else added


def _decimals(mass: float) -> int:
    """How many decimals a mass seems to have been rounded to; 4 stands for all of them."""
    return next((n for n in range(4) if abs(mass - round(mass, n)) < _FLOAT_NOISE_DA), 4)


def _tolerance(mass: float) -> float:
    """One unit of the last decimal, since some engines cut off where others round."""
    return min(0.5, max(EXACT_DA, 10.0 ** -_decimals(mass)))


Candidates = list[tuple[float, Placed]]


def _closest(mass: float, candidates: Candidates, tolerance: float, family: str) -> Placed:
    """The nearest candidate; for a mass too coarse to tell them apart, the first."""
    is_coarse = _decimals(mass) < 2

    def rank(candidate: tuple[float, Placed]) -> tuple[bool, float]:
        is_family = family and any(m.name.lower().startswith(family) for _, m in candidate[1])
        return not is_family, 0 if is_coarse else round(abs(candidate[0] - mass), 5)

    near = [candidate for candidate in candidates if abs(candidate[0] - mass) <= tolerance]
    return min(near, key=rank)[1] if near else ()


def _by_average_mass(mass: float, spot: Spot, tolerance: float) -> Placed:
    """Match a common modification's average mass, unless a rare one has this monoisotopic mass."""
    if _closest(mass, _rare(spot), EXACT_DA / 4, ""):
        return ()
    return _closest(mass, _averages(spot), max(tolerance, _AVERAGE_DA), "")


@cache
def _singles(spot: Spot) -> Candidates:
    return [
        (modification.mass, ((place, modification),))
        for place in spot.places
        for modification in common_at(spot.sites(place))
    ]


@cache
def _averages(spot: Spot) -> Candidates:
    return [
        (masses.average_mass(placed[0][1].composition or {}), placed)
        for _, placed in _singles(spot)
    ]


@cache
def _pairs(spot: Spot) -> Candidates:
    """Sums of two common modifications: on a terminus and its residue, or with one a label."""
    singles = [placed[0] for _, placed in _singles(spot)]
    pairs = [
        (first, second)
        for first, second in combinations_with_replacement(singles, 2)
        if first[0] != second[0] or _can_share_site(first[1], second[1])
    ]
    # Among equal sums, one reagent on both amines of an N-terminal lysine is the likeliest.
    pairs.sort(key=lambda pair: pair[0][1] != pair[1][1])
    return [(first[1].mass + second[1].mass, (first, second)) for first, second in pairs]


def _can_share_site(first: Modification, second: Modification) -> bool:
    """An isotope label can share a site with any other kind, and GG or Methyl with a reagent."""
    if first.is_isotopic or second.is_isotopic:
        return first.is_isotopic != second.is_isotopic
    names = {first.name, second.name}
    return bool(names & {"GG", "Methyl"}) and bool(names & LABELS.keys())


@cache
def _rare(spot: Spot) -> Candidates:
    return [
        (modification.mass, ((place, modification),))
        for place in spot.places
        for modification in rare_at(spot.sites(place))
    ]
