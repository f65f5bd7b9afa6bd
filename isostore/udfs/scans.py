"""MS1 scans of any kind as traces: with several m/z windows, ion mobility, or neither."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from isostore.kernels import scan_patterns
from isostore.numerics import Bools, Floats, Ints
from isostore.udfs import udf
from isostore.udfs.arrays import (
    list_field,
    list_offsets,
    list_rows,
    list_values,
    struct_field,
    to_lists,
    to_numpy,
    to_structs,
)
from isostore.udfs.traces import TRACE, crop_scans, peaks_of, sorted_values

if TYPE_CHECKING:
    from isostore.kernels.coverage import Windows

SCAN = """STRUCT(
    mz DOUBLE[], intensity DOUBLE[], spectrum_index INTEGER, rt_s DOUBLE, scan_low_mz DOUBLE[],
    scan_high_mz DOUBLE[], frame INTEGER, mobility DOUBLE, peak_mobility DOUBLE[]
)"""
"""The SQL type that the macro `_scan` gives."""
TARGET = "STRUCT(rt_start_s DOUBLE, rt_end_s DOUBLE, mz DOUBLE[], mobility DOUBLE)"

NARROWEST_SURVEY_MZ = 100.0
"""Scans that all have one window at least this wide are plain survey scans."""
SAME_EDGE_MZ = 2.0
"""Windows whose edges differ by no more than this count as the same."""
OTHER_UNIT_FACTOR = 2.0
"""A PSM's mobility this many times outside the scans' range is in another unit, and is not used."""


@dataclass(frozen=True)
class Frames:
    """MS1 scans in order of time, where the mobility scans of a frame have become one."""

    spectrum_index: Ints
    rt_s: Floats
    offsets: Ints
    mz: Floats
    intensity: Floats
    mobility: Floats | None
    """Of each point, if the scans are resolved by it."""
    stated_windows: tuple[Ints, Floats, Floats]
    """The fields of `Windows`. A scan that states none has one from 0 to infinity."""
    is_summed: bool
    """Whether a peak comes as many points, which are to be summed."""

    @cached_property
    def windows(self) -> Windows:
        """As stated, or as the peaks show them if the scans all state the same."""
        from isostore.kernels.coverage import Windows

        offsets, low, high = self.stated_windows
        if len(low) == len(self.rt_s) > 0 and _are_alike(low) and _are_alike(high):
            inferred = scan_patterns.cyclic_windows(self.offsets, self.mz)
            if np.isfinite(inferred[1]).any():
                low, high = inferred
        return Windows(offsets, low, high)

    @property
    def has_one_window(self) -> bool:
        """Whether every scan is a survey of the same m/z range."""
        _, low, high = self.windows
        is_wide = np.all(high - low >= NARROWEST_SURVEY_MZ)
        return bool(is_wide and _are_alike(low) and _are_alike(high))

    def summed(self) -> Frames:
        """The same frames with their points summed into peaks, over all mobilities."""
        if not self.is_summed:
            return self
        from isostore.kernels.frames import summed_peaks

        offsets, mz, intensity = summed_peaks(
            self.offsets, np.array(self.mz), np.array(self.intensity)
        )
        return replace(
            self, offsets=offsets, mz=mz, intensity=intensity, mobility=None, is_summed=False
        )


@udf(f"{SCAN}[]", TARGET, "VARCHAR", returns=TRACE)
def _ion_trace(scans: pa.Array, target: pa.Array, settings: pa.Array) -> pa.Array:
    """One ion's trace from its scans, in order of time, as a fit with these settings needs it."""
    from isostore.kernels.multiplets.settings import Calibration

    return pa.concat_arrays(
        [
            trace_targets(scans.slice(row, 1), target.slice(row, 1), Calibration.reach_ppm_of(text))
            for row, text in enumerate(settings.to_pylist())
        ]
    )


