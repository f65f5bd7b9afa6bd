"""Real iTRAQ and TMT data, against other programs' values and known mixtures."""

import csv
import re

import numpy as np
import pytest

from isostore.errors import OptionError
from tests.isobaric.runs import ingested, rows

BY_SCAN = (
    "SELECT scan, channel, raw_intensity, purity "
    "FROM reporter_intensities JOIN spectra USING (run, spectrum_index) ORDER BY ALL"
)


def peer(path, column):
    with path.open() as file:
        lines = [line for line in csv.DictReader(file) if line[column] not in ("", "NA")]
    return {(int(line["scan"]), line["channel"]): float(line[column]) for line in lines}


@pytest.fixture(scope="module")
def tmt10(data, tmp_path_factory):
    store = ingested(tmp_path_factory.mktemp("tmt10"), *data.glob("tmt10/few*"), label="tmt10")
    store.quantify()
    return store


def test_tmt10_reporters_agree_with_openms(data, tmt10):
    assert rows(tmt10, "SELECT count(spectrum_index) FROM psms") == [(30,)]
    ours = {(scan, channel): raw for scan, channel, raw, _ in rows(tmt10, BY_SCAN)}
    theirs = peer(data / "tmt10/openms_reporters.csv", "intensity")
    assert len(theirs) > 300
    assert np.median([abs(ours[key] / value - 1) for key, value in theirs.items()]) < 0.03
    assert rows(tmt10, "SELECT bool_or(peptidoform LIKE '%TMT%') FROM ion_quantities") == [(False,)]


@pytest.fixture(scope="module")
def purities(data, tmt10):
    """For each MS2: our purity, OpenMS', and two worked out from the nearest MS1 scan's points.

    The first of those counts all the profile points of the precursor's isotopes as its signal. The
    second counts only the one point nearest each isotope.
    """
    ours = {scan: purity for scan, _, _, purity in rows(tmt10, BY_SCAN)}
    theirs = {
        scan: v for (scan, _), v in peer(data / "tmt10/openms_reporters.csv", "purity").items()
    }
    query = """
        SELECT ms2.scan, ms2.precursor_mz, ms2.precursor_charge, ms2.isolation_low_mz,
            ms2.isolation_high_mz, ms1.mz, ms1.intensity
        FROM spectra AS ms2, spectra AS ms1 WHERE ms2.ms_level = 2 AND ms1.ms_level = 1
        QUALIFY row_number() OVER (PARTITION BY ms2.scan ORDER BY abs(ms1.rt_s - ms2.rt_s)) = 1"""
    found = []
    for scan, precursor_mz, charge, low, high, mz, intensity in rows(tmt10, query):
        mz, intensity = np.array(mz), np.array(intensity)
        isolated = np.where((low <= mz) & (mz <= high), intensity, 0)
        isotopes = precursor_mz + np.arange(-3, 4) * 1.00335 / charge
        own = isolated * (abs(mz / isotopes[:, None] - 1) < 25e-6)
        nearest = abs(mz - isotopes[own.any(axis=1), None]).argmin(axis=1)
        if scan in theirs:
            worked = np.array([own.sum(), isolated[nearest].sum()]) / isolated.sum()
            found.append((ours[scan], theirs[scan], *worked))
    assert len(found) >= 30
    return np.array(found).T


def test_tmt10_purity_is_the_precursors_share_of_the_profile_points(purities):
    ours, _, by_all_points, _ = purities
    assert np.median(abs(ours - by_all_points)) < 0.05


def test_openms_purity_is_too_low_on_profile_scans(purities):
    """It sets one point of each of the precursor's peaks against all the points of the window."""
    _, theirs, by_all_points, by_single_points = purities
    assert np.median(abs(theirs - by_single_points)) < 0.03
    assert np.median(theirs) < np.median(by_all_points) / 2


def test_the_reporter_region_alone_gives_the_same_results(data, tmt10, tmp_path):
    run = data / "tmt10/few_spectra.mzML"
    store = ingested(tmp_path, run, label="tmt10", reporters_only=True)
    store.quantify()
    assert rows(store, BY_SCAN) == rows(tmt10, BY_SCAN)
    assert rows(store, "SELECT max(mz) < 138 FROM peaks WHERE ms_level = 2") == [(True,)]
    with pytest.raises(OptionError, match="--label"):
        ingested(tmp_path / "unlabelled", run, reporters_only=True)


def test_every_ms3_scan_goes_to_the_ms2_that_it_names(data, tmp_path, caplog):
    path = data / "tmt11_ms3/MS3_TMT11_Mouse_snip.mzML"
    named = [
        tuple(int(re.search(rf'{key}="[^"]*scan=(\d+)', text)[1]) for key in ("id", "spectrumRef"))
        for text in path.read_text().split("<spectrum ")[1:]
        if 'value="3" name="ms level"' in text
    ]
    store = ingested(tmp_path, path, label="tmt11")
    store.quantify()
    found = rows(
        store,
        """SELECT ms3.scan, ms2.scan FROM reporter_intensities AS r
        JOIN spectra AS ms2 USING (spectrum_index)
        JOIN spectra AS ms3 ON ms3.spectrum_index = reporter_index
        WHERE list_contains(ms3.intensity, raw_intensity)
        GROUP BY ALL HAVING count(*) >= 9 ORDER BY ALL""",
    )
    assert len(named) == 37
    assert found == named
    assert "looks wrong" not in caplog.text


def test_itraq4_ratios_agree_with_msnbase(data, tmp_path):
    files = data / "itraq4/itraqdata.mgf.gz", data / "itraq4/psms.csv"
    store = ingested(tmp_path, *files, label="itraq4")
    areas = peer(data / "itraq4/msnbase_reporters.csv", "area")
    for method in ("reporters", "multiq"):
        store.quantify(method=method)
        ours = {(scan, channel): raw for scan, channel, raw, _ in rows(store, BY_SCAN)}
        errors = [
            np.log2(ours[scan, channel] / ours[scan, "114"] / (area / areas[scan, "114"]))
            for (scan, channel), area in areas.items()
            if channel != "114"
        ]
        assert len(errors) == 164
        assert np.median(np.abs(errors)) < 0.1


def test_plasma_spikes_follow_their_nominal_ratios(data, tmp_path):
    store = ingested(tmp_path, data / "itraq4_plasma/reporters.csv.gz", label="itraq4")
    store.quantify()
    nominal = {"P00450": [1, 1, 1, 1], "P13635": [1, 2, 5, 10], "Q61147": [1, 0.5, 0.2, 0.1]}
    for options in ({}, {"method": "multiq", "normalize": "gaussian"}):
        store.summarize(**options)
        query = "SELECT protein, list(log2_abundance ORDER BY sample) FROM protein_quantities"
        found = dict(rows(store, query + " GROUP BY protein"))
        for protein, ratios in nominal.items():
            measured = np.array(found[protein]) - found[protein][0]
            np.testing.assert_allclose(measured, np.log2(ratios), atol=0.45)
