"""`sites` on small studies with known changes."""

import math
import shutil

import numpy as np
import pytest
from scipy import stats

import isostore
from isostore.chemistry.proforma import parse
from isostore.chemistry.sites import positions_of
from isostore.errors import IsostoreError
from isostore.messages import holding
from isostore.store.snapshot import Snapshot
from tests.store.helpers import column, rows, table
from tests.support.simulated_sites import phosphoproteome, score
from tests.support.simulated_studies import design_of

FASTA = {
    "sp|P1|ONE_HUMAN": "MASPEMKGGTLDERAAAWWKCCDDFFK",
    "P2": "MKLSAAYEERQQNNHHK",
    "P3": "AAGSWWDRKGSWWDRHHSIIEK",
    "P4": "MKVVSVVK",
}
IONS = [  # protein, peptide, charge, log2 change, localisation probability
    ("P1", "AS[Phospho]PEMK", 2, 3, 0.99),
    ("P1", "AS[Phospho]PEMK", 3, 3, ""),
    ("P1", "[Acetyl]-AS[Phospho]PEM[Oxidation]K", 2, 3, 0.8),
    ("P1", "MAS[Phospho]PEMKGGTLDER", 3, 3, 0.9),
    ("P1", "AS[Phospho]PEMKGGT[Phospho]LDER", 3, -1, 0.9),
    ("P1", "ASPEMK", 2, -2, ""),
    ("P1", "AAAWWK", 2, 1, ""),
    ("P1", "CCDDFFK", 2, 1, ""),
    ("P2", "LS[Phospho]AAYEER", 2, 0, 0.95),
    ("P2", "LSAAY[Phospho]EER", 2, 2, 0.5),
    ("P2", "[Phospho]?LSAAYEER", 2, 2, ""),
    ("P2", "LSAAYEER", 2, 1, ""),
    ("P3", "GS[Phospho]WWDR", 2, 1, 1),
    ("P3", "HHS[Phospho]LLEK", 2, 0, 1),
    ("P3", "VVS[Phospho]VVK", 2, 1, 1),
    ("P4", "VVS[Phospho]VVK", 2, 1, 1),
]
SAMPLES = [f"{condition}{n}" for condition in "AB" for n in range(4)]


def add_study(store, folder, ions, study=None, seed=0):
    rng = np.random.default_rng(seed)
    lines = [
        f"{protein},{peptide},{charge},{probability},{sample},"
        f"{2 ** (20 + change * (sample[0] == 'B') + rng.normal(0, 0.03))}"
        for protein, peptide, charge, change, probability in ions
        for sample in SAMPLES
    ]
    header = "protein,peptide,charge,localization,sample,intensity"
    design = table(folder / "design.csv", "sample,condition", *(f"{s},{s[0]}" for s in SAMPLES))
    path = table(folder / f"{study}.csv", header, *lines)
    store.ingest(path, design=design, study=study, replace=True)


@pytest.fixture(scope="module")
def worked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sites")
    store = isostore.open(folder / "store")
    add_study(store, folder, IONS)
    fasta = folder / "proteins.fasta"
    fasta.write_text("".join(f">{name}\n{sequence}\n" for name, sequence in FASTA.items()))
    store.ingest(fasta)
    store.sites()
    return store


@pytest.fixture
def store(worked, tmp_path):
    return isostore.open(shutil.copytree(worked.path, tmp_path / "store"))


def test_positions_are_those_of_the_parser():
    for text in (
        "[Acetyl]-K[Acetyl]AK[Label:13C(6)]K[Acetyl][Label:13C(6)]-[Acetyl]",
        "[Acetyl][Phospho]?[TMT6plex]-D[Cation:Fe[II]]K[Acetyl]",
        "AK[Acetyl]-[Amidated]",
    ):
        peptide = parse(text)
        expected = [-1 for each in peptide.unplaced if each.name == "Acetyl"]
        expected += [at for at, each in peptide.modifications if each.name == "Acetyl"]
        assert positions_of("Acetyl", str(peptide)) == expected


def test_each_site_has_its_position_change_and_flags(worked):
    query = "SELECT protein, position, residue, round(log2fc), round(adjusted_log2fc), flag"
    assert rows(worked, f"{query} FROM site_effects ORDER BY ALL") == [
        ("P1", 3, "S", 3, 2, None),
        ("P1", 10, "T", -1, -2, "multiply_modified"),
        ("P2", 4, "S", 0, -1, "counterpart_only"),
        ("P3", 11, "S", 1, None, "ambiguous_position,no_protein"),
        ("P3", 18, "S", 0, None, "no_protein"),
    ]
    assert column(worked, "SELECT DISTINCT n_ions FROM site_quantities WHERE position = 3") == [4]
    left_out = "SELECT protein, site, reason FROM site_ions WHERE NOT is_selected ORDER BY ALL"
    assert rows(worked, left_out) == [
        ("P1", "S3", "multiply_modified"),
        ("P2", "Y7", "not_localized"),
        ("P2", None, "not_localized"),
        ("P3", "VVS*VVK", "shared"),
        ("P4", "S5", "shared"),
    ]


