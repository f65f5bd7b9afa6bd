"""Protein tables in a store, and tools' rows in a store of format 1."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import isostore
from isostore.messages import holding
from isostore.store.writer import writing

SAMPLES = ("a1", "a2", "a3", "b1", "b2", "b3")
DESIGN = "sample,condition\n" + "".join(f"{sample},{sample[0]}\n" for sample in SAMPLES)


def test_a_protein_table_is_normalised_compared_and_reported(files, tmp_path):
    """Simulated: five of 100 proteins rise fourfold, and each sample has its own loading."""
    random = np.random.default_rng(1)
    log2 = random.normal(22, 2, (100, 1)) + random.normal(0, 0.1, (100, 6)) + [0, 1, -1, 2, 0, 1]
    log2[:5, 3:] += 2
    rows = (f"P{p:02},{s},{2 ** log2[p, n]}\n" for p in range(100) for n, s in enumerate(SAMPLES))
    table = files.write("protein,sample,intensity\n" + "".join(rows))
    store = isostore.open(tmp_path / "store")
    store.ingest(table, design=files.write(DESIGN, "design.csv"))
    store.summarize()
    store.compare()
    effects = store.sql("SELECT log2fc, q_value FROM protein_effects ORDER BY protein").fetchall()
    assert [log2fc for log2fc, _ in effects] == pytest.approx([2] * 5 + [0] * 95, abs=0.3)
    assert [q_value < 0.001 for _, q_value in effects] == [True] * 5 + [False] * 95
    store.report(tmp_path / "report.html")
    assert store.sql("SELECT count(*), count(sequence) FROM ion_quantities").fetchall() == [
        (600, 0)
    ]


@pytest.mark.parametrize(
    ("batches", "replace", "expected"),
    [(["ab"], False, 7), (["a", "b"], False, 7), (["b", "a"], False, 7), (["b", "a"], True, 9)],
)
def test_a_study_has_proteins_or_peptides(files, tmp_path, batches, replace, expected):
    paths = {
        "a": files.write("protein,sample,intensity\nP1,experiment,9\n", "proteins.csv"),
        "b": files.write("protein,peptide,sample,intensity\nP1,AK,file,7\n", "peptides.csv"),
    }
    store = isostore.open(tmp_path / "store")
    with holding() as messages:
        for batch in batches:
            store.ingest(*(paths[name] for name in batch), replace=replace)
    assert store.sql("SELECT intensity FROM ion_quantities").fetchall() == [(expected,)]
    assert store.sql("SELECT count(*) FROM samples").fetchall() == [(1,)]
    assert any("proteins.csv" in text and "peptides.csv" in text for _, text in messages)


@pytest.mark.parametrize(
    ("header", "expected"),
    [("ProteinName,PeptideSequence,Run,Intensity", 16), ("protein,peptide,sample,intensity", 23)],
)
def test_a_reports_copies_in_an_older_store_count_once(files, tmp_path, header, expected):
    store = isostore.open(tmp_path / "store")
    store.ingest(files.write(f"{header}\nP1,AK,r,7\nP1,AK,r,9\n"))
    with writing(store.path) as writer:
        [new] = writer.manifest.current("quantities")
        rows = pq.read_table(store.path / new.path, partitioning=None)
        old = writer.write("quantities", rows.take([0, 0, 1]).drop_columns("is_shared"), new.study)
        old = new._replace(path=old.path, sha256=old.sha256)
        writer.manifest = writer.manifest.with_files([old], drop=[new])
    store.quantify()
    assert store.sql("SELECT intensity FROM ion_quantities").fetchall() == [(expected,)]
