"""The options of `sites`: its own, and those of `compare`."""

from __future__ import annotations

from dataclasses import dataclass

from isostore.options import option
from isostore.pipeline.compare import CompareOptions


@dataclass(frozen=True)
class SitesOptions(CompareOptions):
    """Which sites are quantified, and how they are tested."""

    modification: str = option(
        "Phospho", "The modification, by its Unimod name or accession, such as GG or Acetyl."
    )
    min_localization: float = option(
        0.75, "Leave out ions whose best localisation probability is below this.", low=0, high=1
    )
    protein_study: str | None = option(
        None,
        "The study of the same conditions, not enriched, that gives each protein's own change. "
        "By default that comes from this study's unmodified peptides.",
    )
    keep_unplaced: bool = option(
        False, "Keep sites whose position in the protein is unknown, named by their peptide."
    )
