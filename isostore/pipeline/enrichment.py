"""Recognise a study that was enriched for a modification, and so is one for `sites`."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from isostore import messages

ENRICHED_SHARE = 0.2
"""Without enrichment, a few percent of a study's ions at most have one of the modifications."""

_RESIDUES = {
    "Phospho": "A-Z",
    "GG": "K",
    "Acetyl": "K",
    "Succinyl": "K",
    "Malonyl": "K",
    "Crotonyl": "K",
    "Methyl": "KR",
    "HexNAc": "NST",
}
"""Modifications that are enriched for, and their residues."""


def warn_if_enriched(peptidoforms: pa.ChunkedArray) -> None:
    """Point to `sites` if many of a study's ions have one modification."""
    for name, residues in _RESIDUES.items():
        has_it = pc.match_substring_regex(peptidoforms, rf"[{residues}](\[[^\]]*\])*\[{name}\]")
        if (share := pc.mean(has_it.cast(pa.int8())).as_py() or 0) >= ENRICHED_SHARE:
            flag = "" if name == "Phospho" else f" --modification {name}"
            messages.warn(
                f"{share:.0%} of the ions carry {name}, so the study looks enriched. A protein's "
                "summary averages its sites, and drops one that changes alone as discordant. "
                f"`isostore sites{flag}` quantifies and tests each site."
            )
