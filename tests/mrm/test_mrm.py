import base64
import csv

import numpy as np
import pytest

import isostore
from isostore.errors import IsostoreError
from tests.label_free.studies import write_table

TIMES = np.arange(100, 400, 0.5)
GAUSSIAN_AREA = np.sqrt(2 * np.pi)


def peak(height, apex_s, sigma_s=4.0, times=TIMES):
    return height * np.exp(-0.5 * ((times - apex_s) / sigma_s) ** 2)


def cv(accession, name, value="", more=""):
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" value="{value}" {more}/>'


def array(values, kind):
    text = base64.b64encode(np.asarray(values, "<f8").tobytes()).decode()
    terms = cv(1000523, "64-bit float") + cv(1000576, "no compression") + kind
    return (
        f'<binaryDataArray encodedLength="{len(text)}">{terms}<binary>{text}</binary>'
        "</binaryDataArray>"
    )


def write_mrm(path, traces):
    """`traces` are (precursor m/z, product m/z, intensities), and optionally times."""
    seconds = cv(1000595, "time array", more='unitAccession="UO:0000010" unitName="second"')
    rows = []
    for index, (q1, q3, signal, *times) in enumerate(traces):
        ends = "".join(
            f"<{end}><isolationWindow>{cv(1000827, 'isolation window target m/z', mz)}"
            f"</isolationWindow></{end}>"
            for end, mz in (("precursor", q1), ("product", q3))
        )
        rows.append(
            f'<chromatogram index="{index}" id="c{index}" defaultArrayLength="{len(signal)}">{ends}'
            f'<binaryDataArrayList count="2">{array(times[0] if times else TIMES, seconds)}'
            f"{array(signal, cv(1000515, 'intensity array'))}</binaryDataArrayList></chromatogram>"
        )
    path.write_text(
        '<?xml version="1.0"?><mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">'
        f'<run id="r"><chromatogramList count="{len(rows)}">{"".join(rows)}</chromatogramList>'
        "</run></mzML>"
    )
    return path


def quantified(folder, runs, transitions, label=None, **options):
    names = ("peptide", "precursor_mz", "product_mz", "fragment", "rt_s")
    rows = [dict(zip(names, row, strict=False)) for row in transitions]
    files = [write_mrm(folder / f"{run}.mzML", traces) for run, traces in runs.items()]
    store = isostore.open(folder / "store")
    store.ingest(*files, write_table(folder / "transitions.csv", rows), label=label)
    store.quantify(**options)
    return store


def by_run(store, column, fragment):
    query = f"SELECT run, {column} FROM ion_quantities WHERE fragment = '{fragment}'"
    return dict(store.sql(query).fetchall())


@pytest.fixture(scope="module")
def srm(data, tmp_path_factory):
    store = isostore.open(tmp_path_factory.mktemp("srm") / "store")
    store.ingest(*(data / "srm").glob("*.mzML"), data / "srm" / "transitions.csv")
    store.quantify()
    return store


def test_areas_agree_with_skyline(srm, data):
    rows = srm.sql("SELECT run, sequence, fragment, intensity FROM ion_quantities").fetchall()
    ours = {row[:3]: row[3] for row in rows}
    with (data / "srm" / "skyline_areas.csv").open() as file:
        errors = [
            abs(np.log2((ours[r["run"], r["peptide"], r["fragment"]] or 1e-9) / float(r["area"])))
            for r in csv.DictReader(file)
        ]
    assert (len(ours), len(errors)) == (96, 47)
    assert np.median(errors) <= 0.3


def test_a_peptides_transitions_share_their_bounds(srm):
    query = "SELECT count(DISTINCT (run, sequence, rt_start_s, rt_end_s)) FROM ion_quantities"
    assert srm.sql(query).fetchall()[0] == (48,)


def test_transitions_reach_the_summaries(srm):
    srm.summarize(select="concordant")
    assert srm.sql("SELECT count(fragment) FROM ion_selection").fetchall()[0] == (24,)
    assert srm.sql("SELECT count(log2_abundance) FROM protein_quantities").fetchall()[0] == (48,)


PAIR = [("AEFVEVTK", 461.75, 722.41, "y6"), ("AEFVEVTK", 461.75, 476.27, "y4")]


def pair(y6, y4, *times):
    return [(461.7, 722.4, y6, *times), (461.7, 476.3, y4, *times)]


