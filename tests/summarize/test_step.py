"""From small tables to `protein_quantities`, with values worked out by hand."""

import math

import pytest
from pytest import approx

import isostore
from isostore.chemistry.labels import load_label
from isostore.errors import IsostoreError
from tests.summarize.studies import write_csv


def store_of(folder, header, rows, design=None):
    store = isostore.open(folder / "store")
    store.ingest(
        write_csv(folder / "long.csv", header, rows),
        design=design and write_csv(folder / "design.csv", *design),
    )
    return store


def intensities(store, protein="P1"):
    query = "SELECT sample, 2 ** log2_abundance FROM protein_quantities WHERE protein = $protein"
    return dict(store.sql(query, {"protein": protein}).fetchall())


def test_repeated_spectra_are_summed_only_where_they_have_the_same_channels(tmp_path):
    spectra = {"1": (100, 200, 400), "2": (10, 20, 40), "3": (5000, 0, 20000)}
    rows = [
        ("P1", "AAAK", "r1", channel, psm, value)
        for psm, values in spectra.items()
        for channel, value in zip(("114", "115", "116"), values, strict=True)
    ]
    rows += [("P1", "AAAK", "r2", "", psm, value) for psm, value in (("1", 70), ("2", 90))]
    store = store_of(tmp_path, "protein peptide sample channel psm intensity", rows)
    assert store.sql(
        "SELECT run, intensity FROM ion_quantities ORDER BY run, channel"
    ).fetchall() == [*(("r1", 110), ("r1", 220), ("r1", 440), ("r2", 90))]
    assert store.sql("SELECT channel, reference, ratio FROM ion_ratios").fetchall() == [
        ("115", "114", 2),
        ("116", "114", 4),
    ]


def test_fractions_are_summed_and_technical_replicates_averaged(tmp_path):
    runs = [
        # run, sample, fraction, intensity
        *(("a1", "a", 1, 100), ("a2", "a", 2, 300)),
        *(("b1", "b", 1, 100), ("b2", "b", 2, 100), ("b3", "b", 1, 500), ("b4", "b", 2, 300)),
        *(("c1", "c", 1, 100), ("c2", "c", 1, 300), ("c3", "c", 2, 50)),
        *(("d1", "d", "", 10), ("d2", "d", "", 1000)),
    ]
    store = store_of(
        tmp_path,
        "protein peptide sample intensity",
        [("P1", "AAAK", run, value) for run, _, _, value in runs],
        ("run sample fraction", [run[:3] for run in runs]),
    )
    store.summarize(select="all", method="mean")
    assert intensities(store) == approx({"a": 400, "b": math.sqrt(200 * 800), "c": 250, "d": 100})
    assert store.sql("SELECT n_ions, n_replicates FROM protein_quantities").fetchall() == [
        *((1, 1), (1, 2), (1, 1), (1, 2))
    ]


def test_fractionated_plexes_are_joined_through_norm_and_empty_is_left_out(tmp_path):
    channels = ("114", "115", "116")
    loading = {"p": ("pool", "a", "blank"), "q": ("pool", "b", "c")}
    conditions = {"pool": "Norm", "blank": "Empty"}
    values = {"p1": (10, 20, 1), "p2": (30, 60, 1), "q1": (900, 300, 3600), "q2": (500, 0, 2000)}
    store = store_of(
        tmp_path,
        "protein peptide sample channel intensity",
        [
            ("P1", "AAAK", run, *cell)
            for run in values
            for cell in zip(channels, values[run], strict=True)
        ],
        (
            "run fraction channel sample condition",
            [
                (run, run[1], channel, sample, conditions.get(sample, "x"))
                for run in values
                for channel, sample in zip(channels, loading[run[0]], strict=True)
            ],
        ),
    )
    store.summarize()
    found = intensities(store)
    assert {sample: value / found["pool"] for sample, value in found.items()} == approx(
        {"pool": 1, "a": 2, "b": 1 / 3, "c": 4}
    )
    assert store.sql("SELECT DISTINCT plex FROM assays ORDER BY ALL").fetchall() == [
        ("p1",),
        ("q1",),
    ]


@pytest.fixture(scope="module")
def mixed_bag(tmp_path_factory):
    ions = [
        ("P1", "AAAK", 100, 400),
        ("P1", "SSSK", 9, 9),
        ("P1", "NNNK", 0, ""),
        ("sp|P2|TWO_HUMAN", "SSSK", 9, 9),
        ("sp|P2|TWO_HUMAN", "DDDK", 50, 100),
        ("CON__P3", "EEEK", 10, 80),
    ]
    rows = [(*ion[:2], *cell) for ion in ions for cell in zip("ab", ion[2:], strict=True)]
    return store_of(tmp_path_factory.mktemp("bag"), "protein peptide sample intensity", rows)


