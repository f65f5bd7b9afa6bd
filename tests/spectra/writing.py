"""Small mzML files, written by hand for the tests."""

import zlib
from base64 import b64encode

import numpy as np

from tests.support.reading import read_file

NUMBER_TYPES = {"<f4": 1000521, "<f8": 1000523, "<i4": 1000519, "<i8": 1000522}
ZLIB, PLAIN = 1000574, 1000576
MZ, INTENSITY, TIME = 1000514, 1000515, 1000595
SECONDS = 'unitAccession="UO:0000010" unitName="second"'


def term(number, value="", unit="", name="term"):
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value="{value}" {unit}/>\n'


def raw_array(kind, data, *terms, unit=""):
    described = "".join(map(term, terms)) + term(kind, unit=unit)
    text = b64encode(data).decode()
    return f"<binaryDataArray>{described}<binary>{text}</binary></binaryDataArray>\n"


def array(kind, values, dtype="<f8", packed=True, unit=""):
    data = np.asarray(values, dtype).tobytes()
    data, codec = (zlib.compress(data), ZLIB) if packed else (data, PLAIN)
    return raw_array(kind, data, NUMBER_TYPES[dtype], codec, unit=unit)


def precursor(mz=500.25, charge=2, parent=None, target=500.0, offsets=(1, 2)):
    window = term(1000827, target) + "".join(map(term, (1000828, 1000829), offsets))
    reference = f' spectrumRef="{parent}"' if parent else ""
    return (
        f"<precursor{reference}><isolationWindow>{window}</isolationWindow><selectedIonList>"
        f"<selectedIon>{term(1000744, mz)}{term(1000041, charge)}</selectedIon>"
        "</selectedIonList></precursor>"
    )


def scan_windows(*windows):
    edges = (term(1000501, low) + term(1000500, high) for low, high in windows)
    listed = "".join(f"<scanWindow>{each}</scanWindow>" for each in edges)
    return f"<scanWindowList>{listed}</scanWindowList>"


def spectrum(
    name="scan=1",
    level=1,
    time=1.0,
    unit=SECONDS,
    mz=(100.0, 200.0),
    intensity=(1.0, 2.0),
    *,
    precursors="",
    terms="",
    scan="",
    arrays=None,
    length=None,
):
    if arrays is None:
        arrays = array(MZ, mz) + array(INTENSITY, intensity)
    return (
        f'\n<spectrum index="7" id="{name}" '
        f'defaultArrayLength="{len(mz) if length is None else length}">'
        f"{term(1000511, level) if level else ''}{terms}"
        f"<scanList><scan>{'' if time is None else term(1000016, time, unit)}{scan}</scan>"
        "</scanList>"
        f"<precursorList>{precursors}</precursorList>"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>"
    )


def document(*spectra, header="", chromatograms=""):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n'
        f'<mzML xmlns="http://psi.hupo.org/ms/mzml">{header}<run>'
        f"<spectrumList>{''.join(spectra)}</spectrumList>"
        f"<chromatogramList>{chromatograms}</chromatogramList></run></mzML>"
    )


def read_text(folder, text, table="spectra"):
    """The columns that a file with this content gives."""
    path = folder / "run"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_file(path)[table].to_pydict()
