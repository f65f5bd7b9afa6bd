"""A spectrum and a chromatogram, as every format's reader hands them on."""

from __future__ import annotations

from typing import Any, NamedTuple

from numpy.typing import NDArray

from isostore.errors import InputError
from isostore.readers.source import Source


class Spectrum(NamedTuple):
    """A row of `spectra`, with its peaks in the file's order and number type."""

    spectrum_index: int
    native_id: str | None
    scan: int | None
    title: str | None
    ms_level: int
    rt_s: float | None
    precursor_mz: float | None
    precursor_charge: int | None
    isolation_low_mz: float | None
    isolation_high_mz: float | None
    faims_cv: float | None
    is_centroid: bool | None
    """None where the file does not say."""
    parent_names: tuple[str, ...]
    """Native ids or scan numbers of the scans that the file gives as its precursors' sources."""
    mz: NDArray[Any]
    intensity: NDArray[Any]


class Chromatogram(NamedTuple):
    """A row of `chromatograms`."""

    native_id: str | None
    precursor_mz: float | None
    product_mz: float | None
    rt_s: NDArray[Any]
    intensity: NDArray[Any]


def damaged(source: Source, record: str, cause: object) -> InputError:
    """The error for one spectrum or chromatogram that cannot be read."""
    return source.error(
        f"cannot read {record}: {cause}. Convert the raw file again with msconvert."
    )
