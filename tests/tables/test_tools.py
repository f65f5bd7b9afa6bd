"""Each tool's own rules, and the forms of its tables that the public files do not show."""
# A row of a table stays on one line.
# ruff: noqa: E501

import io

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.tables.helpers import columns, tabbed


def measured(files, content, *names, table="quantities", **options):
    """Some columns and the intensity of each value that is read."""
    rows = columns(files.read(tabbed(content), **options)[table], *names, "intensity")
    return [row for row in rows if row[-1]]


def parquet(**values):
    pq.write_table(pa.table(values), file := io.BytesIO())
    return file.getvalue()


def test_maxquant_marks_shared_peptides_and_matches_between_runs(files):
    content = """
        Modified sequence | Leading razor protein | Protein group IDs | Type | Raw file | Charge | MS/MS scan number | Intensity | Intensity correlation
        _AK_ | P1 | 0;1 | MULTI-MSMS | a | 2 | 5 | 10 | 0.9
        _GK_ | P1 | 0 | MULTI-MATCH-MSMS | a | 2 | 6 | 20 | 0.8"""
    assert measured(files, content, "is_shared", "is_transferred") == [
        (True, False, 10),
        (False, True, 20),
    ]
    assert columns(files.read(tabbed(content))["matches"], "scan") == [5]


@pytest.mark.parametrize(("lfq", "expected"), [("5 | 6", [5, 6]), ("0 | 0", [1, 2])])
def test_maxquants_proteins_have_lfq_intensities_if_it_made_them(files, lfq, expected):
    content = f"""
        Majority protein IDs | Intensity | Intensity a | Intensity b | LFQ intensity a | LFQ intensity b | Reverse | Q-value
        P1;P2 | 3 | 1 | 2 | {lfq} |  | 0.002
        REV__P3 | 3 | 1 | 2 | {lfq} | + | 0.5"""
    assert measured(files, content, "protein", "run") == [
        ("P1;P2", "a", expected[0]),
        ("P1;P2", "b", expected[1]),
    ]
    assert "did not read" in files.said


@pytest.mark.parametrize(
    ("library_q", "expected"), [(0, [1]), (0.001, [1, 3])], ids=["no MBR", "MBR"]
)
def test_diann_is_filtered_on_each_q_value(files, library_q, expected):
    rows = [
        "0 | 0 | 0 | 0",
        "0.02 | 0 | 0 | 0",
        "0 | 0.02 | 0 | 0",
        "0 | 0 | 0.06 | 0",
        "0 | 0 | 0 | 0.06",
    ]
    content = "Run | Protein.Group | Modified.Sequence | Precursor.Charge | Precursor.Quantity | Lib.Q.Value | Lib.PG.Q.Value | Q.Value | Global.Q.Value | PG.Q.Value | Channel.Q.Value"
    content += "".join(
        f"\nr{n} | P1 | AK | 2 | {n} | {library_q} | {library_q} | {row}"
        for n, row in enumerate(rows, 1)
    )
    assert [value for _, value in measured(files, content, "run")] == expected
    assert "1 with a channel q-value above 0.05" in files.said
    assert len(measured(files, content, "run", unfiltered=True)) == 5


def test_a_channel_keeps_its_name_when_a_heavier_one_is_filtered_out(files):
    content = "Run | Protein.Group | Modified.Sequence | Precursor.Charge | Channel | Precursor.Quantity | Channel.Q.Value"
    content += "".join(
        f"\nr | P1 | AK | 2 | {shift} | 7 | {q}" for shift, q in ((0, 0), (4, 0), (8, 1))
    )
    assert measured(files, content, "channel") == [("light", 7), ("medium", 7)]


def test_fragpipes_ions(files):
    """P3 has no peptide of its own, so it takes nothing from P2."""
    content = """
        Modified Sequence | Charge | Compensation Voltage | Protein | Mapped Proteins | a Intensity | a Match Type | a MaxLFQ Intensity
        AK | 2 | -45 | P1 | P2 | 10 | MS/MS | 1
        AK | 2 | -65 | P1 | P2 | 20 | MBR | 1
        GK | 2 | -45 | P2 | P3 | 30 | MS/MS | 1
        KG | 2 | -45 | rev_P2 |  | 40 | MS/MS | 1"""
    assert measured(files, content, "run", "fragment", "is_shared", "is_transferred") == [
        ("a", "FAIMS -45", True, False, 10),
        ("a", "FAIMS -65", True, True, 20),
        ("a", "FAIMS -45", False, False, 30),
    ]


