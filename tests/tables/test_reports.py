"""Other tools' quantities, and SDRF."""
# A row of a table stays on one line.
# ruff: noqa: E501

import io
from collections import Counter

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import isostore
from tests.support.reading import read_file
from tests.tables.helpers import columns, tabbed

EVIDENCE = tabbed("""
    Modified sequence | Proteins | Leading razor protein | Type | Raw file | Charge | m/z | MS/MS scan number | Labeling state | Intensity | Intensity L | Intensity H | Reverse | Potential contaminant
    _ACK_ | P1;P2 | P1 | MULTI-MSMS | r1 | 1 | 378.18057 | 5 | 1 | 30 | 10 | 20 |  | |
    _ACK_ | P1;P2 | P1 | MULTI-MATCH | r2 | 1 | 378.18057 |  | NaN | 7 | 7 | 0 |  | |
    _GGK_ |  | REV__P3 | MULTI-MSMS | r1 | 1 | 261.15573 | 6 | 0 | 3 | 1 | 2 | + | |
    _AAK_ | CON__P4 | CON__P4 | MSMS | r1 | 1 | 289.18703 | 7 | 0 |  |  |  |  | +
""")


def test_labelled_evidence_gives_matches_and_channels(files):
    tables = files.read(EVIDENCE, label="silac2")
    assert columns(tables["matches"], "scan", "peptidoform", "is_decoy") == [
        (5, "AC[Carbamidomethyl]K[Label:13C(6)15N(2)]", False),
        (6, "GGK", True),
        (7, "AAK", False),
    ]
    names = ("run", "channel", "protein", "peptidoform", "intensity", "is_transferred")
    assert columns(tables["quantities"], *names) == [
        ("r1", "light", "P1", "AC[Carbamidomethyl]K", 10, False),
        ("r1", "heavy", "P1", "AC[Carbamidomethyl]K", 20, False),
        ("r2", "light", "P1", "AC[Carbamidomethyl]K", 7, True),
        ("r2", "heavy", "P1", "AC[Carbamidomethyl]K", None, True),
        ("r1", "light", "CON__P4", "AAK", None, False),
        ("r1", "heavy", "CON__P4", "AAK", None, False),
    ]
    assert columns(tables["quantities"], "is_contaminant") == [False] * 4 + [True] * 2


def test_heavy_matches_ask_for_the_label(files):
    files.read(EVIDENCE)
    assert "--label" in files.said


def test_numbered_reporters_get_their_names(files):
    kinds = ("corrected ", "", "count ")
    headings = ",".join(f"Reporter intensity {kind}{n}" for kind in kinds for n in range(1, 5))
    content = (
        f"Modified sequence,Raw file,Charge,Intensity,{headings}\n_AK_,r,2,99,1,2,3,4{',5' * 8}\n"
    )
    assert columns(files.read(content)["quantities"], "channel", "intensity") == [
        ("114", 1),
        ("115", 2),
        ("116", 3),
        ("117", 4),
    ]
    assert "tmt6 does not have" in files.refusal(content, label="tmt6")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "Identification type a,Identification type b,Intensity,Intensity a,Intensity b,"
            "LFQ intensity a\nAK,P1,By MS/MS,By matching,3,1,2,9\n",
            [("a", None, 1, False), ("b", None, 2, True)],
        ),
        (
            "Intensity,Intensity L,Intensity H,Intensity a,Intensity L a,Intensity H a\n"
            "AK,P1,3,1,2,3,1,2\n",
            [("a", "light", 1, None), ("a", "heavy", 2, None)],
        ),
        (
            "Experiment L,Intensity,Intensity L,Intensity H\nAK,P1,1,3,1,2\n",
            [("L", None, 1, None), ("H", None, 2, None)],
        ),
    ],
    ids=["label-free", "SILAC", "experiments named like channels"],
)
def test_maxquant_peptides_leave_totals_out(files, content, expected):
    table = files.read("Sequence,Proteins," + content)["quantities"]
    assert columns(table, "run", "channel", "intensity", "is_transferred") == expected


MSSTATS = (
    "ProteinName,PeptideSequence,PrecursorCharge,FragmentIon,ProductCharge,IsotopeLabelType,"
    "Condition,BioReplicate,Run,Fraction,Intensity\n"
)


def test_msstats_gives_quantities_and_a_design(files):
    tables = files.read(
        MSSTATS + "P1,AK,2,y3,1,L,A,1,r1,1,10\nP1,AK,2,y3,1,H,A,1,r1,1,20\n"
        "P1,AK,2,y3,1,L,A,2,r2,1,NA\n"
    )
    assert columns(tables["quantities"], "run", "channel", "fragment", "intensity") == [
        ("r1", "light", "y3_1", 10),
        ("r1", "heavy", "y3_1", 20),
        ("r2", "light", "y3_1", None),
    ]
    assert columns(tables["design"], "sample", "condition", "subject", "fraction") == [
        ("r1", "A", "1", None),
        ("r2", "A", "2", None),
    ]


