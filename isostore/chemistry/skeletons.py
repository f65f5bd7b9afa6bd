"""Parse many peptidoforms quickly.

The meaning of a modification depends only on its residue and on the peptide's ends. So only the
skeleton is parsed: the first, the last and the modified residues. A run has few different
skeletons, and the parser caches them.
"""

from __future__ import annotations

import re

from isostore.chemistry.proforma import PeptideError, Peptidoform, parse

_TAGS = r"(?:\[[^][]*\])*"
_PLAIN = re.compile(
    rf"(\[[^][]*\]{_TAGS}-)?([A-Z]{_TAGS})((?:[A-Z]{_TAGS})*?)([A-Z]{_TAGS})(-\[[^][]*\]{_TAGS})?"
)
_TAGGED = re.compile(rf"([A-Z]*)([A-Z]\[[^][]*\]{_TAGS})")
_TAG = re.compile(r"\[[^][]*\]")


def parse_by_skeleton(text: str) -> Peptidoform:
    """Parse a peptidoform, with the same result as `proforma.parse`."""
    plain = _PLAIN.fullmatch(text)
    if not plain:
        return parse(text)
    n_term, first, inner, last, c_term = plain.groups("")
    positions, kept = [0, 1], ""
    for passed, tagged in _TAGGED.findall(inner):
        positions.append(positions[-1] + len(passed) + 1)
        kept += tagged
    try:
        skeleton = parse(n_term + first + kept + last + c_term)
    except PeptideError:
        return parse(text)  # so that the error names the whole text
    sequence = first[0] + _TAG.sub("", inner) + last[0]
    positions += [len(sequence), len(sequence) + 1]
    placed = tuple((positions[at], modification) for at, modification in skeleton.modifications)
    return Peptidoform(sequence, placed, skeleton.unplaced)
