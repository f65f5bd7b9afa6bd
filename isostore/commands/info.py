"""`isostore info`."""

import typer

from isostore.api import Store
from isostore.commands.flags import StorePath


def command(store: StorePath) -> None:
    """Show what a store holds, study by study, and which results are stale.

    Example: isostore info my-store
    """
    typer.echo(Store(store).info())
