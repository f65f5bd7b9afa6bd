"""`isostore plot`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from isostore.api import Store
from isostore.commands.flags import StorePath, Study, with_options
from isostore.outputs.plot import PlotOptions


@with_options(PlotOptions)
def command(
    store: StorePath,
    peptide: Annotated[
        str, typer.Argument(metavar="PEPTIDE", help="A sequence or peptidoform; /2 adds a charge.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The HTML file.")] = Path(
        "ion.html"
    ),
    study: Study = None,
    **options: Any,
) -> None:
    """Draw an ion's chromatograms and its observed and fitted isotope peaks, to judge by eye.

    Example: isostore plot my-store LVNELTEFAK/2 --run BSA1 --output ion.html
    """
    Store(store).plot(peptide, output, study=study, **options)
    typer.echo(output)
