"""What `compare` learns from a design is the same in every format."""

import pytest

import isostore
from isostore.pipeline.steps import NothingToDo

RUNS = [(f"r{n}", "AB"[n // 3], n % 3 + 1) for n in range(6)]
VALUES = [
    (f"P{p}", "A" * p + "K", run, 1000 + p * n * n) for p in (1, 2, 3) for n, run in enumerate(RUNS)
]
LONG = "protein,peptide,sample,intensity\n" + "".join(
    f"{protein},{peptide},{run[0]},{value}\n" for protein, peptide, run, value in VALUES
)
REPEATS = {
    "plain": [LONG, "sample,condition,subject\n" + "".join(f"{r},{c},{c}1\n" for r, c, _ in RUNS)],
    "msstats": [
        "ProteinName,PeptideSequence,Condition,BioReplicate,Run,Intensity\n"
        + "".join(f"{p},{k},{c},{c}1,{r},{value}\n" for p, k, (r, c, _), value in VALUES)
    ],
    "sdrf": [
        LONG,
        "source name\tcharacteristics[biological replicate]\tcomment[technical replicate]\t"
        "comment[data file]\tfactor value[disease]\n"
        + "".join(f"s{r}\t1\t{n}\t{r}.raw\t{c}\n" for r, c, n in RUNS),
    ],
}


def ingested(folder, *contents):
    paths = [folder / f"{n}.txt" for n in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_text(content)
    store = isostore.open(folder / "store")
    store.ingest(paths)
    return store


def attributes(store):
    return store.sql("SELECT sample, name, value FROM sample_attributes ORDER BY ALL").fetchall()


@pytest.mark.parametrize("form", REPEATS)
def test_repeats_of_one_subject_are_not_replicates(tmp_path, form):
    store = ingested(tmp_path, *REPEATS[form])
    store.summarize()
    with pytest.raises(NothingToDo, match="samples of the same subjects"):
        store.compare()


def test_further_columns_are_kept_and_replaced_with_their_rows(tmp_path):
    store = ingested(tmp_path, LONG, "sample,condition,Age,drug\nr0,A,61,none\nr1,A,NA,it's\n")
    kept = [("r0", "Age", "61"), ("r0", "drug", "none")]
    assert attributes(store) == [*kept, ("r1", "drug", "it's")]
    (tmp_path / "new.csv").write_text("sample,condition,Age\nr1,A,45\n")
    store.ingest(design=tmp_path / "new.csv")
    assert attributes(store) == [*kept, ("r1", "Age", "45")]


def test_sdrf_characteristics_are_kept(tmp_path):
    store = ingested(
        tmp_path,
        "source name\tCharacteristics[Age]\tcharacteristics[sex]\tcomment[data file]\t"
        "factor value[sex]\na\t58Y\tmale\tr0.raw\tmale\nb\tnot available\tfemale\tr1.raw\tfemale\n",
    )
    assert attributes(store) == [("a", "age", "58Y"), ("a", "sex", "male"), ("b", "sex", "female")]
