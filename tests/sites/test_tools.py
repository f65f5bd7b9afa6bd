"""Localisation probabilities and positions as the tools write them."""

import csv
import gzip
import re

import pytest

import isostore
from tests.store.helpers import rows
from tests.support.reading import read_file

TABLES = {  # the table of the store, the file, its probabilities, and the peptide's start
    "FragPipe psm.tsv": (
        "matches",
        "Spectrum|Peptide|Charge|Assigned Modifications|Protein|Protein Start|"
        "STY:79.9663|M:15.9949\n"
        "a.1.1.2|ASTK|2|2S(79.9663)|P1|7|AS(0.9)T(0.1)K|",
        [("STY:79.9663", 2, 0.9), ("STY:79.9663", 3, 0.1)],
        7,
    ),
    "FragPipe combined_ion.tsv": (
        "quantities",
        "Modified Sequence|Charge|Protein|Protein ID|Start|a Intensity|a Localization\n"
        "AS[79.9663]TK|2|P1|P1|7|100|STY:79.9663@AS(0.9)T(0.1)K;",
        [("STY:79.9663", 2, 0.9), ("STY:79.9663", 3, 0.1)],
        7,
    ),
    "Proteome Discoverer PSMs": (
        "matches",
        "Annotated Sequence|Modifications|Master Protein Accessions|Charge|First Scan|"
        "Spectrum File|ptmRS: Best Site Probabilities\n"
        "[K].AsTK.[A]|S2(Phospho)|P1|2|1|a.raw|S2(Phospho): 50; T3(Phospho): 50",
        [("Phospho", 2, 0.5), ("Phospho", 3, 0.5)],
        None,
    ),
    "Proteome Discoverer peptide groups": (
        "quantities",
        "Annotated Sequence|Modifications|Master Protein Accessions|Positions in Master Proteins|"
        "Abundance: F1: Sample\n"
        "[K].MSTSK.[A]|1xOxidation [M1]; 2xPhospho [S2(99.5); T/S]|P1; P2|P2 [3-7]; P1 [7-11]|100",
        [("Phospho", 2, 0.995)],
        7,
    ),
    "DIA-NN 2": (
        "quantities",
        "Run|Protein.Group|Modified.Sequence|Precursor.Charge|Precursor.Quantity|Protein.Sites|"
        "PTM.Site.Confidence|Site.Occupancy.Probabilities\n"
        "a|P1|(UniMod:1)AS(UniMod:21)TK|2|100|[P1:S8]|0.5|(UniMod:1){1.0}AS(UniMod:21){0.9}T{0.1}K2",
        [("UniMod:21", 2, 0.9)],
        7,
    ),
    "DIA-NN 1.8": (
        "quantities",
        "Run|Protein.Group|Modified.Sequence|Precursor.Charge|Precursor.Quantity|PTM.Site.Confidence\n"
        "a|P1|AS(UniMod:21)TK|2|100|0.5",
        [(None, None, 0.5)],
        None,
    ),
    "Spectronaut": (
        "quantities",
        "R.FileName|PG.ProteinGroups|EG.ModifiedSequence|FG.Charge|FG.Quantity|PEP.PeptidePosition|"
        "EG.PTMLocalizationProbabilities\n"
        "a|P1;P2|_[Acetyl (Protein N-term)]AS[Phospho (STY)]TK_|2|100|7;3|"
        "_[Acetyl (Protein N-term): 100%]AS[Phospho (STY): 90%]T[Phospho (STY): 10%]K_",
        [("Phospho (STY)", 2, 0.9), ("Phospho (STY)", 3, 0.1)],
        7,
    ),
}
DOCUMENTS = {
    "pep.xml": (
        """<msms_pipeline_analysis><msms_run_summary base_name="a">
        <spectrum_query spectrum="a.1.1.2" start_scan="1" assumed_charge="2"><search_result>
        <search_hit hit_rank="1" peptide="ASTK" protein="P1">
        <modification_info><mod_aminoacid_mass position="2" mass="166.9984"/></modification_info>
        <analysis_result analysis="ptmprophet"><ptmprophet_result ptm="STY:79.9663">
        <mod_aminoacid_probability position="2" probability="9e-01"/></ptmprophet_result>
        </analysis_result></search_hit></search_result></spectrum_query>
        </msms_run_summary></msms_pipeline_analysis>""",
        [("STY:79.9663", 2, 0.9)],
    ),
    "mzid": (
        """<MzIdentML><Peptide id="p"><PeptideSequence>ASTK</PeptideSequence>
        <Modification location="2" monoisotopicMassDelta="79.9663"/></Peptide>
        <SpectrumIdentificationList><SpectrumIdentificationResult spectrumID="scan=1">
        <SpectrumIdentificationItem rank="1" chargeState="2" peptide_ref="p">
        <cvParam accession="MS:1001971" value="S(2): 90.0; T(3): 10.0"/>
        <cvParam accession="MS:1001969" value="1:80:2:true"/></SpectrumIdentificationItem>
        </SpectrumIdentificationResult></SpectrumIdentificationList></MzIdentML>""",
        [("Phospho", 2, 0.9), ("Phospho", 3, 0.1), (None, 2, 0.8)],
    ),
    "mzTab": (
        "MTD\tmzTab-version\t1.0.0\nPSH\tsequence\taccession\tcharge\tmodifications\n"
        "PSM\tASTK\tP1\t2\t2[MS, MS:1001876, modification probability, 0.9]|"
        "3[MS, MS:1001876, modification probability, 0.1]-UNIMOD:21\n",
        [("UNIMOD:21", 2, 0.9), ("UNIMOD:21", 3, 0.1)],
    ),
}


