"""What every format checks before it writes: that there is something to export, and where to."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from isostore.errors import AnalysisError, OptionError, listing
from isostore.store.layout import sha256_of
from isostore.store.session import Session
from isostore.store.snapshot import Snapshot

_IS_INPUT = """SELECT EXISTS (FROM sources WHERE sha256 = $sha256 OR source = $path)
    OR EXISTS (FROM analyses WHERE contains(parameters::VARCHAR, $sha256))"""


def one_study(db: Session, table: str, step: str, to: str) -> str:
    """The only study that has rows in `table`, which is a result of `step`."""
    studies = db.column(f"SELECT DISTINCT study FROM {table} ORDER BY study")
    if not studies:
        raise nothing_in(table, step)
    if len(studies) > 1:
        raise OptionError(
            f"--to {to} holds one study, and there are {listing(studies)}. Choose one with --study."
        )
    return studies[0]


def nothing_in(table: str, step: str) -> AnalysisError:
    """The error for a result that is not there yet."""
    return AnalysisError(f"There is nothing in {table} to export. Run `isostore {step}` first.")


def is_folder(output: Path) -> bool:
    """Whether an output is a folder, or has no extension and so may become one."""
    return output.is_dir() or not (output.suffix or output.exists())


def file_at(db: Session, output: Path, name: str) -> Path:
    """The file that a format of one file writes: the output, or `name` in an existing folder."""
    path = output / name if output.is_dir() else output
    refuse_inputs(db, [path])
    return path


def refuse_inputs(db: Session, paths: Iterable[Path]) -> None:
    """Raise if one of the paths is an input of the store, in this study or any other."""
    for path in filter(Path.is_file, paths):
        with Session(Snapshot.load(db.snapshot.root)) as whole:
            if whole.value(_IS_INPUT, path=str(path.resolve()), sha256=sha256_of(path)):
                raise OptionError(f"{path} is an input of the store. Give --output another path.")
