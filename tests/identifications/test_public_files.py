"""The public files, against their `expected.tsv` and against pyteomics' reading of them."""

import gzip
from functools import cache

import pytest
from pyteomics import mzid, pepxml, protxml, tandem

from tests.identifications.writing import PROTON, column, ingested
from tests.support.reading import read_file

COUNTS = {
    "pepxml/xtandem_tpp_xpress_dimethyl.pepXML": 4,
    "pepxml/comet_peptideprophet.pep.xml": 2,
    "pepxml/omssa_iprophet.pepXML": 6,
    "pepxml/sequest_peptideprophet.pep.xml": 5,
    "pepxml/comet_raw.pep.xml": 174,
    "pepxml/msfragger_tmt.pepXML": 3,
    "mzid/msgf_tmt.mzid": 147,
    "mzid/msgf_galaxy.mzid": 107,
    "mzid/mascot_msms_1.1.mzid": 4,
    "xtandem/openms_test.t.xml": 303,
    "xtandem/pia_test.t.xml": 7,
}
OFFLINE = {"read_schema": False, "use_index": False}


@cache
def bundled_vocabulary():
    """Without it pyteomics would download one, and psims those that it imports."""
    from psims.controlled_vocabulary import ControlledVocabulary
    from psims.controlled_vocabulary.vendor import _use_vendored_psims_obo

    return ControlledVocabulary.from_obo(
        _use_vendored_psims_obo(), import_resolver=lambda url: None
    )


def by_pepxml(path):
    """For each spectrum, (sequence, charge, calculated m/z, proteins) of each best match."""
    for query in pepxml.PepXML(str(path), **OFFLINE):
        z = query["assumed_charge"]
        yield [
            (
                h["peptide"],
                z,
                h["calc_neutral_pep_mass"] / z + PROTON,
                [p["protein"] for p in h["proteins"]],
            )
            for h in query.get("search_hit", [])
            if h["hit_rank"] == 1
        ]


def by_mzid(path):
    def entries(name):
        options = OFFLINE | {"retrieve_refs": False, "cv": bundled_vocabulary()}
        return mzid.MzIdentML(str(path), **options).iterfind(name)

    accessions = {entry["id"]: entry["accession"] for entry in entries("DBSequence")}
    proteins = {e["id"]: accessions[e["dBSequence_ref"]] for e in entries("PeptideEvidence")}
    sequences = {entry["id"]: entry["PeptideSequence"] for entry in entries("Peptide")}
    for result in entries("SpectrumIdentificationResult"):
        yield [
            (
                sequences[item["peptide_ref"]],
                item["chargeState"],
                item["calculatedMassToCharge"],
                [proteins[ref["peptideEvidence_ref"]] for ref in item["PeptideEvidenceRef"]],
            )
            for item in result["SpectrumIdentificationItem"]
            if item["rank"] == 1
        ]


def by_xtandem(path):
    for group in tandem.TandemXML(str(path), read_schema=False):
        z = group["z"]
        yield [
            (d["seq"], z, (d["mh"] - PROTON) / z + PROTON, [protein["note"].split()[0]])
            for protein in group["protein"]
            for d in [protein["peptide"]]
        ]


@pytest.mark.parametrize("name", COUNTS)
def test_matches_equal_those_of_pyteomics(data, name, caplog):
    path = data / "id_formats" / name
    ours = read_file(path)["matches"].to_pylist()
    assert len(ours) == COUNTS[name]
    assert caplog.text == ""
    peer = {"pepxml": by_pepxml, "mzid": by_mzid, "xtandem": by_xtandem}[path.parent.name]
    tolerance = 1.5 if "sequest" in name else 0.003  # that search used average masses
    for row, tied in zip(ours, filter(None, peer(path)), strict=True):
        same = [match for match in tied if match[0] == row["sequence"]]
        assert row["charge"] == same[0][1]
        assert min(abs(row["calc_mz"] - match[2]) for match in same) < tolerance
        assert {protein for match in same for protein in match[3]} <= set(row["proteins"])


@pytest.mark.parametrize(
    ("name", "count"), [("openms_input_2.protXML", 73), ("pyteomics_test.prot.xml", 2)]
)
def test_groups_equal_those_of_pyteomics(data, tmp_path, name, count):
    path = data / "id_formats/protxml" / name
    theirs = [
        (
            entry["protein_name"],
            1 + len(entry.get("indistinguishable_protein", [])),
            entry["probability"],
        )
        for group in protxml.ProtXML(str(path), read_schema=False)
        for entry in group["protein"]
    ]
    store = ingested(tmp_path, path)
    ours = store.sql("SELECT protein, len(members), probability FROM protein_groups").fetchall()
    assert (len(ours), sorted(ours)) == (count, sorted(theirs))


def test_bsa_matches_have_their_spectra_and_81_pass(data, tmp_path):
    store = ingested(tmp_path, *(data / "bsa").glob("BSA*.gz"))
    stated = {}
    for run in ("BSA1", "BSA2", "BSA3"):
        with gzip.open(data / f"bsa/{run}.pep.xml.gz") as file:
            for query in pepxml.PepXML(file, **OFFLINE):
                if hits := query.get("search_hit"):
                    stated[run, query["spectrumNativeID"]] = {hit["peptide"] for hit in hits}
    linked = store.sql(
        "SELECT run, native_id, sequence, psms.rt_s = spectra.rt_s "
        "FROM psms JOIN spectra USING (run, spectrum_index)"
    ).fetchall()
    assert len({row[:2] for row in linked}) == len(stated) == 2414
    assert all(sequence in stated[run, name] and on_time for run, name, sequence, on_time in linked)
    proteins = column(store, "SELECT protein FROM accepted_psms")
    assert len(proteins) == 81
    assert proteins.count("P02769|ALBU_BOVIN") > 60
    store.ingest(decoy_plus_one=True)
    assert column(store, "SELECT count(*) FROM accepted_psms") == [0]


@pytest.mark.parametrize(
    ("spectra", "results", "count"),
    [
        ("tmt10/few_spectra.mzML", "tmt10/few_spectra.mzid", 30),
        ("spectra_formats/201208-378803.mzML", "id_formats/pepxml/comet_raw.pep.xml", 107),
        ("itraq4/itraqdata.mgf.gz", "itraq4/psms.csv", 55),
    ],
)
def test_public_runs_link_completely(data, tmp_path, spectra, results, count):
    store = ingested(tmp_path, data / spectra, data / results)
    counts = "SELECT count(*), count(DISTINCT spectrum_index) FROM psms"
    assert store.sql(counts).fetchall() == [(count, count)]
