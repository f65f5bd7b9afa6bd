import itertools
import json
import random

import numpy as np
import pytest

from isostore.stats.parsimony import parsimonious
from tests.identifications.writing import (
    column,
    hit,
    ingested,
    mz_of,
    mzid,
    mzml,
    pepxml,
    query,
    run_summary,
    table,
    tag,
    write,
)

PEPTIDES = ["AAAAK", "CCCCK", "MMMMWK", "DDDDWWWK", "WWWWWWWYR"]
LINKS = "SELECT spectrum_index FROM psms ORDER BY sequence"
TRUE_LINKS = [0, 1, 3, 2, 4]


def spectra(folder, names, added=0.0):
    entries = [
        (n, 10.0 * i, mz_of(p, added=added))
        for i, (n, p) in enumerate(zip(names, PEPTIDES, strict=True))
    ]
    return mzml(folder / "r.mzML", *entries)


def by_scan(folder, scans):
    rows = [("r", peptide, 2, scan) for peptide, scan in zip(PEPTIDES, scans, strict=True)]
    return table(folder / "ids.csv", "run,peptide,charge,scan", *rows)


@pytest.mark.parametrize(
    ("names", "scans", "link"),
    [
        ([f"scan={n}" for n in range(2, 7)], range(2, 7), "scan"),
        ([f"scan={n}" for n in range(2, 7)], range(1, 6), "position from 1"),
        (
            [f"sample=1 period=1 cycle={n} experiment=2" for n in range(5)],
            range(1, 6),
            "position from 1",
        ),
        (
            [f"function={2 + n % 2} process=0 scan={7 + n // 2}" for n in range(5)],
            [7, 7, 8, 8, 9],
            "scan",
        ),
    ],
    ids=["scans", "positions called scans", "Sciex", "Waters"],
)
def test_precursors_show_what_a_number_means(tmp_path, names, scans, link):
    queries = [query(hit(p), scan=scan) for p, scan in zip(PEPTIDES, scans, strict=True)]
    results = write(tmp_path / "r.pep.xml", pepxml(run_summary(*queries)))
    store = ingested(tmp_path, spectra(tmp_path, names), results)
    assert column(store, LINKS) == TRUE_LINKS
    assert column(store, "SELECT DISTINCT link FROM psms") == [link]


SCANS = [f"scan={n}" for n in range(1, 6)]


def test_a_wrong_precursor_or_scan_stays_unlinked_and_is_reported(tmp_path, caplog):
    store = ingested(tmp_path, spectra(tmp_path, SCANS), by_scan(tmp_path, [1, 2, 3, 5, 99]))
    assert column(store, LINKS) == [0, 1, None, 2, None]
    assert "2 of 5 PSMs unlinked (2 in r): 1 with a spectrum of another" in caplog.text


def test_matches_may_come_first_and_a_13c_precursor_links(tmp_path):
    store = ingested(tmp_path, by_scan(tmp_path, range(1, 6)))
    assert column(store, LINKS) == [None] * 5
    store.ingest(spectra(tmp_path, SCANS, added=1.00335))
    assert column(store, LINKS) == TRUE_LINKS
    assert column(store, "SELECT min(calc_mz) FROM psms") == [pytest.approx(mz_of("AAAAK"))]


def test_a_time_without_a_scan(tmp_path, caplog):
    rows = [("r", "AAAAK", 2, 1.2), ("r", "CCCCK", 2, 19.0)]
    results = table(tmp_path / "ids.csv", "run,peptide,charge,rt_s", *rows)
    store = ingested(tmp_path, spectra(tmp_path, SCANS), results)
    found = store.sql("SELECT spectrum_index, rt_s, is_accepted FROM psms ORDER BY sequence")
    assert found.fetchall() == [(0, 0.0, True), (None, 19.0, True)]
    assert "go by their time" in caplog.text
    assert "belong together" not in caplog.text


