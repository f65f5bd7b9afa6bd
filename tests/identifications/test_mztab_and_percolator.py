"""Public mzTab and Percolator files, against what Python's csv module finds in them."""

import ast
import csv
import gzip
import re

import pytest

from isostore.errors import InputError
from isostore.readers import find_reader
from isostore.readers.source import Source
from tests.identifications.writing import column, ingested, write
from tests.support.reading import read_file
from tests.tables.helpers import columns, tabbed


def lines(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="latin-1") as file:
        return [row for row in csv.reader(file, delimiter="\t") if row]


def records(rows):
    return [dict(zip(rows[0], row, strict=False)) for row in rows[1:]]


def section(path, header, prefix):
    return records([row for row in lines(path) if row[0] in (header, prefix)])


@pytest.mark.parametrize(
    ("name", "prefixes", "kind", "assays"),
    [
        (
            "tool_outputs/openms/MzTabFile_SILAC.mzTab.gz",
            ("PEH", "PEP"),
            "study_variable",
            [("DB", None), ("HT", None)],
        ),
        (
            "id_formats/mztab/openms_lfq.mzTab",
            ("PEH", "PEP"),
            "study_variable",
            [(f"BSA{n}_F1", None) for n in (1, 2, 3)],
        ),
        (
            "id_formats/mztab/SILAC_CQI.mzTab",
            ("PRH", "PRT"),
            "assay",
            [(f"file{n}", c) for n in (1, 2, 3) for c in ("light", "heavy")],
        ),
        (
            "id_formats/mztab/iTRAQ_CQI.mzTab",
            ("PRH", "PRT"),
            "assay",
            [(f"file{n}", str(c)) for n in (1, 2, 3, 4) for c in range(114, 118)],
        ),
    ],
)
def test_abundances_of_mztab(data, name, prefixes, kind, assays):
    rows = [row for row in section(data / name, *prefixes) if "REV__" not in row["accession"]]
    level = "peptide" if prefixes[1] == "PEP" else "protein"
    found = columns(read_file(data / name)["quantities"], "run", "channel", "intensity")
    for number, assay in enumerate(assays, 1):
        cells = (row[f"{level}_abundance_{kind}[{number}]"] for row in rows)
        expected = [float(cell) for cell in cells if cell != "null" and float(cell) > 0]
        assert [value for *own, value in found if tuple(own) == assay and value] == expected


def test_maxquants_mztab_has_minutes_and_proteins(data):
    path = data / "tool_outputs/maxquant/maxquant.mzTab.gz"
    psms = {row["spectra_ref"]: row for row in section(path, "PSH", "PSM")}
    tables = read_file(path)
    minutes = sorted(float(row["retention_time"]) for row in psms.values())
    assert sorted(columns(tables["matches"], "rt_s")) == pytest.approx([60 * m for m in minutes])
    listed = [row["accession"] for row in section(path, "PRH", "PRT")]
    assert columns(tables["reported_proteins"], "protein") == [
        p for p in listed if "REV__" not in p
    ]


def test_the_q_values_of_quantms(data, tmp_path):
    path = data / "tool_outputs/quantms/MSV000079033.mzTab.gz"
    store = ingested(tmp_path, path)
    expected = [float(row["search_engine_score[1]"]) for row in section(path, "PSH", "PSM")]
    assert column(store, "SELECT q_value FROM accepted_psms ORDER BY 1") == sorted(expected)
    assert column(store, "SELECT min(q_value) FROM protein_groups") == [0.001158749]