def trace_targets(scans: pa.Array, targets: pa.Array, ppm: float) -> pa.Array:
    """The trace of each `TARGET`, from a column of one row that lists `SCAN`s in order of time."""
    frames = to_frames(scans)
    if frames.has_one_window and not frames.is_summed:
        listed = to_lists(np.array([0, len(targets)]), targets)
        return crop_scans(scans, listed, pa.array([ppm])).flatten()

    from isostore.kernels.coverage import covered_traces, window_noise
    from isostore.kernels.traces import Scans, noise_levels

    values = struct_field(targets, "mz")
    target_mz = list_offsets(values), sorted_values(values)
    starts, frame_of, offsets, mz, intensity = _cropped(frames, targets, target_mz, ppm)
    whole = frames.summed()
    levels = noise_levels(whole.offsets, whole.intensity)[frame_of]
    if not frames.has_one_window:
        cropped = Scans(frames.rt_s[frame_of], levels, offsets, mz, intensity, np.zeros(0, bool))
        noise = window_noise(frames.windows, whole.offsets, whole.mz, whole.intensity)
        starts, kept, levels, offsets, mz, intensity = covered_traces(
            cropped, starts, frame_of, frames.windows, noise, *target_mz
        )
        frame_of = frame_of[kept]
    traces = to_structs(
        spectrum_index=frames.spectrum_index[frame_of],
        rt_s=frames.rt_s[frame_of],
        floor=levels,
        mz=to_lists(offsets, mz),
        intensity=to_lists(offsets, intensity),
    )
    return to_lists(starts, traces)


def to_frames(scans: pa.Array) -> Frames:
    """The frames of a column of one row that lists `SCAN`s in order of time."""
    rt_s, frame = list_field(scans, "rt_s"), list_field(scans, "frame", np.int64, -1)
    offsets, mz, intensity = peaks_of(scans)
    low, high = (
        struct_field(scans.flatten(), name).fill_null([edge])
        for name, edge in (("scan_low_mz", 0.0), ("scan_high_mz", np.inf))
    )
    is_first = (frame < 0) | (np.diff(frame, prepend=-1) != 0)
    if np.all(frame < 0) and _are_alike(list_values(low)) and _are_alike(list_values(high)):
        is_first = scan_patterns.frame_starts(rt_s)
    firsts = np.flatnonzero(is_first)
    mobility = _point_mobilities(scans, offsets, is_first)
    offsets = np.append(offsets[firsts], offsets[-1])
    if not is_first.all():
        from isostore.kernels.frames import order_within

        order = order_within(offsets, mz)
        mz, intensity = mz[order], intensity[order]
        mobility = None if mobility is None else mobility[order]
    low, high = low.take(firsts), high.take(firsts)
    low_mz, high_mz = np.array(list_values(low)), np.array(list_values(high))
    if scan_patterns.follow_peaks(low_mz, high_mz, offsets, mz):
        low_mz[:], high_mz[:] = 0, np.inf
    is_summed = mobility is not None or not is_first.all()
    return Frames(
        list_field(scans, "spectrum_index", np.int32, -1)[firsts],
        rt_s[firsts],
        offsets,
        mz,
        intensity,
        mobility,
        (list_offsets(low), low_mz, high_mz),
        is_summed or scan_patterns.repeat_peaks(offsets, mz),
    )


def _point_mobilities(scans: pa.Array, offsets: Ints, is_first: Bools) -> Floats | None:
    """From the arrays, else from the scans. The one value of a whole frame resolves nothing."""
    arrays, of_scan = struct_field(scans.flatten(), "peak_mobility"), list_field(scans, "mobility")
    if arrays.null_count == len(arrays) and (is_first.all() or np.isnan(of_scan).all()):
        return None
    mobility = np.repeat(of_scan, np.diff(offsets))
    mobility[np.repeat(to_numpy(arrays.is_valid(), np.bool_), np.diff(offsets))] = list_values(
        arrays
    )
    return mobility


