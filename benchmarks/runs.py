"""A full-size run for benchmarks, tiled and jittered from the real scans of BSA1.

BSA1 is repeated end to end in time. Every peak gets its own small error in m/z and intensity, at
the precision that its scan had. The file is written as msconvert would write it: zlib, 64-bit m/z,
32-bit intensities. `python -m benchmarks.runs [SPECTRA]` prints its path.
"""

from __future__ import annotations

import sys
import zlib
from base64 import b64encode
from collections.abc import Iterator
from functools import cache
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.harness import DATA, cached
from tests.support.reading import read_file

FULL_SIZE = 60_000
"""Spectra in a file of about 500 MB."""

TILE_S = 1000.0
"""How much later each repeat of BSA1, which spans 1,501 to 2,500 s, comes than the one before."""

MZ_ERROR = 1e-6
INTENSITY_ERROR = 0.05

Scan = dict[str, Any]

_HEAD = """<?xml version="1.0" encoding="utf-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" id="tiled" version="1.1.0">
  <cvList count="2">
    <cv id="MS" fullName="PSI-MS" URI="https://purl.obolibrary.org/obo/ms.obo"/>
    <cv id="UO" fullName="Unit Ontology" URI="https://purl.obolibrary.org/obo/uo.obo"/>
  </cvList>
  <fileDescription><fileContent/></fileDescription>
  <softwareList count="1"><software id="benchmark" version="1"/></softwareList>
  <instrumentConfigurationList count="1">
    <instrumentConfiguration id="IC1"/>
  </instrumentConfigurationList>
  <dataProcessingList count="1">
    <dataProcessing id="tiling">
      <processingMethod order="0" softwareRef="benchmark"/>
    </dataProcessing>
  </dataProcessingList>
  <run id="tiled" defaultInstrumentConfigurationRef="IC1">
    <spectrumList count="{count}" defaultDataProcessingRef="tiling">
"""
_TAIL = "    </spectrumList>\n  </run>\n</mzML>\n"
_CENTROID = (1000127, "centroid spectrum")
_PROFILE = (1000128, "profile spectrum")
_MZ = ("MS", "MS:1000040", "m/z")
_COUNTS = ("MS", "MS:1000131", "number of detector counts")
_MILLISECOND = ("UO", "UO:0000028", "millisecond")
_VOLT = ("UO", "UO:0000266", "electronvolt")
_MINUTE = ("UO", "UO:0000031", "minute")


def tiled_run(spectra: int = FULL_SIZE) -> Path:
    """The cached mzML file. Its spectrum `i` is `bsa_scans()[i % len(bsa_scans())]`."""
    return cached(f"tiled_{spectra}.mzML", lambda path: write_tiles(path, bsa_scans(), spectra))


@cache
def bsa_scans() -> list[Scan]:
    """The rows of `spectra` of BSA1, in time order."""
    return read_scans(DATA / "bsa" / "BSA1.mzML.gz")


def read_scans(path: Path) -> list[Scan]:
    """The rows of `spectra` of a file, in time order, with their peaks as arrays."""
    table = read_file(path)["spectra"]
    scans = table.sort_by([("rt_s", "ascending"), ("ms_level", "ascending")]).to_pylist()
    return [
        scan | {"mz": np.array(scan["mz"]), "intensity": np.array(scan["intensity"])}
        for scan in scans
    ]


def write_tiles(path: Path, scans: list[Scan], spectra: int, tile_s: float = TILE_S) -> None:
    """Write an mzML file that repeats `scans` every `tile_s` seconds, with jitter."""
    with path.open("w") as file:
        file.write(_HEAD.format(count=spectra))
        parent = 0
        for index, scan in enumerate(islice(_tiles(scans, tile_s), spectra)):
            parent = index if scan["ms_level"] == 1 else parent
            file.writelines(f"        {line}\n" for line in _spectrum(scan, index, parent))
        file.write(_TAIL)


def _tiles(scans: list[Scan], tile_s: float) -> Iterator[Scan]:
    random = np.random.default_rng(1)
    for tile in count():
        for scan in scans:
            peaks = len(scan["mz"])
            mz = scan["mz"] * random.normal(1, MZ_ERROR, peaks if scan["is_centroid"] else 1)
            height = scan["intensity"] * random.lognormal(0, INTENSITY_ERROR, peaks)
            if np.array_equal(scan["mz"], scan["mz"].astype(np.float32)):
                mz[:] = mz.astype(np.float32)
            order = np.argsort(mz)
            yield scan | {
                "rt_s": scan["rt_s"] + tile * tile_s,
                "mz": mz[order],
                "intensity": height[order].astype(np.float32),
            }