def test_each_ion_has_its_reason_and_contaminants_are_flagged(mixed_bag):
    def reasons():
        return dict(mixed_bag.sql("SELECT peptidoform, reason FROM ion_selection").fetchall())

    mixed_bag.summarize(select="all")
    assert reasons() == dict.fromkeys(["AAAK", "DDDK", "EEEK"], "all_kept") | {
        "SSSK": "shared",
        "NNNK": "not_measured",
    }
    flagged = "SELECT DISTINCT protein, flag FROM protein_quantities WHERE flag IS NOT NULL"
    assert mixed_bag.sql(flagged).fetchall() == [("CON__P3", "contaminant")]

    mixed_bag.summarize(select="all", method="mean", keep_shared=True, drop_contaminants=True)
    assert reasons()["EEEK"] == "contaminant"
    assert intensities(mixed_bag) == approx({"a": 30, "b": 60})
    assert intensities(mixed_bag, "CON__P3") == {}


@pytest.mark.parametrize(
    "options", [{}, {"keep_shared": True, "drop_contaminants": True}, {"normalize": "P2"}]
)
def test_the_live_selection_has_the_ions_that_were_left_out(mixed_bag, options):
    mixed_bag.summarize(**options)
    arguments = ", ".join(f"{name} := {value!r}" for name, value in options.items())
    live = mixed_bag.sql(f"FROM live_ion_selection_with({arguments})").fetchall()
    assert live == mixed_bag.sql("SELECT * EXCLUDE (analysis_id) FROM ion_selection").fetchall()
    assert len(live) == 6


def test_concordant_ions_lists_only_those_that_reach_the_selection(mixed_bag):
    query = "SELECT peptidoform FROM concordant_ions_with(show_dropped := true) ORDER BY 1"
    assert mixed_bag.sql(query).fetchall() == [("AAAK",), ("DDDK",), ("EEEK",)]


def test_an_option_that_is_not_read_gets_a_warning(mixed_bag, caplog):
    mixed_bag.summarize(select="concordant", max_ions=5)
    assert "no effect" not in caplog.text
    mixed_bag.summarize(max_ions=5, unweighted=True)
    assert "--max-ions has no effect on --select mixed" in caplog.text
    assert "--unweighted has no effect on --method weighted" in caplog.text


@pytest.mark.parametrize(
    ("channel", "expected"), [("114", True), ("127N", True), ("150", False), ("15N", False)]
)
def test_sql_and_python_agree_on_what_a_reporter_is(mixed_bag, channel, expected):
    in_sql = mixed_bag.sql("SELECT _is_reporter($channel, 'none')", {"channel": channel})
    assert in_sql.fetchall()[0][0] == load_label("none").is_reporter(channel) == expected


def test_a_protein_to_normalise_by_is_found_by_its_accession(mixed_bag):
    mixed_bag.summarize(normalize="P2")
    assert intensities(mixed_bag) == approx({"a": 100 * 2**0.5, "b": 400 / 2**0.5})
    assert mixed_bag.sql("SELECT run, log2_offset FROM assays").fetchall() == [
        ("a", approx(-0.5)),
        ("b", approx(0.5)),
    ]


def test_cv_is_higgs_equation_3(mixed_bag):
    mixed_bag.summarize()
    sd = math.log(4) / math.sqrt(2)  # of the natural logarithms of 100 and 400
    for view in ("protein_cv", "ion_cv"):
        cv = mixed_bag.sql(f"SELECT cv_percent FROM {view} WHERE protein = 'P1'").fetchall()
        assert cv == [(approx(100 * math.sqrt(math.exp(sd**2) - 1)),)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"normalize": "P2, medain"}, "medain is neither a method"),
        ({"select": "dilution"}, "`amount` column"),
        ({"standard": "heavy"}, "not a channel"),
    ],
)
def test_options_that_cannot_be_met_are_refused(mixed_bag, options, message):
    with pytest.raises(IsostoreError, match=message):
        mixed_bag.summarize(**options)


def test_a_study_in_which_no_ion_is_selected_gives_empty_results(tmp_path, caplog):
    store = store_of(
        tmp_path,
        "protein peptide sample intensity",
        [("P1", "AAAK", sample, value) for sample, value in zip("abc", (9, 5, 7), strict=True)],
        ("sample amount", zip("abc", (1, 2, 4), strict=True)),
    )
    store.summarize(select="dilution")
    assert intensities(store) == {}
    assert "Summarised 0 proteins" in caplog.text
    assert store.sql("SELECT reason FROM ion_selection").fetchall() == [("not_linear",)]
