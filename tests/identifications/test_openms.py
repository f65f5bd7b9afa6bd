"""idXML and consensusXML, written here or from OpenMS, against counts made without isostore."""

import gzip
import re

import pytest
from pyteomics.mass import fast_mass

from isostore.errors import InputError
from tests.identifications.writing import column, ingested, read_rows, tag, write
from tests.support.reading import read_file


def user(**values):
    return "".join(tag("UserParam", name=name, value=value) for name, value in values.items())


def proteins(files, score_type="", **scores):
    hits = "".join(
        tag("ProteinHit", id=name, accession=name, score=s) for name, s in scores.items()
    )
    inside = hits + (user(spectra_data=f"[{files}]") if files else "")
    return tag("ProteinIdentification", inside, score_type=score_type)


def peptide(sequence, refs="A", score=0.001, inside=""):
    return tag("PeptideHit", inside, sequence=sequence, charge=2, score=score, protein_refs=refs)


def spectrum(*hits, scan=1, name="PeptideIdentification", run=None, **stated):
    values = {"score_type": "q-value", "higher_score_better": "false", "RT": 60}
    values |= {"spectrum_reference": f"scan={scan}", "identification_run_ref": run}
    return tag(name, "".join(hits) + user(**stated), **values)


def feature(intensities, *spectra):
    parts = "".join(tag("element", map=key, it=value) for key, value in intensities.items())
    return tag("consensusElement", tag("groupedElementList", parts) + "".join(spectra), charge=2)


def consensus(maps, *features, unassigned="", count=None):
    listed = "".join(
        tag("map", id=n, name=file, label=label) for n, (file, label) in enumerate(maps)
    )
    return tag(
        "consensusXML",
        tag("IdentificationRun", proteins("", A=0, B=0, rev_A=0), id="PI")
        + unassigned
        + tag("mapList", listed, count=count or len(maps))
        + tag("consensusElementList", "".join(features)),
    )


def test_idxml_of_merged_runs(tmp_path):
    pep = tag("UserParam", name="Posterior Error Probability_score", value=0.25)
    first = proteins("/data/a.mzML, b.mzML", A=0, B=0)
    first += spectrum(
        peptide("AK", score=0.5), peptide(".(Acetyl)CK", "A B", inside=pep), id_merge_index=1
    )
    second = proteins("c.mzML") + spectrum(peptide(".[101.0235]AS[187.1234]K(Label:13C(6))"))
    rows = read_rows(
        tmp_path, tag("IdXML", tag("IdentificationRun", first) + tag("IdentificationRun", second))
    )
    names = ("run", "scan", "rt_s", "proteins", "q_value", "probability")
    assert [tuple(map(row.get, names)) for row in rows] == [
        ("b", 1, 60, ["A", "B"], 0.001, 0.75),
        ("c", 1, 60, ["A"], 0.001, None),
    ]
    assert rows[0]["peptidoform"] == "[Acetyl]-CK"
    added = (101.0235 - 1.007825) + (187.1234 - 87.032028) + 6.020129
    assert rows[1]["calc_mass"] == pytest.approx(fast_mass("ASK") + added, abs=1e-3)


@pytest.mark.parametrize(
    ("q_values", "options", "accepted"),
    [((0.001, 0.02), {}, ["A"]), ((0.5, 0.9), {}, ["A"]), ((0.5, 0.9), {"protein_fdr": 0.01}, [])],
    ids=["usual", "too few proteins for 1%", "unless asked for"],
)
def test_without_decoys_the_tools_protein_q_values_count(tmp_path, q_values, options, accepted):
    run = proteins("r.mzML", "q-value", A=q_values[0], B=q_values[1])
    run += spectrum(peptide("AK")) + spectrum(peptide("CK", "B"), scan=2)
    path = write(tmp_path / "r.idXML", tag("IdXML", tag("IdentificationRun", run)))
    store = ingested(tmp_path, path, **options)
    assert column(store, "SELECT q_value FROM protein_groups") == list(q_values)
    assert column(store, "SELECT protein FROM accepted_psms") == accepted


