"""Finished per-run work, kept under a hash of everything that went into it.

This is what lets an interrupted batch resume, and a study with one more run redo little. An entry
is a folder that appears whole or not at all. Deleting entries loses nothing but time.
"""

from __future__ import annotations

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from isostore import messages
from isostore.sql_text import FOLDER
from isostore.store import layout
from isostore.store.manifest import digest
from isostore.store.session import udf_errors_restored

RECEIPT = "receipt.json"

PACKAGE = Path(__file__).parents[1]
LEFT_OUT_OF_CODE_HASH = {
    PACKAGE: ("commands/", "outputs/", "simulation/", "sql/"),
    FOLDER: (
        "examples/",
        "exports/",
        "steps/check/",
        "steps/info/",
        "steps/plot/",
        "steps/report/",
    ),
}
"""The folders of the package and of sql/ that can have no bearing on a stored result. An installed
package holds sql/ too, which is hashed only once."""


@cache
def code_hash() -> str:
    """Changes with the code that computes results, so that none of older code passes as today's."""
    hashed = hashlib.sha256()
    for folder, left_out in LEFT_OUT_OF_CODE_HASH.items():
        for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*")):
            is_litter = "__pycache__" in name or "/." in f"/{name}"
            if not is_litter and not name.startswith(left_out) and (folder / name).is_file():
                hashed.update(name.encode() + (folder / name).read_bytes())
    return hashed.hexdigest()


@dataclass(frozen=True)
class Entry:
    """The place for one task's output."""

    folder: Path

    @classmethod
    def of(cls, cache_folder: Path, *inputs: Any) -> Entry:
        """The entry for some inputs, filled or not."""
        return cls(cache_folder / digest(code_hash(), *inputs))

    @property
    def is_filled(self) -> bool:
        """Whether the task has been done."""
        return (self.folder / RECEIPT).exists()

    def fill(self, task: Callable[[Path], Any]) -> None:
        """Let a task write into a draft folder, then rename that. Its result must suit JSON."""
        draft = layout.temporary_twin(self.folder)
        draft.mkdir(parents=True)
        try:
            with messages.holding() as logged, udf_errors_restored():
                result = task(draft)
            (draft / RECEIPT).write_text(json.dumps({"result": result, "messages": logged}))
            for path in draft.iterdir():
                layout.sync(path)
            try:
                draft.rename(self.folder)
            except OSError:
                if not self.is_filled:  # else a second attempt at the task has finished first
                    raise
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def collect(self) -> Any:
        """Repeat the task's messages, and give its result."""
        receipt = json.loads((self.folder / RECEIPT).read_text())
        for level, text in receipt["messages"]:
            messages.say(level, text)
        return receipt["result"]
