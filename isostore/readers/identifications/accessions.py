"""The tags by which databases mark decoys and contaminants, as patterns for Python and DuckDB."""

from __future__ import annotations

import re
from collections.abc import Iterable

DECOY = (
    r"^(decoy|(rev|xxx|rnd)_|(reversed?|random|shuffled?)\d*[_:-]|##)"  # but not REV1_HUMAN
    r"|^[a-z]{2}\|(decoy|rev|xxx)_.*\|"  # sp|REV_P02769|, but not HIV's sp|P04618|REV_HV1H2
    r"|[_:-](reversed|decoy)$"
)
CONTAMINANT = r"^([a-z]{2}\|)?(con_|cont_|contam|crap)|^cont?[|:-]"


def pattern(built_in: str, tags: Iterable[str] = ()) -> str:
    """A built-in pattern in any letter case, or one of a user's tags at either end."""
    literals = (re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", tag) for tag in tags)
    return "|".join([f"(?i:{built_in})", *(f"^{tag}|{tag}$" for tag in literals)])


def is_decoy(accession: str) -> bool:
    """Whether an accession has a built-in decoy tag."""
    return bool(re.search(pattern(DECOY), accession))
