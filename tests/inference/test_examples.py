"""Each query of sql/examples runs as it is on the demo store, and gives a sensible answer."""

from math import log2
from pathlib import Path

import pyarrow as pa
import pytest

from isostore.chemistry.masses import mz
from isostore.chemistry.proforma import parse
from isostore.simulation.demo import LABELS, TRUE_LOG2_CHANGES
from tests.support.simulated_studies import design_of, ingested, simulate

EXAMPLES = {
    path.stem[3:]: path.read_text()
    for path in sorted((Path(__file__).parents[2] / "sql" / "examples").glob("*.sql"))
}


def answer(store, name):
    return store.sql(EXAMPLES[name]).to_arrow_table().to_pylist()


def test_every_example_has_a_test():
    assert all(f"test_{name}" in globals() for name in EXAMPLES)


def test_changed_proteins(demo_store):
    rows = answer(demo_store, "changed_proteins")
    assert {"SIM001", "SIM008"} <= {row["protein"] for row in rows} <= TRUE_LOG2_CHANGES.keys()
    assert all((row["fold_change"] > 1) == (TRUE_LOG2_CHANGES[row["protein"]] > 0) for row in rows)


def test_on_off_proteins(demo_store, tmp_path):
    assert all(row["n_samples"] <= 3 for row in answer(demo_store, "on_off_proteins"))
    design = design_of("AABB")
    rows = simulate(design, 30).to_pylist()
    rows += [
        {"protein": "ON", "peptide": "PEPTIDEK", "sample": sample, "intensity": 1e6}
        for sample in ("s0002", "s0003")
    ]
    store = ingested(tmp_path, design, pa.Table.from_pylist(rows))
    store.summarize()
    store.compare()
    found = {row["protein"]: row for row in answer(store, "on_off_proteins")}
    assert (found["ON"]["seen_in"], found["ON"]["n_samples"]) == ("B", 2)


def test_abundance_matrix(demo_store):
    first = answer(demo_store, "abundance_matrix")[0]
    assert (first["protein"], len(first)) == ("SIM001", 7)
    assert first["treated_1"] - first["control_1"] == pytest.approx(2, abs=0.7)


def test_odd_samples(demo_store):
    rows = answer(demo_store, "odd_samples")
    assert len(rows) == 18
    assert all(0 < row["median_log2_deviation"] < 0.4 for row in rows)


def test_run_quality(demo_store):
    rows = answer(demo_store, "run_quality")
    assert len(rows) == 15
    assert all(50 < r["percent_identified"] <= 100 and abs(r["median_error_ppm"]) < 6 for r in rows)


def test_ions_behind_a_change(demo_store):
    rows = answer(demo_store, "ions_behind_a_change")
    assert sum(row["weight"] for row in rows) == pytest.approx(1, abs=0.05)
    assert rows[0]["ion_log2fc"] == pytest.approx(TRUE_LOG2_CHANGES[rows[0]["protein"]], abs=0.4)


def test_peptides_for_an_assay(demo_store):
    rows = answer(demo_store, "peptides_for_an_assay")
    chosen = [row for row in rows if (row["study"], row["protein"]) == ("pilot", "SIM001")]
    assert 1 <= len(chosen) <= 3
    for row in chosen:
        assert row["mz"] == pytest.approx(mz(parse(row["peptidoform"]).mass, row["charge"]))


def test_forest_plot(demo_store):
    *studies, pooled = answer(demo_store, "forest_plot")
    assert [row["study"] for row in studies] == sorted(LABELS)
    assert sum(row["weight"] * row["log2fc"] for row in studies) == pytest.approx(pooled["log2fc"])


def test_robust_pooled_changes(demo_store):
    found = {row["protein"]: row for row in answer(demo_store, "robust_pooled_changes")}
    assert found["SIM001"]["n_agreeing"] == 3
    assert found["SIM001"]["p_value_without_it"] < 0.01


def test_pooled_effect_to_peaks(demo_store):
    rows = answer(demo_store, "pooled_effect_to_peaks")
    assert {row["study"] for row in rows} == set(LABELS)
    pilot = [row for row in rows if row["study"] == "pilot"]
    treated, control = (
        sum(row["intensity"] for row in pilot if row["sample"].startswith(condition))
        for condition in ("treated", "control")
    )
    assert log2(treated / control) == pytest.approx(TRUE_LOG2_CHANGES[rows[0]["protein"]], abs=0.7)


def test_how_results_were_made(demo_store):
    rows = answer(demo_store, "how_results_were_made")
    steps = [row["step"] for row in rows if row["study"] in ("pilot", None)]
    assert steps == ["identify", "quantify", "summarize", "compare", "meta"]