def test_a_title_links_and_the_spectrum_lends_its_charge(tmp_path, caplog):
    title = tag("cvParam", accession="MS:1000796", value="the second")
    results = write(tmp_path / "r.mzid", mzid(result=title, spectrumID="query=1", chargeState=0))
    store = ingested(tmp_path, results)
    assert "--charge" in caplog.text
    block = "BEGIN IONS\nTITLE={}\nPEPMASS={}\n100 1\nEND IONS\n"
    blocks = [block.format(name, mz_of("ACK", 3)) for name in ("the first", "the second")]
    store.ingest(write(tmp_path / "r.mgf", "".join(blocks)))
    found = store.sql("SELECT spectrum_index, charge, calc_mz FROM psms").fetchall()
    assert found == [(1, 3, pytest.approx(mz_of("ACK", 3)))]


def test_labels_that_a_table_omits_are_taken_from_the_precursors(tmp_path):
    added = [458.3259, 458.3259, 458.3259 + 15.9949, 458.3259 + 1.0034, 229.1629]
    entries = zip(SCANS, range(5), map(mz_of, PEPTIDES, [2] * 5, added), strict=True)
    store = ingested(tmp_path, mzml(tmp_path / "r.mzML", *entries), by_scan(tmp_path, range(1, 6)))
    assert column(store, LINKS) == TRUE_LINKS
    assert column(store, "SELECT peptidoform FROM psms WHERE spectrum_index IN (2, 4)") == [
        "[Oxidation]?[TMT6plex]-MMMMWK[TMT6plex]",
        "[TMT6plex]-WWWWWWWYR",
    ]


def scored(folder, rows):
    """Matches of two runs from (protein, score)."""
    rows = [(f"r{n % 2}", "AAAAK", 2, n + 1, *row) for n, row in enumerate(rows)]
    return table(folder / "ids.csv", "run,peptide,charge,scan,protein,score", *rows)


@pytest.mark.parametrize(("sign", "plus_one"), [(1, False), (-1, True)])
def test_q_values_equal_a_brute_force_count_over_the_study(tmp_path, sign, plus_one):
    rng = random.Random(0)
    targets = [round(rng.gauss(rng.choice([0, 4]), 1), 1) for _ in range(200)]
    decoys = [round(rng.gauss(0, 1), 1) for _ in range(100)]
    rows = [("P1", sign * s) for s in targets] + [("rev_P1", sign * s) for s in decoys]
    store = ingested(tmp_path, scored(tmp_path, rows), fdr=0.05, decoy_plus_one=plus_one)

    def rate(limit):
        return (sum(s >= limit for s in decoys) + plus_one) / sum(s >= limit for s in targets)

    rates = {limit: rate(limit) for limit in targets + decoys}
    found = store.sql("SELECT score, q_value, is_decoy, is_accepted FROM psms").fetchall()
    assert len(found) == 300
    for score, q_value, is_decoy, is_accepted in found:
        expected = min(rate for limit, rate in rates.items() if limit <= sign * score)
        assert q_value == pytest.approx(expected)
        assert is_accepted == (expected <= 0.05 and not is_decoy)


def test_a_few_high_decoys_do_not_turn_the_score_round(tmp_path):
    rows = [("P1", score) for score in range(100)] + [("rev_P1", 90.5), ("rev_P1", 80.5)]
    store = ingested(tmp_path, scored(tmp_path, rows))
    assert column(store, "SELECT score FROM accepted_psms ORDER BY score") == [*range(91, 100)]


def test_probabilities_give_the_mean_error_so_far(tmp_path):
    def prophet(probability):
        result = tag("peptideprophet_result", probability=probability)
        return tag("analysis_result", result) if probability else ""

    queries = [
        query(hit("AK", prophet(p)), scan=n) for n, p in enumerate([1, 0.99, 0.9, 0.9, None], 1)
    ]
    store = ingested(tmp_path, write(tmp_path / "r.pep.xml", pepxml(run_summary(*queries))))
    assert column(store, "SELECT q_value FROM psms") == pytest.approx(
        [0, 0.005, 0.0525, 0.0525, None]
    )
    assert column(store, "SELECT is_accepted FROM psms") == [True, True, False, False, False]


