"""Search engines' tables."""
# A row of a table stays on one line.
# ruff: noqa: E501

import csv
import re

import pytest

import isostore
from isostore.messages import holding
from tests.support.reading import read_file
from tests.tables.helpers import columns, tabbed

ENGINES = ("mascot_csv", "sage", "fragpipe", "maxquant", "percolator", "mztab")
# The specification's examples were typed by hand, and their masses leave modifications out.
WRONG_MASSES = ("mztab/iTRAQ_CQI.mzTab", "mztab/SILAC_CQI.mzTab")


def test_public_files_have_the_expected_matches_and_masses(data):
    with (data / "id_formats" / "expected.tsv").open() as file:
        rows = [r for r in csv.DictReader(file, delimiter="\t") if r["file"].startswith(ENGINES)]
    assert len(rows) == 12
    for row in rows:
        with holding() as messages:
            matches = read_file(data / "id_formats" / row["file"])["matches"]
        count = re.search(r"(\d+) spectra_refs|^(\d+)", row["rank1_psms"].split("/ ")[-1])
        assert len(matches) == int(count[1] or count[2]), row["file"]
        differs = any("mass differs" in text for _, text in messages)
        assert differs == (row["file"] in WRONG_MASSES), row["file"]


@pytest.mark.parametrize(("name", "count"), [("Fragger_v4p3_psm.tsv", 67), ("msms.txt", 36)])
def test_yeast_results_link_completely(data, tmp_path, name, count):
    """The 41 rows of msms.txt are of 36 spectra."""
    store = isostore.open(tmp_path / "store")
    store.ingest(data / "yeast" / "SmallCalibratible_Yeast.mzML", data / "yeast" / name)
    linked = "SELECT count(*), count(DISTINCT spectrum_index) FROM psms"
    assert store.sql(linked).fetchall() == [(count, count)]


def test_sage_has_minutes_ranks_and_labels(files):
    matches = files.read(
        tabbed("""
            psm_id | peptide | proteins | filename | scannr | rank | label | expmass | charge | rt | hyperscore | spectrum_q
            1 | PEPTIDE | P1;P2 | a.mzML.gz | frame=5 scanStart=2 | 1 | 1 | 799.36 | 2 | 1.5 | 30 | 0.001
            2 | EDITPEP | P3 | a.mzML.gz | frame=5 scanStart=2 | 2 | 1 | 799.36 | 2 | 1.5 | 20 | 0.5
            3 | [+42.0106]-AK | P4 | a.mzML.gz | scan=9 | 1 | -1 | 259.15 | 1 | 2 | 10 | 0.2
        """)
    )["matches"]
    assert columns(matches, "run", "native_id", "scan", "rt_s", "peptidoform", "is_decoy") == [
        ("a", "frame=5 scanStart=2", None, 90, "PEPTIDE", False),
        ("a", "scan=9", 9, 120, "[Acetyl]-AK", True),
    ]
    assert matches["precursor_mz"][0].as_py() == pytest.approx(400.6873, abs=1e-4)


FRAGPIPE = tabbed("""
    Spectrum | Peptide | Charge | Retention | Assigned Modifications | Protein | Gene | Mapped Proteins
    my.run.00012.00012.0 | KACMK | 3 | 61.5 | 4M(15.9949), N-term(229.1629), 1K(229.1629), 3C(57.0214) | P1 | G | P2, P3
    my.run.00013.00013.2 | AMK | 2 | 62 | C-term(-0.9840) | P4
""")


def test_fragpipe_places_its_modifications(files):
    assert columns(
        files.read(FRAGPIPE)["matches"], "run", "scan", "charge", "peptidoform", "proteins"
    ) == [
        (
            "my.run",
            12,
            3,
            "[TMT6plex]-K[TMT6plex]AC[Carbamidomethyl]M[Oxidation]K",
            ["P1", "P2", "P3"],
        ),
        ("my.run", 13, 2, "AMK-[Amidated]", ["P4"]),
    ]


def test_a_short_last_row_of_fragpipe_needs_its_line_break(files):
    assert "cut short" in files.refusal(FRAGPIPE[:-2])


