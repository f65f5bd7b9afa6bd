"""Isobaric labels in SQL: reporter peaks, precursor purity, impurities and sums of spectra."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa

from isostore.chemistry import isobaric_labels
from isostore.chemistry.labels import parse_label
from isostore.errors import QueryError
from isostore.kernels import reporter_amounts, reporters
from isostore.kernels.purity import window_signal
from isostore.kernels.reporters import Spectra
from isostore.numerics import Bools, Floats
from isostore.udfs import udf
from isostore.udfs.arrays import (
    filled_cells,
    list_field,
    list_offsets,
    list_rows,
    list_values,
    padded,
    shared_offsets,
    to_lists,
    to_numpy,
    to_structs,
    unpadded,
)

SPECTRUM = ("DOUBLE[]", "DOUBLE[]", "BOOLEAN")
PEAKS = "STRUCT(mz DOUBLE[], intensity DOUBLE[])"

Picker = Callable[[Spectra, Bools, Floats, float], tuple[Floats, Floats]]


@udf("VARCHAR", returns="DOUBLE[]")
def reporter_mz(label: pa.Array) -> pa.Array:
    """The m/z of an isobaric label's reporters, in the order of its channels.

    `label` is a built-in name, such as 'tmt10', or a `labels.definition`.
    """
    labels = label.dictionary_encode()
    schemes = [parse_label(text) for text in labels.dictionary.to_pylist()]
    for scheme in schemes:
        if scheme.kind != "isobaric":
            raise QueryError(f"reporter_mz() needs an isobaric label, and {scheme.name} is not.")
    lists = [isobaric_labels.reporter_mz(scheme) for scheme in schemes]
    return pa.array(lists, pa.list_(pa.float64())).take(labels.indices)


@udf(*SPECTRUM, "DOUBLE[]", "DOUBLE", returns=PEAKS)
def reporter_peaks(
    mz: pa.Array,
    intensity: pa.Array,
    is_centroid: pa.Array,
    targets: pa.Array,
    tolerance_mz: pa.Array,
) -> pa.Array:
    """The strongest centroid within `tolerance_mz` of each target m/z, or NULL where there is none.

    Profile spectra are centroided first. A peak counts only for the target nearest to it.
    Example: `reporter_peaks(mz, intensity, is_centroid, reporter_mz('tmt10'), 0.003).intensity`.
    """
    return _pick(_by_centroid, as_spectra(mz, intensity), is_centroid, targets, tolerance_mz)


@udf(*SPECTRUM, "DOUBLE[]", "DOUBLE", returns=PEAKS)
def multiq_peaks(
    mz: pa.Array,
    intensity: pa.Array,
    is_centroid: pa.Array,
    targets: pa.Array,
    tolerance_mz: pa.Array,
) -> pa.Array:
    """As `reporter_peaks`, but profile spectra are smoothed and lose their baseline (Multi-Q)."""
    return _pick(_by_multiq, as_spectra(mz, intensity), is_centroid, targets, tolerance_mz)


@udf(
    *SPECTRUM,
    "STRUCT(low_mz DOUBLE, high_mz DOUBLE, precursor_mz DOUBLE, charge INTEGER)[]",
    returns="STRUCT(precursor DOUBLE, total DOUBLE)[]",
)
def isolated_signal(
    mz: pa.Array, intensity: pa.Array, is_centroid: pa.Array, windows: pa.Array
) -> pa.Array:
    """For each isolation window on an MS1 scan, the precursor's and the total intensity.

    The precursor is all its isotopes. The quotient of the two is its purity.
    """
    scans = as_spectra(mz, intensity).centroided(to_numpy(is_centroid, np.bool_, False))
    precursor, total = window_signal(
        scans,
        list_rows(windows),
        *(list_field(windows, name) for name in ("low_mz", "high_mz", "precursor_mz", "charge")),
    )
    return to_lists(list_offsets(windows), to_structs(precursor=precursor, total=total))


@udf("DOUBLE[]", "DOUBLE[][]", returns="DOUBLE[]")
def correct_impurities(intensity: pa.Array, mixing: pa.Array) -> pa.Array:
    """The amounts, never negative, that give a spectrum's reporter intensities.

    `mixing[i][j]` is the fraction of reagent j that is seen in channel i. An amount is NULL where
    the reporter is, or where impurities explain all of it.
    """
    sizes, heights = np.diff(list_offsets(intensity)), np.diff(list_offsets(mixing))
    widths = np.diff(list_offsets(mixing.flatten()))
    if not np.array_equal(sizes, heights) or not np.array_equal(widths, np.repeat(sizes, sizes)):
        raise QueryError("correct_impurities() needs a matrix with a row and a column per channel.")
    observed = padded(intensity)
    matrices = np.zeros((*observed.shape, observed.shape[1]))
    if observed.size:
        matrices[filled_cells(sizes)] = np.nan_to_num(padded(mixing.flatten()))
    try:
        return unpadded(reporter_amounts.unmix(observed, matrices), sizes)
    except np.linalg.LinAlgError:
        raise QueryError("correct_impurities() got a matrix that cannot be inverted.") from None


@udf(
    "DOUBLE[][]", returns="STRUCT(intensity DOUBLE[], observed DOUBLE[], effective_spectra DOUBLE)"
)
def sum_reporters(spectra: pa.Array) -> pa.Array:
    """Add up an ion's spectra, each a list of reporter intensities.

    `observed` is each channel's plain sum. `intensity` is that sum scaled up for the spectra that
    lack the channel, so that gaps do not distort ratios. `effective_spectra` counts the spectra,
    weak ones as a fraction.
    """
    sums = reporter_amounts.sum_by_ion(padded(spectra.flatten()), list_offsets(spectra))
    sizes = np.zeros(len(spectra), np.int64)
    np.maximum.at(sizes, list_rows(spectra), np.diff(list_offsets(spectra.flatten())))
    return to_structs(
        intensity=unpadded(sums.intensity, sizes),
        observed=unpadded(sums.observed, sizes),
        effective_spectra=sums.effective_spectra,
    )


@udf("VARCHAR", "DOUBLE", returns="VARCHAR")
def without_tag(peptidoform: pa.Array, tag_mass: pa.Array) -> pa.Array:
    """A ProForma peptidoform less its isobaric tags of `tag_mass` Da. NULL if it carries none."""
    pairs = zip(peptidoform.to_pylist(), tag_mass.to_pylist(), strict=True)
    return pa.array(
        [
            isobaric_labels.without_tag(text, mass) if text and mass else None
            for text, mass in pairs
        ],
        pa.string(),
    )


def as_spectra(mz: pa.Array, intensity: pa.Array) -> Spectra:
    """Convert two columns of lists to the form that the kernels take."""
    error = "A spectrum needs lists of m/z and of intensity of the same length."
    return Spectra(shared_offsets(error, mz, intensity), list_values(mz), list_values(intensity))


def _by_centroid(
    spectra: Spectra, is_centroid: Bools, targets: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    return reporters.strongest_peaks(spectra.centroided(is_centroid), targets, tolerance)


def _by_multiq(
    spectra: Spectra, is_centroid: Bools, targets: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    mz, intensity = np.where(
        is_centroid[:, None],
        reporters.strongest_peaks(spectra, targets, tolerance),
        reporters.multiq_peaks(spectra, targets, tolerance),
    )
    return mz, intensity


def _pick(
    picker: Picker, spectra: Spectra, is_centroid: pa.Array, targets: pa.Array, tolerance: pa.Array
) -> pa.Array:
    """Pick the reporter peaks of every row, and return a column of `PEAKS` structs."""
    sizes = np.diff(list_offsets(targets))
    found = np.full((2, len(sizes), sizes.max(initial=0)), np.nan)
    flags = to_numpy(is_centroid, np.bool_, False)
    for rows, target_mz, tolerance_mz in _setting_groups(targets, tolerance):
        if len(target_mz) and np.isfinite(target_mz).all():
            peaks = picker(spectra.around(target_mz), flags, target_mz, tolerance_mz)
            found[:, rows, : len(target_mz)] = np.array(peaks)[:, rows]
    return to_structs(mz=unpadded(found[0], sizes), intensity=unpadded(found[1], sizes))


def _setting_groups(
    targets: pa.Array, tolerance: pa.Array
) -> Iterator[tuple[Bools, Floats, float]]:
    """Group the rows by their targets and tolerance. Usually all rows form one group."""
    settings = np.nan_to_num(np.column_stack([padded(targets), to_numpy(tolerance)]), nan=-1)
    is_left = np.ones(len(settings), np.bool_)
    while is_left.any():
        first = int(is_left.argmax())
        rows = (settings == settings[first]).all(axis=1)
        yield rows, list_values(targets.slice(first, 1)), settings[first, -1]
        is_left &= ~rows
