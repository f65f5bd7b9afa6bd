"""The live views against what `summarize` stores, on public data."""

import re

import duckdb
import pytest

import isostore
from tests.conftest import ROOT

SETS = {"dia": "dia_spikeins", "prm": "prm_dilution", "tmt": "tmt_5plexes"}


@pytest.fixture(scope="module")
def store(tmp_path_factory, data):
    store = isostore.open(tmp_path_factory.mktemp("live") / "store")
    for study, name in SETS.items():
        store.ingest(data / name / "long.csv.gz", design=data / name / "design.csv", study=study)
    return store


def assert_same(store, study, live, stored):
    rows = store.sql(f"FROM {live} WHERE study = '{study}' ORDER BY ALL")
    columns = ", ".join(rows.columns)
    expected = store.sql(f"SELECT {columns} FROM {stored} WHERE study = '{study}' ORDER BY ALL")
    assert rows.fetchall() == expected.fetchall() != []


@pytest.mark.parametrize("study", SETS)
def test_the_views_show_what_summarize_stores_by_default(store, study):
    store.summarize(study=study)
    assert_same(store, study, "live_ion_selection", "ion_selection")
    assert_same(store, study, "protein_summary", "protein_quantities")
    kept = "(FROM ion_selection WHERE is_selected)"
    assert_same(store, study, "concordant_ions_with(selection := 'mixed')", kept)


@pytest.mark.parametrize(
    ("study", "selection"), [("dia", "concordant"), ("prm", "dilution"), ("tmt", "all")]
)
def test_the_selection_is_a_parameter(store, study, selection):
    """Only `prm` has amounts, so its case also shows that the other studies are not fitted."""
    store.summarize(study=study, select=selection)
    live = f"live_ion_selection_with(selection := '{selection}')"
    assert_same(store, study, live, "ion_selection")


def test_concordant_ions_are_those_of_higgs_method(store):
    store.summarize(study="tmt", select="concordant", method="mean")
    live = "protein_summary_with(selection := 'concordant', method := 'mean')"
    assert_same(store, "tmt", live, "protein_quantities")
    assert_same(store, "tmt", "concordant_ions", "(FROM ion_selection WHERE is_selected)")
    assert_same(store, "tmt", "concordant_ions_with(show_dropped := true)", "ion_selection")
    counts = "SELECT count(*) FROM concordant_ions_with(max_ions := 3) GROUP BY study, protein"
    assert max(store.sql(counts).fetchall()) == (3,)


def test_a_plain_client_reads_the_stored_selection_from_the_catalog(store):
    store.summarize(study="dia")
    live = store.sql("FROM live_ion_selection WHERE study = 'dia' ORDER BY ALL").fetchall()
    query = "SELECT * EXCLUDE (analysis_id) FROM ion_selection WHERE study = 'dia' ORDER BY ALL"
    with duckdb.connect(store.path / "catalog.duckdb", read_only=True) as client:
        assert client.sql(query).fetchall() == live
    assert {"concordant", "discordant"} <= {row[7] for row in live}


def test_the_manual_s_queries_give_rows(store):
    page = (ROOT / "docs" / "methods" / "summaries.md").read_text(encoding="utf-8")
    for query in re.search(r"```sql\n(.*?);\n```", page, re.S)[1].split(";"):
        assert store.sql(f"FROM ({query}) WHERE study = 'dia'").fetchall()
