"""CSV, Parquet, MSstats, MSstatsTMT and mzTab, read back by other code."""

import csv
import importlib.util
import shutil
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

import isostore
from isostore.errors import AnalysisError, OptionError
from tests.isobaric.runs import Run, ingested, rows, write_csv

FORMULA = "=SUM(A1:A9)"
SAMPLES = {"a": ("A", 1), "A": ("A", 2), "@b": ("B", 4)}
LONG = ("protein", "peptide", "charge", "sample", "intensity")


def read_csv(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def read_mztab(path):
    """pyteomics' own parser, with its tables as plain rows, which needs no pandas."""
    from pyteomics import mztab

    with path.open(encoding="utf-8") as file:
        return mztab.MzTab(file, table_format="dict")


@pytest.fixture(scope="module")
def label_free(tmp_path_factory):
    folder = tmp_path_factory.mktemp("label_free")
    ions = [(FORMULA, "AAAR", 2, 100), (FORMULA, "AM[Oxidation]R", 3, 300), ("P2", "DDDR", 2, 64)]
    lines = [
        (protein, peptide, charge, sample, height * amount)
        for protein, peptide, charge, height in ions
        for sample, (_, amount) in SAMPLES.items()
        if (protein, sample) != ("P2", "A")
    ]
    design = [(sample, condition) for sample, (condition, _) in SAMPLES.items()]
    store = ingested(
        folder,
        write_csv(folder / "long.csv", LONG, lines),
        design=write_csv(folder / "design.csv", ("sample", "condition"), design),
    )
    store.quantify()
    store.summarize(normalize="none", select="all", method="mean")
    return store


@pytest.fixture(scope="module")
def isobaric(tmp_path_factory):
    """One iTRAQ mixture in two fractions, measured twice."""
    folder, files, design = tmp_path_factory.mktemp("isobaric"), [], []
    for name, fraction, scale in (("r1", 1, 1), ("r2", 2, 10), ("r3", 1, 2), ("r4", 2, 20)):
        run = Run("itraq4", name)
        run.ms2([scale, 2 * scale, 3 * scale, 0], "[iTRAQ4plex]-AM[+3.21]R")
        run.ms2([5, 5, 5, 0], "[iTRAQ4plex]-SSSR", "P1;P2")
        run.ms2([7, 7, 7, 0], "[iTRAQ4plex]-DDDR", "P2")
        files += run.write(folder)
        for channel, condition in enumerate(("Norm", "A", "B", "Empty"), 114):
            design.append((f"s{channel}", name, channel, condition, fraction))
    header = ("sample", "run", "channel", "condition", "fraction")
    store = ingested(
        folder, *files, label="itraq4", design=write_csv(folder / "d.csv", header, design)
    )
    store.quantify()
    store.summarize(normalize="none")
    return store


def test_a_file_gets_the_long_table_with_formulas_as_text(label_free, tmp_path):
    [path] = label_free.export("csv", tmp_path / "out.csv")
    found = {
        (r["protein"], r["sample"], r["condition"]): r["log2_abundance"] for r in read_csv(path)
    }
    assert len(found) == 5
    assert float(found["P2", "'@b", "B"]) == 8
    assert (f"'{FORMULA}", "a", "A") in found


def test_a_folder_gets_every_table_and_the_matrix(label_free, tmp_path):
    paths = label_free.export("csv", tmp_path / "all")
    assert [path.name for path in paths] == ["proteins.csv", "matrix.csv", "ions.csv"]
    first, second = read_csv(paths[1])
    assert first["protein"] == f"'{FORMULA}"
    assert second == {"protein": "P2", "'@b": "8.0", "A": "", "a": "6.0"}
    [path] = label_free.export("parquet", tmp_path / "matrix.parquet", table="matrix")
    first, second = pq.read_table(path).to_pylist()
    assert (first["protein"], second) == (FORMULA, {"protein": "P2", "@b": 8, "A": None, "a": 6})


def test_msstats_has_every_feature_in_every_run(label_free, tmp_path):
    [path] = label_free.export("msstats", tmp_path)
    found = read_csv(path)
    assert len(found) == 9
    assert [row for row in found if row["ProteinName"] == "P2"][1:] == [
        {
            "ProteinName": "P2",
            "PeptideSequence": "DDDR",
            "PrecursorCharge": "2",
            "FragmentIon": "NA",
            "ProductCharge": "NA",
            "IsotopeLabelType": "L",
            "Condition": condition,
            "BioReplicate": sample,
            "Run": sample,
            "Fraction": "1",
            "Intensity": intensity,
        }
        for condition, sample, intensity in (("A", "a", "64.0"), ("B", "'@b", "256.0"))
    ]


def test_msstats_tmt_adds_fractions_up_and_leaves_shared_peptides_out(isobaric, tmp_path):
    found = read_csv(isobaric.export("msstats-tmt", tmp_path / "tmt.csv")[0])
    assert {row["PSM"] for row in found} == {"AM[+3.2100]R_2", "DDDR_2"}
    columns = (
        "Mixture",
        "TechRepMixture",
        "Run",
        "Channel",
        "Condition",
        "BioReplicate",
        "Intensity",
    )
    assert [",".join(map(row.get, columns)) for row in found if row["ProteinName"] == "P1"] == [
        "r1,1,r1,114,Norm,Norm,11.0",
        "r1,1,r1,115,A,s115,22.0",
        "r1,1,r1,116,B,s116,33.0",
        "r1,1,r1,117,Empty,Empty,",
        "r1,2,r3,114,Norm,Norm,22.0",
        "r1,2,r3,115,A,s115,44.0",
        "r1,2,r3,116,B,s116,66.0",
        "r1,2,r3,117,Empty,Empty,",
    ]


@pytest.mark.parametrize("kind", ["label_free", "isobaric"])
def test_pyteomics_reads_the_mztab_with_the_same_numbers(kind, request, tmp_path):
    store = request.getfixturevalue(kind)
    found = read_mztab(store.export("mztab", tmp_path / "out.mzTab")[0])
    samples = {n: v["description"].lstrip("'") for n, v in found.study_variables.items()}
    proteins = {
        (row["accession"].lstrip("'"), sample): amount
        for row in found.protein_table["rows"]
        for n, sample in samples.items()
        if (amount := row[f"protein_abundance_study_variable[{n}]"]) is not None
    }
    stored = rows(store, "SELECT protein, sample, 2 ** log2_abundance FROM protein_quantities")
    assert proteins == {(protein, sample): amount for protein, sample, amount in stored}
    ions = [
        (row["opt_global_peptidoform"], amount)
        for row in found.peptide_table["rows"]
        for n in found.assays
        if (amount := row[f"peptide_abundance_assay[{n}]"]) is not None
    ]
    query = "SELECT peptidoform, intensity FROM ion_quantities WHERE intensity > 0 ORDER BY ALL"
    assert sorted(ions) == rows(store, query)


def test_mztab_matches_name_their_spectra_and_modifications(isobaric, tmp_path):
    found = read_mztab(isobaric.export("mztab", tmp_path)[0])
    columns = ("PSM_ID", "accession", "unique", "modifications", "spectra_ref")
    assert [tuple(map(row.get, columns)) for row in found.spectrum_match_table["rows"][:3]] == [
        (1, "P1", 1, "0-UNIMOD:214,2-CHEMMOD:+3.2100", "ms_run[1]:scan=1"),
        (2, "P1", 0, "0-UNIMOD:214", "ms_run[1]:scan=2"),
        (2, "P2", 0, "0-UNIMOD:214", "ms_run[1]:scan=2"),
    ]


@pytest.mark.parametrize("to", ["csv", "parquet", "msstats", "mztab"])
def test_an_input_is_never_overwritten(label_free, tmp_path, to):
    source = label_free.path.parent / "long.csv"
    before = source.read_bytes()
    for path in (source, shutil.copy(source, tmp_path / "moved.csv")):
        with pytest.raises(OptionError, match="is an input"):
            label_free.export(to, path)
    assert source.read_bytes() == before


def test_a_failed_export_leaves_the_old_file(label_free, tmp_path, monkeypatch):
    from isostore.outputs.exports import mztab_terms

    (tmp_path / "out.mzTab").write_text("old")
    monkeypatch.setattr(mztab_terms, "modifications", lambda text: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        label_free.export("mztab", tmp_path / "out.mzTab")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_errors_name_the_way_out(label_free, isobaric, tmp_path):
    output = tmp_path / "out.txt"
    for store, to, options, error, advice in (
        (label_free, "excel", {}, OptionError, "Choose from csv"),
        (label_free, "msstats-tmt", {}, OptionError, "Use --to msstats"),
        (isobaric, "msstats", {}, OptionError, "Use --to msstats-tmt"),
        (isobaric, "pepxml", {}, AnalysisError, "no pepXML file"),
        (label_free, "csv", {"table": "effects"}, AnalysisError, "isostore compare"),
    ):
        with pytest.raises(error, match=advice):
            store.export(to, output, **options)
    assert not output.exists()


def test_several_studies(label_free, tmp_path):
    store = isostore.open(shutil.copytree(label_free.path, tmp_path / "store"))
    store.ingest(write_csv(tmp_path / "x.csv", LONG, [("P2", "DDDR", 2, "a", 2)]), study="x")
    store.quantify(study="x")
    store.summarize(study="x", select="all", method="mean")
    matrix = read_csv(store.export("csv", tmp_path / "m.csv", table="matrix")[0])
    assert (matrix[1]["default:a"], matrix[1]["x:a"]) == ("6.0", "1.0")
    with pytest.raises(OptionError, match="--study"):
        store.export("msstats", tmp_path)
    assert len(read_csv(store.export("msstats", tmp_path, study="x")[0])) == 1
    with pytest.raises(OptionError, match="is an input"):
        store.export("msstats", label_free.path.parent / "long.csv", study="x")


OPENMS = """
import sys, pyopenms
files = pyopenms.MzTabFile()
files.load(sys.argv[1])  # it reads PSMs with two scores, but cannot write them
files.store(sys.argv[3], files.load(sys.argv[2]))
"""


def test_openms_reads_the_mztab(isobaric, label_free, tmp_path):
    [with_psms] = isobaric.export("mztab", tmp_path / "psms.mzTab")
    [path] = label_free.export("mztab", tmp_path / "out.mzTab")
    assert "\tprotein_coverage\t" in path.read_text()
    if not importlib.util.find_spec("pyopenms"):
        pytest.skip("pyOpenMS is not installed")
    subprocess.run(
        [sys.executable, "-c", OPENMS, with_psms, path, tmp_path / "copy.mzTab"], check=True
    )

    def rows(file):
        lines = (line.split("\t") for line in file.read_text().splitlines())
        return [cells[:2] for cells in lines if cells[0] in ("PRT", "PEP", "PSM")]

    assert rows(tmp_path / "copy.mzTab") == rows(path)


@pytest.mark.parametrize("kind", ["label_free", "isobaric"])
def test_the_mztab_comes_back_with_its_intensities(kind, request, tmp_path):
    store = request.getfixturevalue(kind)
    query = """
        SELECT channel, peptidoform, intensity FROM ion_quantities
        WHERE is_usable AND intensity > 0 ORDER BY ALL"""
    again = ingested(tmp_path, *store.export("mztab", tmp_path / "out.mzTab"))
    assert again.sql(query).fetchall() == store.sql(query).fetchall()


def test_plexes_of_other_subjects_in_one_batch_are_other_mixtures(tmp_path):
    subjects = {"a1": "m", "a2": "m", "b": "n", "c": "o"}
    design = [
        (
            f"{run}_{channel}",
            run,
            channel,
            channel,
            f"{mouse}{channel}",
            "tuesday" if run == "c" else "monday",
        )
        for run, mouse in subjects.items()
        for channel in range(114, 118)
    ]
    header = ("sample", "run", "channel", "condition", "subject", "batch")
    rows = [(run, "AAAR", "P1", 1, 2, 3, 4) for run in subjects]
    reporters = write_csv(tmp_path / "r.csv", ("run", "peptide", "protein", *range(114, 118)), rows)
    store = ingested(tmp_path, reporters, design=write_csv(tmp_path / "d.csv", header, design))
    store.quantify()
    found = read_csv(store.export("msstats-tmt", tmp_path / "tmt.csv")[0])
    assert {row["Run"]: (row["Mixture"], row["TechRepMixture"]) for row in found} == {
        "a1": ("a1", "1"),
        "a2": ("a1", "2"),
        "b": ("b", "1"),
        "c": ("tuesday", "1"),
    }
