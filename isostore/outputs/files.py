"""Output files that appear whole or not at all."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from isostore.errors import OptionError
from isostore.store import layout


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft to write to, which becomes `path` if the block ends without an error."""
    path = path.expanduser()
    if path.is_dir():
        raise OptionError(f"{path} is a folder. Give --output the name of a file.")
    if _is_part_of_a_store(path.resolve()):
        raise OptionError(f"{path} is where a store keeps its data. Give --output another path.")
    is_device = path.exists() and not path.is_file()  # such as /dev/stdout, or a named pipe
    draft = path if is_device else layout.temporary_twin(path.resolve())
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if not is_device:
            draft.replace(path.resolve())
    except (OSError, duckdb.IOException) as error:
        if isinstance(error, duckdb.IOException) and draft.name not in str(error):
            raise
        cause = getattr(error, "strerror", None) or error
        raise OptionError(f"Cannot write {path}: {cause}. Give --output another path.") from None
    finally:
        if not is_device and draft.exists():
            draft.unlink()


def _is_part_of_a_store(path: Path) -> bool:
    own = (layout.MANIFEST, layout.CATALOG, layout.LOCK, layout.DATA, layout.CACHE)
    return any(
        part.name in own and (part.parent / layout.MANIFEST).exists()
        for part in (path, *path.parents)
    )
