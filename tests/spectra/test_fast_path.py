"""The fast path through mzML gives what the XML parser gives, or a clean error."""

import random
import re

import pytest

from isostore.errors import InputError
from isostore.readers.source import Source
from isostore.readers.spectra import mzml, mzml_columns, mzml_stream
from isostore.readers.spectra.batches import to_batches
from isostore.readers.spectra.mzml_stream import EntryStream
from tests.spectra.writing import document, precursor, read_text, spectrum, term

INSERTIONS = [
    *"<>&\"'=/ \n\r\t\0é09.-eA+",
    *("<!--", "-->", "<![CDATA[", "]]>", "<?x ", "?>", "&amp;", "&amp;lt;", "&#49;", "&nbsp;"),
    *("</spectrum>", "<spectrum>", "<a>", "</a>", ' xmlns="x"', ' value="3"', "<binary/>"),
]


def run(spectra=9):
    def scan(n):
        level = 1 + (n % 3 > 0)
        return spectrum(
            f"scan={n}",
            level,
            1.5 * n,
            mz=[100 + n, 200, 300 + n],
            intensity=[n, 2, 3],
            terms=term(1000796, f"File:&quot;{n}&quot;"),
            precursors=precursor(400 + n, parent=f"scan={n - n % 3}") if level > 1 else "",
        )

    return document(*map(scan, range(spectra)))


def mutated(text, chance):
    """One edit, in the later half where shapes are known, and often inside a value."""
    values = [found.end() for found in re.finditer('value="|id="|Length="|<binary>', text)]
    at = chance.randrange(len(text) // 2, len(text))
    if chance.random() < 0.6:
        at = chance.choice(values[len(values) // 2 :]) + chance.randrange(2)
    starts = [found.start() for found in re.finditer("\n<spectrum ", text)]
    first, last = sorted(chance.sample(starts, 2))
    opening, closing = chance.choice([("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?x ", "?>")])
    return chance.choice(
        [
            text[:at] + chance.choice(INSERTIONS) + text[at:],
            text[:at] + chance.choice(INSERTIONS) + text[at + 1 :],
            text[:at] + chance.choice("0123456789") + text[at + 1 :],
            text[:at] + text[at + chance.choice([1, 4, 60]) :],
            text[:at] + text[at - chance.choice([1, 4, 60]) :],
            text[:first] + opening + text[first:last] + closing + text[last:],
        ]
    )


def outcome(source, entries):
    try:
        batches = to_batches(source, mzml.to_groups(source, entries))
        return [row for _, batch in batches for row in batch.to_pylist()]
    except InputError:
        return "refused"


def test_mutations_end_in_the_parsers_spectra_or_a_clean_error(tmp_path, monkeypatch):
    chance, text, path = random.Random(7), run(), tmp_path / "run.mzML"
    read = refused = 0
    for _ in range(300):
        path.write_bytes(mutated(text, chance).encode())
        source = Source(path)
        with monkeypatch.context() as patch:
            patch.setattr(mzml_stream, "READ_BYTES", chance.choice([300, 2000, 1 << 20, 1 << 20]))
            fast = outcome(source, EntryStream(source).scanned())
            patch.setattr(mzml_columns, "start_decoding", lambda *arguments: lambda: None)
            assert fast == outcome(source, EntryStream(source).parsed())
        read, refused = read + (fast != "refused"), refused + (fast == "refused")
    assert min(read, refused) > 60


@pytest.mark.parametrize("name", ["yeast/SmallCalibratible_Yeast.mzML", "bsa/BSA2.mzML.gz"])
def test_real_files_take_the_fast_path(data, monkeypatch, name):
    expected = list(EntryStream(Source(data / name)).parsed())
    parsed, read_entry = [], mzml_stream.read_entry
    monkeypatch.setattr(
        mzml_stream, "read_entry", lambda *given: parsed.append(1) or read_entry(*given)
    )
    assert list(EntryStream(Source(data / name)).scanned()) == expected
    assert len(parsed) < 10


def test_an_error_after_the_fast_path_names_the_true_line(tmp_path):
    text = run(30).replace("</spectrumList>", "</wrong>")
    line = text[: text.index("</wrong>")].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line},"):
        read_text(tmp_path, text)
