import random
import tarfile
from pathlib import Path

import numpy as np
import pyarrow.csv
import pytest

import isostore
from isostore.outputs.report.methods import methods_paragraph
from isostore.store.snapshot import Snapshot
from tests.identifications.writing import (
    column,
    hit,
    ingested,
    pepxml,
    query,
    run_summary,
    table,
    tag,
    write,
)
from tests.support.simulated_searches import accepted_groups, search_results, sequences

PEPTIDES = sequences(np.arange(3000)).tolist()
ACCEPTED = "SELECT DISTINCT protein FROM accepted_psms ORDER BY protein"


def results(folder, rows, columns="", run="r"):
    """A table from (protein, score, ...), with a peptide of its own in each row."""
    rows = [(run, PEPTIDES[n], 2, n + 1, *row) for n, row in enumerate(rows)]
    return table(folder / f"{run}.csv", f"run,peptide,charge,scan,protein,score{columns}", *rows)


def q_values(store, table="protein_groups", key="protein"):
    return dict(store.sql(f"SELECT {key}, q_value FROM {table}").fetchall())


def brute_force(entries):
    """The q-value of each (name, is decoy, score)."""

    def rate(limit):
        passing = [is_decoy for _, is_decoy, score in entries if score >= limit]
        return min(1, sum(passing) / max(len(passing) - sum(passing), 1e-9))

    rates = {score: rate(score) for *_, score in entries}
    return {
        name: min(rate for limit, rate in rates.items() if limit <= score)
        for name, is_decoy, score in entries
        if not is_decoy
    }


@pytest.mark.parametrize(
    ("decoy", "options"),
    [
        ("rev_sp|{}|X", {}),
        ("REV__{}", {}),
        ("sp|DECOY_{}|DECOY_X", {}),
        ("sp|{}_REVERSED|X_HUMAN", {}),
        ("sp|{}_fake|X_HUMAN", {"decoy_tag": "_fake"}),
    ],
)
def test_q_values_equal_a_brute_force_competition(tmp_path, decoy, options):
    rng = random.Random(0)
    drawn = [(f"P{rng.randrange(60)}", n % 3 == 0, rng.gauss(n % 3, 1)) for n in range(200)]
    drawn = [(protein, is_decoy, round(score, 1)) for protein, is_decoy, score in drawn]
    rows = [((decoy if d else "sp|{}|X").format(p), score) for p, d, score in drawn]
    store = ingested(tmp_path, results(tmp_path, rows), fdr=1, protein_fdr=0.1, **options)

    best = {(p, d): score for p, d, score in sorted(drawn, key=lambda row: row[2])}
    winners = [(p, d, s) for (p, d), s in best.items() if s >= best.get((p, not d), s)]
    expected = {p: 1 for p, d in best if not d} | brute_force(winners)
    assert q_values(store, key="split_part(protein, '|', 2)") == pytest.approx(expected)
    assert column(store, ACCEPTED) == sorted(f"sp|{p}|X" for p in expected if expected[p] <= 0.1)
    by_peptide = [(PEPTIDES[n], d, score) for n, (_, d, score) in enumerate(drawn)]
    assert q_values(store, "peptides", "sequence") == pytest.approx(brute_force(by_peptide))


@pytest.mark.parametrize("isoforms", [False, True])
def test_absent_proteins_do_not_pile_up_over_runs(tmp_path, isoforms):
    simulated = search_results(0, matches=1200, proteins=2400, present=500, isoforms=isoforms)
    pyarrow.csv.write_csv(simulated, tmp_path / "ids.csv")
    present, absent = accepted_groups(ingested(tmp_path, tmp_path / "ids.csv"), 500)
    assert present >= 480
    assert absent <= 0.02 * (present + absent)


STRONG = [(f"P{n % 10}", 1000 - n) for n in range(400)]
TEN = [f"P{n}" for n in range(10)]


@pytest.mark.parametrize("decoy", ["DECOY", "Random_{}", None])
def test_decoys_that_name_no_target_all_count(tmp_path, decoy):
    rows = [(*row, 0) for row in [*STRONG, ("WEAK", 1)]]
    rows += [(decoy and decoy.format(n), 5 + n, 1) for n in range(3)]
    store = ingested(tmp_path, results(tmp_path, rows, ",is_decoy"))
    assert q_values(store)["WEAK"] == pytest.approx(3 / 11)
    assert column(store, ACCEPTED) == TEN


def test_a_decoy_marked_only_by_a_column_competes_with_its_namesake(tmp_path):
    rows = [(*row, 0) for row in [*STRONG, ("WEAK", 1)]] + [("P0", 5, 1)]
    store = ingested(tmp_path, results(tmp_path, rows, ",is_decoy"))
    assert set(q_values(store).values()) == {0}


def test_the_limit_is_remembered_and_holds_for_quantities(tmp_path):
    ids = results(tmp_path, [*STRONG, ("WEAK", 1), ("rev_X", 5)])
    rows = [("r", PEPTIDES[0], "P0", 2, *range(1, 5)), ("r", PEPTIDES[400], "WEAK", 2, 1, 1, 1, 1)]
    reporters = table(tmp_path / "tmt.csv", "run,peptide,protein,charge,114,115,116,117", *rows)
    store = ingested(tmp_path, ids, reporters, label="itraq4")
    store.quantify()
    assert column(
        store, "SELECT protein FROM ion_quantities UNION SELECT protein FROM ion_ratios"
    ) == ["P0"]
    assert column(store, "SELECT count(*) FROM psms WHERE is_accepted") == [400]
    analyses = list(Snapshot.load(store.path).manifest.latest.values())
    assert "groups were accepted at a false discovery rate of 1%" in methods_paragraph(analyses, [])
    store.ingest(protein_fdr=0.1)
    store.ingest(fdr=0.02)
    assert column(store, ACCEPTED) == [*TEN, "WEAK"]