def test_a_sample_may_be_named_like_a_kind_of_intensity(files):
    content = (
        "Protein | Protein ID | wt_Total Intensity | wt_Total Total Intensity\nP1 | P1 | 1 | 2"
    )
    assert measured(files, content, "run") == [("wt_Total", 1)]


def fragpipe_psms(headings, values="1 | 2 | 3 | 4"):
    return f"""
        Spectrum | Peptide | Charge | Intensity | Assigned Modifications | Purity | Protein | Mapped Proteins | {headings}
        f1.00007.00007.2 | AR | 2 | 99 | N-term(144.1021) | 0.9 | P1 |  | {values}
        f1.00008.00008.2 | GR | 2 | 99 | N-term(144.1021) | 0.3 | P1 |  | {values}"""


@pytest.mark.parametrize(
    "content",
    [
        fragpipe_psms("a | b | c | d"),
        fragpipe_psms("Quan Usage | a | b | c | d", "true | 1 | 2 | 3 | 4"),
        fragpipe_psms("Intensity a | Intensity b | Intensity c | Intensity d | SNR a", "1 | 2 | 3 | 4 | 9"),
        fragpipe_psms("Channel 114 | Channel 115 | Channel 116 | Channel 117"),
    ],
    ids=["samples", "with usage", "marked", "channels"],
)  # fmt: skip
def test_fragpipes_reporters(files, content):
    assert measured(files, content, "run", "psm", "channel", table="reporters") == [
        ("f1", "7", str(113 + n), n) for n in range(1, 5)
    ]


def test_reporters_that_are_not_read_are_mentioned(files):
    assert "reporters" not in files.read(tabbed(fragpipe_psms("a | b | c", "1 | 2 | 3")))
    assert "3 reporters, from 'a' on, are not read" in files.said
    assert "reporters" not in files.read(tabbed(fragpipe_psms("a | b | c | d")), known_runs=["f1"])
    assert "has the spectra" in files.said
    lines = tabbed(fragpipe_psms("a | b | c | d")).splitlines()
    assert "reporters" not in files.read(
        "".join("\t".join(line.split("\t")[::-1]) + "\n" for line in lines)
    )
    assert "no reporters follow" in files.said


def test_sages_parquet_has_its_reporters_in_a_list(files):
    content = parquet(
        peptide=["AK"], filename=["r.mzML"], scannr=["scan=5"], charge=[2], hyperscore=[9.0],
        proteins=["P1"], reporter_ion_intensity=[[1.0, 2, 0, 4, 5, 6]],
    )  # fmt: skip
    table = files.read(content)["reporters"]
    assert columns(table, "channel", "intensity")[1:4] == [("127", 2), ("128", None), ("129", 4)]


def test_sages_reporters_ask_for_its_results(files):
    assert "results.sage.tsv" in files.refusal("filename,scannr,tmt_1,tmt_2\nr,5,1,2\n")


def test_skyline_leaves_out_transitions_that_are_not_quantitative(files):
    content = """
        Protein | Peptide | Fragment Ion | File Name | Area | Quantitative
        P1 | AK | y1 | r.raw | 10 | True
        P1 | AK | b1 | r.raw | 20 | False"""
    assert measured(files, content, "fragment") == [("y1", 10)]