def test_msstats_fractions_make_one_sample(files):
    tables = files.read(MSSTATS + "P1,AK,2,NA,NA,L,A,1,1,1,10\nP1,CK,2,NA,NA,L,A,1,2,2,20\n")
    assert set(columns(tables["quantities"], "channel", "fragment")) == {(None, None)}
    assert columns(tables["design"], "sample", "run", "fraction", "subject") == [
        ("A_1", "1", "1", "1"),
        ("A_1", "2", "2", "1"),
    ]


def test_msstats_tmt_has_plexes_and_references(files):
    tables = files.read(
        "ProteinName,PeptideSequence,Charge,PSM,Mixture,TechRepMixture,Run,Channel,Condition,"
        "BioReplicate,Intensity\n"
        "P1,AK,2,AK_2,M1,1,r.raw,126,Norm,Norm,10\nP1,AK,2,AK_2,M1,1,r.raw,127N,A,1,20\n"
    )
    assert columns(tables["quantities"], "run", "channel", "charge", "psm") == [
        ("r", "126", 2, "AK_2"),
        ("r", "127N", 2, "AK_2"),
    ]
    assert columns(tables["design"], "sample", "channel", "condition", "batch") == [
        ("r_126", "126", "Norm", "M1"),
        ("r_127N", "127N", "A", "M1"),
    ]


def test_a_design_file_wins_over_a_reports_own(files, tmp_path):
    report = files.write(MSSTATS + "P1,AK,2,NA,NA,L,A,1,r1,1,10\n", "report.csv")
    store = isostore.open(tmp_path / "store")
    store.ingest(report, design=files.write("sample,run,condition\nmine,r1,B\n", "design.csv"))
    assert store.sql("SELECT sample, intensity FROM ion_quantities").fetchall() == [("mine", 10)]


def test_skyline_names_runs_by_replicate_where_a_file_has_several(files):
    tables = files.read(
        "Protein Name,Peptide Modified Sequence,Precursor Charge,Fragment Ion,Product Charge,"
        "Isotope Label Type,File Name,Replicate Name,Area,Truncated\n"
        "P1,AC[+57]K,2,precursor [M+1],2,light,all.wiff,a,10,False\n"
        "P1,AC[+57]K,2,y2,1,light,all.wiff,b,20,True\n"
        "P1,AC[+57]K,2,y1,1,light,all.wiff,b,#N/A,#N/A\n"
        "Decoys,CAK,2,y2,1,light,all.wiff,b,5,False\n"
    )
    assert list(tables) == ["quantities"]
    assert columns(tables["quantities"], "run", "channel", "fragment", "intensity") == [
        ("a", None, "precursor [M+1]", 10),
        ("b", None, "y2_1", 20),
        ("b", None, "y1_1", None),
    ]
    assert "truncated, first on line 3" in files.said


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Modified sequence,Raw file,Charge,id,Intensity", "_AK_,r,2,{n},{value}", [7, 9]),
        ("Run,Protein.Group,Modified.Sequence,Precursor.Charge,Precursor.Quantity", "r,P1,AK,2,{value}", [7, 9]),
        ("ProteinName,PeptideSequence,Run,Intensity", "P1,AK,r,{value}", [7, 9]),
        ("Protein,Peptide,Replicate,Fragment Ion,Total Area", "P1,AK,r,y{n},{value}", [7, 9]),
        ("Protein,Peptide,Fragment Ion,a Total Area,b Total Area", "P1,AK,y{n},{value},", [7, 9]),
        ("Protein,Peptide,Replicate,Fragment Ion,Area", "P1,AK,r,y{n},{value}", [7, 7, 9]),
        ("Protein,Peptide,Replicate,Product Mz,Area", "P1,AK,r,{n},{value}", [7, 7, 9]),
    ],
    ids=["MaxQuant", "DIA-NN", "MSstats", "Skyline", "Skyline, wide", "transitions", "unnamed transitions"],
)  # fmt: skip
def test_a_value_that_a_report_repeats_is_read_once(files, header, row, expected):
    rows = [row.format(n=n, value=value) for n, value in enumerate([7, 7, 9], 1)]
    table = files.read("\n".join([header, *rows, ""]))["quantities"]
    assert [*filter(None, columns(table, "intensity"))] == expected


def test_a_pivoted_skyline_report_equals_its_long_table(data):
    def measured(name):
        table = read_file(data / "prm_dilution" / name)["quantities"]
        rows = columns(table, "intensity", "run", "channel", "protein", "peptidoform", "fragment")
        return Counter(row for row in rows if row[0])

    assert measured("skyline_report.csv.gz") == measured("long.csv.gz")


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("skyline/msstatsconvert_skyline_input.csv", 2115),
        ("skyline/galaxy_skyline_first100.csv", 99),
        ("diann/diann_1.8.1_report_head.tsv", 100),
        ("maxquant/lfq_2.5.1_evidence.txt", 918),
    ],
)
def test_public_reports_have_the_expected_rows(data, name, count):
    assert len(read_file(data / "id_formats" / name)["quantities"]) == count