TMT = tabbed("""
    MTD | mzTab-version | 1.0.0
    MTD | ms_run[1]-location | file://a.mzML
    MTD | ms_run[2]-location | file://b.mzML
    MTD | assay[1]-quantification_reagent | [PRIDE, PRIDE:0000317, MS2 based isotope labeling, tmt6plex_126]
    MTD | assay[1]-ms_run_ref | ms_run[1]
    MTD | assay[2]-quantification_reagent | [MS, MS:1002763, TMT reagent 127N, ]
    MTD | assay[2]-ms_run_ref | ms_run[1]
    MTD | assay[3]-quantification_reagent | [MS, MS:1002616, TMT reagent 126, ]
    MTD | assay[3]-ms_run_ref | ms_run[2]
    PRH | accession | ambiguity_members
    PRT | P1 | P1b
    PRT | P2 | null
    PEH | sequence | accession | charge | peptide_abundance_assay[1] | peptide_abundance_assay[2] | peptide_abundance_assay[3]
    PEP | AK | P1 | 2 | 1 | 2 | null
    PEP | AK | P1 | 2 | 10 | 20 | null
    PEP | CK | P1 | 2 | null | null | 5
    PEP | KA | DECOY_P1 | 2 | 7 | 7 | null
    PEP | null | null | 2 | 7 | 7 | null
    PSH | sequence | accession | spectra_ref | charge
    PSM | AK | P1,P1b | ms_run[1]:scan=1 | 2
    PSM | CK | P1,P2 | ms_run[2]:scan=1 | 2
    PSM | null | null | ms_run[2]:scan=2 | 2
""")  # noqa: E501


def test_reporters_of_mztab_are_summed_over_spectra(tmp_path):
    store = ingested(tmp_path, write(tmp_path / "x.mzTab", TMT))
    query = "SELECT sequence, run, channel, intensity, is_shared FROM ion_quantities"
    assert store.sql(query).fetchall() == [
        ("AK", "a", "126", 11, False),
        ("AK", "a", "127N", 22, False),
        ("CK", "b", "126", 5, True),
    ]
    assert column(store, "SELECT sequence FROM psms") == ["AK", "CK"]


def test_a_protein_table_is_filtered_by_its_own_q_values(tmp_path):
    text = tabbed("""
        MTD | mzTab-version | 1.0.0
        MTD | protein_search_engine_score[1] | [MS, MS:1002373, protein group-level q-value, ]
        PRH | accession | description | best_search_engine_score[1] | protein_abundance_assay[1]
        PRT | P1 | sp|P1|A_HUMAN First OS=Homo sapiens GN=ONE | 0.001 | 100
        PRT | P2 | Second | 0.03 | 200
    """)
    store = ingested(tmp_path, write(tmp_path / "x.mzTab", text))
    query = """
        SELECT gene, description
        FROM ion_quantities JOIN protein_annotations USING (study, protein)"""
    assert store.sql(query).fetchall() == [("ONE", "First")]
    store.ingest(protein_fdr=0.05)
    assert column(store, "SELECT intensity FROM ion_quantities") == [100, 200]


def test_mztab_with_a_run_that_it_does_not_declare(tmp_path):
    with pytest.raises(InputError, match="line 21 names an ms_run that the metadata lacks"):
        read_file(write(tmp_path / "x.mzTab", TMT.replace("ms_run[2]:scan=1", "ms_run[3]:scan=1")))


def test_ms2rescore(data):
    path = data / "tool_outputs/mokapot/ms2rescore.mokapot.psms.txt.gz"
    expected = [
        (
            row["run"],
            int(row["spectrum_id"].rpartition("=")[2]),
            ast.literal_eval(row["protein_list"]),
            round(60 * float(row["retention_time"]), 6),
            round(float(row["calcmass"]), 1),
        )
        for row in records(lines(path))
    ]
    found = columns(read_file(path)["matches"], "run", "scan", "proteins", "rt_s", "calc_mass")
    assert [row[:3] for row in found] == [row[:3] for row in expected]
    for place in (3, 4):
        assert [row[place] for row in found] == pytest.approx(
            [row[place] for row in expected], abs=0.06
        )


