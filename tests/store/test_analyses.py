"""Provenance: analyses, history, staleness and reuse."""

import json

import pytest

import isostore
from isostore.errors import AnalysisError, OptionError
from isostore.pipeline import cache, tasks
from tests.store.helpers import column, folder_state, quantities, rows, table

STALE = "SELECT step FROM analyses WHERE is_latest AND is_stale ORDER BY step"


@pytest.fixture
def summarized(store, tmp_path):
    store.ingest(quantities(tmp_path / "q.csv", "x", "y"))
    store.summarize(method="mean", select="all")
    return store


@pytest.fixture
def tasks_run(monkeypatch):
    """The run of each per-run task that is really computed."""
    runs, call = [], tasks.RunTask.__call__

    def counted(task, folder):
        runs.append(task.snapshot.manifest.files[0].runs[0])
        return call(task, folder)

    monkeypatch.setattr(tasks.RunTask, "__call__", counted)
    return runs


def test_a_result_names_its_analysis(summarized):
    [(method, parameters, hashes)] = rows(
        summarized,
        "SELECT method, parameters, input_hashes FROM analyses "
        "SEMI JOIN protein_quantities USING (analysis_id)",
    )
    assert (method, json.loads(parameters)["select"]) == ("mean", "all")
    assert "ion_quantities" in json.loads(hashes)


def test_tables_show_the_latest_analysis_and_history_all(summarized):
    methods = "SELECT DISTINCT method FROM {} JOIN analyses USING (analysis_id) ORDER BY 1"
    summarized.summarize(method="maxlfq")
    assert column(summarized, methods.format("protein_quantities")) == ["maxlfq"]
    assert column(summarized, methods.format("history.protein_quantities")) == ["maxlfq", "mean"]
    summarized.summarize(method="mean", select="all")
    assert column(summarized, methods.format("protein_quantities")) == ["mean"]
    assert column(summarized, "SELECT count(*) FROM history.protein_quantities") == [4]


def test_a_step_repeated_changes_nothing(summarized):
    before = folder_state(summarized.path)
    summarized.summarize(method="mean", select="all")
    assert folder_state(summarized.path) == before


def test_new_input_makes_results_stale_and_readers_say_so(store, inputs, caplog):
    store.ingest(inputs["a"])
    store.quantify(method="window")
    store.summarize()
    store.ingest(inputs["b"], study="another")
    assert column(store, STALE) == []

    store.ingest(inputs["b"])
    assert column(store, STALE) == ["quantify", "summarize"]
    assert "STALE" in str(store.info())
    caplog.clear()
    store.sql("FROM psms")
    assert caplog.text == ""
    store.sql("FROM protein_quantities")
    assert "summarize for study default are stale" in caplog.text

    store.quantify("default", method="window")
    assert column(store, STALE) == ["summarize"]
    store.summarize("default")
    assert column(store, STALE) == []


def test_a_new_design_redoes_no_work_on_peaks(store, inputs, tmp_path, tasks_run):
    store.ingest(inputs["a"], inputs["b"])
    store.quantify(method="window")
    tasks_run.clear()
    store.ingest(design=table(tmp_path / "d.csv", "run,sample", "a,one", "b,two"))
    store.quantify(method="window")
    assert tasks_run == []
    assert column(store, "SELECT DISTINCT sample FROM ion_quantities ORDER BY 1") == ["one", "two"]


def test_adding_a_run_redoes_only_that_run(store, inputs, tasks_run):
    store.ingest(inputs["a"], inputs["b"])
    store.deisotope()
    store.ingest(inputs["c"])
    store.deisotope()
    assert tasks_run == ["a", "b", "c"]
    assert column(store, "SELECT count(DISTINCT run) FROM isotope_clusters") == [3]


def test_a_step_says_what_it_lacks(store, inputs):
    store.ingest(inputs["a"][0])
    with pytest.raises(AnalysisError, match="no identifications for run a"):
        store.quantify()
    with pytest.raises(OptionError, match="no study 'liver'"):
        store.quantify("liver")
    store.ingest(inputs["a"][1])
    with pytest.raises(AnalysisError, match="--label"):
        store.quantify(method="quadratic")


@pytest.fixture
def pooled(tmp_path):
    """Two stores with effects, of which the first has pooled both."""
    stores = [isostore.open(tmp_path / name) for name in ("here", "there")]
    design = table(tmp_path / "d.csv", "sample,condition", "w,a", "x,a", "y,b", "z,b")
    for each, samples in zip(stores, ("wxyz", "zyxw"), strict=True):
        each.ingest(quantities(tmp_path / "q.csv", *samples), design=design)
        each.summarize()
        each.compare()
    stores[0].meta(also=stores[1].path)
    return stores


def test_pooled_results_go_stale_with_the_other_store(pooled, tmp_path, caplog):
    here, there = pooled
    assert column(here.path, STALE) == []
    there.ingest(quantities(tmp_path / "q.csv", *"wyxz"), replace=True)
    assert column(here.path, STALE) == ["meta"]
    here.sql("FROM protein_effects", also=there.path)
    assert f"compare for study default in {there.path} are stale" in caplog.text

    there.summarize()
    there.compare()
    assert here.check().stale == [(None, "meta")]
    here.meta(also=there.path)
    assert column(here, STALE) == []
    there.path.rename(tmp_path / "moved")
    here.refresh()
    assert column(here, STALE) == []


def test_refresh_sees_changes_in_the_other_stores(summarized, tmp_path):
    other = isostore.open(tmp_path / "other")
    other.ingest(quantities(tmp_path / "1.csv", "u"))
    query = "SELECT count(*) FROM runs"
    assert summarized.sql(query, also=other.path).fetchall() == [(3,)]
    other.ingest(quantities(tmp_path / "2.csv", "v"))
    summarized.refresh()
    assert summarized.sql(query, also=other.path).fetchall() == [(4,)]


def test_only_code_that_computes_results_is_hashed(tmp_path, monkeypatch):
    left_out = cache.LEFT_OUT_OF_CODE_HASH[cache.PACKAGE]
    monkeypatch.setattr(cache, "LEFT_OUT_OF_CODE_HASH", {tmp_path: left_out})

    def hash_with(name):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("edited")
        return cache.code_hash.__wrapped__()

    first = hash_with("pipeline/quantify.py")
    assert hash_with("outputs/report/assets/style.css") == first
    assert hash_with("chemistry/data/elements.tsv") != first
