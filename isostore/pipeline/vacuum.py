"""`vacuum`: delete the files that neither the store nor a recent reader needs."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from pathlib import Path

from isostore import messages
from isostore.options import option
from isostore.store import layout
from isostore.store.writer import Writer, remove_with_empty_folders


@dataclass(frozen=True)
class VacuumOptions:
    """Options of `vacuum`."""

    keep_hours: float = option(
        24.0,
        "Spare files that left the store this recently: readers take no lock, so one that opened "
        "before then may still be using them. Cached work is spared as long.",
        low=0,
    )
    drop_history: bool = option(False, "Also give up all but the latest analyses.")


def vacuum(writer: Writer, options: VacuumOptions) -> int:
    """Delete what is no longer needed, and give the number of bytes freed."""
    if options.drop_history:
        latest = {analysis.analysis_id for analysis in writer.manifest.latest.values()}
        writer.manifest = writer.manifest.without_analyses(lambda a: a.analysis_id not in latest)
        writer.commit()
    cutoff = time.time() - options.keep_hours * 3600
    spared = {path: when for path, when in writer.manifest.retired.items() if when > cutoff}
    writer.manifest = replace(writer.manifest, retired=spared)

    # With the lock held, any other file is the leftover of a crash, which no reader has seen.
    root = writer.root
    needed = {root / path for path in (*spared, *(file.path for file in writer.manifest.files))}
    waste = [
        *(
            path
            for path in (root / layout.DATA).rglob("*")
            if path.is_file() and path not in needed
        ),
        *root.glob(".*.tmp*"),
        *(e for e in writer.cache.glob("*") if e.suffix == ".tmp" or e.stat().st_mtime <= cutoff),
    ]
    freed = sum(map(_size, waste))
    for path in waste:
        remove_with_empty_folders(path, root)
    messages.note(f"Freed {freed / 1e6:,.1f} MB.")
    if waiting := sum(_size(root / path) for path in spared):
        messages.note(
            f"Kept {waiting / 1e6:,.1f} MB that a recent reader may be using. "
            "If there is none, --keep-hours 0 frees that too."
        )
    return freed


def _size(path: Path) -> int:
    return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file())
