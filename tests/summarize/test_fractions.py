"""Fractions with a loading of their own, and missing ones, through a store."""

import numpy as np
import pytest

from tests.summarize.test_step import store_of

SAMPLES = ["A1", "A2", "A3", "B1", "B2", "B3"]


def fractionated(folder, loading, n_kept=None):
    """40 proteins of 3 ions, each 90% in one of 3 fractions. Only P00 changes, fourfold in B."""
    rng = np.random.default_rng(0)
    level, main = rng.lognormal(13, 1, 120), rng.integers(0, 3, 120)
    rows, design = [], []
    for sample, fraction in ((sample, fraction) for sample in SAMPLES for fraction in range(3)):
        run = f"{sample}_{fraction}"
        shares = 0.9 * (main == fraction) + 0.1 * ((main + 1) % 3 == fraction)
        values = level * shares * loading.get(run, 1) * 2 ** rng.normal(0, 0.08, 120)
        values[:3] *= 4 if sample > "B" else 1
        ions = np.flatnonzero(values)[: (n_kept or {}).get(run)]
        rows += [(f"P{ion // 3:02}", "A" * (ion + 1) + "K", run, values[ion]) for ion in ions]
        design += [(sample, run, sample[0], fraction + 1)] * bool(len(ions))
    columns = "sample run condition fraction"
    store = store_of(folder, "protein peptide sample intensity", rows, (columns, design))
    store.summarize()
    store.compare()
    return store


def called(store):
    return store.sql("SELECT protein, log2fc FROM protein_effects WHERE q_value < 0.05").fetchall()


def test_a_fraction_that_is_underloaded_in_one_condition_changes_nothing(tmp_path):
    store = fractionated(tmp_path, dict.fromkeys(["B1_1", "B2_1", "B3_1"], 0.4))
    assert called(store) == [("P00", pytest.approx(2, abs=0.1))]
    offsets = dict(store.sql("SELECT run, log2_offset FROM assays").fetchall())
    assert offsets["B1_1"] - offsets["A1_1"] == pytest.approx(np.log2(0.4), abs=0.05)
    assert offsets["B1_0"] - offsets["A1_0"] == pytest.approx(0, abs=0.05)
    stored = store.sql("SELECT * EXCLUDE (analysis_id) FROM protein_quantities").fetchall()
    assert store.sql("FROM protein_summary").fetchall() == stored


@pytest.mark.parametrize("n_ions", [0, 3])
def test_a_missing_or_failed_fraction_is_no_low_value(tmp_path, caplog, n_ions):
    store = fractionated(tmp_path, {}, {"B1_1": n_ions})
    assert "missing, or nearly empty, in B1." in caplog.text
    [(worst, flagged)] = store.sql(
        "SELECT max(abs(a.log2_abundance - b.log2_abundance)), count(a.flag) "
        "FROM protein_quantities AS a JOIN protein_quantities AS b USING (protein) "
        "WHERE a.sample = 'B1' AND b.sample = 'B2'"
    ).fetchall()
    assert worst < 0.4
    assert flagged > 30
    assert called(store) == [("P00", pytest.approx(2, abs=0.1))]


def test_samples_that_are_each_one_fraction_lack_nothing(tmp_path, caplog):
    rows = [("P1", "A" * n + "K", sample, 100 * n) for sample in SAMPLES for n in range(1, 20)]
    design = [(sample, sample, "nucleus" if sample < "B" else "cytosol") for sample in SAMPLES]
    store = store_of(
        tmp_path, "protein peptide sample intensity", rows, ("sample run fraction", design)
    )
    store.summarize()
    assert "fraction is missing" not in caplog.text
    assert store.sql("SELECT n_ions, flag FROM protein_quantities").fetchall() == [(19, None)] * 6


def test_a_sample_that_is_shallow_throughout_has_no_failed_fraction(tmp_path, caplog):
    fractionated(tmp_path, {}, dict.fromkeys(["B1_0", "B1_1", "B1_2"], 5))
    assert "fraction is missing" not in caplog.text


def test_summarize_cells_takes_cells_without_run_numbers(tmp_path):
    store = store_of(tmp_path, "protein peptide sample intensity", [("P1", "AAAK", "a", 8)])
    cell = (
        "protein_number: 0, ion: 0, normalizes: true, assay: 0, log2_intensity: 3.0, log2_se: 0.1"
    )
    assay = (
        "sample: 'a', sample_number: 0, channel: 'none', plex_number: 0, batch_number: 1, "
        "is_reference: false, is_isobaric: false, log2_amount: 1.0"
    )
    call = f"summarize_cells([{{{cell}}}], [{{{assay}}}], '{{}}')"
    found = store.sql(f"SELECT ({call}).by_sample[1].log2_abundance").fetchall()
    assert found == [(pytest.approx(3),)]