def test_another_modification_is_on_the_residue_after_the_methionine(store):
    store.sites(modification="unimod:1")
    query = "SELECT DISTINCT modification, position, residue, site FROM site_quantities"
    assert rows(store, query) == [("Acetyl", 2, "A", "N-term A2")]
    with pytest.raises(IsostoreError, match=r"No ion has GG.*Acetyl, Oxidation, Phospho"):
        store.sites(modification="GlyGly")


def test_a_protein_study_adjusts_and_makes_stale(store, tmp_path):
    proteins = [("sp|P1|ONE_HUMAN", "AAAWWK", 2, 2, ""), ("Q9;P3", "DDDDK", 2, -1, "")]
    add_study(store, tmp_path, proteins, "proteome")
    store.sites(protein_study="proteome", min_log2fc=0.5)
    store.compare("proteome")
    found = rows(
        store,
        "SELECT s.log2fc, s.se, s.df, p.log2fc, p.se, p.df, adjusted_log2fc, adjusted_se, "
        "adjusted_p_value, adjusted_q_value FROM site_effects AS s "
        "JOIN protein_effects AS p ON contains(p.protein, s.protein)",
    )
    assert len(found) == 4
    for site, se, df, protein, protein_se, protein_df, *adjusted, _ in found:
        error, size = math.hypot(se, protein_se), abs(site - protein)
        t = stats.t(error**4 / (se**4 / df + protein_se**4 / protein_df))
        p_value = t.sf((size - 0.5) / error) + t.sf((size + 0.5) / error)
        assert adjusted == pytest.approx([site - protein, error, p_value], rel=1e-6)
    p_values, q_values = np.array(found)[:, -2:].T
    assert q_values == pytest.approx(stats.false_discovery_control(p_values), rel=1e-9)

    is_stale = "SELECT is_stale FROM analyses WHERE step = 'sites' AND is_latest"
    assert column(store, is_stale) == [False]
    alone = Snapshot.load(store.path).only("default").manifest  # as the report sees the study
    assert not alone.is_stale(alone.latest["default", "sites"])
    add_study(store, tmp_path, proteins, "proteome", seed=1)
    assert column(store, is_stale) == [True]


def test_an_enriched_study_draws_a_hint_and_new_summaries_make_sites_stale(store):
    with holding() as said:
        store.summarize(keep_shared=True)
    assert any("`isostore sites`" in text for _, text in said)
    assert column(store, "SELECT step FROM analyses WHERE is_stale AND is_latest") == ["sites"]
    store.sites(keep_unplaced=True)
    query = "SELECT protein, position, site FROM site_effects WHERE has_flag(flag, 'shared')"
    assert sorted(rows(store, query)) == [("P3", None, "VVS*VVK"), ("P4", 5, "S5")]


def test_without_sequences_sites_are_named_by_peptide_and_a_wrong_fasta_is_refused(tmp_path):
    store = isostore.open(tmp_path / "store")
    add_study(store, tmp_path, IONS)
    with holding() as said:
        store.sites()
    assert any("no positions" in text and "FASTA" in text for _, text in said)
    query = "SELECT position, log2fc FROM site_effects WHERE site = 'AS*PEMK'"
    assert rows(store, query) == [(None, pytest.approx(3, abs=0.1))]
    (fasta := tmp_path / "other.fasta").write_text(">Q9\nMKAAAAK\n")
    store.ingest(fasta)
    with pytest.raises(IsostoreError, match=r"no positions.*'P1'.*'Q9'"):
        store.sites()


def test_sites_are_not_taken_for_labelled_forms(worked):
    [said] = column(worked, "SELECT messages FROM analyses WHERE step = 'sites'")
    assert "SILAC" not in " ".join(said)


def test_sites_are_exported(worked, tmp_path):
    written = {path.name: path for path in worked.export("csv", tmp_path / "tables")}
    assert len(written["sites.csv"].read_text().splitlines()) == 1 + 5 * len(SAMPLES)
    assert len(written["site-effects.csv"].read_text().splitlines()) == 1 + 5


def test_simulated_sites_are_called_and_those_that_follow_their_protein_are_not(tmp_path):
    design = design_of("AAAAABBBBB")
    truth = phosphoproteome(design, 1500)
    store = truth.store(tmp_path, design)
    store.sites()
    counts = score(store, truth)
    assert counts["placed"] == 1500
    assert counts["true"] >= 115
    assert counts["false"] <= 0.07 * (counts["true"] + counts["false"])
    assert counts["followers called"] <= 1
    assert counts["followers called unadjusted"] > 50
