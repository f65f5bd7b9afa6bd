"""What real mzML files get wrong, or do in unusual ways."""

import gzip
import zlib

import numpy as np
import pyarrow as pa
import pynumpress
import pytest

from isostore.errors import InputError
from isostore.readers.spectra import records
from tests.spectra.writing import (
    INTENSITY,
    MZ,
    TIME,
    ZLIB,
    array,
    document,
    precursor,
    raw_array,
    read_text,
    spectrum,
    term,
)


@pytest.fixture
def read(tmp_path):
    return lambda *spectra, **more: read_text(tmp_path, document(*spectra, **more))


def test_times_become_seconds(read, caplog):
    rows = read(
        spectrum(time=2, unit='unitAccession="UO:0000031" unitName="minute"'),
        spectrum(time=2, unit='unitName="Minutes"'),
        spectrum(time=2, unit='unitAccession="MS:1000038"'),
        spectrum(time=2),
        spectrum(time=2000, unit='unitAccession="UO:0000028"'),
        spectrum(time=None),
        spectrum(time=-1),
        spectrum(time="NaN"),
    )
    assert rows["rt_s"] == [120, 120, 120, 2, 2, None, None, None]
    assert not caplog.text


def test_a_time_without_a_unit_is_warned_of_and_a_strange_unit_refused(read, caplog):
    assert read(spectrum(time=2, unit=""))["rt_s"] == [2]
    assert "taken as seconds" in caplog.text
    with pytest.raises(InputError, match="'volt' is not a unit of time"):
        read(spectrum(unit='unitName="volt"'))


def test_only_true_scan_numbers_are_kept_and_positions_are_counted(read):
    scans = {
        "controllerType=0 controllerNumber=1 scan=12": 12,
        "scan=13": 13,
        "scanId=1400": 1400,
        "function=2 process=0 scan=12": None,
        "sample=1 period=1 cycle=12 experiment=2": None,
        "merged=3 frame=2 scan=12": None,
        "spectrum=2442": None,
        "index=3": None,
    }
    rows = read(*map(spectrum, scans))
    assert dict(zip(rows["native_id"], rows["scan"], strict=True)) == scans
    assert rows["spectrum_index"] == list(range(len(scans)))


def test_level_from_a_parameter_group_or_from_a_precursor(read):
    group = f'<referenceableParamGroup id="g">{term(1000511, 3)}</referenceableParamGroup>'
    cited = spectrum(level=None, terms='<referenceableParamGroupRef ref="g"/>')
    unstated = spectrum(level=None, precursors=precursor())
    rows = read(*[cited] * 3, unstated, spectrum(level=None), header=group)
    assert rows["ms_level"] == [3, 3, 3, 2, 1]
    with pytest.raises(InputError, match="lacks its parameter group 'g'"):
        read(cited)


def test_uv_spectra_are_skipped_but_keep_their_positions(read, caplog):
    wavelengths = array(1000617, [210, 220]) + array(INTENSITY, [1, 2])
    rows = read(spectrum(), spectrum(arrays=wavelengths), spectrum(terms=term(1000804)), spectrum())
    assert rows["spectrum_index"] == [0, 3]
    assert "skipped 2 spectra that are not mass spectra" in caplog.text


def test_empty_unsorted_and_not_finite_peaks(read, caplog):
    blank = raw_array(MZ, b"", 1000523, ZLIB) + raw_array(INTENSITY, b"", 1000523, ZLIB)
    rows = read(
        spectrum(mz=[], intensity=[]),
        spectrum(mz=[3, 1, 2], intensity=[30, 10, 20]),
        spectrum(arrays="", length=0),
        spectrum(arrays=blank, length=0),
        spectrum(mz=[5, np.nan, 4, 6], intensity=[50, 1, 40, np.inf]),
    )
    assert rows["mz"] == [[], [1, 2, 3], [], [], [4, 5]]
    assert rows["intensity"] == [[], [10, 20, 30], [], [], [40, 50]]
    assert "left out 2 points" in caplog.text


