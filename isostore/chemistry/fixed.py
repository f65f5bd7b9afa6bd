"""Fixed modifications: those that a search puts on every site of a kind, and files leave out."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from isostore.chemistry.modifications import Modification
from isostore.chemistry.peptidoform import Peptidoform, Tag, assemble

_TERMINUS = re.compile(r"(?:any |peptide )?([nc])-?term(?:inus|inal)?(?:[: ]([A-Z]))?", re.I)


@dataclass(frozen=True)
class FixedModification:
    """A modification, or its mass in Da, and its sites: `C`, `n`, `c`, `nQ`."""

    tag: Tag
    sites: tuple[str, ...]

    def __str__(self) -> str:
        name = self.tag.name if isinstance(self.tag, Modification) else f"{self.tag:+.4f}"
        sites = (
            re.sub("^([nc])", lambda end: f"{end[1].upper()}-term:", site).rstrip(":")
            for site in self.sites
        )
        return f"{name}@{','.join(sites)}"

    def positions(self, sequence: str) -> list[int]:
        """Where its sites are in a sequence."""
        found = [position for position, letter in enumerate(sequence, 1) if letter in self.sites]
        if "n" in self.sites or "n" + sequence[0] in self.sites:
            found.append(0)
        if "c" in self.sites or "c" + sequence[-1] in self.sites:
            found.append(len(sequence) + 1)
        return found


Rules = tuple[FixedModification, ...]


def parse_sites(text: str) -> tuple[str, ...]:
    """Sites from `C`, `STY`, `K,N-term` or `N-term Q`. Raises ValueError."""
    sites: list[str] = []
    for part in (part.strip() for part in text.split(",")):
        if terminus := _TERMINUS.fullmatch(part):
            sites.append(terminus[1].lower() + (terminus[2] or "").upper())
        elif re.fullmatch("[A-Z]+|[nc]", part):
            sites += part
        else:
            raise ValueError(f"{part!r} is not a site such as C, STY, N-term or C-term")
    return tuple(sites)


def with_fixed(
    peptidoform: Peptidoform, fixed: Iterable[FixedModification], family: str = ""
) -> Peptidoform:
    """Add fixed modifications wherever their sites are free.

    A site takes one chemical modification and one isotope label: an acetylated lysine gets no TMT,
    but does get its SILAC label.
    """
    sequence = peptidoform.sequence
    for rule in fixed:
        tags = [(position, rule.tag) for position in rule.positions(sequence)]
        taken = {(position, m.is_isotopic) for position, m in peptidoform.modifications}
        added = [
            (position, modification)
            for position, modification in assemble(sequence, tags, family).modifications
            if (position, modification.is_isotopic) not in taken
        ]
        peptidoform = peptidoform.with_modifications([*peptidoform.modifications, *added])
    return peptidoform
