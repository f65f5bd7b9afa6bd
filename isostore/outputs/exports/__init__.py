"""`export`: a store's results in the formats of other programs. The queries are in sql/exports."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from isostore.errors import OptionError
from isostore.options import warn_of_no_effect
from isostore.outputs.exports import msstats, mztab, pepxml, plain
from isostore.outputs.exports.options import ExportOptions
from isostore.store.session import Session

__all__ = ["FORMATS", "ExportOptions", "export"]

_WRITERS: dict[str, Callable[[Session, Path, ExportOptions], list[Path]]] = {
    "csv": partial(plain.write, "csv"),
    "parquet": partial(plain.write, "parquet"),
    "msstats": msstats.write,
    "msstats-tmt": msstats.write_tmt,
    "mztab": mztab.write,
    "pepxml": pepxml.write,
}
_USED_BY = {"table": ("csv", "parquet"), "source": ("pepxml",), "heavy_channel": ("pepxml",)}

FORMATS = tuple(_WRITERS)


def export(db: Session, to: str, output: Path, options: ExportOptions) -> list[Path]:
    """Write the results that `db` shows to a file or into a folder, and return the files."""
    if to.lower() not in _WRITERS:
        raise OptionError(f"--to cannot be {to!r}. Choose from {', '.join(FORMATS)}.")
    unused = [name for name, formats in _USED_BY.items() if to.lower() not in formats]
    warn_of_no_effect((name for name in unused if getattr(options, name)), on=f"--to {to}")
    return _WRITERS[to.lower()](db, output.expanduser(), options)
