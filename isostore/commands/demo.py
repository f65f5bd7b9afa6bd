"""`isostore demo`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from isostore import messages
from isostore.api import demo


def command(
    folder: Annotated[
        Path, typer.Argument(metavar="[FOLDER]", help="The folder of the example store.")
    ] = Path("isostore-demo"),
) -> None:
    """Build a small store from simulated runs, and print the path of its report.

    Example: isostore demo my-demo
    """
    typer.echo(demo(folder).report())
    messages.note(
        f"Open the report, or try: isostore sql {shlex.quote(str(folder))} "
        '"SELECT protein, log2fc, q_value FROM meta_effects ORDER BY q_value LIMIT 8"'
    )
