"""`isostore demo`."""

from pathlib import Path
from typing import Annotated

import typer

from isostore import messages
from isostore.api import Store
from isostore.simulation.demo import write_demo_inputs


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="Where the example store goes.")
    ] = Path("isostore-demo"),
) -> None:
    """Build a small store from simulated runs, and print the path of its report.

    Example: isostore demo my-demo
    """
    store = Store(folder)
    typer.echo(store.run(write_demo_inputs(folder)))
    messages.note("Try it.")