def test_fdr_1_filters_nothing_until_it_is_lowered_again(tmp_path):
    store = ingested(tmp_path, results(tmp_path, [*STRONG, ("WEAK", 1), ("rev_X", 5)]), fdr=1)
    assert column(store, ACCEPTED) == [*TEN, "WEAK"]
    store.ingest(fdr=0.01)
    assert column(store, ACCEPTED) == TEN


def test_isoforms_that_differ_in_weak_peptides_are_rescued(tmp_path):
    rows = [*STRONG, ("rev_X", 5), ("A;B", 900), ("A", 1), ("B", 2), ("B", 3)]
    rows += [("P0;TWIN", 800), ("TWIN", 4)]
    store = ingested(tmp_path, results(tmp_path, rows))
    groups = "SELECT members, n_peptides, is_accepted FROM protein_groups WHERE protein[1] <> 'P'"
    assert store.sql(groups).fetchall() == [(["B", "A"], 4, True), (["TWIN"], 2, False)]
    assert column(store, "SELECT bool_or(is_shared) FROM peptides") == [False]
    assert column(
        store, "SELECT protein FROM accepted_psms WHERE score = 800 AND len(proteins) = 2"
    ) == ["P0"]


def test_a_filtered_table_whose_score_falls_as_matches_improve(tmp_path):
    rows = [(p, 1 / score, 0.001) for p, score in STRONG]
    rows += [("rev_X", 0.5, 0.005), ("WEAK", 0.6, 0.005)]
    assert column(ingested(tmp_path, results(tmp_path, rows, ",q_value")), ACCEPTED) == TEN


def test_scores_of_two_engines_are_not_compared(tmp_path):
    """Every e-value of one engine is below every score of the other, the decoys' too."""
    rows = [(f"E{n % 10}", 1e-9 * (n + 1)) for n in range(200)] + [("rev_Y", 0.1), ("POOR", 0.2)]
    queries = [
        query(hit(PEPTIDES[1000 + n], protein=protein, expect=expect), scan=n + 1)
        for n, (protein, expect) in enumerate(rows)
    ]
    other = write(tmp_path / "s.pep.xml", pepxml(run_summary(*queries, run="s")))
    store = ingested(tmp_path, results(tmp_path, [*STRONG, ("rev_X", 500), ("WEAK", 400)]), other)
    assert column(store, ACCEPTED) == [f"E{n}" for n in range(10)] + TEN


def test_a_run_whose_decoys_were_removed_is_not_judged_by_the_others(tmp_path, caplog):
    rows = [(*row, 0.001) for row in STRONG] + [("rev_X", 5, 0.005), ("WEAK", 1, 0.005)]
    stripped = [("s", p, 2, n + 1, "OTHER", 2000, 0.009) for n, p in enumerate(PEPTIDES[1000:])]
    header = "run,peptide,charge,scan,protein,score,q_value"
    files = results(tmp_path, rows, ",q_value"), table(tmp_path / "s.csv", header, *stripped)
    store = ingested(tmp_path, *files)
    assert q_values(store)["OTHER"] is None
    assert column(store, ACCEPTED) == ["OTHER", *TEN]
    assert "The FDR of 1 protein group is unknown" in caplog.text


def test_without_decoys_or_a_tools_values_nothing_is_claimed(tmp_path, caplog):
    store = ingested(tmp_path, results(tmp_path, [("P1", 9, 0.001)], ",q_value"), protein_fdr=0.01)
    assert q_values(store) == {"P1": None}
    assert column(store, "SELECT q_value FROM peptides") == [None]
    assert column(store, ACCEPTED) == ["P1"]
    assert "The FDR of 1 protein group is unknown" in caplog.text


@pytest.mark.parametrize(
    ("decoys", "expected"), [([], [0, 0.005, 0.17]), ([("rev_X", 5)], [0, 0, 1 / 3])]
)
def test_protxml_groups_go_by_decoys_or_else_by_probability(tmp_path, decoys, expected):
    rows = [("A", 9), ("B", 8), ("C", 1), *decoys]
    proteins = "".join(
        tag("protein", protein_name=name, unique_stripped_peptides=peptide, probability=p)
        for name, peptide, p in zip("ABC", PEPTIDES, (1, 0.99, 0.5), strict=False)
    )
    groups = write(tmp_path / "r.prot.xml", tag("protein_summary", tag("protein_group", proteins)))
    store = ingested(tmp_path, results(tmp_path, rows), groups, fdr=0.5)
    assert list(q_values(store).values()) == pytest.approx(expected)
    assert column(store, ACCEPTED) == ["A", "B"]


def test_a_store_of_format_1_keeps_its_psms_and_can_be_judged_anew(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "store/formats/format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    store = isostore.open(next(tmp_path.rglob("manifest.json")).parent)
    [(study, before)] = store.sql(
        "SELECT study, count(*) FROM accepted_psms GROUP BY 1 ORDER BY 1 LIMIT 1"
    ).fetchall()
    assert column(store, "SELECT DISTINCT is_accepted FROM protein_groups") == [None]
    store.ingest(study=study, protein_fdr=0.05)
    own = f"WHERE study = '{study}'"
    assert column(store, f"SELECT DISTINCT is_accepted FROM protein_groups {own}") == [True]
    assert column(store, f"SELECT count(*) FROM accepted_psms {own}") == [before]
