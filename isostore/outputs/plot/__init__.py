"""A picture of the peaks behind one ion's quantity, so that a doubtful value can be judged."""

from __future__ import annotations

import html
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from isostore import messages
from isostore.errors import AnalysisError, OptionError, listing, nearest
from isostore.options import option
from isostore.outputs.files import replacing
from isostore.outputs.plot.ion import Ion
from isostore.sql_text import read_query
from isostore.store.session import Session

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True)
class PlotOptions:
    """Which of a peptide's ions to draw."""

    run: str | None = option(None, "The run. Default: the one in which the ion is strongest.")
    charge: int | None = option(None, "The charge. Default: the strongest.", low=1)


def plot_ion(db: Session, peptide: str, output: Path | None, options: PlotOptions) -> Figure:
    """Draw an ion in the way that suits how it was measured, and save it as HTML if asked."""
    from isostore.outputs.plot.panels import PANELS

    if output is not None and output.suffix.lower() not in (".html", ".htm"):
        raise OptionError(f"{output} must end in .html. The page has a button that saves an image.")
    ion = _find(db, peptide, options)
    if ion.evidence is None:
        raise AnalysisError(f"{ion.name} has no peaks in the store: it came as a quantity.")
    with Session(db.snapshot.only(ion.study)) as of_study:
        figure = PANELS[ion.evidence](of_study, ion)
    title, subtitle = _titles(ion)
    figure.update_layout(
        template="plotly_white",
        title={"text": title, "subtitle": {"text": subtitle}, "y": 1, "pad": {"t": 30}},
        margin={"t": 130},
    )
    if output is not None:
        with replacing(output) as draft:
            page = figure.to_html(config={"displaylogo": False, "showSendToCloud": False})
            draft.write_text(page, encoding="utf-8")
    return figure


def _find(db: Session, peptide: str, options: PlotOptions) -> Ion:
    charge = options.charge
    if with_charge := re.fullmatch(r"(.+)/(\d+)", peptide):
        peptide, charge = with_charge[1], int(with_charge[2])
    query = read_query("steps/plot/ions")
    ions = [Ion(*row) for row in db.rows(query, peptide=peptide, charge=charge, run=options.run)]
    if len(ions) > 1:
        messages.note(
            f"Showing {ions[0].name} in run {ions[0].run}, the strongest of {len(ions)} that fit. "
            "Choose with --run, --charge or --study."
        )
    if ions:
        return ions[0]
    if others := [Ion(*row) for row in db.rows(query, peptide=peptide, charge=None, run=None)]:
        places = listing(f"{ion.name} in {ion.run}" for ion in others)
        raise OptionError(
            f"{peptide} was not quantified with that --run or --charge. Try {places}."
        )
    known = db.column("SELECT DISTINCT sequence FROM ion_quantities WHERE sequence IS NOT NULL")
    advice = (
        f"Nearest: {listing(nearest(peptide, known))}." if known else "Run `isostore quantify`."
    )
    raise OptionError(f"ion_quantities has no peptide {peptide!r}. {advice}")


def _titles(ion: Ion) -> tuple[str, str]:
    facts = [
        f"{channel}/{reference} = {ratio:.3g}" + ("" if se is None else f" (log2 SE {se:.2g})")
        for channel, reference, ratio, se in ion.ratios or ()
        if ion.evidence != "reporters"
    ]
    facts += ["matched between runs"] * ion.is_transferred + [f"flags: {ion.flags or 'none'}"]
    title = f"{ion.name} of {ion.protein}, in run {ion.run}"
    return html.escape(title, quote=False), html.escape("; ".join(facts), quote=False)