@pytest.mark.parametrize(
    ("modifications", "expected"),
    [
        ("1xPhospho [S3(99.5)]; 1xTMTpro [N-Term]", "[TMTpro]-MAS[Phospho]TK"),
        ("2xPhospho [S3; T4]", "MAS[Phospho]T[Phospho]K"),
        ("1xOxidation [M1]; 1xPhospho [S/T]", "[Phospho]?M[Oxidation]ASTK"),
        ("N-Term(Prot)(Acetyl); K5(Label:13C(6)15N(2))", "[Acetyl]-MASTK[Label:13C(6)15N(2)]"),
        ("1xOur own [M1]", "M[Oxidation]ASTK"),
    ],
)
def test_discoverers_modifications(files, modifications, expected):
    content = f"""
        Annotated Sequence | Modifications | # Proteins | Master Protein Accessions | Theo. MH+ [Da] | Abundance: F1: Sample
        [K].mASTK.[A] | {modifications} | 3 | P1 | 553,26503 | 1,5"""
    assert measured(files, content, "protein", "peptidoform") == [("P1", expected, 1.5)]


def test_discoverers_proteins_with_reporters(files):
    content = """
        Protein FDR Confidence: Combined | Master | Accession | Gene Symbol | Abundance Ratio: (b) / (a) | Abundances (Normalized): F1: 126, Sample, a | Abundance: F1: 126, Sample, a | Abundance: F1: 127N, Sample, b | Abundance: F10: 126, Sample, a
        High | IsMasterProtein | P1 | G1 | 2 | 9 | 1 | 2 | 3
        High | IsMasterProteinCandidate | P2 | G2 | 2 | 9 | 1 | 2 | 3
        Low | IsMasterProtein | P3 | G3 | 2 | 9 | 1 | 2 | 3"""
    assert measured(files, content, "protein", "run", "channel") == [
        ("P1", "F1", "126", 1), ("P1", "F1", "127N", 2), ("P1", "F10", "126", 3)
    ]  # fmt: skip
    assert columns(files.read(tabbed(content))["reported_proteins"], "gene") == ["G1", "G2", "G3"]


def test_discoverers_silac_psms_give_the_strongest_of_each_form(files):
    content = """
        Annotated Sequence | Modifications | Master Protein Accessions | Charge | First Scan | Spectrum File | Quan Channel | Precursor Abundance
        AK |  | P1 | 2 | 1 | r.raw | Light | 10
        AK |  | P1 | 2 | 2 | r.raw | Light | 30
        Ak | K2(Label:13C(6)15N(2)) | P1 | 2 | 3 | r.raw | Heavy | 20"""
    rows = measured(files, content, "psm", "peptidoform", "channel")
    assert [row[1:] for row in rows] == [("AK", "light", 30), ("AK", "heavy", 20)]
    assert rows[0][0] == rows[1][0]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            """PG.ProteinGroups | [1] a.1.raw.PG.Quantity | [2] b.d.PG.Quantity | [1] a.1.raw.PG.IBAQ
            P1 | 1,5 | Filtered | 9""",
            [("a.1", None, None, None, 1.5)],
        ),
        (
            """PG.ProteinGroups | EG.PrecursorId | X.1..a.raw.EG.Qvalue | X.2..b.raw.EG.Qvalue | X.1..a.raw.EG.TotalQuantity..Settings. | X.2..b.raw.EG.TotalQuantity..Settings.
            P1 | _AM[Oxidation (M)]K_.3 | 0.2 | 0.001 | 1 | 2""",
            [("b", "AM[Oxidation]K", 3, None, 2)],
        ),
        (
            """R.FileName | PG.ProteinGroups | PG.Quantity | EG.ModifiedSequence | FG.Charge | FG.Quantity | EG.IsImputed | EG.IsDecoy
            a | P1 | 9 | _C[+C2+H3+N+O]N[-H-N+O]K_ | 2 | 1 | False | False
            b | P1 | 9 | _AK_ | 2 | 2 | True | False
            b | P1 | 9 | _KA_ | 2 | 3 | False | True""",
            [("a", "C[Carbamidomethyl]N[Deamidated]K", 2, None, 1)],
        ),
        (
            """R.FileName | PG.ProteinGroups | PG.Quantity | PEP.StrippedSequence
            a | P1 | 9 | AK
            a | P1 | 9 | GK""",
            [("a", None, None, None, 9)],
        ),
        (
            """R.FileName | PG.ProteinAccessions | EG.Channel1Quantity | EG.Channel2Quantity | FG.Charge | FG.LabeledSequence | FG.MS1Quantity
            a | P1 | 1 | 2 | 2 | _AK[Lys6]_ | 2
            a | P1 | 1 | 2 | 2 | _AK_ | 1""",
            [("a", "AK", 2, "light", 1), ("a", "AK", 2, "heavy", 2)],
        ),
    ],
    ids=["protein pivot", "precursor pivot from R", "long precursors", "long proteins", "SILAC"],
)
def test_spectronauts_reports(files, content, expected):
    assert measured(files, content, "run", "peptidoform", "charge", "channel") == expected


