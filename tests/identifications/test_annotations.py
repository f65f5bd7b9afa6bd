import pytest

from tests.identifications.writing import ingested, table, write

HEADERS = {
    "sp|P02769|ALBU_BOVIN Albumin OS=Bos taurus OX=9913 GN=ALB PE=1 SV=4": (
        "ALB",
        "Albumin",
        "Bos taurus",
    ),
    "tr|A9G1|A9G1_SORC5 Ferredoxin [2Fe-2S] OS=Sorangium cellulosum (strain So ce56) PE=4": (
        None,
        "Ferredoxin [2Fe-2S]",
        "Sorangium cellulosum (strain So ce56)",
    ),
    "UniRef90_P99999 Cytochrome c n=5 Tax=Hominidae TaxID=9604 RepID=CYC_HUMAN": (
        None,
        "Cytochrome c",
        "Hominidae",
    ),
    "NP_000468.1 albumin preproprotein [Homo sapiens]": (
        None,
        "albumin preproprotein",
        "Homo sapiens",
    ),
    "NP_000005.3 A2M [organism=Homo sapiens] [GeneID=2]": ("A2M", "A2M", "Homo sapiens"),
    "lcl|NC_000913.3_prot_1 [gene=thrL] [protein=leader peptide] [gbkey=CDS]": (
        "thrL",
        "leader peptide",
        None,
    ),
    "ENSP00000295897.4 pep chromosome:GRCh38:4:1:9:1 gene:ENSG00000163631.18 transcript:ENST1.9 "
    "gene_biotype:protein_coding gene_symbol:ALB description:albumin [Source:HGNC Symbol]": (
        "ALB",
        "albumin",
        None,
    ),
    "ENSP01.2|ENST01.2|ENSG01.7|OTTHUMG01.4|-|OR4F5-201|OR4F5|326": ("OR4F5", None, None),
    "sp|P01966|HBA_BOVIN Hemoglobin alpha OS=Bos taurus GN=HBA": (
        "HBA",
        "Hemoglobin alpha",
        "Bos taurus",
    ),
    "mine": (None, None, None),
}


@pytest.fixture(scope="module")
def annotations(tmp_path_factory):
    folder = tmp_path_factory.mktemp("annotations")
    fasta = write(folder / "db.fasta", "".join(f">{header}\nAAAAK\n" for header in HEADERS))
    rows = [("P02769", "AK", "s", 1), ("P01966;P02769;X", "CK", "s", 1), ("X", "DK", "s", 1)]
    quantities = table(folder / "long.csv", "protein,peptide,sample,intensity", *rows)
    query = "SELECT protein, gene, description, organism FROM protein_annotations"
    found = ingested(folder, fasta, quantities).sql(query).fetchall()
    assert len(found) == len({row[0] for row in found})
    return {row[0]: row[1:] for row in found}


@pytest.mark.parametrize("header", HEADERS)
def test_fasta_headers(annotations, header):
    assert annotations[header.split()[0]] == HEADERS[header]


def test_a_group_is_annotated_under_the_name_that_results_give_it(annotations):
    assert annotations["P02769"] == ("ALB", "Albumin", "Bos taurus")
    assert annotations["P01966;P02769;X"] == ("HBA;ALB", "Hemoglobin alpha", "Bos taurus")
    assert "X" not in annotations