@pytest.mark.parametrize("lengths", [(3, 1), (0, 0), (9, 9), ("", "x")])
def test_wrong_stated_lengths_move_no_peak_to_another_spectrum(read, lengths):
    rows = read(spectrum(mz=[1, 2], length=lengths[0]), spectrum(mz=[3, 4], length=lengths[1]))
    assert rows["mz"] == [[1, 2], [3, 4]]


def test_number_types_and_compressions_mix(read):
    doubles = np.array([100.0, 200.0])
    shuffled = doubles.view(np.uint8).reshape(2, 8).T.tobytes()
    mz_arrays = [
        *(
            array(MZ, doubles, dtype, packed)
            for dtype in ("<f4", "<f8", "<i4", "<i8")
            for packed in (True, False)
        ),
        raw_array(MZ, pa.compress(doubles.tobytes(), "zstd", asbytes=True), 1000523, 1003780),
        raw_array(MZ, pa.compress(shuffled, "zstd", asbytes=True), 1000523, 1003781),
        array(MZ, doubles, packed=False).replace("AAAA", "AA\r\n AA&#13;", 1),
    ]
    rows = read(*(spectrum(arrays=array(INTENSITY, [1, 2], "<f4") + mz) for mz in mz_arrays))
    assert rows["mz"] == [[100, 200]] * len(mz_arrays)
    assert rows["intensity"] == [[1, 2]] * len(mz_arrays)


@pytest.mark.parametrize("size", [2, 3, 4, 501])
def test_numpress_equals_the_reference_library(read, size):
    values = np.sort(np.random.default_rng(size).uniform(0, 2000, size))
    linear = pynumpress.encode_linear(values, pynumpress.optimal_linear_fixed_point(values))
    slof = pynumpress.encode_slof(values, pynumpress.optimal_slof_fixed_point(values))
    pic = pynumpress.encode_pic(values)
    plain, packed = (lambda data: data.tobytes()), zlib.compress
    rows = read(
        spectrum(arrays=raw_array(MZ, plain(linear), 1002312) + raw_array(INTENSITY, pic, 1002313)),
        spectrum(
            arrays=raw_array(MZ, packed(linear), ZLIB, 1002312)
            + raw_array(INTENSITY, packed(slof), 1002748)
        ),
    )
    assert rows["mz"][0] == rows["mz"][1] == pytest.approx(values, abs=1e-5)
    assert rows["intensity"][0] == pynumpress.decode_pic(pic).tolist()
    assert rows["intensity"][1] == pytest.approx(pynumpress.decode_slof(slof), rel=1e-14)


@pytest.mark.parametrize(
    ("mz", "cause"),
    [
        (array(MZ, [1, 2, 3]), r"differ in length \(3 and 2"),
        (raw_array(MZ, b"\1" * 11, 1002313), "numpress data is cut short"),
        (raw_array(MZ, bytes(20), 1002312), "numpress scale"),
        (raw_array(MZ, b"junk", 1000523, ZLIB), "zlib data is damaged"),
        (raw_array(MZ, zlib.compress(bytes(16))[:-5], 1000523, ZLIB), "zlib data is cut short"),
        (raw_array(MZ, b"junk", 1000523, 1003780), "zstd data is damaged"),
        (raw_array(MZ, bytes(15), 1000523), "whole 64-bit numbers"),
        (raw_array(MZ, bytes(16)), "number type"),
        (array(MZ, [1, 2]).replace("<binary>", "<binary>*"), "not base64"),
        (
            raw_array(MZ, bytes(16), 1000523).replace(
                "<binary>", term(1003782, name="novel compression") + "<binary>"
            ),
            "novel compression are not supported",
        ),
    ],
)
def test_a_bad_array_is_refused_with_its_spectrum_and_cause(read, mz, cause):
    with pytest.raises(InputError, match=f"spectrum 'scan=2'.*{cause}.*msconvert"):
        read(spectrum(), spectrum("scan=2", arrays=mz + array(INTENSITY, [1, 2])))


