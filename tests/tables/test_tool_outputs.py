"""Real output of other tools, against counts and sums that plain Python makes of the same files."""
# A file stays on one line.
# ruff: noqa: E501

import csv
import gzip
import re
from collections import Counter
from functools import cache

import pyarrow.parquet as pq
import pytest

import isostore
from isostore.errors import InputError
from isostore.messages import holding
from tests.support.reading import read_file
from tests.tables.helpers import columns


@cache
def records(path):
    """A file's rows, with a dot for each sign in the headings, as R has them."""
    if path.suffix == ".parquet":
        return pq.read_table(path).to_pylist()
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", errors="replace") as file:
        header = file.readline()
        delimiter = "\t" if "\t" in header else ","
        names = [
            re.sub(r"\W", ".", name) for name in next(csv.reader([header], delimiter=delimiter))
        ]
        return list(csv.DictReader(file, names, restval="", delimiter=delimiter))


def number(cell):
    return 0 if cell in ("", "NA", "NaN", None) else float(cell)


def where(**tests):
    """Keeps rows in which each column has a value, is at most a number, or passes a test."""

    def passes(cell, test):
        if callable(test):
            return test(cell)
        return number(cell) <= test if isinstance(test, float) else cell == test

    return lambda rows: [
        r for r in rows if all(passes(r[k.replace("__", ".")], t) for k, t in tests.items())
    ]


def once(*names, rows=list):
    """Keeps the first of the rows that agree in some columns."""
    return lambda given: list(
        {tuple(r[n] for n in names): r for r in reversed(rows(given))}.values()
    )


def blank(cell):
    return cell in ("", "NA")


TARGETS = where(Reverse=blank)
USED = where(Quan__Info=lambda cell: blank(cell) or cell == "NotUnique")
PURE = where(Purity=lambda cell: float(cell) >= 0.5)
QUANTITATIVE = where(F__ExcludedFromQuantification=lambda cell: cell.lower() == "false")
CORRECTED = r"Reporter.intensity.corrected.\d+"

