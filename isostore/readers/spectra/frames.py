"""Finds the frames of an ion mobility run: the MS1 scans of one sweep through all mobilities."""

from __future__ import annotations

import re
from typing import NamedTuple

from isostore.readers.spectra.records import Columns

LONGEST_STEP_S = 0.25
"""Two scans further apart than this are of different frames. A whole sweep takes about 0.1 s."""
ROUNDING_S = 0.07
"""The same where scans share their times, which may still differ by a last digit."""

_FRAME_IN_ID = re.compile(r"\bframe=(\d+)")


class _Scan(NamedTuple):
    rt_s: float
    mobility: float
    setting: object
    """What all scans of a frame share: polarity, scan windows and FAIMS voltage."""
    number: str | None
    """The frame's number, where the native id has it."""


class Frames:
    """The frame that the file has reached. Scans cannot be counted: empty ones are left out."""

    def __init__(self) -> None:
        self.first_index = 0
        self.last: _Scan | None = None
        self.is_rising: bool | None = None
        """Whether mobility rises within a frame, once that has been seen."""
        self.shares_time = False
        """Whether the scans of a frame have been seen to share one time."""

    def find(self, spectra: Columns) -> list[int | None]:
        """For each of the file's next spectra, the position of its frame's first scan, or None."""
        frames: list[int | None] = [None] * len(spectra["ms_level"])
        if not any(spectra["mobility"]) and not any(spectra["has_peak_mobility"]):
            return frames
        for row, level in enumerate(spectra["ms_level"]):
            index, mobility = spectra["spectrum_index"][row], spectra["mobility"][row]
            if level == 1 and spectra["has_peak_mobility"][row]:
                frames[row], self.last = index, None
            elif level == 1 and mobility is not None:
                named = _FRAME_IN_ID.search(spectra["native_id"][row] or "")
                setting = [spectra[name][row] for name in ("polarity", "scan_windows", "faims_cv")]
                scan = _Scan(spectra["rt_s"][row] or 0, mobility, setting, named and named[1])
                if self.last is not None and self._follows(self.last, scan):
                    self.is_rising = scan.mobility > self.last.mobility
                    self.shares_time |= scan.rt_s == self.last.rt_s
                else:
                    self.first_index = index
                frames[row], self.last = self.first_index, scan
        return frames

    def _follows(self, last: _Scan, scan: _Scan) -> bool:
        """Whether a scan is of the same frame as the last."""
        if scan.number is not None:
            return scan.number == last.number
        if scan.setting != last.setting or scan.rt_s == last.rt_s:
            return scan.setting == last.setting
        return (
            abs(scan.rt_s - last.rt_s) <= (ROUNDING_S if self.shares_time else LONGEST_STEP_S)
            and scan.mobility != last.mobility
            and self.is_rising in (None, scan.mobility > last.mobility)
        )
