"""The panels of an ion's plot, for each way in which an ion can have been measured."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import Any

import numpy as np
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from isostore.chemistry import isotopes, masses
from isostore.chemistry.proforma import parse
from isostore.errors import AnalysisError
from isostore.outputs.plot.ion import Ion
from isostore.sql_text import read_query
from isostore.store.session import Session

PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
GREY, INK = "#a9b4bd", "#1c2630"
WINDOW_ISOTOPES = 4
WINDOW_MARGIN_S = 30


def fit_panels(db: Session, ion: Ion) -> Figure:
    """A row for each channel: its chromatograms, and its isotope peaks, observed and fitted."""
    peaks = db.sql("FROM ion_peaks($run, $peptidoform, $charge)", **vars(ion)).to_arrow_table()
    if not peaks.num_rows:
        raise AnalysisError(f"{ion.name} was not found in the MS1 scans of run {ion.run}.")
    isotopes_of_ion = db.query("steps/plot/isotope_peaks", fitted_peaks=peaks, **vars(ion))
    by_channel: dict[str, list[dict[str, Any]]] = {}
    for peak in isotopes_of_ion.to_arrow_table().to_pylist():
        by_channel.setdefault(peak["channel"], []).append(peak)
    figure = _grid(["" if channel == "none" else f"{channel}: " for channel in by_channel])
    for row, isotope_peaks in enumerate(by_channel.values(), 1):
        for peak in isotope_peaks:
            if peak["is_traced"]:
                _add_chromatogram(figure, row, peak)
    for row, isotope_peaks in enumerate(by_channel.values(), 1):
        names = [f"{peak['mz']:.2f}<br>{peak['isotope']:+}" for peak in isotope_peaks]
        fitted = {
            "fitted: this channel": [peak["own_sum"] for peak in isotope_peaks],
            "fitted: other channels": [peak["others_sum"] for peak in isotope_peaks],
        }
        _add_peaks(figure, row, names, [peak["observed_sum"] for peak in isotope_peaks], fitted)
    return _finished(figure, ion, "dots are observed, x marks interference; lines are fitted")


def window_panels(db: Session, ion: Ion) -> Figure:
    """The chromatograms in a fixed window, and their areas beside the theoretical pattern."""
    peptide = parse(ion.peptidoform)
    shares, offsets = isotopes.pattern(peptide.composition, WINDOW_ISOTOPES)
    mz = [masses.mz(peptide.mass + offset, ion.charge or 1) for offset in offsets]
    start_s, end_s = ion.rt_start_s or 0, ion.rt_end_s or 0
    span = {"start_s": start_s - WINDOW_MARGIN_S, "end_s": end_s + WINDOW_MARGIN_S}
    figure, sums = _grid([""]), []
    for isotope, at in enumerate(mz):
        query = "SELECT rt_s, intensity FROM xic($run, $mz, 10, $start_s, $end_s)"
        trace = db.sql(query, run=ion.run, mz=float(at), **span).fetchnumpy()
        rt_s, intensity = trace["rt_s"], trace["intensity"]
        name = f"isotope {isotope}"
        figure.add_scatter(
            x=rt_s, y=intensity, line_color=_colour(isotope), name=name, row=1, col=1
        )
        sums.append(intensity[(rt_s >= start_s) & (rt_s <= end_s)].sum())
    expected = {"expected pattern": shares * np.sum(sums) / shares.sum()}
    _add_peaks(figure, 1, [f"{m:.2f}<br>{i:+}" for i, m in enumerate(mz)], sums, expected)
    return _finished(figure, ion, "all peaks within 10 ppm")


def reporter_panel(db: Session, ion: Ion) -> Figure:
    """The reporter intensities of each of the peptide's spectra."""
    figure = Figure(layout={"xaxis": {"title": "channel", "type": "category"}, "showlegend": True})
    spectra = db.rows(read_query("steps/plot/reporters"), **vars(ion))
    for index, peptidoform, purity, flag, channels, intensity in spectra:
        facts = [f"spectrum {index}", purity is not None and f"purity {purity:.2f}", flag]
        name = ", ".join(fact for fact in facts if fact)
        figure.add_bar(x=channels, y=intensity, name=name, hovertext=_escaped(peptidoform))
    return figure.update_layout(colorway=PALETTE, yaxis_title="reporter intensity")


