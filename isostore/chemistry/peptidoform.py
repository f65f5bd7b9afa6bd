"""A peptide with its modifications, in one canonical form for every search engine's notation."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from isostore.chemistry import masses
from isostore.chemistry.mass_shifts import Placed, Spot, explain, explain_as_common, is_known
from isostore.chemistry.masses import Composition
from isostore.chemistry.modifications import Modification, named, parts, total_mass, unimod_sites

Tag = Modification | float
"""What a file says of a site: a modification, or only a mass in Da."""

_PYROGLUTAMATE = {("Ammonia-loss", "Q"): "Gln->pyro-Glu", ("Dehydrated", "E"): "Glu->pyro-Glu"}


@dataclass(frozen=True)
class Peptidoform:
    """`str()` gives canonical ProForma: Unimod names, and those of one site in alphabetic order."""

    sequence: str
    modifications: tuple[tuple[int, Modification], ...] = ()
    """Each with its position: 0 is the N-terminus, and length + 1 the C-terminus."""
    unplaced: tuple[Modification, ...] = ()
    """Modifications whose position is not known."""

    def __post_init__(self) -> None:
        if self.modifications != ():
            placed = sorted(self.modifications, key=lambda pair: (pair[0], pair[1].name))
            object.__setattr__(self, "modifications", tuple(placed))
        if self.unplaced != ():
            object.__setattr__(self, "unplaced", tuple(sorted(self.unplaced, key=lambda m: m.name)))

    def __str__(self) -> str:
        if not (self.modifications or self.unplaced):
            return self.sequence
        sites = ["", *self.sequence, ""]
        for position, modification in self.modifications:
            sites[position] += f"[{modification.name}]"
        sites[0], sites[-1] = sites[0] and sites[0] + "-", sites[-1] and "-" + sites[-1]
        if self.unplaced:
            sites[0] = "".join(f"[{each.name}]" for each in self.unplaced) + "?" + sites[0]
        return "".join(sites)

    @property
    def composition(self) -> Composition:
        """Atoms of the neutral peptide, without those of unknown modifications and residues."""
        residues = (
            {atom: count * times for atom, count in masses.RESIDUES.get(letter, {}).items()}
            for letter, times in Counter(self.sequence).items()
        )
        return masses.combine(
            masses.WATER, *residues, *(m.composition or {} for m in self.all_modifications)
        )

    @property
    def unknown_mass(self) -> float:
        """The part of the mass, in Da, that `composition` leaves out."""
        return total_mass(m for m in self.all_modifications if m.composition is None)

    @property
    def mass(self) -> float:
        """Neutral monoisotopic mass in Da. NaN with B or Z, or an X that is given no mass."""
        residues = (
            masses.RESIDUE_MASS.get(letter, 0 if letter == "X" and self.at(position) else math.nan)
            for position, letter in enumerate(self.sequence, 1)
        )
        return sum(residues) + masses.mass(masses.WATER) + total_mass(self.all_modifications)

    @property
    def all_modifications(self) -> list[Modification]:
        """Placed or not."""
        return [modification for _, modification in self.modifications] + list(self.unplaced)

    def at(self, position: int) -> list[Modification]:
        """The modifications of one position."""
        return [modification for where, modification in self.modifications if where == position]

    def with_modifications(self, modifications: Iterable[tuple[int, Modification]]) -> Peptidoform:
        """The same peptide with other placed modifications."""
        return Peptidoform(self.sequence, tuple(modifications), self.unplaced)

    def without_isotopes(self) -> Peptidoform:
        """The same peptide without its heavy atoms, so that it pairs with its light form."""
        return self.with_modifications(
            pair for pair in self.modifications if not pair[1].is_isotopic
        )


def assemble(sequence: str, tags: Iterable[tuple[int, Tag]], family: str = "") -> Peptidoform:
    """The peptidoform that a file's tags describe. For `family`, see `mass_shifts.explain`."""
    by_position = defaultdict(list)
    for position, tag in tags:
        by_position[position].append(tag)
    found = []
    for position, here in by_position.items():
        spot = spot_at(sequence, position)
        names = [_usual_name(tag, spot) for tag in here if isinstance(tag, Modification)]
        placed = [(spot.place, part) for name in names for part in parts(name)]
        shifts = [tag for tag in here if not isinstance(tag, Modification)]
        for place, modification in _explain_shifts(shifts, spot, family):
            placed += [(place, part) for part in parts(modification)]
        found += _settle(sequence, position, placed)
    return Peptidoform(sequence, tuple(found))


def spot_at(sequence: str, position: int) -> Spot:
    """What is at a position of a sequence."""
    if position == 0:
        return Spot("n", sequence[0])
    if position > len(sequence):
        return Spot("c", sequence[-1])
    residue = sequence[position - 1]
    return Spot(residue, residue, "n" * (position == 1) + "c" * (position == len(sequence)))


def _usual_name(modification: Modification, spot: Spot) -> Modification:
    """Engines call a loss of ammonia from an N-terminal Q, or of water from an E, either way."""
    is_first = "n" in spot.places
    cyclised = _PYROGLUTAMATE.get((modification.name, spot.residue)) if is_first else None
    return named(cyclised) if cyclised else modification


def _explain_shifts(shifts: Sequence[float], spot: Spot, family: str) -> Placed:
    """Several masses on a site may be one modification: a fixed one plus a variable difference."""
    if spot.place == "X":
        spot = Spot("X", "X")
    apart = tuple(pair for shift in shifts for pair in explain(shift, spot, family))
    if len(shifts) < 2:
        return apart
    is_repeat = len(set(apart)) < len(apart)
    if not is_repeat and (single := explain_as_common(sum(shifts), spot, family)):
        return single
    return apart if is_known(apart) else explain(sum(shifts), spot, family)


def _settle(
    sequence: str, position: int, placed: Sequence[tuple[str, Modification]]
) -> list[tuple[int, Modification]]:
    """Give positions to the modifications written at one, moving some to the adjacent site."""
    spot, end = spot_at(sequence, position), len(sequence) + 1
    settled: list[tuple[int, Modification]] = []
    for place, modification in placed:
        allowed = unimod_sites(modification)
        fitting = [p for p in spot.termini if not allowed.isdisjoint(spot.sites(p))]
        is_second = (position, modification) in settled
        if place == spot.residue and fitting and (place not in allowed or is_second):
            place = fitting[0]
        if place == "n" and modification.name == "Carbamidomethyl" and _is_pyro(placed):
            settled.append((1, modification))
        else:
            settled.append(({"n": 0, "c": end}.get(place, position), modification))
    return settled


def _is_pyro(placed: Sequence[tuple[str, Modification]]) -> bool:
    """Whether these are the parts of Pyro-carbamidomethyl, of which one is the cysteine's."""
    return any(modification.name == "Ammonia-loss" for _, modification in placed)
