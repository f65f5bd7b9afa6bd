"""`isostore run`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from isostore.api import Store
from isostore.commands.flags import Files, NewStudy, StorePath, with_options
from isostore.pipeline.run import OPTION_GROUPS


@with_options(*OPTION_GROUPS)
def command(
    store: StorePath,
    files: Files = None,
    study: NewStudy = None,
    output: Annotated[
        Path | None, typer.Option(help="Where the report goes. Default: STORE/report.html.")
    ] = None,
    **options: Any,
) -> None:
    """Ingest, quantify, summarize, compare and write the report, whose path it prints.

    Example: isostore run my-store data/ --label tmt10 --design design.csv
    """
    typer.echo(Store(store).run(files or (), study=study, output=output, **options))