def test_a_match_is_a_decoy_only_if_all_its_proteins_are(tmp_path):
    decoys = ["DECOY_P1", "rev_sp|P1|A", "XXX_P1", "REV__P1", "DECOY_P1;rev_P2", "P1.x"]
    targets = ["P1;DECOY_P2", "sp|P04618|REV_HV1H2", "REV1_HUMAN", "P1ax"]
    store = ingested(
        tmp_path, scored(tmp_path, [(p, 1) for p in decoys + targets]), decoy_tag=".x", fdr=1
    )
    marked = column(store, "SELECT array_to_string(proteins, ';') FROM psms WHERE is_decoy")
    assert sorted(marked) == sorted(decoys)
    assert "DECOY_P2" not in column(store, "SELECT unnest(members) FROM protein_groups")


@pytest.mark.parametrize(("score", "said"), [(5, "No decoys were found"), (None, "with no score")])
def test_matches_that_cannot_be_judged_are_accepted_with_a_word(tmp_path, caplog, score, said):
    store = ingested(tmp_path, scored(tmp_path, [("P1", score)] * 2))
    assert store.sql("SELECT is_accepted, q_value FROM psms").fetchall() == [(True, None)] * 2
    assert said in caplog.text


def test_the_engines_q_values_stand_unless_asked_otherwise(tmp_path):
    rows = [("r", "AK", 2, 1, "P1", 9, 0.5), ("r", "CK", 2, 2, "rev_P1", 1, 0.6)]
    header = "run,peptide,charge,scan,protein,score,q_value"
    store = ingested(tmp_path, table(tmp_path / "ids.csv", header, *rows))
    assert column(store, "SELECT q_value FROM psms") == [0.5, 0.6]
    store.ingest(own_q_values=True)
    assert column(store, "SELECT q_value FROM psms") == [0, 1]


def test_remembered_options_can_be_switched_off_on_the_command_line(cli, tmp_path):
    options = {"own_q_values": True, "decoy_plus_one": True}
    options |= {"decoy_tag": ["x"], "contaminant_tag": ["y"]}
    store = ingested(tmp_path, scored(tmp_path, [("xP1", 1), ("yP2", 2)]), fdr=1, **options)
    assert column(store, "SELECT is_decoy FROM psms") == [True, False]
    assert column(store, "SELECT is_contaminant FROM peptides") == [True]
    flags = ["--no-own-q-values", "--no-decoy-plus-one", "--decoy-tag", "", "--contaminant-tag", ""]
    cli("ingest", store.path, *flags)
    store.refresh()
    assert column(store, "SELECT is_decoy FROM psms") == [False, False]
    assert column(store, "SELECT is_contaminant FROM peptides") == [False]
    [recorded] = column(store, "SELECT parameters FROM analyses WHERE is_latest")
    assert [json.loads(recorded)[name] for name in options] == [False, False, [], []]


EVIDENCE = {
    "AAAAK": "tr|A;B;SUBSET",
    "CCCCK": "tr|A;B",
    "DDDDK": "tr|A;B;C;BRIDGE",
    "EEEEK": "C;BRIDGE",
    "FFFFK": "C",
    "GGGGK": "C",
    "HHHHK": "CON__D",
    "IIIIK": None,
}
PEPTIDE_ROWS = "SELECT protein, is_shared, is_contaminant FROM peptides ORDER BY sequence"


@pytest.fixture
def grouped(tmp_path):
    rows = [("r", peptide, 2, n, names) for n, (peptide, names) in enumerate(EVIDENCE.items(), 1)]
    return ingested(tmp_path, table(tmp_path / "ids.csv", "run,peptide,charge,scan,protein", *rows))


