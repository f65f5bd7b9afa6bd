"""The rarer parts of ProForma 2, read by pyteomics: glycans, names, and ranges that hold tags.

pyteomics takes up to a second to import, so `proforma` imports this module only when it meets one.
"""

from __future__ import annotations

import re

from pyteomics import proforma
from pyteomics.auxiliary import PyteomicsError

from isostore.chemistry.masses import Composition


class _OfflineParser(proforma.Parser):
    """Cuts a text into residues and tags, and looks up none of them."""

    def _local_charges(self) -> tuple[int, int]:
        """pyteomics would look up every tag here, in vocabularies that it downloads."""
        return 0, 0


def split(text: str, unplaced: int) -> tuple[str, list[tuple[int, str]]]:
    """The sequence, and each tag with its position or else `unplaced`. Raises ValueError."""
    if text.count("(") != text.count(")"):  # pyteomics would drop the range
        raise ValueError("a bracket is not closed")
    try:
        residues, whole = _OfflineParser(text).parse()
    except (PyteomicsError, LookupError, TypeError):
        raise ValueError("it is not valid ProForma") from None
    if whole["isotopes"] or whole["fixed_modifications"]:
        raise ValueError("global isotopes are not supported")
    ranges = [tag for interval in whole["intervals"] for tag in interval.tags or ()]
    places = [
        (unplaced, [*whole["unlocalized_modifications"], *whole["labile_modifications"], *ranges]),
        (0, whole["n_term"]),
        *((position, tags) for position, (_, tags) in enumerate(residues, 1)),
        (len(residues) + 1, whole["c_term"]),
    ]
    sequence = "".join(letter for letter, _ in residues).upper()
    return sequence, [(position, str(tag)) for position, tags in places for tag in tags or ()]


def glycan(text: str) -> Composition:
    """The atoms of `HexNAc2Hex5` or `Hex(5)HexNAc(2)`. Raises ValueError."""
    plain = re.sub(r"[()\s]", "", text).replace("HexA", "{C6H8O6}")  # which pyteomics lacks
    try:
        if re.fullmatch(r"(\{C6H8O6\}|[A-Za-z\d])+", plain) and not re.search(r"^\d|\d{3}", plain):
            return dict(proforma.GlycanModification(plain).resolve()["composition"])
    except (PyteomicsError, ValueError):
        pass
    raise ValueError(f"{text!r} is not a list of known monosaccharides")
