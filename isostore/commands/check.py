"""`isostore check`."""

from typing import Annotated

import typer

from isostore.api import Store
from isostore.commands.flags import StorePath


def command(
    store: StorePath,
    repair: Annotated[
        bool,
        typer.Option("--repair", help="Forget what is damaged, so that it can be made again."),
    ] = False,
) -> None:
    """Verify every file's hash and every link, list stale results and rebuild catalog.duckdb.

    Example: isostore check my-store
    """
    typer.echo(Store(store).check(repair=repair))