def test_groups_are_parsimonious_and_a_fasta_fills_gaps(grouped, tmp_path, caplog):
    groups = "SELECT protein, members, n_peptides, n_unique_peptides FROM protein_groups"
    assert grouped.sql(groups).fetchall() == [
        ("B", ["B", "tr|A"], 3, 2),
        ("C", ["C"], 4, 3),
        ("CON__D", ["CON__D"], 1, 1),
    ]
    assert grouped.sql(PEPTIDE_ROWS).fetchall() == [
        *[("B", False, False)] * 2,
        ("C", True, False),
        *[("C", False, False)] * 3,
        ("CON__D", False, True),
        (None, False, False),
    ]
    grouped.ingest(write(tmp_path / "db.fasta", ">sp|C|X\nFFFFKGGGGK\n>E\nMLLIIKA\n"))
    ends = "SELECT protein, is_protein_c_term FROM peptides WHERE sequence > 'F' ORDER BY sequence"
    assert grouped.sql(ends).fetchall() == [
        ("C", False),
        ("C", True),
        ("CON__D", None),
        ("E", False),
    ]


def test_protxml_replaces_the_groups(grouped, tmp_path):
    def protein(name, peptides, probability, inside=""):
        values = {"protein_name": name, "unique_stripped_peptides": peptides}
        return tag("protein", inside, probability=probability, **values)

    method = "SELECT method FROM analyses WHERE is_latest"
    assert column(grouped, method) == ["parsimony"]
    twin = tag("indistinguishable_protein", protein_name="B")
    proteins = protein("tr|A", "AAAAK+LLLLK", 0.9, twin) + protein("SUBSET", "AAAAK", 0)
    grouped.ingest(
        write(tmp_path / "r.prot.xml", tag("protein_summary", tag("protein_group", proteins)))
    )
    assert grouped.sql("SELECT protein, members, probability FROM protein_groups").fetchall() == [
        ("SUBSET", ["SUBSET"], 0),
        ("tr|A", ["tr|A", "B"], 0.9),
    ]
    assert column(grouped, method) == ["protxml"]
    assigned = "SELECT sequence, protein, is_shared FROM peptides WHERE protein IS NOT NULL"
    assert grouped.sql(assigned).fetchall() == [("AAAAK", "tr|A", False), ("IIIIK", "tr|A", False)]


def test_imported_quantities_keep_their_groups(tmp_path):
    rows = [("A;B", "AAAAK", "s", 1), ("C", "CCCCK", "s", 1)]
    store = ingested(
        tmp_path, table(tmp_path / "long.csv", "protein,peptide,sample,intensity", *rows)
    )
    groups = store.sql("SELECT protein, members FROM protein_groups").fetchall()
    assert groups == [("A;B", ["A", "B"]), ("C", ["C"])]


def test_imported_channels_are_listed_from_light_to_heavy(tmp_path):
    ordered = {"a": ["light", "medium", "heavy"], "b": ["126", "127N", "127C", "128N"]}
    rows = [("P1", "AK", run, channel, 1) for run in ordered for channel in sorted(ordered[run])]
    header = "protein,peptide,sample,channel,intensity"
    store = ingested(tmp_path, table(tmp_path / "long.csv", header, *rows))
    assert column(store, "SELECT channel FROM samples") == ordered["a"] + ordered["b"]


def test_parsimony_explains_every_peptide_with_no_protein_to_spare():
    rng = np.random.default_rng(0)
    excess = []
    for _ in range(100):
        holds = rng.random((7, 10)) < 0.3
        present = holds.any(axis=0)
        kept = parsimonious(*np.nonzero(holds)).tolist()

        def covers(proteins, holds=holds, present=present):
            return (holds[list(proteins)].any(axis=0) == present).all()

        assert covers(kept)
        assert not any(covers(set(kept) - {protein}) for protein in kept)
        least = next(n for n in range(8) if any(map(covers, itertools.combinations(range(7), n))))
        excess.append(len(kept) - least)
    assert np.mean(excess) < 0.05
