import gzip
import random

import pyarrow as pa
import pytest

from isostore.errors import InputError, IsostoreError, OptionError
from isostore.readers.identifications import psms
from isostore.readers.identifications.references import parse_references
from isostore.readers.identifications.xml_values import confidence
from isostore.readers.source import ReadOptions, Source
from tests.identifications.writing import (
    cv,
    hit,
    modified,
    mz_of,
    mzid,
    pepxml,
    query,
    read_rows,
    run_summary,
    tag,
    write,
)
from tests.support.reading import read_file


def static(residue, difference, total):
    return tag(
        "aminoacid_modification", aminoacid=residue, massdiff=difference, mass=total, variable="N"
    )


def one_hit(folder, *arguments, declared="", masses="monoisotopic", **values):
    summary = run_summary(query(hit(*arguments, **values)), declared=declared, masses=masses)
    (row,) = read_rows(folder, pepxml(summary))
    return row


@pytest.mark.parametrize(
    ("info", "expected"),
    [
        (modified(mod_nterm_mass=1.0079, mod_cterm_mass=17.0031), "KCMK"),
        (modified(mod_nterm_mass=43.0184, mod_cterm_mass=21.0112), "[Acetyl]-KCMK-[Label:18O(2)]"),
        (modified((2, 160), (3, 147.0)), "KC[Carbamidomethyl]M[Oxidation]K"),
        (modified((2, 160.0092)), "KC[Carbamidomethyl]MK"),
        (modified((2, 160.1388), (3, 147.1926)), "KC[Carbamidomethyl]M[Oxidation]K"),
        (modified((1, 268.1899), mod_nterm_mass=141.1028), "[mTRAQ]-K[mTRAQ]CMK"),
        (modified((1, 408.2849)), "[mTRAQ]-K[mTRAQ]CMK"),
        (modified((4, 178.1197)), "KCMK[Acetyl][Label:13C(6)15N(2)]"),
        (modified((2, 226.4659)), "KC[+123.4567]MK"),
    ],
)
def test_pepxml_masses_include_the_residue_or_terminus(tmp_path, info, expected):
    assert one_hit(tmp_path, "KCMK", info, calc_neutral_pep_mass=None)["peptidoform"] == expected


def test_pepxml_with_average_masses_follows_its_declarations(tmp_path, caplog):
    row = one_hit(
        tmp_path,
        "ACK",
        modified((2, 160.1901)),
        added=57.3,
        declared=static("C", 57.0513, 160.1901),
        masses="average",
    )
    assert row["peptidoform"] == "AC[Carbamidomethyl]K"
    assert row["calc_mz"] == pytest.approx(mz_of("ACK", added=57.021464))
    assert "differs" not in caplog.text


def test_static_labels_belong_to_their_run(tmp_path):
    runs = [
        run_summary(
            query(hit("AK", added=added)), run=run, declared=static("K", added, added + 128)
        )
        for run, added in (("light", 28.0313), ("heavy", 36.0757))
    ]
    assert [(row["run"], row["peptidoform"]) for row in read_rows(tmp_path, pepxml(*runs))] == [
        ("light", "AK[Dimethyl]"),
        ("heavy", "AK[Dimethyl:2H(6)13C(2)]"),
    ]


def test_a_static_modification_that_the_mass_denies_is_not_applied(tmp_path):
    assert one_hit(tmp_path, "ACK", declared=static("C", 57.0215, 160.0307))["peptidoform"] == "ACK"


def test_omitted_modifications_are_restored_match_by_match(tmp_path, caplog):
    hits = [
        hit("ACK", added=57.0215),
        hit("ACK", added=65.0357),
        hit("AR", added=10.0083),
        hit("AR"),
    ]
    rows = read_rows(tmp_path, pepxml(run_summary(*map(query, hits))))
    assert [row["peptidoform"] for row in rows] == [
        "AC[Carbamidomethyl]K",
        "AC[Carbamidomethyl]K[Label:13C(6)15N(2)]",
        "AR[Label:13C(6)15N(4)]",
        "AR",
    ]
    assert "Carbamidomethyl@C" in caplog.text


def test_a_mass_that_nothing_explains_names_the_flag(tmp_path, caplog):
    text = pepxml(run_summary(query(hit("ACK", added=105.0578))))
    assert read_rows(tmp_path, text)[0]["peptidoform"] == "ACK"
    assert "--fixed-mod" in caplog.text
    caplog.clear()
    (row,) = read_rows(tmp_path, text, fixed_mod="Pyridylethyl@C")
    assert (row["peptidoform"], caplog.text) == ("AC[Pyridylethyl]K", "")
    with pytest.raises(OptionError, match=r"--fixed-mod.*no site"):
        read_rows(tmp_path, text, fixed_mod="Pyridylethyl")