VALUES = {  # file: the headings of its intensities, and which rows count
    "alphadia/precursors.tsv": ("intensity", once("run", "pg")),
    "diann/PXD028735.pr_matrix.tsv": (".*mzML", list),
    "diann/PXD028735.report.tsv.gz": ("Precursor.Quantity", list),
    "diann/PXD036609.pg_matrix.tsv.gz": (".*mzML", list),
    "diann/PXD036609.pr_matrix.tsv.gz": (".*mzML", list),
    "diann/dimethyl_plexdia.tsv": ("Precursor.Quantity", where(Channel__Q__Value=0.05)),
    "diann/msmu_report.parquet": ("Precursor.Quantity", where(Decoy=0, PG__Q__Value=0.05)),
    "flashlfq/AllQuantifiedPeaks.tsv": ("Peak.intensity", list),
    "flashlfq/QuantifiedPeptides.tsv.gz": ("Intensity_.*", list),
    "fragpipe/alphamap_combined_peptide.txt": (".*Intensity", list),
    "fragpipe/combined_modified_peptide.tsv": (".*Intensity", list),
    "fragpipe/combined_peptide.tsv": (".*Intensity", list),
    "fragpipe/combined_protein.tsv": (".*MaxLFQ.Intensity", list),
    "fragpipe/ion.tsv": ("Intensity", list),
    "fragpipe/iprg_combined_ion.tsv.gz": (".*Intensity", list),
    "fragpipe/msstats.csv": ("Intensity", list),
    "fragpipe/tmt_msstats.tsv": ("Channel.*", PURE),
    "fragpipe/tmt_psm.tsv.gz": (".*TMT1", PURE),
    "fragpipe/v21_combined_peptide.tsv": (".*Intensity", list),
    "maxquant/artms_phospho_evidence.txt.gz": ("Intensity", TARGETS),
    "maxquant/directlfq_peptides.txt.gz": ("Intensity.+", TARGETS),
    "maxquant/francisella_peptides30.txt.gz": ("Intensity.+", TARGETS),
    "maxquant/galaxy_lfq_evidence.tabular": ("Intensity", TARGETS),
    "maxquant/msreport_evidence.txt": ("Intensity", TARGETS),
    "maxquant/ptm_lf_evidence.txt.gz": ("Intensity", TARGETS),
    "maxquant/scp_tmt_evidence.txt.gz": (CORRECTED, TARGETS),
    "maxquant/silac_txt/evidence.txt": ("Intensity.[LH]", TARGETS),
    "maxquant/silac_txt/modificationSpecificPeptides.txt": ("Intensity.[LH].Ub.", TARGETS),
    "maxquant/silac_txt/peptides.txt": ("Intensity.[LH].Ub.", TARGETS),
    "maxquant/silac_txt/proteinGroups.txt": ("Intensity.[LH].Ub.", where(Reverse="", Only__identified__by__site="")),
    "maxquant/tmt_phospho_evidence.txt": (CORRECTED, TARGETS),
    "msstats/msstats_testfile.txt": ("Intensity", list),
    "msstats/openms_lfq.csv": ("Intensity", list),
    "msstats/openms_tmt.csv": ("Intensity", list),
    "pd/einprot_tmt_PSMs.txt": ("Abundance.1.*", once("First.Scan", rows=USED)),
    "pd/lfq_PeptideGroups.txt.gz": ("Abundance.F.*", USED),
    "pd/lfq_psms.csv": ("Precursor.Area", list),
    "pd/scpviz_PeptideGroups.txt": ("Abundance..F.*", USED),
    "pd/silac_PeptideGroups.txt.gz": ("Abundance.F.*", USED),
    "pd/tmt_PSMs.tsv.gz": ("Abundance.1.*", once("File.ID", "First.Scan", rows=USED)),
    "quantms/MSV000079033_msstats_in.csv": ("Intensity", list),
    "quantms/PXD040438_msstats_in.csv.gz": ("Intensity", list),
    "quantms/feature.parquet": ("intensity", where(global_qvalue=0.01)),
    "sage/msmu_lfq.tsv.gz": (".*mzML", where(q_value=0.01)),
    "spectronaut/msstats_report.csv.gz": ("F.PeakArea", QUANTITATIVE),
    "spectronaut/pivot.tsv.gz": ("F.PeakArea", QUANTITATIVE),
    "spectronaut/precursor_report.tsv.gz": ("F.PeakArea", list),
}  # fmt: skip
EVIDENCE = once(
    "Raw.file", "MS.MS.scan.number", rows=where(MS__MS__scan__number=lambda cell: not blank(cell))
)
MSMS = once("Raw.file", "Scan.number")
PSMS = {  # file: which rows are its spectra; or their number, as files.tsv gives it
    "crux/percolator.target.psms.txt": 464,
    "crux/tide-search.txt": list,
    "flashlfq/aggregatePSMs.psmtsv": list,
    "fragpipe/iprg_A1_psm.tsv.gz": list,
    "fragpipe/lfq_psm.tsv": list,
    "fragpipe/tmt_psm.tsv.gz": list,
    "maxquant/dimethyl_msms.txt": MSMS,
    "maxquant/maxquant.mzTab.gz": 390,
    "maxquant/silac_txt/msms.txt": MSMS,
    "maxquant/tmt_msms.txt": MSMS,
    "maxquant/tmt_phospho_evidence.txt": EVIDENCE,
    "mokapot/ms2rescore.mokapot.psms.txt.gz": 6899,
    "openms/MzTabFile_SILAC.mzTab.gz": 931,
    "pd/einprot_tmt_PSMs.txt": once("First.Scan"),
    "pd/lfq_psms.csv": list,
    "pd/tmt_PSMs.tsv.gz": once("File.ID", "First.Scan"),
    "quantms/MSV000079033.mzTab.gz": 1491,
    "quantms/psm.parquet": once("scan_number"),
    "sage/results.sage.parquet": list,
    "sage/tmt/results.sage.tsv.gz": list,
}
DESIGNS = (
    "design/fragpipe_experiment_annotation.tsv",
    "design/msstats_annotation.csv",
    *(f"sdrf/{name}.sdrf.tsv" for name in ("MSV000079033", "PXD036609", "PXD040438")),
)
REFUSED = {
    "maxquant/silac_txt/aifMsms.txt": "empty",
    "maxquant/silac_txt/parameters.txt": "holds no results",
    "maxquant/silac_txt/summary.txt": "holds no results",
    "other/openswath_input.csv": "OpenSWATH.*--columns",
    "progenesis/progenesis_input.csv": "Progenesis.*--columns",
}
BY_THEMSELVES = (  # below, in tests/identifications/test_openms.py and in tests/sites
    "maxquant/PhosphoSTY_Sites.txt",
    "design/Francisella_annotation.xlsx",
    "sage/tmt/tmt.tsv.gz",
    "openms/ProteinQuantifier_16.consensusXML",
    "openms/luciphor.idXML.gz",
)


@pytest.fixture(scope="module")
def folder(data):
    return data / "tool_outputs"


@cache
def read(path, label=None):
    """A file's tables, and what was said."""
    with holding() as messages:
        return read_file(path, label), " ".join(text for _, text in messages)


def assert_values(table, rows, headings):
    names = [name for name in rows[0] if name and re.fullmatch(headings, name)]
    expected = [value for row in rows for name in names if (value := number(row[name])) > 0]
    found = table["intensity"].drop_null().to_pylist()
    assert (len(found), sum(found)) == (len(expected), pytest.approx(sum(expected), rel=1e-6))


