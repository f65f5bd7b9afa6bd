"""`isostore remove`."""

from typing import Annotated

import typer

from isostore.api import Store
from isostore.commands.flags import StorePath


def command(
    store: StorePath,
    study: Annotated[str, typer.Option(help="The study to remove, or to remove runs from.")],
    run: Annotated[
        list[str] | None, typer.Option(help="Remove only this run. Can be repeated.")
    ] = None,
) -> None:
    """Take a study, or some of its runs, out of a store. `vacuum` then frees the space.

    Example: isostore remove my-store --study pilot
    """
    Store(store).remove(study, run=run or ())
