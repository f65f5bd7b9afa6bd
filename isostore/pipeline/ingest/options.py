"""The options of `ingest`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from isostore.chemistry.labels import built_in_names
from isostore.options import option

DEFAULT_STUDY = "default"


@dataclass(frozen=True)
class IngestOptions:
    """Options of `ingest` itself. It also takes those of the readers and of `identify`."""

    label: str | None = option(
        None,
        f"Label scheme: {', '.join(built_in_names())}, or the path of a TOML file. "
        "Default: as the design or the study's other runs have it, else none.",
    )
    design: Path | None = option(None, "A table that names each run's samples and conditions.")
    replace: bool = option(False, "Let a file take the place of another one for the same run.")
    reporters_only: bool = option(
        False, "Keep only the reporter region of fragment spectra. Needs an isobaric --label."
    )
