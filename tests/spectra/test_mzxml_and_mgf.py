"""What real mzXML and MGF files get wrong, or do in unusual ways."""

import gzip
import zlib
from base64 import b64encode

import numpy as np
import pytest

from isostore.errors import InputError
from isostore.readers.spectra import mgf
from tests.spectra.writing import read_text


def peaks(values=(200, 2, 100, 1), bits=32, packed=False, content="m/z-int"):
    data = np.array(values, f">f{bits // 8}").tobytes()
    text = b64encode(zlib.compress(data) if packed else data).decode()
    return (
        f'<peaks precision="{bits}" compressionType="{"zlib" if packed else "none"}" '
        f'byteOrder="network" contentType="{content}">{text}</peaks>'
    )


def scan(number, level=1, inside=None, count=2, **more):
    attributes = " ".join(f'{name}="{value}"' for name, value in more.items())
    inside = peaks() if inside is None else inside
    return (
        f'<scan num="{number}" msLevel="{level}" peaksCount="{count}" {attributes}>{inside}</scan>'
    )


def mzxml(*scans):
    return f'<mzXML xmlns="http://example.org/mzXML_3.2"><msRun>{"".join(scans)}</msRun></mzXML>'


def test_mzxml_encodings_give_the_same_peaks(tmp_path):
    apart = peaks([200, 100], 64, content="m/z") + peaks([2, 1], content="intensity")
    ways = [peaks(), peaks(bits=64), peaks(packed=True), peaks(bits=64, packed=True), apart]
    rows = read_text(tmp_path, mzxml(*(scan(1, inside=way) for way in ways)))
    assert rows["mz"] == [[100, 200]] * 5
    assert rows["intensity"] == [[1, 2]] * 5


def test_mzxml_empty_scans(tmp_path):
    ways = [peaks([0, 0]), peaks([]), ""]
    rows = read_text(tmp_path, mzxml(*(scan(1, inside=way, count=0) for way in ways)))
    assert rows["mz"] == [[], [], []]


def test_mzxml_nested_scans_keep_their_order_and_parents(tmp_path):
    named = '<precursorMz precursorScanNum="11" precursorCharge="3" windowWideness="2">500.5'
    third = scan(13, 3, f"{named}</precursorMz>{peaks()}")
    inner = scan(11, 2) + scan(12, 2, peaks() + third + scan(14, 3))
    rows = read_text(tmp_path, mzxml(scan(10, 1, peaks() + inner), scan(15), scan(16, 2)))
    assert rows["scan"] == [10, 11, 12, 13, 14, 15, 16]
    assert rows["parent_index"] == [None, 0, 0, 1, 2, None, 5]
    names = ("precursor_mz", "precursor_charge", "isolation_low_mz", "isolation_high_mz")
    assert [rows[name][3] for name in names] == [500.5, 3, 499.5, 501.5]


def test_mzxml_times(tmp_path):
    times = {"PT90.5S": 90.5, "PT1.5M": 90, "PT1H1M1S": 3661, "PT0S": 0, "12": 12, "": None}
    rows = read_text(tmp_path, mzxml(*(scan(1, retentionTime=time) for time in times)))
    assert rows["rt_s"] == list(times.values())


@pytest.mark.parametrize(
    "bad", [scan(4, inside=peaks([1, 2, 3])), scan(4, inside=""), scan(4, retentionTime="soon")]
)
def test_a_bad_mzxml_scan_is_named(tmp_path, bad):
    with pytest.raises(InputError, match="cannot read scan 4"):
        read_text(tmp_path, mzxml(scan(3), bad))


def block(*lines):
    return "\n".join(["BEGIN IONS", *lines, "END IONS", ""])


FULL = block("TITLE=a=é", "PEPMASS=500.5 1e4", "CHARGE=2+", "RTINSECONDS=9", "SCANS=4", "100 1")


def test_mgf_blocks_inherit_nothing(tmp_path):
    rows = read_text(tmp_path, FULL + block("200 2") + block())
    for name, value in {
        "title": "a=é",
        "precursor_mz": 500.5,
        "precursor_charge": 2,
        "rt_s": 9,
        "scan": 4,
    }.items():
        assert rows[name] == [value, None, None]
    assert rows["mz"] == [[100], [200], []]


@pytest.mark.parametrize(
    ("line", "column", "value"),
    [
        ("CHARGE=3", "precursor_charge", 3),
        ("charge = +3", "precursor_charge", 3),
        ("CHARGE=2-", "precursor_charge", -2),
        ("CHARGE=2+ and 3+", "precursor_charge", None),
        ("CHARGE=0", "precursor_charge", None),
        ("PEPMASS=500.5\t10\t4+", "precursor_charge", 4),
        ("RTINSECONDS=10-20", "rt_s", 15),
        ("RTINSECONDS=1.5e-1", "rt_s", 0.15),
        ("RTINMINUTES=1.5", "rt_s", 90),
        ("SCANS=7-9", "scan", 7),
        ("SCANS=-1", "scan", None),
        ("TITLE=my.run.0012.0012.2", "scan", 12),
        ('TITLE=r.5.5.2 File:"r.raw", NativeID:"function=2 process=0 scan=5"', "scan", None),
        ('TITLE=r.5.5.2 NativeID:"controllerType=0 controllerNumber=1 scan=5"', "scan", 5),
        ('TITLE=r NativeID:"sample=1 cycle=2"', "native_id", "sample=1 cycle=2"),
    ],
)
def test_mgf_parameters(tmp_path, line, column, value):
    assert read_text(tmp_path, block(line, "100 1"))[column] == [value]


@pytest.mark.parametrize(("header", "charge"), [("CHARGE=3+", 3), ("CHARGE=2+ and 3+", None)])
def test_mgf_header_gives_a_default_only_if_it_names_one_charge(tmp_path, header, charge):
    rows = read_text(tmp_path, f"COM=search\n{header}\n{FULL}{block('1 1')}")
    assert rows["precursor_charge"] == [2, charge]


def test_mgf_peaks_with_extra_columns_comments_and_blank_lines(tmp_path):
    rows = read_text(tmp_path, block("300\t3\t2+", "# note", "", " 100 1.0E1", "200 2 y1", "X=1"))
    assert (rows["mz"], rows["intensity"]) == ([[100, 200, 300]], [[10, 2, 3]])


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("latin-1"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r").strip(),
    ],
)
def test_mgf_reads_the_same_however_saved_and_wherever_chunks_end(tmp_path, monkeypatch, rewrite):
    expected = read_text(tmp_path, FULL * 9)
    monkeypatch.setattr(mgf, "READ_BYTES", 23)
    assert read_text(tmp_path, rewrite(FULL * 9)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FULL + FULL[:-12], "cut short"),
        (FULL + "BEGIN IO", "cut short"),
        (FULL[:-9] + FULL, "block 1: BEGIN IONS and END IONS do not pair up"),
        (FULL + block("100,5 1,5"), "block 2: a peak's line"),
        (FULL + block("100"), "block 2: a peak's line"),
        (FULL + block("PEPMASS=high"), "block 2: 'high' is not a number"),
    ],
)
def test_a_bad_mgf_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path, text)