def test_ties_give_one_match_with_all_its_proteins(tmp_path):
    other = tag("alternative_protein", protein="P2 a description", peptide_next_aa="-")
    hits = hit("LAK", other), hit("IAK", protein="P3"), hit("ALK", protein="P4")
    (row,) = read_rows(tmp_path, pepxml(run_summary(query(hit("GGK", hit_rank=2), *hits))))
    assert (row["sequence"], row["proteins"]) == ("LAK", ["P1", "P2", "P3"])
    assert row["is_protein_c_term"]


def test_batches_do_not_change_the_result(data, monkeypatch):
    path = data / "id_formats/pepxml/comet_raw.pep.xml"
    whole = read_file(path)["matches"]
    monkeypatch.setattr(psms, "BATCH_SPECTRA", 50)
    assert read_file(path)["matches"].equals(whole)


def search_modification(mass, residues, rule=None):
    rules = tag("SpecificityRules", cv(rule)) if rule else ""
    return tag("SearchModification", rules, fixedMod="true", massDelta=mass, residues=residues)


def test_mzidentml_fixed_modifications_only_in_the_protocol(tmp_path):
    searched = (
        search_modification(57.021464, "C")
        + search_modification(229.1629, "K R")
        + search_modification(229.1629, ".", "MS:1001189")
        + search_modification(-0.984, ".", "MS:1002058")
    )
    (row,) = read_rows(tmp_path, mzid(searched=searched))
    assert row["peptidoform"] == "[TMT6plex]-AC[Carbamidomethyl]K[TMT6plex]"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (tag("Modification", cv("UNIMOD:4"), location=2), "AC[Carbamidomethyl]K"),
        (tag("Modification", cv("MOD:00397"), location=2), "AC[Carbamidomethyl]K"),
        (tag("Modification", location=2, avgMassDelta=57.0513), "AC[Carbamidomethyl]K"),
        (tag("Modification", location=4, monoisotopicMassDelta=-0.984016), "ACK-[Amidated]"),
        (tag("Modification", cv("UNIMOD:1"), location=1), "[Acetyl]-ACK"),
        (tag("Modification", cv("UNIMOD:35")), "[Oxidation]?ACK"),
        (tag("SubstitutionModification", location=1, replacementResidue="G"), "GCK"),
    ],
)
def test_mzidentml_modifications(tmp_path, changes, expected):
    assert read_rows(tmp_path, mzid(changes=changes))[0]["peptidoform"] == expected


@pytest.mark.parametrize(
    ("value", "unit"),
    [
        (90, {}),
        (1.5, {"unitAccession": "UO:0000031"}),
        (1.5, {"unitName": "Minutes"}),
        (90000, {"unitName": "millisecond"}),
    ],
)
def test_mzidentml_times_become_seconds(tmp_path, value, unit):
    (row,) = read_rows(tmp_path, mzid(result=cv("MS:1000016", value=value, **unit)))
    assert row["rt_s"] == pytest.approx(90)


def test_mzidentml_of_a_peak_list(tmp_path):
    title = cv("MS:1000796", value="x.12.12.2")
    text = mzid(result=title, spectrumID="index=3", location="file:///C:/my%20runs/a%20b.1.MGF")
    (row,) = read_rows(tmp_path, text)
    assert (row["run"], row["position"], row["scan"]) == ("a b.1", 3, 12)


def test_mzidentml_decoy_marks(tmp_path):
    (both,) = read_rows(tmp_path, mzid(evidence=[("P1", "false"), ("1P", "true")]))
    (decoy,) = read_rows(tmp_path, mzid(evidence=[("1P", "1")]))
    assert (both["is_decoy"], both["proteins"], decoy["is_decoy"]) == (False, ["P1"], True)


def test_xtandem_positions_count_along_the_protein(tmp_path):
    def protein(name, start):
        changes = tag("aa", at=start, modified=42.01057) + tag(
            "aa", at=start + 1, modified=15.99492
        )
        changes += tag("aa", at=start + 2, modified=14.0157, pm="A")
        domain = tag("domain", changes, start=start, seq="SMGK", expect=0.1, post="]")
        return tag("protein", tag("note", name) + tag("peptide", domain), label="cut...")

    title = tag("group", tag("note", "a.7.7.2 RTINSECONDS=61.5", label="Description"))
    proteins = protein("P1 first", 100) + protein("P2 second:reversed", 7)
    group = tag("group", proteins + title, type="model", id=100000003, mh=1001.0073, z=2, rt="")
    (row,) = read_rows(tmp_path, tag("bioml", group, label="models from 'C:\\x\\a.mgf'"))
    assert (row["peptidoform"], row["proteins"]) == (
        "[Acetyl]-SM[Oxidation]AK",
        ["P1", "P2:reversed"],
    )
    assert (row["run"], row["scan"], row["rt_s"]) == ("a", 7, 61.5)
    assert row["precursor_mz"] == pytest.approx(501.0073)


