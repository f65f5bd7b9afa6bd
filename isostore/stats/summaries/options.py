"""The options of `summarize`, which the live views take as well."""

from __future__ import annotations

from dataclasses import dataclass

from isostore.options import option

MIN_BATCH_SIZE = 4
"""Ions get a level for each batch only if every batch has this many assays to estimate it from."""
NORMALIZATIONS = ("auto", "mode", "gaussian", "median", "none")


@dataclass(frozen=True)
class SummarizeOptions:
    """How ions become protein abundances."""

    select: str = option(
        "mixed",
        "Which ions count: all but those a mixed model finds discordant, Higgs' concordant ones, "
        "those that follow a dilution series, or all.",
        choices=("mixed", "concordant", "dilution", "all"),
    )
    method: str = option(
        "weighted",
        "How the ions of a protein are combined.",
        choices=("weighted", "mean", "multiq", "median-polish", "maxlfq"),
    )
    normalize: str = option(
        "auto",
        "mode, gaussian, median, none, or the proteins to hold constant, with commas between them. "
        "auto is mode, but none for a dilution series or a study of few proteins.",
    )
    standard: str = option(
        "auto",
        "The channel that holds an internal standard, such as heavy or light, or none. "
        "auto uses one where the design puts light and heavy in the same sample.",
    )
    discordance_p: float = option(
        0.05, "An ion is discordant below this p-value (select: mixed, concordant).", low=0, high=1
    )
    min_r2: float = option(
        0.85, "An ion must exceed this R^2 against log2 amount (select: dilution).", low=0, high=1
    )
    max_ions: int = option(
        20, "The most ions that a protein keeps (select: concordant, dilution).", low=1
    )
    unweighted: bool = option(False, "Give every ion's ratio the same weight (method: multiq).")
    keep_shared: bool = option(False, "Also use peptides that several protein groups share.")
    drop_contaminants: bool = option(False, "Leave contaminants out instead of flagging them.")
    pulsed: bool = option(
        False,
        "Pulsed SILAC: give all channels of a run one offset, from their sum, so that the share of "
        "heavy label survives normalisation.",
    )

    @property
    def proteins_to_normalize_by(self) -> list[str]:
        """The proteins that `normalize` lists; none if it names a method."""
        if self.normalize in NORMALIZATIONS:
            return []
        return [name.strip() for name in self.normalize.split(",")]
