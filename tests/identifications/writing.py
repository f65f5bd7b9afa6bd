"""Small search results and spectra for the tests. Masses come from pyteomics."""

from pyteomics.mass import fast_mass

import isostore
from tests.spectra.writing import document, precursor, spectrum
from tests.support.reading import read_file

PROTON = 1.00727647


def mz_of(sequence, charge=2, added=0.0):
    return (fast_mass(sequence) + added) / charge + PROTON


def attributes(**values):
    return " ".join(f'{name}="{value}"' for name, value in values.items() if value is not None)


def tag(name, content="", /, **values):
    return f"<{name} {attributes(**values)}>{content}</{name}>\n"


def hit(peptide, inside="", added=0.0, protein="P1", expect=0.01, **values):
    values = {"hit_rank": 1, "calc_neutral_pep_mass": fast_mass(peptide) + added} | values
    score = tag("search_score", name="expect", value=expect)
    return tag("search_hit", inside + score, peptide=peptide, protein=protein, **values)


def modified(*residues, **termini):
    entries = "".join(tag("mod_aminoacid_mass", position=at, mass=mass) for at, mass in residues)
    return tag("modification_info", entries, **termini)


def query(*hits, scan=1, **values):
    values = {"spectrum": f"r.{scan}.{scan}.2", "start_scan": scan, "assumed_charge": 2} | values
    return tag("spectrum_query", tag("search_result", "".join(hits)), **values)


def run_summary(*queries, run="r", declared="", masses="monoisotopic"):
    summary = tag("search_summary", declared, precursor_mass_type=masses)
    return tag("msms_run_summary", summary + "".join(queries), base_name=run)


def pepxml(*runs):
    return tag("msms_pipeline_analysis", "".join(runs))


def cv(accession, name="term", value=None, **values):
    return tag("cvParam", accession=accession, name=name, value=value, **values)


def mzid(peptide="ACK", *, changes="", searched="", item="", result="", evidence=None, **values):
    """A file with one result. `evidence` has (accession, is decoy) of each protein."""
    evidence = evidence or [("P1", "false")]
    spectrum_id = values.pop("spectrumID", "scan=5")
    location = values.pop("location", "r.mzML")
    sequences = "".join(tag("DBSequence", id=name, accession=name) for name, _ in evidence)
    sequences += tag("Peptide", tag("PeptideSequence", peptide) + changes, id="p")
    for name, decoy in evidence:
        sequences += tag(
            "PeptideEvidence", id=name, dBSequence_ref=name, peptide_ref="p", isDecoy=decoy
        )
    item += "".join(tag("PeptideEvidenceRef", peptideEvidence_ref=name) for name, _ in evidence)
    values = {"rank": 1, "chargeState": 2, "peptide_ref": "p", "passThreshold": "true"} | values
    result += tag("SpectrumIdentificationItem", item, **values)
    result = tag(
        "SpectrumIdentificationResult", result, spectrumID=spectrum_id, spectraData_ref="d"
    )
    references = {"spectrumIdentificationProtocol_ref": "s", "spectrumIdentificationList_ref": "l"}
    return tag(
        "MzIdentML",
        tag("SequenceCollection", sequences)
        + tag("SpectrumIdentification", id="i", **references)
        + tag("SpectrumIdentificationProtocol", tag("ModificationParams", searched), id="s")
        + tag("SpectraData", id="d", location=location)
        + tag("SpectrumIdentificationList", result, id="l"),
    )


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def read_rows(folder, text, table="matches", **options):
    return read_file(write(folder / "results", text), **options)[table].to_pylist()


def table(path, header, *rows):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    return write(path, "\n".join([header, *lines, ""]))


def mzml(path, *spectra):
    """A run of MS2 spectra, each given as (native id, time, precursor m/z)."""
    entries = (
        spectrum(name, 2, time, precursors=precursor(mz, target=mz, offsets=(0.5, 0.5)))
        for name, time, mz in spectra
    )
    return write(path, document(*entries))


def ingested(folder, *files, **options):
    store = isostore.open(folder / "store")
    store.ingest(*files, **options)
    return store


def column(store, query):
    return [row[0] for row in store.sql(query).fetchall()]
