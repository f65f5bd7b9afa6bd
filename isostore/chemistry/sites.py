"""Where a peptide carries a modification, and what the tools call that modification."""

from __future__ import annotations

import re

from isostore.chemistry.modifications import Modification, by_name

UNKNOWN_POSITION = -1

SAME_MASS_DA = 0.01
"""A tool that names a modification by its mass may round that to two decimals."""

_TAG = re.compile(r"\[(?:[^\[\]]|\[[^\]]*\])*\]")
_MASS = re.compile(r"(?:PTMProphet_)?[A-Za-z]*[:.]?([-+]?\d+\.\d+)")


def positions_of(modification: str, peptidoform: str) -> list[int]:
    """Where stored ProForma has a modification. The N-terminus is 0, and the C-terminus length + 1.

    It reads only the canonical form, which is far quicker than parsing.
    """
    unplaced, _, marked = _TAG.sub("", peptidoform.replace(f"[{modification}]", "*")).rpartition(
        "?"
    )
    positions, at = [UNKNOWN_POSITION] * unplaced.count("*"), 0
    for stretch in re.sub(r"^(\**)-", r"\1", marked).split("*")[:-1]:
        at += len(stretch)  # the dash before a C-terminal tag counts as a place
        positions.append(at)
    return positions


def modifications_in(peptidoform: str) -> list[str]:
    """The names of the modifications in stored ProForma."""
    return [tag[1:-1] for tag in _TAG.findall(peptidoform)]


def by_tool_name(name: str) -> Modification | None:
    """Like `by_name`, also for a heading that a script has changed, as to `Phospho..STY.`."""
    return by_name(name) or by_name(re.split(r"\.\.| \(|_", name)[0])


def is_name_of(modification: Modification, name: str) -> bool:
    """Whether a tool means a modification by a name, or by a mass as in `STY:79.9663`."""
    if found := _MASS.fullmatch(name):
        return abs(float(found[1]) - modification.mass) < SAME_MASS_DA
    return by_tool_name(name) == modification
