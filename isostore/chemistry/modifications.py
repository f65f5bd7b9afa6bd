"""Modifications under their Unimod names, found by name or by mass.

A site is a residue (`K`), a terminus (`n`, `c`), or a terminus of one residue (`nQ`).
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cache

from isostore.chemistry import masses
from isostore.chemistry.masses import Composition

EXACT_DA = 0.002
"""How far a mass written in full may lie from Unimod's. Engines differ in the fourth decimal."""

_AMINES = "K n"

LABELS = {
    "TMT6plex": _AMINES,
    "TMTpro": _AMINES,
    "TMT2plex": _AMINES,
    "TMT": _AMINES,
    "TMTpro_zero": _AMINES,
    "iTRAQ4plex": _AMINES + " Y",
    "iTRAQ8plex": _AMINES + " Y",
    "mTRAQ": _AMINES + " Y",
    "mTRAQ:13C(3)15N(1)": _AMINES + " Y",
    "mTRAQ:13C(6)15N(2)": _AMINES + " Y",
    "Dimethyl": _AMINES + " R",
    "Dimethyl:2H(4)": _AMINES,
    "Dimethyl:2H(6)13C(2)": _AMINES,
    "Dimethyl:2H(4)13C(2)": _AMINES,
    "Dimethyl:2H(6)": _AMINES,
    "Label:13C(6)15N(2)": "K",
    "Label:13C(6)15N(4)": "R",
    "Label:13C(6)": "K R L I",
    "Label:2H(4)": "K",
    "Label:18O(2)": "c",
    "Label:18O(1)": "c",
    "ICAT-C": "C",
    "ICAT-C:13C(9)": "C",
    "ICAT-D": "C",
    "ICAT-D:2H(8)": "C",
    "Propionamide": "C",
    "Propionamide:2H(3)": "C",
}
"""Labels and their usual sites. One of these can share a site with another modification."""

COMMON = {
    "Carbamidomethyl": "C U",
    "Oxidation": "M W P",
    "Acetyl": _AMINES,
    "Phospho": "S T Y",
    "Deamidated": "N Q R",
    "Gln->pyro-Glu": "nQ",
    "Glu->pyro-Glu": "nE",
    "Ammonia-loss": "nC",
    "Carboxymethyl": "C",
    "Methylthio": "C",
    "Nethylmaleimide": "C",
    "GG": "K",
    "Methyl": "K R",
    "Carbamyl": _AMINES,
    "Amidated": "c",
    **LABELS,
    "Trimethyl": "K",
    "Formyl": _AMINES,
    "Dioxidation": "M W",
    "Propionyl": _AMINES,
    "Butyryl": "K",
    "Crotonyl": "K",
    "Malonyl": "K",
    "Succinyl": "K",
    "HexNAc": "S T N",
    "Sulfo": "Y",
    "Nitro": "Y",
}
"""What searches usually hold, likeliest first. Only these are recognised from a rounded mass."""

_OTHER_NAMES = {
    "Acetyl": "ac acetylation",
    "Carbamidomethyl": "cam carbamidomethylation",
    "Deamidated": "de deam deamidation",
    "GG": "gl glygly",
    "Gln->pyro-Glu": "pyro-glu",
    "Label:13C(6)": "arg6 lys6",
    "Label:13C(6)15N(2)": "lys8",
    "Label:13C(6)15N(2)+TMT6plex": "tmtk8",
    "Label:13C(6)15N(2)+TMTpro": "tmtprok8",
    "Label:13C(6)15N(4)": "arg10",
    "Label:18O(2)": "18o",
    "Methyl": "me methylation",
    "Oxidation": "ox hydroxyproline",
    "Phospho": "ph phosphorylation",
    "TMT6plex": "tmt10plex tmt11plex",
    "TMTpro": "tmt16plex tmt18plex tmt32plex tmt35plex "
    "tmtpro16plex tmtpro18plex tmtpro32plex tmtpro35plex",
}
"""Spellings of MaxQuant, Mascot, Skyline and others."""

_SITE_SUFFIX = re.compile(r"\s*\((?:[A-Z]+|(?i:(?:protein |any |peptide )?[nc]-?term\b.*))\)$")


@dataclass(frozen=True)
class Modification:
    """A change of mass in Da. An unknown one has no composition, and its signed mass as name."""

    name: str
    mass: float
    composition: Composition | None = field(default=None, compare=False)

    @property
    def is_isotopic(self) -> bool:
        """Whether it only swaps isotopes, as SILAC does, and so leaves its site free to react."""
        return self.name.startswith("Label:")


@dataclass(frozen=True)
class _Unimod:
    by_name: dict[str, Modification]  # every spelling, in lower case
    sites: dict[Modification, frozenset[str]]  # in order of accession


@cache
def _unimod() -> _Unimod:
    names, sites = {}, {}
    others: dict[str, Modification] = {}
    for accession, name, formula, where, other_names in masses.data_rows("unimod.tsv"):
        composition = masses.parse_formula(formula)
        modification = Modification(name, masses.mass(composition), composition)
        sites[modification] = frozenset(where.split())
        names[name.lower()] = names[f"unimod:{accession}"] = modification
        for other in filter(None, other_names.lower().split("|")):
            others.setdefault(other, modification)
    for name, spellings in _OTHER_NAMES.items():
        others.update(dict.fromkeys(spellings.split(), names[name.lower()]))
    return _Unimod(others | names, sites)


def unknown(mass: float) -> Modification:
    """A modification of which only the mass is known."""
    return Modification(f"{mass:+.4f}", round(mass, 4))


def from_composition(composition: Composition) -> Modification:
    """A modification that is known by its formula, but has no name."""
    name = f"Formula:{masses.formula(composition)}"
    return Modification(name, masses.mass(composition), composition)


def by_name(name: str) -> Modification | None:
    """What `Oxidation`, `UNIMOD:35`, `MOD:00719`, `ox` or `Oxidation (M)` names, in any case."""
    known, name = _unimod().by_name, name.strip()
    return known.get(name.lower()) or known.get(_SITE_SUFFIX.sub("", name).lower())


def named(name: str) -> Modification:
    """Like `by_name`, for a name that must exist. Raises ValueError."""
    if modification := by_name(name):
        return modification
    raise ValueError(f"Unimod has no modification {name!r}")


def parts(modification: Modification) -> tuple[Modification, ...]:
    """The two modifications of an entry such as `Label:13C(6)+Acetyl`, else the one given."""
    if modification.name == "Pyro-carbamidomethyl":
        return named("Ammonia-loss"), named("Carbamidomethyl")
    if modification.is_isotopic and "+" in modification.name:
        found = [by_name(name) for name in modification.name.split("+")]
        if all(found):
            return tuple(filter(None, found))
    return (modification,)


def unimod_sites(modification: Modification) -> frozenset[str]:
    """Where Unimod allows a modification. Empty for one that is not in Unimod."""
    return _unimod().sites.get(modification, frozenset())


def common_at(sites: Collection[str]) -> list[Modification]:
    """The common modifications of some sites, likeliest first."""
    return [named(name) for name, at in COMMON.items() if any(s in sites for s in at.split())]


def rare_at(sites: Collection[str]) -> list[Modification]:
    """All that Unimod allows at some sites, apart from substitutions of one residue by another."""
    return [
        modification
        for modification, at in _unimod().sites.items()
        if not at.isdisjoint(sites) and not re.fullmatch(r"\w{3}->\w{3}", modification.name)
    ]


def total_mass(modifications: Iterable[Modification]) -> float:
    """The summed mass, in Da."""
    return sum(modification.mass for modification in modifications)
