"""`isostore sql`."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from isostore import messages
from isostore.api import Store
from isostore.commands.flags import Also, StorePath
from isostore.commands.printing import rendered
from isostore.database import Relation
from isostore.errors import InputError, OptionError
from isostore.outputs.files import replacing
from isostore.outputs.tables import FORMATS, write_table
from isostore.store.queries import query_errors_explained


def command(
    store: StorePath,
    query: Annotated[
        str | None,
        typer.Argument(
            metavar="[QUERY]",
            help="SQL, or the path of a .sql file. Default: stdin, or a prompt on a terminal.",
        ),
    ] = None,
    file: Annotated[Path | None, typer.Option("--file", "-f", help="A file with the SQL.")] = None,
    format: Annotated[
        str | None,
        typer.Option(help="table, csv, tsv, json or parquet. Default: as --output ends, or table."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A file to write, in place of stdout.")
    ] = None,
    also: Also = None,
) -> None:
    """Query a store with DuckDB's SQL.

    Example: isostore sql my-store "SELECT * FROM protein_effects WHERE q_value < 0.05"
    """
    suffix = output.suffix.lower().lstrip(".") if output else ""
    format = format or (suffix if suffix in FORMATS else "table")
    if format not in ("table", *FORMATS):
        raise OptionError(
            f"--format cannot be {format!r}. Choose from table, {', '.join(FORMATS)}."
        )
    if format == "parquet" and output is None and sys.stdout.isatty():
        raise OptionError("Parquet is not for a terminal. Give --output FILE.")
    opened = Store(store)

    def answer(text: str) -> None:
        with query_errors_explained():
            rows = opened.sql(text, also=also or ())
            if rows is not None:
                _deliver(rows, format, output)
            elif output is not None:
                messages.warn(f"The last statement is not a query, so {output} was not written.")

    if query is None and file is None and sys.stdin.isatty():
        from isostore.commands.prompt import run_prompt

        opened.sql("SELECT 1", also=also or ())  # a missing store is an error before any prompt
        run_prompt(answer)
    else:
        answer(_text(query, file))


def _text(query: str | None, file: Path | None) -> str:
    if query is not None and file is not None:
        raise OptionError("Give a query or --file, not both.")
    if query is not None and query.lower().endswith(".sql") and "\n" not in query:
        file = Path(query)
    if file is not None:
        try:
            raw = file.read_bytes()
            query = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except OSError as error:
            raise InputError(file, f"cannot be read: {error.strerror}. Check the path.") from None
        except UnicodeDecodeError:
            raise InputError(file, "is not UTF-8 text. Save it as UTF-8.") from None
    elif query in (None, "-"):
        query = sys.stdin.read().removeprefix("\ufeff")
    if not query or not query.strip():
        raise OptionError('There is no query. Give one, as in `isostore sql STORE "FROM runs"`.')
    return query


def _deliver(rows: Relation, format: str, output: Path | None) -> None:
    if format == "table" and output is None:
        typer.echo(rendered(rows, fit=sys.stdout.isatty()))
    elif format == "table" and output is not None:
        with replacing(output) as draft:
            draft.write_text(rendered(rows, fit=False) + "\n", encoding="utf-8")
    elif output is not None:
        write_table(rows, output, format)
    else:  # by way of a file, so that a query that fails halfway prints no rows
        with tempfile.TemporaryDirectory() as folder:
            write_table(rows, Path(folder, "rows"), format, for_spreadsheets=False)
            with Path(folder, "rows").open("rb") as written:
                shutil.copyfileobj(written, sys.stdout.buffer)
            sys.stdout.flush()