def test_fasta(tmp_path):
    text = "\ufeff;comment\r\n>sp|P1|A one two\r\nacd\r\nEF K*\r\n\r\n>P2\r\n>P3\tx\r\nMK"
    path = tmp_path / "db"
    path.write_bytes(gzip.compress(text.encode()))
    assert read_file(path)["sequences"].to_pydict() == {
        "accession": ["sp|P1|A", "P2", "P3"],
        "description": ["one two", None, "x"],
        "sequence": ["ACDEFK", "", "MK"],
    }


@pytest.mark.parametrize(
    ("reference", "expected"),
    [
        ("function=2 process=0 scan=7", {"native_id": "function=2 process=0 scan=7", "scan": 7}),
        ("merged=1 frame=2 scanStart=3", {"native_id": "merged=1 frame=2 scanStart=3"}),
        ("index=4", {"native_id": "index=4", "position": 4}),
        ("12", {"scan": 12}),
        ("a.b.00012.00012.3", {"run": "a.b", "scan": 12, "charge": 3}),
        ('a.5.5. File:"a.raw", NativeID:"scan=5"', {"run": "a", "scan": 5, "native_id": "scan=5"}),
        ("my_run_12_3_1", {"run": "my_run", "scan": 12, "charge": 3}),
        ("a_SII_9_1_12_3_1", {"run": "a", "scan": 12, "charge": 3}),
        ("target_0_12_3_1", {"scan": 12, "charge": 3}),
        ("579.74_1", {}),
    ],
)
def test_references_to_spectra(reference, expected):
    (found,) = pa.table(parse_references(pa.array([reference]))).to_pylist()
    assert {k: v for k, v in found.items() if v is not None and k != "title"} == expected


def test_scores_are_told_by_name():
    scores = {"MS-GF:RawScore": "9", "MS-GF:PepQValue": "0.5", "MS-GF:EValue": "0.2"}
    scores |= {
        "protein-level q-value": "0.4",
        "percolator:Q value": "0.1",
        "percolator:PEP": "0.25",
    }
    assert confidence(scores) == {
        "score": 0.2,
        "score_name": "MS-GF:EValue",
        "higher_is_better": False,
        "q_value": 0.1,
        "probability": 0.75,
    }
    assert confidence({"myscore_2": "3"})["higher_is_better"] is None


def test_a_missing_run_is_inferred_only_if_safe(tmp_path):
    def run(known=(), **options):
        source = Source(tmp_path / "b.tsv", ReadOptions(**options), known_runs=known)
        return psms.to_matches(source, pa.table({"peptidoform": ["AK"]}))["run"][0].as_py()

    assert (run(), run(("a",)), run(("a", "B")), run(("a", "c"), run="c")) == ("b", "a", "B", "c")
    with pytest.raises(InputError, match=r"--run: one of a, c"):
        run(("a", "c"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (pepxml(run_summary(query(hit("AK"))))[:-40], "cut short"),
        (pepxml(run_summary(query(hit("AK", modified((3, 160)))))), "AK lacks"),
        (pepxml(run_summary(query(hit("AK"), assumed_charge="two"))), "no number"),
        (mzid(peptide_ref="q"), "refers to 'q'"),
        (mzid(changes=tag("Modification", location=9, monoisotopicMassDelta=1)), "outside"),
        (mzid(changes=tag("Modification", location=1)), "neither a mass"),
        (tag("mzIdentML"), "idconvert"),
        ('<!DOCTYPE a [<!ENTITY e "AK">]>' + mzid("&e;"), "entities"),
        (">P1\nACK\n<html>", "line 3"),
    ],
    ids=lambda value: value[:14],
)
def test_faulty_files_are_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_rows(tmp_path, text)


@pytest.mark.parametrize(
    "name", ["pepxml/omssa_iprophet.pepXML", "xtandem/pia_test.t.xml", "../tmt10/few_spectra.mzid"]
)
def test_a_damaged_attribute_gives_matches_or_a_clean_error(data, tmp_path, name):
    pieces = (data / "id_formats" / name).read_text().split('"')
    rng, outcomes = random.Random(0), set()
    for _ in range(20):
        damaged = list(pieces)
        for at in rng.sample(range(5, len(pieces), 2), len(pieces) // 200):
            damaged[at] = rng.choice(["", " ", "x", "-1", "0", "1e30", "nan", "]", "99999999999"])
        try:
            outcomes.add(len(read_file(write(tmp_path / "f", '"'.join(damaged)))["matches"]) > 0)
        except IsostoreError as error:
            outcomes.add(str(tmp_path) in str(error))
    assert outcomes == {True}
