"""Pulsed labels, and isobaric tags on SILAC samples, in simulated studies."""

import csv

import numpy as np
import pyarrow as pa
import pytest

import isostore
from isostore.chemistry.labels import load_label
from isostore.pipeline.label_checks import _pulse
from tests.summarize.studies import by_sample, design, peptide, summary_of, write_csv

SHARES = np.repeat([0.2, 0.6], 3)
LOADS = np.array([1, 1.4, 0.7, 0.8, 1.2, 1])


def test_the_channels_of_a_run_share_the_offset_of_their_sum():
    rng = np.random.default_rng(1)
    truth = np.log2(np.column_stack([1 - SHARES, SHARES]).ravel())
    matrix = rng.normal(20, 1, (120, 1)) + truth + np.log2(LOADS).repeat(2)
    assays = design(12, plex=np.arange(12) // 2 + 1, channel=["light", "heavy"] * 6)
    matrix += rng.normal(0, 0.03, matrix.shape)
    summary = summary_of(matrix, np.arange(120) // 3, assays, normalize="auto", pulsed=True)
    offsets = summary.by_assay["log2_offset"]
    assert list(offsets[::2]) == list(offsets[1::2])
    assert offsets[::2] - offsets[0] == pytest.approx(np.log2(LOADS), abs=0.03)
    found = by_sample(summary).mean(axis=0)
    assert found - found[0] == pytest.approx(truth - truth[0], abs=0.03)


def test_a_pulse_survives_with_the_flag_and_is_noticed_without(tmp_path, caplog):
    rng = np.random.default_rng(2)
    lines = [
        (f"r{run}", channel, f"P{n // 2}", peptide(n), 2, 1e6 * part * rng.lognormal(0, 0.03))
        for run, (share, load) in enumerate(zip(SHARES, LOADS, strict=True))
        for channel, part in (("light", (1 - share) * load), ("heavy", share * load))
        for n in range(80)
    ]
    samples = [(f"r{run}", f"r{run}", "AB"[run // 3]) for run in range(6)]
    store = isostore.open(tmp_path / "store")
    store.ingest(
        write_csv(tmp_path / "t.csv", "sample channel protein peptide charge intensity", lines),
        design=write_csv(tmp_path / "d.csv", "sample run condition", samples),
        label="silac2",
    )
    store.summarize()
    assert "goes from 20% in some runs to 60%" in caplog.text
    caplog.clear()
    store.summarize(pulsed=True)
    assert "looks pulsed" not in caplog.text
    query = "SELECT protein, sample, log2_abundance FROM {} ORDER BY ALL"
    live = store.sql(query.format("protein_summary_with(pulsed := true)")).fetchall()
    assert live == store.sql(query.format("protein_quantities")).fetchall()
    early, late = np.reshape([row[2] for row in live], (-1, 2, 3)).mean(axis=(0, 2))
    assert late - early == pytest.approx(np.log2(1 / 6), abs=0.03)

    samples = [
        (f"r{run}{form}", f"r{run}", form, "AB"[run // 3] + form)
        for run in range(6)
        for form in "LH"
    ]
    store.ingest(design=write_csv(tmp_path / "e.csv", "sample run channel condition", samples))
    store.quantify()
    store.summarize(pulsed=True)
    store.compare(contrast=["BH_vs_AH", "BL_vs_AL"])
    query = "SELECT median(log2fc) FROM protein_effects GROUP BY contrast ORDER BY contrast"
    assert [x for (x,) in store.sql(query).fetchall()] == pytest.approx([np.log2(3), -1], abs=0.03)


@pytest.mark.parametrize(
    ("light", "heavy", "layouts", "is_pulsed"),
    [
        pytest.param(1 - SHARES, SHARES, "AA AA AA BB BB BB", True, id="pulse"),
        pytest.param([0.9, 0.7, 0.5, 0.3], [0.1, 0.3, 0.5, 0.7], "AB " * 4, True, id="time course"),
        pytest.param([1, 1.3, 0.7, 1], [1, 0.7, 1.3, 1.2], "AB " * 4, False, id="uneven mixes"),
        pytest.param([4, 4, 1, 1], [1, 1, 4, 4], "AB AB BA BA", False, id="swapped pull-down"),
        pytest.param([1, 1, 4, 4], [1, 1, 1, 1], "AA AA BB BB", False, id="spike-in"),
        pytest.param([1, 1, 1, 1], [1, 1, 3, 3], "AA AA BB BB", False, id="more standard"),
        pytest.param([1, 3, 1, 0.5], [2, 1, 3, 2], "AA AA BB BB", False, id="noisy replicates"),
    ],
)
def test_only_a_pulse_looks_pulsed(light, heavy, layouts, is_pulsed):
    light, heavy, layouts = np.array(light), np.array(heavy), layouts.split()
    levels = {"ratio": heavy / light, "light": light, "heavy": heavy, "total": light + heavy}
    runs = {name: np.log2(values) for name, values in levels.items()} | {
        "plex": list(map(str, range(len(light)))),
        "layout": layouts,
        "conditions": ["".join(sorted(layout)) for layout in layouts],
        "amount": pa.nulls(len(light), pa.float64()),
    }
    assert bool(_pulse(pa.table(runs))) == is_pulsed


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    """Heavy goes from a ninth to eight ninths, in channels of unequal loading."""
    folder, rng = tmp_path_factory.mktemp("tagged"), np.random.default_rng(3)
    channels, share = load_label("tmt6").channels, np.repeat([1 / 9, 8 / 9], 3)
    arg10, lys8 = "[Label:13C(6)15N(4)]", "[Label:13C(6)15N(2)]"
    ions = [(f"P{n // 2:02}", peptide(n), 1 - share) for n in range(80)]
    ions += [(f"P{n // 2:02}", peptide(n) + arg10, share) for n in range(80)]
    ions += [
        ("P00", "ADEFK[+237.1771]", share),
        ("P00", "ADEFR[Label:13C(6)]", np.ones(6)),
        ("P00", f"ADK[TMT6plex]{lys8}EFR", share),
        ("P00", "ADEFG", np.ones(6)),
    ]
    lines = [
        ("r", protein, f"[TMT6plex]-{text}", 2, *(1e5 * LOADS * part * rng.lognormal(0, 0.02, 6)))
        for protein, text, part in ions
    ]
    samples = [(f"s{n}", "r", name, "AB"[n // 3]) for n, name in enumerate(channels)]
    (folder / "p.fasta").write_text(">P00 Albumin GN=ALB\nWWWWK\n")
    store = isostore.open(folder / "store")
    store.ingest(
        write_csv(folder / "t.csv", "run protein peptide charge " + " ".join(channels), lines),
        folder / "p.fasta",
        design=write_csv(folder / "d.csv", "sample run channel condition", samples),
    )
    store.quantify()
    store.summarize()
    store.compare()
    return store


def test_the_forms_of_a_tagged_protein_are_compared_apart(tagged):
    effects = dict(tagged.sql("SELECT protein, log2fc FROM protein_effects").fetchall())
    truth = {
        f"P{n:02}{form}": change for n in range(40) for form, change in (("", -3), (" (heavy)", 3))
    }
    assert effects == pytest.approx(truth | {"P00 (medium)": 0}, abs=0.1)
    query = "SELECT peptidoform[:3], protein, reason FROM ion_selection WHERE peptidoform ^@ 'AD'"
    found = tagged.sql(query).fetchall()
    assert {("ADK", "P00", "mixed_labels"), ("ADE", "P00", "no_label_site")} < set(found)
    assert sorted(protein for _, protein, _ in found)[2:] == ["P00 (heavy)", "P00 (medium)"]


def test_the_forms_stay_apart_in_annotations_and_exports(tagged, tmp_path):
    genes = dict(tagged.sql("SELECT protein, gene FROM protein_annotations").fetchall())
    assert genes["P00 (heavy)"] == "ALB (heavy)"
    query = "SELECT bare_accession('sp|P02769|ALBU_BOVIN (heavy)')"
    assert tagged.sql(query).fetchall() == [("P02769 (heavy)",)]
    tagged.export("msstats-tmt", tmp_path / "m.csv")
    with (tmp_path / "m.csv").open() as file:
        assert len({row["ProteinName"] for row in csv.DictReader(file)}) == 81
    tagged.export("mztab", tmp_path / "m.mzTab")
    lines = [line.split("\t") for line in (tmp_path / "m.mzTab").read_text().splitlines()]
    assert sum(line[0] == "PRT" for line in lines) == 81
    assert sum(line[0] == "PEP" and "P01 (heavy)" in line for line in lines) == 2