def probabilities(table, row=0):
    return [tuple(entry.values()) for entry in table["localizations"][row].as_py()]


def records(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize("tool", TABLES)
def test_a_table_gives_probabilities_and_positions(tool, tmp_path):
    name, content, expected, start = TABLES[tool]
    (path := tmp_path / "a.tsv").write_text(content.replace("|", "\t") + "\n")
    tables = read_file(path)
    assert probabilities(tables[name]) == expected
    if start:
        sequence = tables[name]["sequence"][0].as_py()
        found = tables["reported_sequences"].to_pylist()
        assert found == [{"accession": "P1", "sequence": sequence, "start": start}]


@pytest.mark.parametrize("suffix", DOCUMENTS)
def test_a_document_gives_probabilities(suffix, tmp_path):
    content, expected = DOCUMENTS[suffix]
    (path := tmp_path / f"a.{suffix}").write_text(content)
    assert probabilities(read_file(path)["matches"]) == expected


def test_luciphors_error_rate_is_read(data):
    psms = read_file(data / "tool_outputs/openms/luciphor.idXML.gz")["matches"]
    row = psms["peptidoform"].to_pylist().index("VPAS[Phospho]PLPGLER")
    assert probabilities(psms, row) == [(None, None, pytest.approx(1 - 0.188011926))]


def test_maxquants_site_table_keeps_its_positions_and_probabilities(data, tmp_path):
    path = data / "tool_outputs/maxquant/PhosphoSTY_Sites.txt"
    store = isostore.open(tmp_path / "store")
    store.ingest(path)
    store.sites()
    targets = [row for row in records(path) if not row["Reverse"] and row["Position"]]
    expected = {
        (row["Protein"], int(row["Position"]), row["Amino acid"])
        for row in targets
        if float(row["Localization prob"]) >= 0.75
        and float(row["Intensity"]) > 0
        and ";" not in row["Protein group IDs"]
    }
    assert set(rows(store, "SELECT protein, position, residue FROM site_quantities")) == expected
    total = sum(
        float(v)
        for row in targets
        for k, v in row.items()
        if re.fullmatch(r"Intensity \w+\.\w\w", k)
    )
    assert rows(store, "SELECT sum(intensity) FROM quantities") == [pytest.approx((total,), 1e-4)]


@pytest.mark.parametrize(
    "name",
    ["artms_phospho_evidence.txt.gz", "ptm_lf_evidence.txt.gz", "tmt_phospho_evidence.txt"],
)
def test_maxquants_evidence_goes_through_to_sites(name, data, tmp_path):
    """The files come without a FASTA file, so each protein is made of its peptides."""
    path = data / "tool_outputs/maxquant" / name
    evidence = [row for row in records(path) if row["Reverse"] != "+"]
    proteins = {}
    for row in sorted(evidence, key=lambda row: -len(row["Sequence"])):
        if row["Sequence"] not in proteins.setdefault(row["Leading.razor.protein"], "M"):
            proteins[row["Leading.razor.protein"]] += row["Sequence"]
    (fasta := tmp_path / "p.fasta").write_text("".join(f">{a}\n{s}\n" for a, s in proteins.items()))
    best = {}
    for row in evidence:
        marked = re.sub(r"\(ph\)|\(Phospho \(STY\)\)", "!", row["Modified.sequence"])
        assigned = re.findall(r"[A-Z]!?", re.sub(r"\((?:[^()]|\([^()]*\))*\)", "", marked))
        scored = re.findall(r"[A-Z](?:\(([\d.]+)\))?", row["Phospho..STY..Probabilities"])
        start = proteins[row["Leading.razor.protein"]].find(row["Sequence"])
        for at, (residue, probability) in enumerate(zip(assigned, scored, strict=False), start + 1):
            if residue.endswith("!"):
                key = row["Leading.razor.protein"], at
                best[key] = max(best.get(key, 0), float(probability or 0))

    store = isostore.open(tmp_path / "store")
    store.ingest(path, fasta)
    store.sites()
    query = "SELECT protein, position, residue, max(localization) FROM site_ions"
    found = rows(store, f"{query} WHERE position NOTNULL GROUP BY ALL")
    assert {(protein, at): p for protein, at, _, p in found if p is not None} == best
    assert all(proteins[protein][at - 1] == residue in "STY" for protein, at, residue, _ in found)
    quantified = rows(store, "SELECT DISTINCT protein, position FROM site_quantities")
    assert len(quantified) > len(best) / 2
    assert all(best[site] >= 0.75 for site in quantified)
