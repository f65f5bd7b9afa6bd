"""What a command that writes needs: the write lock, the staged change and the workers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from isostore.pipeline.workers import WorkerOptions, Workers
from isostore.store.session import Session
from isostore.store.writer import Writer, writing


@dataclass(frozen=True)
class Work:
    """What a verb needs to change a store."""

    writer: Writer
    workers: Workers
    computed: set[str]
    """The ids of the analyses that this command has computed, and so has told of already."""

    def session(self, study: str | None = None) -> Session:
        """SQL over the staged state, of one study or all. Use it in a `with` block."""
        return Session(self.writer.snapshot.only(study))


@contextmanager
def working(
    root: Path, options: WorkerOptions, *, create: bool = False, after: Work | None = None
) -> Iterator[Work]:
    """Everything done in this block is committed together, or not at all.

    `after` is an earlier block of the same command.
    """
    with writing(root, create=create) as writer, Workers(options) as workers:
        yield Work(writer, workers, after.computed if after else set())
