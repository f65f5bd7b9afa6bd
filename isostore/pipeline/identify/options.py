"""The options of `identify`."""

from __future__ import annotations

from dataclasses import dataclass

from isostore.options import option
from isostore.readers.identifications import accessions

DEFAULT_PROTEIN_FDR = 0.01


@dataclass(frozen=True)
class IdentifyOptions:
    """How PSMs are linked, filtered and grouped. A study remembers them."""

    fdr: float = option(0.01, "Accept PSMs up to this q-value.", low=0, high=1)
    protein_fdr: float | None = option(
        None,
        "Accept protein groups up to this q-value. Default: 0.01, or 1 with --fdr 1.",
        low=0,
        high=1,
    )
    decoy_tag: tuple[str, ...] = option(
        (),
        "A tag of decoy accessions, beside DECOY_, rev_, XXX_ and the like. "
        'Give "" to forget earlier ones.',
    )
    contaminant_tag: tuple[str, ...] = option(
        (),
        "A tag of contaminants' accessions, beside CON__, contam_ and the like. "
        'Give "" to forget earlier ones.',
    )
    decoy_plus_one: bool = option(False, "Estimate the PSMs' FDR as (decoys + 1) / targets.")
    own_q_values: bool = option(
        False, "Compute q-values from decoys even where the engine gives some, or probabilities."
    )
    link_tolerance: float = option(
        1.5, "How far in m/z a PSM may lie from its spectrum's precursor.", low=0
    )

    def __post_init__(self) -> None:
        for name in ("decoy_tag", "contaminant_tag"):
            object.__setattr__(self, name, tuple(tag for tag in getattr(self, name) if tag))

    @property
    def protein_limit(self) -> float:
        """The highest q-value of an accepted group. `--fdr 1` asks for no filter at all."""
        if self.protein_fdr is not None:
            return self.protein_fdr
        return 1.0 if self.fdr == 1 else DEFAULT_PROTEIN_FDR

    @property
    def patterns(self) -> dict[str, str]:
        """Regular expressions for accessions, as parameters of SQL."""
        return {
            "decoy_pattern": accessions.pattern(accessions.DECOY, self.decoy_tag),
            "decoy_tag_pattern": accessions.decoy_tag_pattern(self.decoy_tag),
            "contaminant_pattern": accessions.pattern(accessions.CONTAMINANT, self.contaminant_tag),
        }
