"""The tags by which databases mark decoys and contaminants, as patterns for Python and DuckDB."""

from __future__ import annotations

import re
from collections.abc import Iterable

DECOY = (
    r"^(decoy|(rev|xxx|rnd)_|(reversed?|random|shuffled?)\d*[_:-]|##)"  # but not REV1_HUMAN
    r"|^[a-z]{2}\|(decoy|rev|xxx)_.*\|"  # sp|REV_P02769|, but not HIV's sp|P04618|REV_HV1H2
    r"|[_:-](reversed|decoy)($|\|)"  # also SearchGUI's sp|P02769_REVERSED|ALBU_BOVIN
)
CONTAMINANT = r"^([a-z]{2}\|)?(con_|cont_|contam|crap)|^cont?[|:-]"

_DECOY_TAGS = (
    r"(^|\|)(?:(?:decoy|reversed?|rev|xxx|rnd|random|shuffled?)\d*(?:[_:-]+|$)|decoy|#+(?:decoy#*)?)"
    r"|[_:-](?:reversed|decoy)\b"
)


def pattern(built_in: str, tags: Iterable[str] = ()) -> str:
    """A built-in pattern in any letter case, or one of a user's tags.

    A tag stands at either end of an accession, or inside it between punctuation. It does not count
    at the start of UniProt's entry name, where REV_HV1H2 is a protein of HIV.
    """
    forms = [f"(?i:{built_in})"]
    for tag in tags:
        literal = _literal(tag)
        before = "[_:.-]" if tag[0].isalnum() else ""
        after = "[_:.|-]" if tag[-1].isalnum() else ""
        forms += [f"^{literal}|{literal}$|{before}{literal}{after}", rf"\|{literal}{after}.*\|"]
    return "|".join(forms)


def decoy_tag_pattern(tags: Iterable[str] = ()) -> str:
    """What to replace by group 1 in a decoy's accession, to get that of its target."""
    own = [f"^{tag}[_:-]*|[_:-]?{tag}\\b|{tag}" for tag in map(_literal, tags)]
    return "|".join([*own, f"(?i:{_DECOY_TAGS})"])


def _literal(tag: str) -> str:
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", tag)


def is_decoy(accession: str) -> bool:
    """Whether an accession has a built-in decoy tag."""
    return bool(re.search(pattern(DECOY), accession))
