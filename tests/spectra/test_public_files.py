"""The public files, against their known counts and against pyteomics."""

import csv
import gzip

import numpy as np
import pytest
from psims.controlled_vocabulary.controlled_vocabulary import ControlledVocabulary
from psims.controlled_vocabulary.vendor import _use_vendored_psims_obo
from pyteomics import mgf, mzml, mzxml

from isostore.kernels.profile_detection import is_profile
from tests.support.reading import read_file

MZML_FILES = [
    "spectra_formats/example.mzML.gz",
    "spectra_formats/really_small.mzml",
    "tmt10/few_spectra.mzML",
    "tmt11_ms3/MS3_TMT11_Mouse_snip.mzML",
    "yeast/SmallCalibratible_Yeast.mzML",
    "spectra_formats/091204_NFDM_008.mzML",
    "spectra_formats/201208-378803.mzML",
    "spectra_formats/IM_FAIMS_test.mzML",
    "spectra_formats/RawCentriodCidWithMsLevelInRefParamGroup.mzML",
    "spectra_formats/ThyroglobMRM000003.mzML",
    "spectra_formats/has_missing_charge_state_info.mzML",
]


@pytest.fixture(scope="module")
def pyteomics_mzml():
    vocabulary = ControlledVocabulary.from_obo(_use_vendored_psims_obo())

    def read(path, tag):
        with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as file:
            return list(mzml.MzML(file, cv=vocabulary, use_index=False).iterfind(tag))

    return read


def assert_same_peaks(ours, theirs):
    order = np.argsort(theirs["m/z array"], kind="stable")
    assert ours["mz"] == theirs["m/z array"][order].tolist()
    assert ours["intensity"] == theirs["intensity array"][order].tolist()


def test_every_file_has_its_expected_count(data):
    folder = data / "spectra_formats"
    with (folder / "expected.csv").open() as file:
        expected = {row["file"]: int(row["mass_spectra"]) for row in csv.DictReader(file)}
    found = {name: len(read_file(folder / name).get("spectra", ())) for name in expected}
    assert found == expected


@pytest.mark.parametrize("name", MZML_FILES)
def test_mzml_equals_pyteomics(data, pyteomics_mzml, name):
    rows = read_file(data / name)["spectra"].to_pylist()
    for ours, theirs in zip(rows, pyteomics_mzml(data / name, "spectrum"), strict=True):
        assert_same_peaks(ours, theirs)
        assert (ours["native_id"], ours["ms_level"]) == (theirs["id"], theirs["ms level"])
        assert ours["title"] == theirs.get("spectrum title")
        assert ours["is_centroid"] == ("centroid spectrum" in theirs)
        time = theirs["scanList"]["scan"][0].get("scan start time")
        if time is not None:
            assert ours["rt_s"] == time * {"minute": 60, "second": 1}[time.unit_info]
        if "precursorList" in theirs:
            first = theirs["precursorList"]["precursor"][0]
            ion = first.get("selectedIonList", {"selectedIon": [{}]})["selectedIon"][0]
            target = first.get("isolationWindow", {}).get("isolation window target m/z")
            assert ours["precursor_mz"] == ion.get("selected ion m/z", target)
            assert ours["precursor_charge"] == (ion.get("charge state") or None)


def test_chromatograms_equal_pyteomics(data, pyteomics_mzml):
    path = data / "srm/160109_Mix1_calcurve_070.mzML"
    rows = read_file(path)["chromatograms"].to_pylist()
    for ours, theirs in zip(rows, pyteomics_mzml(path, "chromatogram"), strict=True):
        assert ours["native_id"] == theirs["id"]
        assert ours["rt_s"] == (theirs["time array"].astype(float) * 60).tolist()
        assert ours["intensity"] == theirs["intensity array"].tolist()
        for end in ("precursor", "product"):
            window = theirs[end][0]["isolationWindow"] if end in theirs else {}
            assert ours[f"{end}_mz"] == window.get("isolation window target m/z")


@pytest.mark.parametrize("name", ["020.readw", "AgilentMassHunterTest"])
def test_mzxml_equals_pyteomics(data, name):
    path = data / f"spectra_formats/{name}.mzXML"
    with mzxml.read(str(path)) as reader:
        scans = sorted(reader, key=lambda scan: int(scan["num"]))
    for ours, theirs in zip(read_file(path)["spectra"].to_pylist(), scans, strict=True):
        assert_same_peaks(ours, theirs)
        assert (ours["scan"], ours["ms_level"]) == (int(theirs["num"]), theirs["msLevel"])
        assert ours["rt_s"] == pytest.approx(theirs["retentionTime"] * 60)
        assert ours["precursor_mz"] == theirs.get("precursorMz", [{}])[0].get("precursorMz")


@pytest.mark.parametrize("name", ["really_small", "tester"])
def test_mgf_equals_pyteomics(data, name):
    path = data / f"spectra_formats/{name}.mgf"
    with mgf.read(str(path), use_index=False) as reader:
        for ours, theirs in zip(read_file(path)["spectra"].to_pylist(), reader, strict=True):
            assert_same_peaks(ours, theirs)
            assert ours["title"] == theirs["params"]["title"]
            assert ours["precursor_mz"] == theirs["params"]["pepmass"][0]
            assert ours["rt_s"] == theirs["params"].get("rtinseconds")


def test_zlib_with_numpress_gives_the_plain_files_peaks(data):
    packed = read_file(data / "spectra_formats/MzValues_Zlib+Numpress.mzML")["spectra"]
    plain = read_file(data / "spectra_formats/mzML_with_UV.mzML")["spectra"]
    for ours, theirs in zip(packed.to_pylist(), plain.to_pylist()[:6], strict=True):
        assert ours["mz"] == pytest.approx(theirs["mz"], rel=1e-7)


def test_parents_are_found_by_time_where_all_ms1_scans_come_first(data):
    rows = read_file(data / "bsa/BSA3.mzML.gz")["spectra"].drop(["mz", "intensity"]).to_pylist()
    times = np.array([row["rt_s"] for row in rows if row["ms_level"] == 1])
    for row in rows[len(times) :]:
        assert rows[row["parent_index"]]["rt_s"] == times[times <= row["rt_s"]].max()


@pytest.mark.parametrize(
    "name",
    [
        "tmt10/few_spectra.mzML",
        "tmt11_ms3/MS3_TMT11_Mouse_snip.mzML",
        "label_crops/dimethyl_b.mzML",
        "spectra_formats/small_zlib.pwiz.1.0.mzML",
        "spectra_formats/091204_NFDM_008.mzML",
    ],
)
def test_the_mode_judged_from_peaks_is_the_one_stated(data, name):
    for row in read_file(data / name)["spectra"].to_pylist():
        assert is_profile(np.array(row["mz"]), np.array(row["intensity"])) != row["is_centroid"]
