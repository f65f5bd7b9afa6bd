"""The methods for MS1 labels in SQL.

Each takes an ion's trace (`crop_scans`), its multiplet, the time at which it was identified, and
settings as JSON text, and all return the same struct.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from isostore.errors import QueryError
from isostore.kernels.multiplets.settings import Calibration
from isostore.numerics import Ints
from isostore.udfs import udf
from isostore.udfs.arrays import (
    equal_lists,
    finite,
    in_row_order,
    list_field,
    list_offsets,
    list_values,
    struct_field,
    to_numpy,
    to_structs,
)
from isostore.udfs.multiplets import MULTIPLET
from isostore.udfs.traces import TRACE, to_scans

if TYPE_CHECKING:
    from isostore.kernels.multiplets.batch import Batch, Fits

ION_ARGUMENTS = (TRACE, MULTIPLET, "DOUBLE", "VARCHAR")
FIT = """STRUCT(
    rt_s DOUBLE, rt_start_s DOUBLE, rt_end_s DOUBLE, fwhm_s DOUBLE, n_scans INTEGER,
    goodness DOUBLE, error_ppm DOUBLE, f DOUBLE, f_se DOUBLE,
    channels STRUCT(
        channel VARCHAR, intensity DOUBLE, log2_se DOUBLE, upper_limit DOUBLE, clean DOUBLE,
        shift_s DOUBLE, ratio_log2_se DOUBLE[], has_failed BOOLEAN, is_unscanned BOOLEAN
    )[],
    cut_height DOUBLE
)"""
_ION_FIELDS = re.findall(r"(\w+) [A-Z]", FIT.partition("channels")[0])


@udf(*ION_ARGUMENTS, returns=FIT, casts=True)
def envelope_fit(
    scans: pa.Array, multiplet: pa.Array, rt_s: pa.Array, settings: pa.Array
) -> pa.Array:
    """Fit all channels' isotope patterns to the elution peak at `rt_s`, robustly.

    `settings` is a row of `ms1_calibrations` as JSON, any part of one, or NULL. `intensity` is a
    channel's area over all isotopes. One that was not detected has an `upper_limit` instead.
    `clean` is the share of its signal that is free of interference, and `ratio_log2_se` lists the
    standard errors of its log2 ratios to each channel. Where `has_failed`, the fit contradicted the
    channel's two tallest peaks, and the intensity is read from those. `cut_height` is the peak's
    height, over its apex, where the scans end within it. A channel `is_unscanned` if the scans did
    not cover it.
    """
    from isostore.kernels.multiplets.calibration import fit

    def fit_batch(batch: Batch, text: str | None) -> Fits:
        return fit(batch, Calibration.from_json(text), in_detail=False)[0]

    return _fit_rows(fit_batch, scans, multiplet, rt_s, settings)


@udf(*ION_ARGUMENTS, returns=FIT, casts=True)
def quadratic_fit(
    scans: pa.Array, multiplet: pa.Array, rt_s: pa.Array, settings: pa.Array
) -> pa.Array:
    """Deconvolve a pair by quadratic equations (Yoon et al., 2010). Returns as `envelope_fit`.

    `settings` is NULL, or JSON with `tolerance_ppm`, `elution`, `elution_scans` or `integration`.
    """
    return _fit_rows(_published("quadratic", 2), scans, multiplet, rt_s, settings)


@udf(*ION_ARGUMENTS, returns=FIT, casts=True)
def cubic_fit(scans: pa.Array, multiplet: pa.Array, rt_s: pa.Array, settings: pa.Array) -> pa.Array:
    """Deconvolve a triplet by cubic equations (Yoon, 2016). Otherwise like `quadratic_fit`."""
    return _fit_rows(_published("cubic", 3), scans, multiplet, rt_s, settings)


@udf(*ION_ARGUMENTS, returns=FIT, casts=True)
def poisson_fit(
    scans: pa.Array, multiplet: pa.Array, rt_s: pa.Array, settings: pa.Array
) -> pa.Array:
    """Fit an 18O pair by Poisson patterns (Ye et al., 2010). Otherwise like `quadratic_fit`.

    To fix f, pass `struct_update(multiplet, f := 0.9)`. For a run without a light sample, set
    `labelled_only`.
    """
    return _fit_rows(_published("poisson", 2), scans, multiplet, rt_s, settings)


@udf(*ION_ARGUMENTS, returns=FIT, casts=True)
def monoisotopic_fit(
    scans: pa.Array, multiplet: pa.Array, rt_s: pa.Array, settings: pa.Array
) -> pa.Array:
    """The areas of the monoisotopic peaks alone, as in XPRESS. Otherwise like `quadratic_fit`."""
    return _fit_rows(_published("monoisotopic", None), scans, multiplet, rt_s, settings)


def batches(
    scans: pa.Array, multiplet: pa.Array, rt_s: pa.Array, settings: pa.Array
) -> Iterator[tuple[Ints, Batch, str | None]]:
    """Group the rows by settings and number of channels. Yields row numbers, batch and settings."""
    counts = np.diff(list_offsets(struct_field(multiplet, "channels")))
    is_given = (counts > 0) & np.isfinite(to_numpy(rt_s))
    texts = settings.dictionary_encode(null_encoding="encode")
    keys = to_numpy(texts.indices, np.int64) * (counts.max(initial=0) + 1) + counts
    for key in np.unique(keys[is_given]):
        rows = np.flatnonzero(is_given & (keys == key))
        columns = [c if len(rows) == len(c) else c.take(rows) for c in (scans, multiplet, rt_s)]
        yield rows, _batch(*columns), settings[rows[0]].as_py()


def _batch(scans: pa.Array, multiplet: pa.Array, rt_s: pa.Array) -> Batch:
    from isostore.chemistry.multiplets import PEAKS, TERMINI
    from isostore.kernels.multiplets.batch import CHANNEL, ION, Batch

    ions = np.zeros(len(multiplet), ION)
    ions["rt_s"], ions["f"] = to_numpy(rt_s), to_numpy(struct_field(multiplet, "f"))
    for name in ("charge", "identified"):
        ions[name] = to_numpy(struct_field(multiplet, name), np.int64, -1)
    residues = struct_field(multiplet, "exchanged_after").fill_null("").to_numpy(False)
    ions["terminus"] = np.select(
        [residues == residue for residue in ("", *TERMINI[:2])], [-1, 0, 1], 2
    )

    lists = struct_field(multiplet, "channels")
    channels = np.zeros(len(lists.flatten()), CHANNEL)
    for name in ("heavy_atoms", "deuterium", "prolines", "proline_shift_da"):
        channels[name] = list_field(lists, name, null=0).clip(0)
    for name in ("mz", "share"):
        peaks = struct_field(lists.flatten(), name)
        is_complete = np.all(np.diff(list_offsets(peaks)) == PEAKS) and np.all(ions["charge"] > 0)
        if not (is_complete and np.isfinite(list_values(peaks)).all()):
            raise QueryError(f"A multiplet needs a charge, and {PEAKS} peaks in each channel.")
        channels[name] = list_values(peaks).reshape(-1, PEAKS)
    return Batch(to_scans(scans), list_offsets(scans), ions, channels.reshape(len(ions), -1))


def _published(method: str, channels: int | None) -> Callable[[Batch, str | None], Fits]:
    """The function that fits a batch by a published method, which may need a number of channels."""
    from isostore.kernels.multiplets import published

    def fit_batch(batch: Batch, text: str | None) -> Fits:
        if channels not in (None, count := batch.channels.shape[1]):
            raise QueryError(f"{method}_fit() is for {channels} channels, not for {count}.")
        if method == "poisson" and np.any(batch.ions["terminus"] < 0):
            raise QueryError("poisson_fit() is for multiplets of an 18O label, such as o18.")
        return published.fit(method, batch, published.PublishedSettings.from_json(text))

    return fit_batch


def _fit_rows(
    fit_batch: Callable[[Batch, str | None], Fits],
    scans: pa.Array,
    multiplet: pa.Array,
    rt_s: pa.Array,
    settings: pa.Array,
) -> pa.Array:
    """Fit all rows a batch at a time, and return a column of `FIT` structs."""
    pieces = []
    for rows, batch, text in batches(scans, multiplet, rt_s, settings):
        names = struct_field(struct_field(multiplet, "channels").take(rows).flatten(), "channel")
        pieces.append((rows, _pack(batch, fit_batch(batch, text), names)))
    return in_row_order(pieces, len(scans))


def _pack(batch: Batch, fits: Fits, channel_names: pa.Array) -> pa.Array:
    from isostore.kernels.multiplets.unseen import withhold_unseen

    is_unscanned = withhold_unseen(batch, fits)
    ions, count = fits.amounts.shape
    measures = ("intensity", "log2_se", "upper_limit", "clean", "shift_s")
    channels = to_structs(
        channel=channel_names,
        **{name: finite(fits.amounts[name]) for name in measures},
        ratio_log2_se=equal_lists(finite(fits.ratio_se), ions * count, count),
        has_failed=np.isfinite(fits.amounts["disagreement"]).ravel(),
        is_unscanned=is_unscanned.ravel(),
    )
    columns = {name: finite(fits.ions[name]) for name in _ION_FIELDS}
    columns["n_scans"] = np.nan_to_num(columns["n_scans"]).astype(np.int32)
    cut_height = finite(fits.ions["cut_height"])
    return to_structs(**columns, channels=equal_lists(channels, ions, count), cut_height=cut_height)