def _spectrum(scan: Scan, index: int, parent: int) -> list[str]:
    mz, intensity, level = scan["mz"], scan["intensity"], scan["ms_level"]
    filter_line = "FTMS + p NSI Full ms [300.00-2000.00]"
    if level > 1:
        filter_line = f"ITMS + c NSI d Full ms2 {scan['precursor_mz']:.2f}@cid35.00"
    title = f"tiled.{index + 1}.{index + 1}. NativeID:&quot;{_native_id(index)}&quot;"
    window = [
        _term(1000501, "scan window lower limit", int(mz[0]), _MZ),
        _term(1000500, "scan window upper limit", int(mz[-1]) + 1, _MZ),
    ]
    acquisition = [
        _term(1000016, "scan start time", scan["rt_s"] / 60, _MINUTE),
        _term(1000512, "filter string", filter_line),
        _term(1000616, "preset scan configuration", level),
        _term(1000927, "ion injection time", 5e7 / intensity.sum(), _MILLISECOND),
        *_tag('scanWindowList count="1"', _tag("scanWindow", window)),
    ]
    arrays = [
        *_array(mz, _term(1000523, "64-bit float"), _term(1000514, "m/z array", "", _MZ)),
        *_array(
            intensity,
            _term(1000521, "32-bit float"),
            _term(1000515, "intensity array", "", _COUNTS),
        ),
    ]
    return _tag(
        f'spectrum index="{index}" id="{_native_id(index)}" defaultArrayLength="{len(mz)}"',
        [
            _term(1000579, "MS1 spectrum") if level == 1 else _term(1000580, "MSn spectrum"),
            _term(1000511, "ms level", level),
            _term(1000130, "positive scan"),
            _term(*(_CENTROID if scan["is_centroid"] else _PROFILE)),
            _term(1000504, "base peak m/z", mz[intensity.argmax()], _MZ),
            _term(1000505, "base peak intensity", intensity.max(), _COUNTS),
            _term(1000285, "total ion current", intensity.sum()),
            _term(1000528, "lowest observed m/z", mz[0], _MZ),
            _term(1000527, "highest observed m/z", mz[-1], _MZ),
            _term(1000796, "spectrum title", title),
            *_tag(
                'scanList count="1"', [_term(1000795, "no combination"), *_tag("scan", acquisition)]
            ),
            *(_precursor(scan, parent) if level > 1 else []),
            *_tag('binaryDataArrayList count="2"', arrays),
        ],
    )


def _precursor(scan: Scan, parent: int) -> list[str]:
    window = [
        _term(1000827, "isolation window target m/z", scan["precursor_mz"], _MZ),
        _term(1000828, "isolation window lower offset", 1.0, _MZ),
        _term(1000829, "isolation window upper offset", 1.0, _MZ),
    ]
    ion = [
        _term(1000744, "selected ion m/z", scan["precursor_mz"], _MZ),
        _term(1000041, "charge state", scan["precursor_charge"]),
    ]
    activation = [
        _term(1000133, "collision-induced dissociation"),
        _term(1000045, "collision energy", 35.0, _VOLT),
    ]
    parts = [
        *_tag("isolationWindow", window),
        *_tag('selectedIonList count="1"', _tag("selectedIon", ion)),
        *_tag("activation", activation),
    ]
    precursor = _tag(f'precursor spectrumRef="{_native_id(parent)}"', parts)
    return _tag('precursorList count="1"', precursor)


def _array(values: NDArray[Any], number_type: str, kind: str) -> list[str]:
    text = b64encode(zlib.compress(values.tobytes())).decode()
    lines = [number_type, _term(1000574, "zlib compression"), kind, f"<binary>{text}</binary>"]
    return _tag(f'binaryDataArray encodedLength="{len(text)}"', lines)


def _native_id(index: int) -> str:
    return f"controllerType=0 controllerNumber=1 scan={index + 1}"


def _tag(opening: str, lines: list[str]) -> list[str]:
    return [f"<{opening}>", *(f"  {line}" for line in lines), f"</{opening.split()[0]}>"]


def _term(number: int, name: str, value: object = "", unit: tuple[str, ...] = ()) -> str:
    units = ' unitCvRef="{}" unitAccession="{}" unitName="{}"'.format(*unit) if unit else ""
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="{name}" value="{value}"{units}/>'


if __name__ == "__main__":
    print(tiled_run(*map(int, sys.argv[1:])))
