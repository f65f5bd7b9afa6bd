import gzip
import shutil

import pytest

import isostore
from isostore.errors import InputError, OptionError, StoreError
from tests.store.helpers import column, folder_state, quantities, rows, simulated_run, table


def test_the_same_files_again_change_nothing(store, inputs, tmp_path):
    design = table(tmp_path / "design.csv", "run,sample", "a,first")
    store.ingest(inputs["a"], design=design)
    before = folder_state(store.path)
    store.ingest(inputs["a"], design=design)
    store.ingest(inputs["a"], replace=True)
    assert folder_state(store.path) == before


@pytest.mark.parametrize("which", [0, 1], ids=["spectra", "identifications"])
def test_another_file_for_a_run_needs_replace(store, inputs, tmp_path, which):
    store.ingest(inputs["a"])
    content = "SELECT sum(precursor_mz) FROM " + ("spectra", "matches")[which]
    before, old = folder_state(store.path), rows(store, content)
    other = simulated_run(tmp_path / "other", "a", seed=9)[which]
    with pytest.raises(InputError, match="--replace"):
        store.ingest(other)
    assert folder_state(store.path) == before

    store.ingest(other, replace=True)
    alone = isostore.open(tmp_path / "alone")
    alone.ingest(other)
    assert rows(store, content) == rows(alone, content) != old


def test_two_files_for_one_run_in_a_batch_are_refused(store, inputs, tmp_path):
    other = simulated_run(tmp_path / "other", "A", seed=9)[0]
    with pytest.raises(InputError, match="--study"):
        store.ingest(inputs["a"][0], other)
    assert not store.path.exists()


def test_files_may_come_in_any_order(store, inputs, tmp_path):
    design = table(tmp_path / "design.csv", "run,sample,condition", "a,first,x")
    store.ingest(*inputs["a"], design)
    apart = isostore.open(tmp_path / "apart")
    for path in (design, inputs["a"][1]):
        apart.ingest(path)
    assert column(apart, "SELECT count(spectrum_index) FROM psms") == [0]
    apart.ingest(inputs["a"][0])
    for query in ("FROM samples", "FROM runs", "SELECT * EXCLUDE analysis_id FROM psms"):
        assert rows(apart, query) == rows(store, query) != []


def test_a_folder_is_searched_and_other_files_are_passed_over(store, tmp_path, caplog):
    simulated_run(tmp_path / "in" / "deep", "a")
    table(tmp_path / "in" / "notes.txt", "Column changed on Tuesday.")
    (tmp_path / "in" / "a.raw").write_bytes(b"\x01\xa1F\0")
    store.ingest(tmp_path / "in")
    assert rows(store, "SELECT run, contents FROM runs") == [("a", ["spectra", "matches"])]
    assert "a.raw, notes.txt" in caplog.text


def test_the_kind_of_a_file_is_told_from_its_content(store, inputs, tmp_path):
    (tmp_path / "a.txt").write_bytes(gzip.compress(inputs["a"][0].read_bytes()))
    store.ingest(tmp_path / "a.txt")
    assert column(store, "SELECT count(*) FROM spectra WHERE ms_level = 1") == [60]


@pytest.mark.parametrize("spelling", ["A", "a.raw", r"C:\data\A.mzML.gz", "/mnt/a.d/"])
def test_a_design_may_spell_a_run_its_own_way(store, inputs, tmp_path, spelling):
    store.ingest(inputs["a"][0], table(tmp_path / "d.csv", "run,sample", f"{spelling},first"))
    assert rows(store, "SELECT run, sample FROM samples") == [("a", "first")]


def test_an_unmatched_run_is_named_and_mended_with_run(store, inputs, tmp_path, caplog):
    spectra = shutil.copy(inputs["a"][0], tmp_path / "a_calibrated.mzML")
    store.ingest(spectra, inputs["a"][1])
    assert "'a' (nearest: a_calibrated)" in caplog.text
    store.ingest(inputs["a"][1], run="a_calibrated")
    assert column(store, "SELECT run FROM runs") == ["a_calibrated"]
    assert column(store, "SELECT count(*) = count(spectrum_index) FROM psms") == [True]


def test_without_a_design_each_run_and_channel_is_a_sample(store, inputs):
    store.ingest(inputs["a"][0], label="silac2")
    store.ingest(inputs["b"][0])  # takes the study's label
    assert column(store, "SELECT sample FROM samples") == [
        "a_light",
        "a_heavy",
        "b_light",
        "b_heavy",
    ]


def test_a_label_can_be_corrected(store, inputs):
    store.ingest(inputs["a"][0], inputs["b"][0])
    store.ingest(inputs["a"][0], label="tmt6")
    assert rows(store, "SELECT run, label FROM runs") == [("a", "tmt6"), ("b", "none")]
    store.ingest(label="o18")
    assert column(store, "SELECT DISTINCT label FROM runs") == ["o18"]


