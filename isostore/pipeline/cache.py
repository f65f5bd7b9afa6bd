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


@cache
def code_hash() -> str:
    """Changes with isostore's code, so that no result of an older release is taken as today's."""
    hashed = hashlib.sha256()
    for folder in (Path(__file__).parents[1], FOLDER):
        for path in sorted(folder.rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                hashed.update(path.read_bytes())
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
            with messages.holding() as said, udf_errors_restored():
                result = task(draft)
            (draft / RECEIPT).write_text(json.dumps({"result": result, "messages": said}))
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
        """Repeat what the task said, and give its result."""
        receipt = json.loads((self.folder / RECEIPT).read_text())
        for level, text in receipt["messages"]:
            messages.say(level, text)
        return receipt["result"]