def test_maxquant_gets_its_fixed_modification_back_and_one_match_a_spectrum(files):
    matches = files.read(
        tabbed("""
            Raw file | Scan number | Modified sequence | Charge | Type | m/z | Retention time | PEP | Score | Proteins | Reverse
            r | 5 | _(ac)ACM(ox)K_ | 1 | MULTI-MSMS | 567.22653 | 2 | 0.01 | 90 | P1;P2 | |
            r | 5 | _GGGK_ | 1 | MULTI-SECPEP | 318.17720 | 2 | 0.001 | 9 | P3 | |
            r | 6 | _ApSK_ | 1 | MULTI-SECPEP | 385.14828 | 3 | 1.2 | 9 |  | +
        """)
    )["matches"]
    assert columns(matches, "scan", "rt_s", "peptidoform", "is_decoy", "probability") == [
        (5, 120, "[Acetyl]-AC[Carbamidomethyl]M[Oxidation]K", False, 0.99),
        (6, 180, "AS[Phospho]K", True, 0),
    ]
    assert "1 second peptides" in files.said


def test_percolator_has_a_cell_a_protein(files):
    matches = files.read(
        tabbed("""
            PSMId | score | q-value | posterior_error_prob | peptide | proteinIds
            my_run_12_2_1 | 2.5 | 0.001 | 1e-5 | K.AM[15.9949]K.G | P1 | P2 | P3
            my_run_13_3_1 | 1.5 | 0.02 | 0.1 | -.n[42.0106]AK.- | P4
        """)
    )["matches"]
    assert columns(matches, "run", "scan", "charge", "peptidoform", "proteins", "q_value") == [
        ("my_run", 12, 2, "AM[Oxidation]K", ["P1", "P2", "P3"], 0.001),
        ("my_run", 13, 3, "[Acetyl]-AK", ["P4"], 0.02),
    ]


@pytest.mark.parametrize(
    "content",
    [
        """file | scan | charge | percolator score | percolator q-value | sequence | protein id
           r.mzML | 12 | 2 | 2.5 | 0.001 | AMK | P1(5),P2(77)""",
        """SpecId | Label | ScanNr | Peptide | mokapot score | mokapot q-value | Proteins
           r_12_2_1 | True | 12 | K.AMK.G | 2.5 | 0.001 | "P1\tP2\"""",
    ],
    ids=["Crux", "mokapot"],
)
def test_percolators_relatives(files, content):
    matches = files.read(tabbed(content))["matches"]
    assert columns(matches, "run", "scan", "charge", "sequence", "proteins", "q_value") == [
        ("r", 12, 2, "AMK", ["P1", "P2"], 0.001)
    ]


def test_percolators_input_is_refused_with_the_command(files):
    pin = (
        "SpecId | Label | ScanNr | Xcorr | Peptide | Proteins\nr_1_2_1 | 1 | 1 | 2.5 | K.AK.G | P1"
    )
    assert "percolator --results-psms" in files.refusal(tabbed(pin))


MASCOT = """
"Header","--------"
Search title,"a test"
Mascot version,"2.8"
"Fixed modifications","--------"
"Identifier","Name","Delta","Neutral loss"
1,"Carbamidomethyl (C)",57.021464
"Variable modifications","--------"
"Identifier","Name","Delta","Neutral loss(es)"
1,"Acetyl (Protein N-term)",42.010565
2,"Oxidation (M)",15.994915,0,63.998285
"Protein hits","--------"
prot_hit_num,prot_acc,pep_query,pep_rank,pep_exp_z,pep_score,pep_seq,pep_var_mod,pep_var_mod_pos,pep_scan_title
1,"2::P1",1,1,2,50,ACMK,"Acetyl (Protein N-term); Oxidation (M)",1.0020.0,"r.10.10.2","emPAI",0.5
1,,2,1,2,40,AEK,"Methyl (E) [+14.0157]",0.0X0.0,"r.11.11.2"
2,"P2",2,1,2,40,AEK,"Methyl (E) [+14.0157]",0.0X0.0,"r.11.11.2"
2,,3,2,2,5,GGK,"",,"r.12.12.2"
"Peptide matches not assigned to protein hits","--------"
prot_hit_num,prot_acc,pep_query,pep_rank,pep_exp_z,pep_score,pep_seq,pep_var_mod,pep_var_mod_pos,pep_scan_title
,,4,1,2,9,AAK,"",,"r.13.13.2"
,,5,,2,,,,,"r.14.14.2"
"Queries","--------"
"query_number","moverz","StringTitle","Scan number range","Retention time range"
1,284.1,"r.10.10.2",,"60.5-61.0"
2,181.1,"r.11.11.2",,"70"
"""