def _cropped(
    frames: Frames, targets: pa.Array, target_mz: tuple[Ints, Floats], ppm: float
) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """Each target's offset into the frames of its time, and the peaks near it in those frames."""
    from isostore.kernels.frames import PEAK_REACH_PPM, summed_peaks
    from isostore.kernels.traces import peaks_near, scans_in_windows

    start_s, end_s = (to_numpy(struct_field(targets, name)) for name in ("rt_start_s", "rt_end_s"))
    frame_of, starts = scans_in_windows(
        np.array([0, len(frames.rt_s)]), frames.rt_s, np.array([0, len(targets)]), start_s, end_s
    )
    reach = np.full(len(targets), ppm + PEAK_REACH_PPM * frames.is_summed)
    offsets, found = peaks_near(frames.offsets, frames.mz, frame_of, starts, *target_mz, reach)
    if frames.mobility is not None and len(found):
        # The ion is expected in the middle of its time, and other ions toward the ends.
        target_of = np.repeat(np.arange(len(targets)), np.diff(starts))
        progress = (frames.rt_s[frame_of] - start_s[target_of]) / (end_s - start_s + 1e-9)[
            target_of
        ]
        nearness = np.repeat(np.sin(np.pi * progress) ** 8, np.diff(offsets))
        expected = to_numpy(struct_field(targets, "mobility"))
        kept = np.flatnonzero(
            _is_in_window(frames, found, nearness, offsets[starts], target_mz, expected)
        )
        offsets, found = np.searchsorted(kept, offsets), found[kept]
    peaks = offsets, frames.mz[found], frames.intensity[found]
    return starts, frame_of, *(summed_peaks(*peaks) if frames.is_summed else peaks)


def _is_in_window(
    frames: Frames,
    found: Ints,
    nearness: Floats,
    points: Ints,
    target_mz: tuple[Ints, Floats],
    expected: Floats,
) -> Bools:
    """Which of the points that were `found` for each target lie in its window of mobility."""
    from isostore.kernels.frames import mobility_windows

    assert frames.mobility is not None
    scale = np.unique(frames.mobility[:: len(frames.mobility) // 100_000 + 1])
    scale = scale[scale > 0]
    if len(scale) < 2:
        return np.ones(len(found), np.bool_)
    is_usable = (expected > scale[0] / OTHER_UNIT_FACTOR) & (
        expected < scale[-1] * OTHER_UNIT_FACTOR
    )
    mobility = frames.mobility[found]
    low, high = mobility_windows(
        points,
        frames.mz[found],
        frames.intensity[found] * nearness,
        mobility,
        *target_mz,
        np.where(is_usable, expected, np.nan),
        float(np.median(np.diff(scale))),
    )
    counts = np.diff(points)
    return ~((mobility < np.repeat(low, counts)) | (mobility > np.repeat(high, counts)))


def _are_alike(edges: Floats) -> bool:
    return not len(edges) or bool(edges.max() <= edges.min() + SAME_EDGE_MZ)


@udf(
    "DOUBLE[]",
    "DOUBLE[]",
    "BOOLEAN",
    "DOUBLE[]",
    "STRUCT(low_mz DOUBLE, high_mz DOUBLE, precursor_mz DOUBLE, charge INTEGER, mobility DOUBLE)[]",
    returns="STRUCT(precursor DOUBLE, total DOUBLE)[]",
)
def _isolated_signal(
    mz: pa.Array, intensity: pa.Array, is_centroid: pa.Array, mobility: pa.Array, windows: pa.Array
) -> pa.Array:
    """`isolated_signal`, of only the points near a window's mobility if both have one."""
    from isostore.kernels.purity import window_signal
    from isostore.udfs.reporters import as_spectra

    scans = as_spectra(mz, intensity)
    of_point = None
    if mobility.null_count == len(mobility):
        scans = scans.centroided(to_numpy(is_centroid, np.bool_, False))
    else:
        of_point = np.full(len(scans.mz), np.nan)
        of_point[to_numpy(mobility.is_valid(), np.bool_)[scans.rows]] = list_values(mobility)
    edges = (list_field(windows, name) for name in ("low_mz", "high_mz", "precursor_mz", "charge"))
    mobilities = None if of_point is None else (list_field(windows, "mobility"), of_point)
    precursor, total = window_signal(scans, list_rows(windows), *edges, mobilities=mobilities)
    return to_lists(list_offsets(windows), to_structs(precursor=precursor, total=total))
