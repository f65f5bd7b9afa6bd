"""Damaged or oversized files are refused early, and XML is never trusted."""

import gzip
import zlib

import pytest

from isostore.errors import InputError
from isostore.readers import limits, xml
from isostore.readers.source import Source
from tests.spectra.writing import MZ, ZLIB, document, raw_array, read_text, spectrum, term


def with_doctype(doctype, *spectra):
    return document(*spectra).replace("<mzML", f"<!DOCTYPE mzML {doctype}><mzML")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['"text"', 'SYSTEM "other.txt"'])
def test_entities_are_refused(tmp_path, entity, encoding):
    text = with_doctype(f"[<!ENTITY x {entity}>]", spectrum(terms=term(1000796, "&x;")))
    with pytest.raises(InputError, match="declares XML entities"):
        read_text(tmp_path, text.encode(encoding))


def test_an_outside_dtd_is_not_loaded(tmp_path):
    dtd = tmp_path / "outside.dtd"
    dtd.write_text('<!ENTITY x "loaded">')
    text = with_doctype(f'SYSTEM "{dtd}"', spectrum(terms=term(1000796, "a&x;")))
    assert read_text(tmp_path, text)["title"] == ["a"]


@pytest.mark.parametrize("depth", [limits.MAX_NESTING, 50_000])
def test_deep_nesting_is_refused(tmp_path, depth):
    with pytest.raises(InputError, match="nesting is over the limit of 100"):
        read_text(tmp_path, document(spectrum(), header="<a>" * depth + "</a>" * depth))


@pytest.mark.parametrize(
    "oversized",
    [
        spectrum(length=10**12),
        spectrum(arrays=raw_array(MZ, zlib.compress(bytes(8_008)), 1000523, ZLIB)),
        spectrum(arrays=raw_array(MZ, bytes(8_008), 1000523)),
        spectrum(arrays=raw_array(MZ, b"\x88" * 501, 1002313)),
    ],
    ids=["stated", "zlib", "plain", "numpress"],
)
def test_long_arrays_are_refused(tmp_path, monkeypatch, oversized):
    monkeypatch.setattr(limits, "MAX_ARRAY_VALUES", 1000)
    with pytest.raises(InputError, match="over the limit of 1,000 values"):
        read_text(tmp_path, document(oversized))


@pytest.mark.parametrize(
    ("filling", "unit"), [("<a/>" * 300_000, "tags"), ("text" * 600_000, "bytes")], ids=["a", "b"]
)
def test_a_huge_element_is_refused(tmp_path, monkeypatch, filling, unit):
    monkeypatch.setattr(limits, "MAX_RECORD_BYTES", 1_500_000)
    monkeypatch.setattr(limits, "MAX_RECORD_NODES", 100_000)
    with pytest.raises(InputError, match=f"an XML element is over the limit of [0-9,]+ {unit}"):
        read_text(tmp_path, document(spectrum(terms=filling)))


def test_gzip_that_inflates_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FREE_INFLATION_BYTES", 1_000_000)
    with pytest.raises(InputError, match="over 250 times its size"):
        read_text(tmp_path, gzip.compress(document(spectrum(), " " * 9_000_000).encode()))


def test_what_lies_around_the_wanted_elements_is_dropped(tmp_path):
    path = tmp_path / "long.xml"
    path.write_text('<a><b name="x">' + ("<other/>" * 50 + "<c><d/></c>") * 5000 + "</b></a>")
    held = [
        (len(c), c.getparent().get("name"), len(c.getparent()) < 40_000)
        for number, c in enumerate(xml.elements(Source(path), "c"))
        if number % 100 == 99
    ]
    assert held == [(1, "x", True)] * 50
