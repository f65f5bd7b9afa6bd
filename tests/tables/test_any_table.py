"""`--columns`, the refusals that lead to it, and whole folders."""
# A row of a table stays on one line.
# ruff: noqa: E501

import shlex

import pytest

import isostore
from isostore.errors import OptionError
from isostore.messages import holding
from isostore.pipeline.ingest.best_files import BY_PRODUCTS, RANKINGS, SPECTRA
from isostore.pipeline.ingest.inputs import find_inputs
from isostore.readers import all_readers
from isostore.readers.source import ReadOptions
from tests.tables.helpers import columns, tabbed
from tests.tables.test_tools import fragpipe_psms

LONG = "Accession,Seq,File,area,intensity\nP1,AK,a.raw,5,99\n"
WIDE = "Accession,Seq,Mass,Top a,Top b,a Area,b Area\nP1,AK,217,5,6,98,99\n"


@pytest.mark.parametrize(
    ("content", "names", "expected"),
    [
        (LONG, ["peptide=seq", "run=File", "intensity=area"], [("AK", "a", 5)]),
        (LONG, ["sample=File"], [(None, "a.raw", 99)]),
        (WIDE, ["peptide=Seq", "intensity=Top *"], [("AK", "a", 5), ("AK", "b", 6)]),
        (WIDE, ["intensity=Top b", "intensity=a Area"], [(None, "Top b", 6), (None, "a Area", 98)]),
    ],
)
def test_columns_name_any_table(files, content, names, expected):
    table = files.read(content, columns=["protein=Accession", *names])["quantities"]
    assert columns(table, "sequence", "run", "intensity") == expected


def test_columns_overrule_a_tools_own_reader(files):
    content = "Run,Protein.Group,Modified.Sequence,Precursor.Charge,Precursor.Quantity,Ms1.Area\nr,P1,AK,2,1,7\n"
    names = ["protein=Protein.Group", "peptide=Modified.Sequence", "intensity=Ms1.Area"]
    assert columns(files.read(content, columns=names)["quantities"], "run", "intensity") == [
        ("r", 7)
    ]


def test_columns_leave_the_design_alone_and_must_fit_some_file(files):
    table = files.write("protein,peptide,Run,intensity\nP1,AK,r,5\n")
    design = files.write("sample,run,condition\ns,r,A\n", "design.csv")
    inputs = find_inputs([table], design, ReadOptions(columns=("sample=Run",)), None)
    assert [each.reader.format for each in inputs] == ["design table", "long quantity table"]
    assert columns(files.read(design.read_text(), columns="sample=Run")["design"], "sample") == [
        "s"
    ]
    with pytest.raises(OptionError, match="condition=group"):
        find_inputs([design], None, ReadOptions(columns=("condition=group",)), None)
    with pytest.raises(OptionError, match="NAME=HEADING"):
        files.read(LONG, columns="area=intensity")
    assert "perhaps to 'area'" in files.refusal(LONG, columns="intensity=aera")


def test_a_refusal_has_the_line_that_reads_the_table(files):
    content = "Protein Accession,Modified Peptide,Raw File,Peak Area,Score\nP1,AK,a,5,1\n"
    problem = files.refusal(content)
    assert "Percolator" not in problem
    names = shlex.split(problem.partition(", give ")[2].rstrip("."))[1::2]
    table = files.read(content, columns=names)["quantities"]
    assert columns(table, "protein", "sequence", "run", "intensity") == [("P1", "AK", "a", 5)]


@pytest.mark.parametrize(
    "content",
    [
        "Accession,Gene,a,b\nP1,G,1,2\n",
        "Protein IDs,Peptides,Intensity a,Intensity b,LFQ intensity a,LFQ intensity b\nP1,3,8,9,1,2\n",
    ],
)
def test_a_wide_table_of_proteins(files, content):
    table = files.read(content)["quantities"]
    assert columns(table, "protein", "peptidoform", "run", "intensity") == [
        ("P1", None, "a", 1),
        ("P1", None, "b", 2),
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("protein,seq,sample,intensity\nP1,AK,a,1\nP1,GK,a,2\n", "--columns peptide="),
        ("protein,seq,a,b\nP1,AK,1,1\nP1,GK,1,2\n", "--columns peptide="),
        ("Protein,Position,Intensity a,Intensity b\nP1,5,1,2\n", "--columns"),
        ("Protein,Total Intensity,Unique Intensity,Razor Intensity\nP1,3,1,2\n", "--columns"),
        ("Sequence,# Proteins,a,b\nAK,1,1,2\n", "protein=HEADING"),
    ],
    ids=["long peptides", "wide peptides", "sites", "kinds of intensity", "a count of proteins"],
)
def test_other_tables_are_not_taken_for_proteins(files, content, words):
    assert words in files.refusal(content)


