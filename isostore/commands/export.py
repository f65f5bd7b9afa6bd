"""`isostore export`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from isostore.api import Store
from isostore.commands.flags import StorePath, Study, with_options
from isostore.outputs.exports import FORMATS, ExportOptions


@with_options(ExportOptions)
def command(
    store: StorePath,
    to: Annotated[str, typer.Option(metavar="FORMAT", help=f"One of: {', '.join(FORMATS)}.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The file or folder to write.")],
    study: Study = None,
    **options: Any,
) -> None:
    """Write results in a format that other tools read, and print the paths.

    Example: isostore export my-store --to msstats --output msstats.csv
    """
    for path in Store(store).export(to, output, study=study, **options):
        typer.echo(path)
