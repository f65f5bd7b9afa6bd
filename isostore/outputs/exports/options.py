"""The options of `export`."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from isostore.options import option

TABLES = ("proteins", "matrix", "ions", "ratios", "effects", "meta", "sites", "site-effects")


@dataclass(frozen=True)
class ExportOptions:
    """What to export, where a format leaves a choice."""

    table: str | None = option(
        None,
        "csv, parquet: the table to write. By default a file gets `proteins`, the long table of "
        "protein quantities, and a folder gets them all. `matrix` is protein by sample.",
        choices=TABLES,
    )
    source: tuple[Path, ...] = option(
        (), "pepxml: where an ingested pepXML file is now, or its folder, if it has been moved."
    )
    heavy_channel: str | None = option(
        None, "pepxml: the channel that is written as heavy. By default the label's last."
    )