def test_every_file_is_checked(folder):
    listed = {row["file"] for row in records(folder / "files.tsv")}
    assert listed == {*VALUES, *PSMS, *DESIGNS, *REFUSED, *BY_THEMSELVES}


@pytest.mark.parametrize("name", VALUES)
def test_intensities(folder, name):
    (tables, _), (headings, kept) = read(folder / name), VALUES[name]
    table = tables.get("quantities") or tables["reporters"]
    assert_values(table, kept(records(folder / name)), headings)


@pytest.mark.parametrize("name", PSMS)
def test_psms(folder, name):
    spectra = PSMS[name]
    expected = spectra if isinstance(spectra, int) else len(spectra(records(folder / name)))
    tables, said = read(folder / name)
    assert len(tables["matches"]) == expected
    # Old versions of Philosopher leave some modifications of the N-terminus off their list.
    assert ("mass differs" in said) == (name == "fragpipe/tmt_psm.tsv.gz")


@pytest.mark.parametrize("name", DESIGNS)
def test_designs(folder, name):
    assert len(read(folder / name)[0]["design"]) == len(records(folder / name))


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_gives_the_cause(folder, name):
    with pytest.raises(InputError, match=REFUSED[name]):
        read_file(folder / name)


def test_the_line_in_a_refusal_reads_the_file(folder):
    path = folder / "other/openswath_input.csv"
    with pytest.raises(InputError) as caught:
        read_file(path)
    table = read_file(path, columns=re.findall(r"--columns (\S+)", str(caught.value)))["quantities"]
    assert_values(table, where(decoy="0", m_score=0.01)(records(path)), "Intensity")


def test_sages_reporters_are_those_of_its_confident_targets(folder):
    confident = where(label="1", spectrum_q=0.01, peptide_q=0.01)
    psms = confident(records(folder / "sage/tmt/results.sage.tsv.gz"))
    spectra = {(row["filename"], row["scannr"]) for row in psms}
    path = folder / "sage/tmt/tmt.tsv.gz"
    rows = [row for row in records(path) if (row["filename"], row["scannr"]) in spectra]
    table = read(path)[0]["reporters"]
    assert_values(table, rows, r"tmt_\d")
    assert_values(
        table.filter([name == "131" for name in columns(table, "channel")]), rows, "tmt_6"
    )


def test_maxquants_heavy_psms_get_their_label(folder, tmp_path):
    """files.tsv has the counts, which come from the `Labeling State` of the whole msms.txt."""
    label = tmp_path / "lys4arg6.toml"
    label.write_text(
        'kind = "ms1"\n[channels.light]\n[channels.heavy]\nK = "Label:2H(4)"\nR = "Label:13C(6)"\n'
    )
    for name, heavy in (("evidence.txt", 484), ("msms.txt", 407)):
        tables, said = read(folder / "maxquant/silac_txt" / name, label)
        psms = columns(tables["matches"], "peptidoform", "sequence", "precursor_mz")
        assert sum("Label" in form for form, _, _ in psms) == heavy
        assert all(
            mz and form.count("Carbamidomethyl") == bare.count("C") for form, bare, mz in psms
        )
        assert "differs" not in said


def test_maxquants_psms_get_the_tag_of_their_own_run(folder):
    psms = columns(
        read(folder / "maxquant/scp_tmt_evidence.txt.gz")[0]["matches"], "run", "peptidoform"
    )
    assert all(("TMTpro" if "16plex" in run else "TMT6plex") in form for run, form in psms)


def test_marks_of_matches_between_runs_and_shared_peptides(folder):
    ions = folder / "fragpipe/iprg_combined_ion.tsv.gz"
    assert sum(columns(read(ions)[0]["quantities"], "is_transferred")) == 2244
    groups = folder / "pd/lfq_PeptideGroups.txt.gz"
    shared = Counter(row["Quan.Info"] for row in records(groups))["NotUnique"]
    assert sum(columns(read(groups)[0]["quantities"], "is_shared")) == 6 * shared


def test_quantms_names_its_runs_as_its_sdrf_does(folder):
    runs = columns(read(folder / "quantms/MSV000079033_msstats_in.csv")[0]["quantities"], "run")
    assert set(runs) < set(columns(read(folder / "sdrf/MSV000079033.sdrf.tsv")[0]["design"], "run"))


def test_a_list_of_runs_is_a_design(folder, tmp_path):
    store = isostore.open(tmp_path / "store")
    design = folder / "design/Francisella_annotation.xlsx"
    store.ingest(
        folder / "maxquant/francisella_peptides30.txt.gz",
        design=design,
        columns="condition=genotype",
    )
    query = "SELECT condition, count(*) FROM samples GROUP BY ALL ORDER BY ALL"
    assert store.sql(query).fetchall() == [("KO", 9), ("WT", 9)]
