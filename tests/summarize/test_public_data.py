"""`summarize` on public sets whose answers are known."""

import pytest

import isostore


def ingested(folder, data):
    store = isostore.open(folder / "store")
    store.ingest(data / "long.csv.gz", design=data / "design.csv")
    return store


def test_maxlfq_equals_iq(tmp_path, data):
    store = ingested(tmp_path, data / "dia_spikeins")
    store.summarize(select="all", method="maxlfq")
    compared, difference = store.sql(
        """SELECT count(log2_abundance), max(abs(log2_abundance - log2_maxlfq))
        FROM read_csv($reference) LEFT JOIN protein_quantities USING (protein, sample)""",
        {"reference": str(data / "dia_spikeins" / "iq_maxlfq_reference.csv")},
    ).fetchall()[0]
    assert compared == 288
    assert difference < 1e-9


def test_dilution_selection_follows_the_titrated_channel(tmp_path, data):
    store = ingested(tmp_path, data / "prm_dilution")
    store.summarize(select="dilution")
    assert store.sql("SELECT DISTINCT channel, role FROM assays ORDER BY ALL").fetchall() == [
        ("heavy", "sample"),
        ("light", "standard"),
    ]
    kept, least_r2 = store.sql(
        "SELECT count(*), min(r2) FROM ion_selection WHERE is_selected"
    ).fetchall()[0]
    assert 100 < kept < 129
    assert least_r2 > 0.85
    slope, r2 = store.sql("SELECT median(slope), median(r2) FROM dilution_linearity").fetchall()[0]
    assert slope == pytest.approx(1, abs=0.1)
    assert r2 > 0.99


@pytest.fixture(scope="module")
def five_plexes(tmp_path_factory, data):
    return ingested(tmp_path_factory.mktemp("plexes"), data / "tmt_5plexes")


@pytest.mark.parametrize("method", ["weighted", "multiq"])
def test_every_spike_in_five_plexes_has_its_direction(five_plexes, data, method):
    five_plexes.summarize(method=method)
    changes = five_plexes.sql(
        """SELECT true_log2fc, b.log2_mean - a.log2_mean
        FROM read_csv($truth)
        JOIN protein_cv AS a USING (protein)
        JOIN protein_cv AS b USING (protein)
        WHERE contrast = b.condition || '_vs_' || a.condition""",
        {"truth": str(data / "tmt_5plexes" / "truth.csv.gz")},
    ).fetchall()
    assert len(changes) == 60
    assert all(truth * found > 0 if truth else abs(found) < 0.15 for truth, found in changes)