def transition_panel(db: Session, ion: Ion) -> Figure:
    """The chromatogram of each of the peptide's transitions."""
    figure = Figure(layout={"colorway": PALETTE, "showlegend": True, "yaxis_title": "intensity"})
    for name, rt_s, intensity in db.rows(read_query("steps/plot/transitions"), **vars(ion)):
        figure.add_scatter(x=rt_s, y=intensity, mode="lines", name=_escaped(name))
    _shade(figure, ion)
    return figure.update_xaxes(title="time (s); the shaded stretch is integrated")


PANELS: dict[str, Callable[[Session, Ion], Figure]] = {
    "fit": fit_panels,
    "window": window_panels,
    "reporters": reporter_panel,
    "transitions": transition_panel,
}


def _escaped(text: str) -> str:
    """Escape text, since Plotly interprets some HTML in its labels."""
    return html.escape(text, quote=False)


def _colour(isotope: int) -> str:
    return PALETTE[isotope % len(PALETTE)]


def _grid(prefixes: list[str]) -> Figure:
    kinds = ("chromatograms", "isotope peaks, summed over the shaded stretch")
    titles = [_escaped(prefix + kind) for prefix in prefixes for kind in kinds]
    figure = make_subplots(
        len(prefixes), 2, subplot_titles=titles, vertical_spacing=0.35 / len(prefixes)
    )
    return figure.update_layout(barmode="stack", height=220 + 280 * len(prefixes))


def _add_chromatogram(figure: Figure, row: int, peak: dict[str, Any]) -> None:
    colour = _colour(peak["isotope"])
    symbols = ["x" if is_hit else "circle" for is_hit in peak["is_interference"]]
    common = {"x": peak["rt_s"], "name": f"isotope {peak['isotope']}", "row": row, "col": 1}
    marker = {"color": colour, "symbol": symbols}
    figure.add_scatter(y=peak["observed_trace"], mode="markers", marker=marker, **common)
    figure.add_scatter(y=peak["fitted_trace"], mode="lines", line_color=colour, **common)


def _add_peaks(
    figure: Figure, row: int, names: list[str], observed: Any, fitted: dict[str, Any]
) -> None:
    for (name, heights), colour in zip(fitted.items(), (PALETTE[5], GREY), strict=False):
        if np.max(heights) > 1e-6 * np.max(list(fitted.values())):
            figure.add_bar(x=names, y=heights, name=name, marker_color=colour, row=row, col=2)
    marker = {"color": INK, "symbol": "diamond", "size": 9}
    figure.add_scatter(
        x=names, y=observed, mode="markers", marker=marker, name="observed", row=row, col=2
    )


def _shade(figure: Figure, ion: Ion, **place: Any) -> None:
    if ion.rt_start_s is not None:
        style = {"fillcolor": GREY, "opacity": 0.15, "line_width": 0, "layer": "below"}
        figure.add_vrect(ion.rt_start_s, ion.rt_end_s, **style, **place)


def _finished(figure: Figure, ion: Ion, caption: str) -> Figure:
    """Shade the integrated stretch, name the axes, and list each name in the legend once."""
    _shade(figure, ion, col=1)
    figure.update_xaxes(title=f"time (s); {caption}", col=1)
    figure.update_xaxes(title="m/z and isotope", type="category", col=2)
    figure.update_yaxes(title="intensity", rangemode="tozero")
    listed = set()
    for trace in figure.data:
        trace.update(legendgroup=trace.name, showlegend=trace.name not in listed)
        listed.add(trace.name)
    return figure