def test_mascot_joins_its_sections(files):
    assert columns(
        files.read(MASCOT)["matches"], "run", "scan", "rt_s", "peptidoform", "proteins"
    ) == [
        ("r", 10, 60.5, "[Acetyl]-AC[Carbamidomethyl]M[Oxidation]K", ["P1"]),
        ("r", 11, 70, "AE[Methyl]K", ["P1", "P2"]),
        ("r", 13, None, "AAK", None),
    ]


def test_mascot_without_its_list_of_modifications_is_refused(files):
    problem = files.refusal(MASCOT[MASCOT.index("prot_hit_num") :])
    assert "line 2" in problem and "Export again with the header" in problem


MZTAB = tabbed("""
    COM | a comment
    MTD | mzTab-version | 1.0.0
    MTD | ms_run[1]-location | file:///data/my%20run.mzML
    MTD | psm_search_engine_score[1] | [MS, MS:1001330, X!Tandem:expect, ]
    MTD | psm_search_engine_score[2] | [MS, MS:1002354, PSM-level q-value, ]
    MTD | fixed_mod[1] | [UNIMOD, UNIMOD:4, Carbamidomethyl, ]
    MTD | fixed_mod[1]-site | C
    MTD | colunit-psm | retention_time=[UO, UO:0000031, minute, ]
    PRH | accession
    PRT | P1
    PSH | sequence | PSM_ID | accession | search_engine_score[1] | search_engine_score[2] | modifications | spectra_ref | retention_time | charge
    PSM | ACMK | 1 | P1 | 0.01 | 0.001 | 0-UNIMOD:1,3-CHEMMOD:+15.9949 | ms_run[1]:index=4 | 1.5|1.6 | 2
    COM | one row a protein
    PSM | ACMK | 1 | P2 | 0.01 | 0.001 | 0-UNIMOD:1,3-CHEMMOD:+15.9949 | ms_run[1]:index=4 | 1.5|1.6 | 2
    PSM | GGGK | 2 | P3 | 5 | 0.5 | null | ms_run[1]:index=4 | 1.5 | 2
    PSM | STK | 3 | null | 0.1 | 0.01 | 1[MS,MS:1001876, modification probability, 0.2]|2[MS,MS:1001876, modification probability, 0.8]-UNIMOD:21,[MS, MS:1001524, fragment neutral loss, 97.98] | ms_run[1]:scan=9|ms_run[1]:scan=10 | null | 2
    PSM | QMMK | 4 | P4 | 0.1 | 0.01 | null-UNIMOD:35,0-CHEMMOD:-NH3 | ms_run[1]:scan=11 | 2 | 2
""")


def test_mztab_as_its_specification_allows(files):
    matches = files.read(MZTAB)["matches"]
    assert columns(matches, "position", "scan", "rt_s", "peptidoform", "proteins", "q_value") == [
        (4, None, 90, "[Acetyl]-AC[Carbamidomethyl]M[Oxidation]K", ["P1", "P2"], 0.001),
        (None, 9, None, "ST[Phospho]K", None, 0.01),
        (None, 11, 120, "[Oxidation]?[Gln->pyro-Glu]-QMMK", ["P4"], 0.01),
    ]
    assert set(columns(matches, "run", "higher_is_better")) == {("my run", False)}


@pytest.mark.parametrize(
    ("end", "words"), [(MZTAB.index("PSH"), "no PSM section"), (-9, "cut short")]
)
def test_mztab_that_is_cut_short_is_refused(files, end, words):
    assert words in files.refusal(MZTAB[:end])


def test_a_short_row_of_percolator_is_refused(files):
    content = (
        "PSMId | q-value | peptide | proteinIds\nr_1_2_1 | 0.1 | AK | P1 | P2\nr_2_2_1 | 0.1 | A"
    )
    assert "line 3 has 3 cells" in files.refusal(tabbed(content))