def test_unflagged_spectra_are_judged_by_their_peaks(read):
    mz = np.arange(500, 501, 0.002)
    profile = {"mz": mz, "intensity": np.exp(-(((mz - 500.5) / 0.01) ** 2))}
    cluster = {"mz": 500 + np.arange(5) / 4, "intensity": [5, 9, 8, 4, 2]}
    rows = read(spectrum(**profile), spectrum(**cluster), spectrum(**cluster, terms=term(1000128)))
    assert rows["is_centroid"] == [False, True, False]


def test_precursors_and_isolation_windows(read):
    cases = [{}, {"mz": 0, "charge": 0}, {"offsets": ()}, {"offsets": (-1, 1)}, {"offsets": (0, 0)}]
    rows = read(*(spectrum(level=2, precursors=precursor(**case)) for case in cases))
    assert rows["precursor_mz"] == [500.25, 500, 500.25, 500.25, 500.25]
    assert rows["precursor_charge"] == [2, None, 2, 2, 2]
    assert rows["isolation_low_mz"] == [499, 499, None, None, None]
    assert rows["isolation_high_mz"] == [502, 502, None, None, None]


def test_ms3_goes_to_the_ms2_it_names(read, monkeypatch):
    monkeypatch.setattr(records, "GROUP_ROWS", 2)

    def fragment(scan, level, *parents):
        named = "".join(precursor(parent=parent and f"scan={parent}") for parent in parents)
        return spectrum(f"scan={scan}", level, scan, precursors=named)

    rows = read(
        spectrum("scan=1"),
        fragment(2, 2, 1),
        fragment(3, 2, None),
        fragment(4, 3, 2, 2, 1),
        fragment(5, 3, 1, 2),
        fragment(6, 3, None),
        fragment(7, 3, 99, 1),
        fragment(8, 3, 9),
        fragment(9, 2, 1),
    )
    assert rows["parent_index"] == [None, 0, 0, 1, 1, 2, None, 8, 0]


def test_faims_voltages_are_kept_and_parents_share_them(read):
    rows = read(
        spectrum("a", 1, 1, terms=term(1001581, -45)),
        spectrum("b", 1, 2, terms=term(1000512, "FTMS + p NSI cv=-65.00 Full ms")),
        spectrum("c", 2, 3, terms=term(1001581, -45)),
        spectrum("d", 2, 4),
    )
    assert rows["faims_cv"] == [-45, -65, -45, None]
    assert rows["parent_index"] == [None, None, 0, 1]


def test_chromatograms_are_sorted_in_seconds_and_others_skipped(tmp_path, caplog):
    times = array(TIME, [2, 1], "<f4", unit='unitName="Minutes"')
    product = f"<product><isolationWindow>{term(1000827, 600.5)}</isolationWindow></product>"
    traces = (
        f'<chromatogram id="SRM">{precursor()}{product}{times}{array(INTENSITY, [20, 10])}'
        f'</chromatogram><chromatogram id="pump">{times}{array(1000821, [5, 5])}</chromatogram>'
    )
    assert read_text(tmp_path, document(chromatograms=traces), "chromatograms") == {
        "native_id": ["SRM"],
        "precursor_mz": [500],
        "product_mz": [600.5],
        "rt_s": [[60, 120]],
        "intensity": [[10, 20]],
    }
    assert "skipped 1 trace " in caplog.text


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("utf-8", "ISO-8859-1").encode("latin-1"),
        lambda text: text.encode("latin-1"),
        lambda text: "\n" + text.replace('"', "'").replace("\n", "\r\n"),
        lambda text: text.replace("</spectrum>", "</spectrum\n><!-- a note -->"),
    ],
)
def test_other_spellings_of_a_file_read_the_same(tmp_path, rewrite):
    text = document(*(spectrum(terms=term(1000796, f"é &amp; {n}")) for n in range(4)))
    expected = read_text(tmp_path, text)
    assert expected["title"][3] == "é & 3"
    assert read_text(tmp_path, rewrite(text)) == expected


def test_a_file_cut_anywhere_is_refused(tmp_path):
    text = document(*[spectrum()] * 5)
    for end in [*range(100, len(text), 97), text.rindex("</spectrum>") + 11, len(text) - 1]:
        with pytest.raises(InputError, match="cut short"):
            read_text(tmp_path, text[:end])
