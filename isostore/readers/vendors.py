"""Instrument vendors' own formats, which only their libraries can read."""

from __future__ import annotations

import shlex
from pathlib import Path

from isostore.errors import InputError
from isostore.readers.source import Source

_SUFFIXES = (".raw", ".wiff", ".wiff2", ".scan", ".d", ".baf", ".tdf", ".tdf_bin", ".yep", ".lcd")
_THERMO_MAGIC = b"\x01\xa1" + "Finnigan".encode("utf-16-le")


class VendorFile(InputError):
    """A file or folder that has to be converted first."""


def has_vendor_name(path: Path) -> bool:
    """Whether a file or folder is named as an instrument's raw data is."""
    return path.suffix.lower() in _SUFFIXES


def refuse_vendor_file(source: Source) -> None:
    """Raise for raw data, giving the command that converts it."""
    if source.path.is_dir() or source.head.startswith(_THERMO_MAGIC):
        is_raw = True
    else:  # content decides, so XML under a vendor's suffix is read
        is_raw = has_vendor_name(source.path) and b"<?xml" not in source.head[:16]
    if is_raw:
        raise VendorFile(
            source.path,
            "this is a vendor's raw data, which isostore does not read. Convert it to mzML with "
            f"ProteoWizard: msconvert {shlex.quote(source.path.name)} --mzML --zlib "
            '--filter "peakPicking vendor"',
        )
