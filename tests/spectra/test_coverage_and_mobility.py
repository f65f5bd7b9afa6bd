"""What each scan covered: its polarity, its m/z windows and its ion mobility."""

import numpy as np
import pytest

from isostore.errors import InputError
from tests.spectra.writing import (
    INTENSITY,
    MZ,
    array,
    document,
    precursor,
    read_text,
    scan_windows,
    spectrum,
    term,
)
from tests.support.reading import read_file

BOXCAR = term(1000512, "FTMS - p NSI SIM msx ms [90.0000-110.5000, 190.0000-210.0000]")
MZXML = '<mzXML><msRun><scan num="1" msLevel="1" peaksCount="0" {}/></msRun></mzXML>'


def read_often(folder, **options):
    """One spectrum's columns, which the XML parser and then the fast path must both give."""
    found = read_text(folder, document(*[spectrum(**options)] * 5))
    names = ("ms_level", "polarity", "scan_low_mz", "scan_high_mz", "mobility", "peak_mobility")
    assert all(found[name] == found[name][:1] * 5 for name in names)
    return {name: values[0] for name, values in found.items()}


@pytest.mark.parametrize(
    ("scan", "low", "high"),
    [
        ("", None, None),
        (scan_windows((50, 300)), [50], [300]),
        (scan_windows((190, 210), (90, 110)), [90, 190], [110, 210]),
        (scan_windows((90, 160), (150, 210)), [90], [210]),
        (BOXCAR + scan_windows((90, 210)), [90, 190], [110.5, 210]),
        (scan_windows((0, 0)), None, None),
        (scan_windows(("", 300)), None, None),
        (scan_windows((400, 600)), None, None),  # the peaks are at 100 and 200
        (scan_windows((100, 200)), None, None),
    ],
)
def test_scan_windows(tmp_path, scan, low, high):
    found = read_often(tmp_path, scan=scan, terms=term(1000127))
    assert (found["scan_low_mz"], found["scan_high_mz"]) == (low, high)


def test_the_fast_path_reads_each_scans_own_windows(tmp_path):
    scans = (spectrum(scan=scan_windows((n, 110), (150, 300 + n))) for n in range(1, 9))
    found = read_text(tmp_path, document(*scans))
    assert found["scan_low_mz"] == [[n, 150] for n in range(1, 9)]
    assert found["scan_high_mz"] == [[110, 300 + n] for n in range(1, 9)]


@pytest.mark.parametrize(
    ("terms", "polarity"), [("", None), (term(1000130), 1), (term(1000129), -1), (BOXCAR, -1)]
)
def test_polarity(tmp_path, terms, polarity):
    assert read_often(tmp_path, terms=terms)["polarity"] == polarity


def test_a_sim_spectrum_is_ms1_although_it_has_a_precursor(tmp_path):
    found = read_often(tmp_path, level=None, terms=term(1000582), precursors=precursor())
    assert found["ms_level"] == 1


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ('polarity="-" startMz="300" endMz="700"', (-1, [300], [700])),
        ('polarity="any" lowMz="301.2" highMz="688.1"', (None, None, None)),
        ('filterLine="FTMS + c ESI Full ms [400.00-900.00]"', (1, [400], [900])),
    ],
)
def test_mzxml(tmp_path, attributes, expected):
    found = read_text(tmp_path, MZXML.format(attributes))
    assert (found["polarity"][0], found["scan_low_mz"][0], found["scan_high_mz"][0]) == expected


@pytest.mark.parametrize("accession", [1002815, 1002476])
def test_mobility_is_read_from_the_selected_ion_or_else_the_scan(tmp_path, accession):
    on_ion = precursor().replace("</selectedIon>", term(accession, 0.9) + "</selectedIon>")
    for precursors, expected in ((precursor(), 1.1), (on_ion, 0.9)):
        found = read_often(tmp_path, level=2, precursors=precursors, scan=term(accession, 1.1))
        assert (found["mobility"], found["frame"]) == (expected, None)


def test_mgf_has_brukers_mobility(tmp_path):
    text = "BEGIN IONS\nPEPMASS=500.2\nION_MOBILITY=500.2 1234 0.95\n100 1\nEND IONS\n"
    assert read_text(tmp_path, text)["mobility"] == [0.95]


@pytest.mark.parametrize("accession", [1002816, 1003006, 1003007, 1003008, 1002477, 1003153])
def test_a_mobility_array_stays_in_step_with_its_peaks(tmp_path, accession):
    arrays = array(MZ, [300, 100, 200]) + array(INTENSITY, [3, 1, np.nan])
    arrays += array(accession, [1.5, 0.5, 1], "<f4")
    found = read_often(tmp_path, arrays=arrays, length=3)
    assert (found["mz"], found["peak_mobility"]) == ([100, 300], [0.5, 1.5])
    mixed = read_text(tmp_path, document(spectrum(), spectrum(arrays=arrays, length=3)))
    assert (mixed["peak_mobility"], mixed["frame"]) == ([None, [0.5, 1.5]], [None, 1])


def test_a_mobility_array_of_another_length_is_refused(tmp_path):
    arrays = array(MZ, [100, 200]) + array(INTENSITY, [1, 2]) + array(1003006, [1])
    with pytest.raises(InputError, match="differ in length"):
        read_text(tmp_path, document(spectrum(arrays=arrays)))


@pytest.mark.parametrize(
    ("times", "mobilities", "names"),
    [
        ([1, 1, 1, 1.1, 1.1], [1.4, 1.3, 1.2, 1.1, 1], "abcde"),
        ([1, 1.01, 1.05, 1.1, 1.11], [1.4, 1.3, 0.9, 1.4, 1], "abcde"),
        ([1, 1.01, 1.05, 2, 2.01], [0, 21, 22, 23, 24], "abcde"),
        ([1, 1, 1.01, 1.1, 1.1], [1.4, 1.3, 1.2, 1.1, 1], "abcde"),
        ([1] * 5, [1.4, 1.3, 1.2, 1.1, 1], [f"frame={n // 3} scan={n}" for n in range(5)]),
    ],
)
def test_frames_are_found_although_empty_scans_are_left_out(tmp_path, times, mobilities, names):
    scans = zip(names, times, mobilities, strict=True)
    text = document(*(spectrum(name, 1, time, scan=term(1002815, k)) for name, time, k in scans))
    assert read_text(tmp_path, text)["frame"] == [0, 0, 0, 3, 3]


def test_a_real_timstof_file(data):
    spectra = read_file(data / "spectra_formats" / "ThyroglobMRM000003.mzML")["spectra"]
    for row in spectra.to_pylist():
        assert row["polarity"] == 1
        assert 0.5 < min(row["peak_mobility"] or [row["mobility"]]) < 2