@pytest.mark.parametrize(
    "labelled",
    [
        {"Modified.Sequence": [f"(mTRAQ-n-{n})AC(UniMod:4)K(mTRAQ-K-{n})" for n in (0, 8, 8)]},
        {"Modified.Sequence": ["AC(UniMod:4)K(SILAC)"] * 3, "Channel": ["L", "H", "H"]},
    ],
    ids=["version 1", "version 2"],
)
def test_diann_parquet_with_channels(files, labelled):
    report = {
        "Run": ["r"] * 3,
        "Protein.Group": ["P1;P2"] * 3,
        "Precursor.Charge": [2] * 3,
        "Precursor.Quantity": pa.array([10.1, 20, 5], pa.float32()),
        "Precursor.Normalised": [1.0, 1.0, 1.0],
        "Decoy": [0, 0, 1],
    }
    pq.write_table(pa.table(report | labelled), file := io.BytesIO())
    table = files.read(file.getvalue())["quantities"]
    assert columns(table, "channel", "peptidoform", "intensity") == [
        ("light", "AC[Carbamidomethyl]K", 10.1),
        ("heavy", "AC[Carbamidomethyl]K", 20),
    ]


@pytest.mark.parametrize(
    ("name", "rows", "label", "samples", "conditions"),
    [
        ("lfq_PXD001819", 27, "none", 9, 9),
        ("tmt6_PXD003772", 12, "tmt6", 12, 3),
        ("silac3_PXD013923", 20, "silac3", 3, 3),
    ],
)
def test_public_sdrf_files(data, name, rows, label, samples, conditions):
    design = read_file(data / "id_formats" / "sdrf" / f"{name}.sdrf.tsv")["design"]
    assert columns(design, "label") == [label] * rows
    assert len(set(columns(design, "sample"))) == samples
    assert len(set(columns(design, "condition"))) == conditions


def sdrf(reagents, modification="NT=Oxidation"):
    rows = (f"s{n}\t{reagent}\tr.raw\t{modification}\n" for n, reagent in enumerate(reagents))
    names = "source name\tcomment[label]\tcomment[data file]\tcomment[modification parameters]\n"
    return names + "".join(rows)


@pytest.mark.parametrize(
    ("content", "label", "channels"),
    [
        (sdrf(["TMT127N", "AC=PRIDE:1;NT=TMT127C"]), "tmt10", ["127N", "127C"]),
        (sdrf(["TMT126", "TMT131C"], "NT=TMTpro;TA=K"), "tmtpro16", ["126", "131C"]),
        (sdrf(["ITRAQ114", "iTRAQ reagent 121"]), "itraq8", ["114", "121"]),
        (sdrf(["SILAC light R:12C(6)14N(4)", "SILAC heavy"]), "silac2", ["light", "heavy"]),
        (sdrf(["DIMETHYL8", "DIMETHYL0", "DIMETHYL4"]), "dimethyl3", ["heavy", "light", "medium"]),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 10 else "",
)
def test_sdrf_tells_the_label(files, content, label, channels):
    assert columns(files.read(content)["design"], "channel", "label") == [
        (channel, label) for channel in channels
    ]


def test_sdrf_with_an_unknown_label_is_refused(files):
    assert "line 3 has the label 'DiLeu115a'" in files.refusal(sdrf(["TMT126", "DiLeu115a"]))


def test_sdrf_conditions_are_the_factors_that_differ(files):
    design = files.read(
        tabbed("""
            source name | characteristics[pooled sample] | characteristics[individual] | comment[label] | comment[data file] | factor value[organ] | factor value[disease]
            a | not pooled | 7 | TMT126 | r.raw | liver | normal
            b | not pooled | 8 | TMT127 | r.raw | liver | NT=cancer;AC=EFO:1
            mix | SN=a;SN=b | not applicable | TMT128 | r.raw | liver | not applicable
            empty | not applicable | not applicable | TMT129 | r.raw | not applicable | not applicable
        """)
    )["design"]
    assert columns(design, "sample", "condition", "subject") == [
        ("a", "normal", "7"),
        ("b", "cancer", "8"),
        ("mix", "Norm", None),
        ("empty", "Empty", None),
    ]


def test_a_folder_of_results_counts_each_measurement_once(files, tmp_path):
    msms = "Raw file,Scan number,Modified sequence,Charge,Proteins\nr1,5,_ACK_,1,P1\n"
    files.write(msms, "msms.txt")
    files.write(EVIDENCE, "evidence.txt")
    files.write("Sequence,Proteins,Intensity a\nACK,P1,30\n", "peptides.txt")
    files.write(
        "Raw file,Modified sequence,Charge,Intensity,Min scan number\nr1,,2,9,1\n", "all.txt"
    )
    files.write("SpecId,Label,ScanNr,Peptide\nr1_5_1_1,1,5,K.ACK.G\n", "r1.pin")
    store = isostore.open(tmp_path / ".store")
    store.ingest(tmp_path)
    assert store.sql("SELECT run, sequence FROM psms").fetchall() == [("r1", "ACK")]
    assert store.sql("SELECT sum(intensity) FROM ion_quantities").fetchall() == [(37,)]
