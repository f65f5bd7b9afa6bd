"""Modifications by their names and accessions in PSI-MOD and RESID."""

from __future__ import annotations

from collections import defaultdict
from functools import cache

from isostore.chemistry import masses
from isostore.chemistry.masses import Composition


def composition(name: str, residue: str) -> Composition | None:
    """The atoms that `L-methionine sulfoxide`, `MOD:00720` or `RESID:AA0581` adds to a residue."""
    entries = _entries().get(name.lower().removeprefix("resid:"), [])
    # RESID names a modified residue, which different changes can make from different residues.
    formulas = {formula for origin, formula in entries if origin == residue}
    formulas = formulas or {formula for _, formula in entries}
    return masses.parse_formula(formulas.pop()) if len(formulas) == 1 else None


@cache
def _entries() -> dict[str, list[tuple[str, str]]]:
    """The residues and formulas that each name, in lower case, can mean."""
    entries = defaultdict(list)
    for accession, name, formula, origin, resid in masses.data_rows("psi_mod.tsv"):
        for key in (accession, name, *resid.split()):
            entries[key.lower()].append((origin, formula))
    return entries