def test_channels_may_be_spelled_many_ways(store, inputs, tmp_path):
    design = table(tmp_path / "d.csv", "run,channel,sample", "a,TMT126C,x", "a,131,y", "a,127n,z")
    store.ingest(inputs["a"][0], design, label="tmt10")
    found = rows(store, "SELECT sample, channel FROM samples WHERE length(sample) = 1 ORDER BY 1")
    assert found == [("x", "126"), ("y", "131N"), ("z", "127N")]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["run,channel,sample", "a,134N,x"], "tmt10 has"),
        (["run,channel,sample", "a,131C,x"], "tmt10 has"),
        (["run,channel,sample", "a,127,x"], "tmt10 has"),
        (["run,sample", "a,x"], "`channel` column"),
        (["run,channel,sample", "a,131,x", "a,131N,y"], "both"),
    ],
)
def test_a_design_that_does_not_fit_the_label_is_refused(store, inputs, tmp_path, lines, cause):
    with pytest.raises(OptionError, match=cause):
        store.ingest(inputs["a"][0], table(tmp_path / "d.csv", *lines), label="tmt10")


def test_a_design_finds_the_channels_of_an_unlabelled_table(store, tmp_path):
    lines = [
        "protein,peptide,sample,channel,intensity",
        "P1,SAMPLER,r,126,1",
        "P1,SAMPLER,r,127N,4",
    ]
    design = table(tmp_path / "d.csv", "run,channel,sample", "r,126C,x", "r,TMT127N,y")
    store.ingest(table(tmp_path / "q.csv", *lines), design)
    assert column(store, "SELECT sample FROM ion_quantities ORDER BY intensity") == ["x", "y"]
    store.quantify(reference_channel="tmt127n")
    assert rows(store, "SELECT channel, ratio FROM ion_ratios") == [("126", 0.25)]


def test_a_later_design_replaces_the_rows_of_its_own_runs(store, inputs, tmp_path):
    first = table(tmp_path / "1.csv", "run,sample", "a,one", "b,two")
    store.ingest(inputs["a"][0], inputs["b"][0], first)
    store.ingest(design=table(tmp_path / "2.csv", "run,sample", "b,second"))
    assert rows(store, "SELECT run, sample FROM samples") == [("a", "one"), ("b", "second")]


@pytest.mark.parametrize("order", ["together", "design first", "design last"])
def test_a_study_column_spreads_runs_over_studies(store, inputs, tmp_path, order):
    design = table(tmp_path / "d.csv", "run,sample,study", "a,a,north", "b,b,south", "q,q,south")
    data = [*inputs["a"], *inputs["b"], quantities(tmp_path / "q.csv", "q")]
    batches = {
        "together": [[design, *data]],
        "design first": [[design], data],
        "design last": [data, [design]],
    }
    for batch in batches[order]:
        store.ingest(batch)
    expected = [("north", "a"), ("south", "b")]
    for name in ("spectra", "psms"):
        assert rows(store, f"SELECT DISTINCT study, run FROM {name} ORDER BY ALL") == expected
    assert rows(store, "SELECT study, run FROM runs ORDER BY ALL") == [*expected, ("south", "q")]
    before = folder_state(store.path)
    store.ingest(data)
    assert folder_state(store.path) == before


def test_replacing_one_sample_of_a_table_keeps_the_others(store, tmp_path):
    store.ingest(quantities(tmp_path / "1.csv", "x", "y"))
    again = quantities(tmp_path / "2.csv", "y", intensity=7)
    with pytest.raises(InputError, match="--replace"):
        store.ingest(again)
    store.ingest(again, replace=True)
    found = rows(store, "SELECT sample, sum(intensity) FROM ion_quantities GROUP BY 1 ORDER BY 1")
    assert found == [("x", 200), ("y", 14)]


BAD_FILES = {
    "missing": (None, "no such file"),
    "empty": (lambda good: b"", "empty"),
    "truncated": (lambda good: good[: len(good) // 2], "cut short|truncated"),
    "truncated gzip": (lambda good: gzip.compress(good)[:20_000], "cut short|truncated"),
    "foreign": (lambda good: b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "no format"),
    "vendor": (lambda good: b"\x01\xa1" + "Finnigan".encode("utf-16-le"), "msconvert"),
}


@pytest.mark.parametrize("kind", BAD_FILES)
def test_a_bad_file_leaves_the_store_as_it_was(store, inputs, tmp_path, kind):
    content, cause = BAD_FILES[kind]
    bad = tmp_path / "z.mzML"
    if content:
        bad.write_bytes(content(inputs["c"][0].read_bytes()))
    with pytest.raises(InputError, match=cause):
        store.ingest(inputs["a"], bad)
    assert not store.path.exists()

    store.ingest(inputs["a"])
    before = folder_state(store.path)
    with pytest.raises(InputError, match=r"z\.mzML"):
        store.ingest(inputs["b"], bad)
    assert folder_state(store.path) == before


def test_a_folder_with_other_files_is_not_made_a_store(tmp_path):
    table(tmp_path / "thesis.txt", "Chapter 1")
    with pytest.raises(StoreError, match="no store"):
        isostore.open(tmp_path)


def test_an_unknown_option_is_named(store, inputs):
    with pytest.raises(OptionError, match="label"):
        store.ingest(inputs["a"], lable="silac2")