@pytest.mark.parametrize(
    ("name", "score"),
    [("tide-search.txt", "tailor score"), ("percolator.target.psms.txt", "percolator score")],
)
def test_crux(data, name, score):
    rows = records(lines(data / "tool_outputs/crux" / name))
    matches = read_file(data / "tool_outputs/crux" / name)["matches"]
    assert columns(matches, "scan", "score", "proteins") == [
        (int(row["scan"]), float(row[score]), re.sub(r"\(\d+\)", "", row["protein id"]).split(","))
        for row in rows
    ]
    # One file leaves the cysteines' reagent out of its peptides and their masses.
    observed = [float(row["spectrum neutral mass"]) for row in rows]
    assert columns(matches, "calc_mass") == pytest.approx(observed, abs=3.1)


def test_proteome_discoverers_percolator_columns_do_not_make_it_percolator(tmp_path):
    text = tabbed("Sequence | First Scan | Percolator q-Value | Charge\nAK | 1 | 0.001 | 2")
    try:
        assert "Percolator" not in find_reader(Source(write(tmp_path / "psms.txt", text))).format
    except InputError as error:
        assert "psms.txt" in str(error)


POUT = "PSMId | score | q-value | peptide | proteinIds\n"


def test_msfragger_puts_the_charge_in_the_peptide(tmp_path):
    rows = (
        "r.100.100.2_1 | 2 | 0.001 | K.n[42.0106]AM[15.9949]2.T | P1\nx | 2 | 0.001 | K.CK3.- | P1"
    )
    matches = read_file(write(tmp_path / "r.pout", tabbed(POUT + rows)))["matches"]
    assert columns(matches, "peptidoform", "charge") == [("[Acetyl]-AM[Oxidation]", 2), ("CK", 3)]
    with pytest.raises(InputError, match="line 2 has a number after its peptide that is not"):
        read_file(write(tmp_path / "r.pout", tabbed(POUT + rows.replace("]2.T", "]3.T"))))


def test_percolators_decoys_join_its_targets(tmp_path):
    targets = "r_1_2_1 | 3 | 0.001 | K.AK.T | P1\nr_2_2_1 | 1 | 0.009 | K.CK.T | P2"
    store = ingested(
        tmp_path,
        write(tmp_path / "targets.pout", tabbed(POUT + targets)),
        write(tmp_path / "decoys.pout", tabbed(POUT + "r_3_2_1 | 2 | 0.005 | K.KD.T | rev_P3")),
    )
    assert column(store, "SELECT q_value FROM protein_groups") == [0, 0.5]


def test_the_folder_of_crux(tmp_path):
    percolator = (
        "file_idx | scan | charge | percolator score | percolator q-value | sequence | protein id"
    )
    tide = "file_idx | scan | charge | xcorr score | sequence | protein id"
    targets = f"{percolator}\n0 | 1 | 2 | 3 | 0.001 | AK | P1"
    files = {
        "percolator.target.psms.txt": targets,
        "percolator.target.peptides.txt": targets + "\n0 | 5 | 2 | 3 | 0.001 | GK | P1",
        "percolator.decoy.psms.txt": f"{percolator}\n0 | 2 | 2 | 1 | 0.5 | KA | decoy_P1",
        "tide-search.target.txt": f"{tide}\n0 | 1 | 2 | 3 | AK | P1",
        "tide-search.decoy.txt": f"{tide}\n0 | 2 | 2 | 1 | KA | decoy_P1",
    }
    (folder := tmp_path / "crux-output").mkdir()
    for name, text in files.items():
        write(folder / name, tabbed(text))
    found = ingested(tmp_path, folder).sql("SELECT run, sequence FROM psms ORDER BY ALL").fetchall()
    assert found == [("percolator.target.psms", "AK"), ("percolator.target.psms", "KA")]

    two_runs = write(tmp_path / "two.txt", tabbed(targets + "\n1 | 1 | 2 | 2 | 0.001 | CK | P1"))
    assert columns(read_file(two_runs)["matches"], "run") == ["file_0", "file_1"]
