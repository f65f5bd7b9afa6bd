import numpy as np
import pytest

import isostore
from isostore.chemistry.labels import load_label
from isostore.errors import OptionError
from tests.store.helpers import rows, simulated_run, table

STRONGEST = "SELECT run, peptidoform, charge FROM ion_quantities ORDER BY intensity DESC LIMIT 1"


def traces(figure, name):
    return [trace for trace in figure.data if trace.name == name]


def test_fitted_peaks_meet_the_observed_in_each_channel(demo_store, visit, tmp_path):
    [(run, peptidoform, charge, ratio)] = rows(
        demo_store,
        "SELECT run, peptidoform, charge, ratio FROM ion_ratios "
        "WHERE protein = 'SIM001' ORDER BY log2_se LIMIT 1",
    )
    figure = demo_store.plot(f"{peptidoform}/{charge}", tmp_path / "ion.html", run=run)
    light, heavy = traces(figure, "fitted: this channel")
    assert sum(heavy.y) / sum(light.y) == pytest.approx(ratio, rel=0.05)
    for fitted, observed in zip((light, heavy), traces(figure, "observed"), strict=True):
        tallest = np.argmax(fitted.y)
        assert fitted.y[tallest] == pytest.approx(observed.y[tallest], rel=0.1)
    page = visit(tmp_path / "ion.html")
    assert peptidoform in page.text_content(".gtitle")
    assert page.problems == []


def test_a_window_is_drawn_with_its_expected_pattern(tmp_path):
    store = isostore.open(tmp_path / "store")
    store.ingest(simulated_run(tmp_path, "a"))
    store.quantify(method="window")
    figure = store.plot(rows(store, STRONGEST)[0][1])
    [expected], [observed] = traces(figure, "expected pattern"), traces(figure, "observed")
    assert list(observed.y[:3]) == pytest.approx(list(expected.y[:3]), rel=0.1)


def test_reporters_are_drawn_by_spectrum(data, tmp_path):
    store = isostore.open(tmp_path / "store")
    store.ingest(data / "tmt10", label="tmt10")
    store.quantify()
    [bars] = store.plot(rows(store, STRONGEST)[0][1]).data
    stored = rows(store, "SELECT channel, intensity FROM ion_quantities")
    assert dict(zip(bars.x, bars.y, strict=True)) == pytest.approx(dict(stored))


def test_a_user_s_own_channels_are_drawn_in_the_label_s_order(data, tmp_path):
    scheme = load_label("mtraq3").definition.replace('"mtraq3"', '"mine"')
    for usual, own in {"light": "zero", "medium": "four", "heavy": "eight"}.items():
        scheme = scheme.replace(f"channels.{usual}", f"channels.{own}")
    store = isostore.open(tmp_path / "store")
    files = (data / "spiked" / f"mtraq3.{ending}" for ending in ("mzML.gz", "pep.xml"))
    store.ingest(*files, label=str(table(tmp_path / "mine.toml", scheme)))
    store.quantify()
    layout = store.plot(rows(store, STRONGEST)[0][1]).layout
    assert [title.text.split(":")[0] for title in layout.annotations[::2]] == [
        "zero",
        "four",
        "eight",
    ]
    assert layout.title.subtitle.text.startswith("four/zero")


def test_transitions_are_drawn_with_their_bounds(data, tmp_path):
    store = isostore.open(tmp_path / "store")
    store.ingest(data / "srm" / "160109_Mix1_calcurve_073.mzML", data / "srm" / "transitions.csv")
    store.quantify()
    figure = store.plot("IGDYAGIK")
    assert [trace.name.split()[0] for trace in figure.data] == ["y6", "y7"]
    [shaded] = figure.layout.shapes
    assert shaded.x0 < 1878 < shaded.x1  # the middle of Skyline's bounds


def test_an_unknown_ion_is_answered_with_near_ones(demo_store):
    [(_, peptidoform, _)] = rows(demo_store, STRONGEST)
    with pytest.raises(OptionError, match=f"Nearest: {peptidoform}"):
        demo_store.plot(peptidoform[1:])
    with pytest.raises(OptionError, match="--run or --charge"):
        demo_store.plot(peptidoform, charge=9)
