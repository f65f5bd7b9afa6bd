"""Warn of a run whose MS1 scans differ from each other in a way that the store does not state."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.kernels.scan_patterns import take_turns
from isostore.pipeline.frames import has_frames
from isostore.pipeline.quantifiers.ms1.scans import ScanReader, scan_times
from isostore.store.session import Session
from isostore.udfs.scans import Frames, to_frames

SAMPLED_SCANS = 48
"""So many scans from the middle of the run are looked at."""

_ADVICE = (
    "If an earlier release ingested the run, ingest it again with --replace. Otherwise convert it "
    "to mzML with msconvert, which states this."
)


def sample_scans(db: Session) -> pa.Array | None:
    """Some scans of the session's run, as `ScanReader` gives them; None if all are negative."""
    for faims_cv, times in scan_times(db).items():
        sample = times[max(len(times) - SAMPLED_SCANS, 0) // 2 :][:SAMPLED_SCANS]
        return ScanReader(db, faims_cv).read(sample[0], sample[-1])
    return None


def checked_sample(db: Session, run: str) -> Frames | None:
    """A sample of the session's run, with its frames summed. Warns of what the sample shows."""
    if (scans := sample_scans(db)) is None:
        messages.warn(f"Run {run} has only negative MS1 scans, in which no peptide ion is sought.")
        return None
    frames = to_frames(scans)
    summed = frames.summed()
    if len(frames.rt_s) < len(scans.flatten()) and not has_frames(db):
        messages.warn(
            f"Run {run} seems to have a spectrum for each ion mobility scan, but no mobilities are "
            f"stored. Each frame is summed over all of them. {_ADVICE}"
        )
    elif _take_turns_unstated(summed):
        outcome = "Areas may be too low, by half or more."
        if np.any(frames.windows.high_mz != frames.stated_windows[2]):
            outcome = "Windows were inferred from the peaks; where that fails, areas are too low."
        messages.warn(
            f"The MS1 scans of run {run} take turns, as with split windows, SIM, BoxCar or "
            "polarity switching, but the store does not say what each one covered. "
            f"{outcome} {_ADVICE}"
        )
    return summed


def _take_turns_unstated(frames: Frames) -> bool:
    """Whether scans that state the same windows take turns."""
    offsets, low, high = frames.stated_windows
    alike = defaultdict(list)
    for scan, (start, end) in enumerate(pairwise(offsets)):
        alike[*low[start:end], *high[start:end]].append(scan)
    sizes = np.diff(frames.offsets)
    for scans in alike.values():
        is_own = np.repeat(np.isin(np.arange(len(sizes)), scans), sizes)
        own_offsets = np.append(0, np.cumsum(sizes[scans]))
        if take_turns(own_offsets, frames.mz[is_own], frames.intensity[is_own]):
            return True
    return False