def test_flashlfq_leaves_out_doubtful_peaks(files):
    content = """
        File Name | Full Sequence | Protein Group | Peak intensity | Peak Detection Type | PIP Q-Value | Full Sequences Mapped | Decoy Peptide | Random RT
        a | [Common Biological:Acetylation on X]AM[Common Variable:Oxidation on M]K | P1 | 1 | MBR | 0.01 | 1 | False | False
        a | CK | P1 | 2 | MBR | 0.08 | 1 | False | False
        a | DK | P1 | 3 | MBR | 0.01 | 1 | False | True
        a | EK | P1 | 4 | MSMS |  | 1 | True | False
        a | FK|KF | P1 | 5 | MSMS |  | 2 | False | False"""
    assert measured(files, content, "peptidoform", "is_transferred") == [
        ("[Acetyl]-AM[Oxidation]K", True, 1)
    ]


@pytest.mark.parametrize("name", ["channel", "label"])
def test_quantms_lists_a_features_channels(files, name):
    listed = [
        {"sample_accession": "s, 1", name: f"TMT{126 + n}", "intensity": 1.5 + n} for n in range(2)
    ]
    content = parquet(
        peptidoform=["AK"],
        charge=[2],
        run_file_name=["r"],
        pg_accessions=[["P1", "P2"]],
        intensities=[listed],
    )
    table = files.read(content)["quantities"]
    assert columns(table, "protein", "channel", "intensity") == [
        ("P1;P2", "126", 1.5),
        ("P1;P2", "127", 2.5),
    ]


def test_alphadia_2_has_its_precursors_own_intensities(files):
    content = """
        raw.name | pg.name | pg.intensity | precursor.sequence | precursor.mods | precursor.mod_sites | precursor.charge | precursor.channel | precursor.intensity
        r | P1 | 9 | AMK | Acetyl@Protein_N-term;Oxidation@M | 0;2 | 2 | 0 | 1
        r | P1 | 9 | GK |  |  | 2 | 0 | 2"""
    assert measured(files, content, "peptidoform", "channel") == [
        ("[Acetyl]-AM[Oxidation]K", None, 1),
        ("GK", None, 2),
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "C:\\x\\f1.raw\tA\t1\tDDA\nf2.raw\tA\t1\tDDA\nf3.raw\tB\t1\tDDA\n",
            [
                ("A_1", "f1", None, "A", "1"),
                ("A_1", "f2", None, "A", "2"),
                ("B_1", "f3", None, "B", None),
            ],
        ),
        (
            "Run,Fraction,TechRepMixture,Channel,Condition,Mixture,BioReplicate\nf1.raw,1,1,126,Norm,M,Norm\nf2.raw,2,1,126,Norm,M,Norm\n",
            [("M_1_126", "f1", "126", "Norm", "1"), ("M_1_126", "f2", "126", "Norm", "2")],
        ),
        ("Run,Condition\nf1.d.zip,A\n", [("f1", "f1", None, "A", None)]),
    ],
    ids=["FragPipe's manifest", "MSstatsTMT", "list of runs"],
)
def test_designs_without_samples(files, content, expected):
    design = files.read(content)["design"]
    assert columns(design, "sample", "run", "channel", "condition", "fraction") == expected


def test_sdrf_ignores_letter_case_and_unnamed_individuals(files):
    content = """
        source name | characteristics[individual] | comment[data file] | factor value[disease]
        a | anonymized | r1.d.zip | Tumour
        b | pooled | r2.raw | tumour"""
    design = files.read(tabbed(content))["design"]
    assert columns(design, "run", "condition", "subject") == [
        ("r1", "Tumour", None),
        ("r2", "Tumour", None),
    ]
