"""Masses of isotopes, residues and formulas, in daltons. Masses are monoisotopic unless named."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path

Composition = dict[str, int]
"""Counts of atoms. `C` is natural carbon; a fixed isotope is keyed like `13C`, `15N` or `2H`."""

PROTON = 1.007276466621


def data_rows(name: str) -> list[list[str]]:
    """The cells of a tab-separated file in `data/`, without its comments."""
    lines = (Path(__file__).parent / "data" / name).read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if not line.startswith("#")]


def _isotopes() -> dict[str, tuple[tuple[float, float], ...]]:
    found = defaultdict(list)
    for element, mass_number, isotope_mass, abundance in data_rows("elements.tsv"):
        found[element].append((float(isotope_mass), float(abundance)))
        found[mass_number + element].append((float(isotope_mass), 1.0))
    return {atom: tuple(isotopes) for atom, isotopes in found.items()}


ISOTOPES = _isotopes()
"""(mass, abundance) of each isotope of an atom, lightest first. `13C` has one, of abundance 1."""

ATOM_MASS = {atom: max(pairs, key=lambda pair: pair[1])[0] for atom, pairs in ISOTOPES.items()}
"""Mass of each atom's most abundant isotope."""

NEUTRON_SHIFT = ATOM_MASS["13C"] - ATOM_MASS["C"]
"""The step from one isotope peak of a peptide to the next."""

_ATOM = re.compile(
    r"\s*(?:\[\s*(?P<isotope>\d+[A-Z][a-z]?)\s*(?P<inside>-?\d+)?\s*\]"  # [13C6]
    r"|(?P<unimod>\d*[A-Z][a-z]?)\((?P<bracketed>-?\d+)\)"  # 13C(6)
    r"|(?P<plain>\d*[A-Z][a-z]?)(?P<after>-?\d+)?)\s*"  # C6
)


def parse_formula(text: str) -> Composition:
    """Read ProForma's `C-6[13C6]H2O` or Unimod's `H(2) C(-6) 13C(6) O`. Raises ValueError."""
    atoms, at = [], 0
    while at < len(text):
        found = _ATOM.match(text, at)
        if not found:
            raise ValueError(f"{text!r} is not a chemical formula")
        atom = found["isotope"] or found["unimod"] or found["plain"]
        atom = "2H" if atom == "D" else atom
        if atom not in ISOTOPES:
            raise ValueError(f"the formula {text!r} has the unknown atom {atom}")
        atoms.append({atom: int(found["inside"] or found["bracketed"] or found["after"] or 1)})
        at = found.end()
    return combine(*atoms)


def formula(composition: Composition) -> str:
    """A composition in ProForma's notation."""
    return "".join(
        f"[{atom}{count}]" if atom[0].isdigit() else f"{atom}{count}"
        for atom, count in sorted(composition.items())
    )


def combine(*compositions: Composition) -> Composition:
    """The sum of compositions, without atoms that cancel."""
    total: Composition = {}
    for composition in compositions:
        for atom, count in composition.items():
            total[atom] = total.get(atom, 0) + count
    return {atom: count for atom, count in total.items() if count}


def mass(composition: Composition) -> float:
    """Monoisotopic mass."""
    return sum(ATOM_MASS[atom] * count for atom, count in sorted(composition.items()))


def average_mass(composition: Composition) -> float:
    """Mass averaged over the natural isotopes."""
    return sum(
        count * isotope_mass * abundance
        for atom, count in sorted(composition.items())
        for isotope_mass, abundance in ISOTOPES[atom]
    )


def mz(mass: float, charge: int) -> float:
    """m/z of a neutral mass that has taken up `charge` protons."""
    return mass / charge + PROTON


WATER = parse_formula("H2O")

RESIDUES: dict[str, Composition] = {
    letter: parse_formula(text)
    for letter, text in {
        "A": "C3H5NO",
        "C": "C3H5NOS",
        "D": "C4H5NO3",
        "E": "C5H7NO3",
        "F": "C9H9NO",
        "G": "C2H3NO",
        "H": "C6H7N3O",
        "I": "C6H11NO",
        "J": "C6H11NO",  # leucine or isoleucine
        "K": "C6H12N2O",
        "L": "C6H11NO",
        "M": "C5H9NOS",
        "N": "C4H6N2O2",
        "O": "C12H19N3O2",
        "P": "C5H7NO",
        "Q": "C5H8N2O2",
        "R": "C6H12N4O",
        "S": "C3H5NO2",
        "T": "C4H7NO2",
        "U": "C3H5NOSe",
        "V": "C5H9NO",
        "W": "C11H10N2O",
        "Y": "C9H9NO2",
    }.items()
}
"""Amino acids less water. B, X and Z stand for several, and so have no composition."""

RESIDUE_MASS = {letter: mass(composition) for letter, composition in RESIDUES.items()}