def test_ratios_survive_background_drift_and_another_sampling_rate(tmp_path):
    slow = TIMES[::3]
    runs = {
        "plain": pair(peak(1000, 200), peak(300, 200)),
        "raised": pair(peak(1000, 215) + 800, peak(300, 215) + 50),
        "double": pair(peak(2000, 190, times=slow), peak(600, 190, times=slow), slow),
    }
    store = quantified(tmp_path, runs, PAIR)
    areas = by_run(store, "intensity", "y6")
    assert areas["raised"] == pytest.approx(areas["plain"], rel=0.01)
    assert areas["double"] == pytest.approx(2 * areas["plain"], rel=0.08)

    # Cut at a tenth of its height and above that level, a Gaussian keeps 80% of its area.
    store.quantify(area_unit="seconds")
    in_seconds = by_run(store, "intensity", "y6")["plain"]
    assert in_seconds == pytest.approx(0.8 * 1000 * 4 * GAUSSIAN_AREA, rel=0.1)
    assert areas["plain"] == pytest.approx(in_seconds / 0.5)


def test_a_taller_foreign_peak_is_passed_over_and_an_empty_trace_is_null(tmp_path):
    runs = {
        "high": pair(peak(9000, 200), peak(3000, 200)),
        "middle": pair(peak(3000, 200), peak(1000, 200)),
        "low": pair(peak(300, 200) + peak(900, 300), peak(100, 200) + peak(900, 300)),
        "blank": pair(0 * TIMES, 0 * TIMES),
    }
    store = quantified(tmp_path, runs, PAIR)
    assert by_run(store, "rt_s", "y4")["low"] == 200
    assert by_run(store, "(intensity, flag)", "y4")["blank"] == (None, "not_found")


def test_a_peak_at_the_end_of_its_chromatogram_is_flagged(tmp_path):
    store = quantified(tmp_path, {"a": pair(peak(1000, 397), peak(300, 397))}, PAIR)
    assert by_run(store, "flag", "y6") == {"a": "truncated"}


def test_a_stated_time_decides_between_like_peaks(tmp_path):
    runs = {"a": pair(peak(1000, 150) + peak(700, 300), peak(300, 150) + peak(210, 300))}
    store = quantified(tmp_path, runs, [(*row, 305) for row in PAIR])
    assert by_run(store, "rt_s", "y6") == {"a": 300}


@pytest.mark.parametrize(
    ("heavy", "label"),
    [("AEFVEVTK[Label:13C(6)15N(2)]", "silac2"), ("AEFVEVTK[+8.0142]", None), ("AEFVEVTK", None)],
)
def test_light_and_heavy_forms_are_channels_with_one_peak(tmp_path, heavy, label):
    transitions = [("AEFVEVTK", 461.75, 722.41), (heavy, 465.75, 730.42)]
    traces = [
        (461.75, 722.41, peak(100, 200) + peak(400, 280)),
        (465.75, 730.42, peak(2000, 200) + 20),
    ]
    store = quantified(tmp_path, {"a": traces}, transitions, label)
    ions = "SELECT channel, peptidoform, fragment, rt_s FROM ion_quantities ORDER BY channel"
    assert store.sql(ions).fetchall() == [
        (channel, "AEFVEVTK", "722.41", 200) for channel in ("heavy", "light")
    ]
    ratios = store.sql("SELECT channel, reference, ratio FROM ion_ratios").fetchall()
    assert ratios == [("heavy", "light", pytest.approx(20, rel=0.01))]


def test_each_run_has_the_channels_of_its_own_label(tmp_path):
    rows = [("AEFVEVTK", 461.75, 722.41), ("AEFVEVTK[Label:2H(4)]", 463.76, 726.44)]
    traces = [(q1, q3, peak(height, 200)) for (_, q1, q3), height in zip(rows, (1, 3), strict=True)]
    table = [dict(zip(("peptide", "precursor_mz", "product_mz"), r, strict=True)) for r in rows]
    store = isostore.open(tmp_path / "store")
    store.ingest(write_table(tmp_path / "transitions.csv", table))
    for label in ("silac2", "silac3"):
        store.ingest(write_mrm(tmp_path / f"{label}.mzML", traces), label=label)
    store.quantify()
    assert store.sql("SELECT run, channel, ratio FROM ion_ratios ORDER BY run").fetchall() == [
        ("silac2", "heavy", pytest.approx(3)),
        ("silac3", "medium", pytest.approx(3)),
    ]


def test_unmatched_transitions_are_named(tmp_path, caplog):
    runs = {"a": pair(peak(1000, 200), peak(300, 200)), "b": pair(peak(9, 200), 0)[:1]}
    store = quantified(tmp_path, runs, [*PAIR, ("AEFVEVTK", 461.75, 575.34, "y5")])
    assert "AEFVEVTK y5 (461.75 > 575.34) has no chromatogram" in caplog.text
    assert "AEFVEVTK y4 (461.75 > 476.27) has a chromatogram in only some runs" in caplog.text
    assert store.sql("SELECT count(*) FROM ion_quantities").fetchall()[0] == (3,)
    with pytest.raises(IsostoreError, match="--transition-tolerance"):
        store.quantify(transition_tolerance=0.001)
