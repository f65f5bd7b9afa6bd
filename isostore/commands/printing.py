"""Rows as a table of text."""

import io
import shutil
from contextlib import redirect_stdout

from isostore.database import Relation

SCREEN_ROWS = 100
UNLIMITED = 1_000_000


def rendered(rows: Relation, *, fit: bool) -> str:
    """DuckDB's boxed table: cut down to the terminal if `fit`, else whole."""
    width = shutil.get_terminal_size().columns if fit else UNLIMITED
    with redirect_stdout(io.StringIO()) as text:
        rows.show(max_width=width, max_rows=SCREEN_ROWS if fit else UNLIMITED)
    return text.getvalue().rstrip("\n")