@pytest.mark.parametrize(
    "content",
    [
        "protein\tpeptide\tsample\tintensity\tnote\nP1\tAK\ta\t1\nP1\tAK\tb\t2\n",
        '"protein","peptide","sample","intensity"\n"1","P1","AK","a",1\n"2","P1","AK","b",2\n',
    ],
    ids=["all lack their last cell", "numbered by R"],
)
def test_rows_of_another_width_than_the_header(files, content):
    assert columns(files.read(content)["quantities"], "protein", "run", "intensity") == [
        ("P1", "a", 1),
        ("P1", "b", 2),
    ]


def test_the_ranked_formats_exist():
    ranked = {name for rankings in RANKINGS.values() for ranking in rankings for name in ranking}
    assert (ranked | set(BY_PRODUCTS)) - {reader.format for reader in all_readers()} == {SPECTRA}


REPORT = "Run,Protein.Group,Modified.Sequence,Precursor.Charge,Precursor.Quantity\nr,P1,AK,2,1\n"
PSM = "Spectrum,Peptide,Charge,Assigned Modifications,Protein\nf1.1.1.2,AK,2,,P1\n"
IONS = "Modified Sequence,Charge,Protein,Mapped Proteins,A_1 Intensity\nAK,2,P1,,5\n"
FRAGPIPE = {
    "combined_ion.tsv": IONS,
    "combined_peptide.tsv": "Peptide Sequence,Protein,Mapped Proteins,A_1 Intensity\nAK,P1,,5\n",
    "combined_protein.tsv": "Protein,Protein ID,A_1 Intensity\nP1,P1,5\n",
    "MSstats.csv": "ProteinName,PeptideSequence,Condition,Run,Intensity\nP1,AK,A,f1,5\n",
    "experiment_annotation.tsv": "file,sample,condition\nf1.raw,A_1,A\n",
    "fragpipe-files.fp-manifest": "f1.raw\tA\t1\tDDA\n",
    "A_1/psm.tsv": PSM,
    "A_1/f1_percolator_target_psms.tsv": "PSMId,q-value,peptide\nf1.1.1.2_1,0,AK\n",
    "A_1/f1_uncalibrated.mgf": "BEGIN IONS\nPEPMASS=100\n100 1\nEND IONS\n",
    "B_1/psm.tsv": PSM.splitlines(keepends=True)[0],
    "log.txt": "",
}


def written(files, contents):
    for name, content in contents.items():
        (files.folder / name).parent.mkdir(exist_ok=True)
        files.write(content, name)
    return files.folder


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        (FRAGPIPE, ["A_1/psm.tsv", "combined_ion.tsv", "experiment_annotation.tsv"]),
        (
            {
                "report.tsv": REPORT,
                "report-first-pass.tsv": REPORT,
                "report.pg_matrix.tsv": "Protein.Group,Genes,r.raw\nP1,G,1\n",
            },
            ["report.tsv"],
        ),
        (
            {
                "one/report.tsv": REPORT,
                "two/report.pg_matrix.tsv": "Protein.Group,Genes,s.raw\nP1,G,1\n",
            },
            ["one/report.tsv", "two/report.pg_matrix.tsv"],
        ),
        (
            {
                "psm.tsv": PSM,
                "combined_ion.tsv": IONS,
                "f1.mgf": FRAGPIPE["A_1/f1_uncalibrated.mgf"],
            },
            ["f1.mgf", "psm.tsv"],
        ),
    ],
    ids=["FragPipe", "DIA-NN", "two searches", "with spectra"],
)
def test_the_best_files_of_a_folder_are_taken(files, contents, expected):
    folder = written(files, contents)
    with holding() as messages:
        inputs = find_inputs([folder], None, ReadOptions(), None)
    assert [str(each.path.relative_to(folder.resolve())) for each in inputs] == expected
    assert messages[-1][1].startswith("Taking")


def test_a_fragpipe_folder_gives_its_sample_once(files):
    store = isostore.open(files.folder / ".store")
    fractions = "file,sample,condition,fraction\nf1.raw,A_1,A,1\nf2.raw,A_1,A,2\n"
    store.ingest(written(files, FRAGPIPE | {"experiment_annotation.tsv": fractions}))
    query = (
        "SELECT sample, condition, intensity FROM ion_quantities JOIN samples USING (run, sample)"
    )
    assert store.sql(query).fetchall() == [("A_1", "A", 5)]


def test_a_design_can_name_the_samples_of_fragpipes_reporters(files):
    store = isostore.open(files.folder / ".store")
    psms = files.write(tabbed(fragpipe_psms("a | b | c | d")), "psm.tsv")
    store.ingest(psms, design=files.write("sample,condition\na,x\nb,x\nc,y\nd,y\n"))
    query = "SELECT condition, sum(intensity) FROM ion_quantities JOIN samples USING (sample) GROUP BY ALL ORDER BY ALL"
    assert store.sql(query).fetchall() == [("x", 3), ("y", 7)]


def test_the_protein_fdr_holds_for_a_protein_table(files):
    store = isostore.open(files.folder / ".store")
    store.ingest(files.write("Majority protein IDs,Intensity a,Q-value\nP1,5,0.001\nP2,6,0.04\n"))
    assert store.sql("SELECT protein FROM ion_quantities").fetchall() == [("P1",)]