def test_label_free_features(tmp_path, caplog):
    def identified(sequence, refs, scan):
        return spectrum(peptide(sequence, refs), scan=scan, run="PI", map_index=0)

    text = consensus(
        [("a.featureXML", ""), ("b.mzML", "label-free")],
        feature({0: 10, 1: 20}, identified("AK", "A", 1)),
        feature({0: 30}, identified("CK", "A B", 2)),
        feature({0: 1}, identified("DK", "A", 3), identified("EK", "B", 4)),
        feature({0: 1}, spectrum(peptide("KA", "rev_A", 0.9), scan=5, run="PI")),
        feature({1: 1}),
        unassigned=spectrum(
            peptide("FK"), name="UnassignedPeptideIdentification", run="PI", map_index=1
        ),
    )
    store = ingested(tmp_path, write(tmp_path / "x.consensusXML", text))
    query = (
        "SELECT sequence, run, protein, intensity, is_transferred, is_shared FROM ion_quantities"
    )
    assert store.sql(query).fetchall() == [
        ("AK", "a", "A", 10, False, False),
        ("AK", "b", "A", 20, True, False),
        ("CK", "a", "A", 30, False, True),
    ]
    assert column(store, "SELECT run FROM psms ORDER BY sequence") == [*"aaaaba"]
    assert len(re.findall("left out 1 feature", caplog.text)) == 3


def test_a_silac_pair_is_one_ion(tmp_path):
    forms = (
        spectrum(peptide(p), scan=n, run="PI") for n, p in enumerate(["AK(Label:13C(6))", "AK"])
    )
    text = consensus([("r.mzML", "no_label"), ("r.mzML", "Lys6")], feature({0: 1, 1: 4}, *forms))
    store = ingested(tmp_path, write(tmp_path / "x.consensusXML", text))
    found = store.sql("SELECT run, peptidoform, channel, ratio FROM ion_ratios").fetchall()
    assert found == [("r", "AK", "heavy", 4)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (consensus([("a", "")], feature({0: 1})), "IDMapper"),
        (consensus([("a", "")], count=2), "states 2 maps, but lists 1"),
        (consensus([("a", "")], feature({5: 1})), "a map that is not listed"),
        (consensus([("a", "")], feature({0: 1}, spectrum(peptide("AK", "Z")))), "refers to 'Z'"),
    ],
    ids=["unidentified", "count", "map", "protein"],
)
def test_faulty_consensus_files_are_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_rows(tmp_path, text)


def test_public_idxml(data):
    path = data / "tool_outputs/openms/luciphor.idXML.gz"
    hits = gzip.decompress(path.read_bytes()).decode().split("<PeptideHit ")[1:]
    matches = read_file(path)["matches"].to_pydict()
    assert len(hits) == 220
    assert matches["q_value"] == [float(re.search('"q-value" value="(.*?)"', h)[1]) for h in hits]
    assert matches["is_decoy"] == ['value="decoy"' in hit for hit in hits]
    assert set(matches["run"]) == {"SF_200217_pPeptideLibrary_pool1_HCDnlETcaD_OT_rep2"}
    assert matches["calc_mz"] == pytest.approx(matches["precursor_mz"], abs=0.6)


def test_public_consensusxml(data, tmp_path):
    store = ingested(tmp_path, data / "tool_outputs/openms/ProteinQuantifier_16.consensusXML")
    query = """
        SELECT protein, list(intensity ORDER BY channel), min(run)
        FROM ion_quantities GROUP BY 1 ORDER BY 1"""
    proteins, intensities, runs = zip(*store.sql(query).fetchall(), strict=True)
    assert proteins == ("sp|PROTEIN1_HUMAN", "sp|PROTEIN2_HUMAN")
    assert intensities == ([1, 2, 3, 4, 5, 6], [100, 200, 300, 400, 500, 600])
    assert tuple(column(store, "SELECT run FROM accepted_psms ORDER BY protein")) == runs
