"""Provenance: analyses, history, staleness and reuse."""

import json

import pytest

from isostore.errors import AnalysisError, OptionError
from isostore.pipeline import tasks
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
