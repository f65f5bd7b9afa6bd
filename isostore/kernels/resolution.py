"""Tell MS1 scans of unit resolution, as an ion trap or a quadrupole takes them, by their peaks."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from isostore.numerics import Floats, Ints

CLOSE_MZ, MAX_CLOSE_SHARE = 0.12, 0.002
"""At unit resolution, hardly any two centroids of a scan lie this close."""
STRONGEST_PEAKS, FOLLOWING_SCANS = 15, 4
"""So many of a scan's peaks are looked for in the next scans, which may cover other windows."""
SAME_ION_MZ, MIN_RETURNING_SHARE = 0.35, 0.4
MIN_SCATTER_PPM = 30.0
"""From scan to scan, a peak moves by more than this at unit resolution, and by less in a TOF."""


def is_unit_resolution(offsets: Ints, mz: Floats, intensity: Floats) -> bool:
    """Whether centroided scans, in order of time, resolve neither close peaks nor exact masses.

    Both signs are needed. A thinned file has no close peaks either, and the strongest peaks of a
    scan of mere noise do not come back at the same m/z.
    """
    scans = [slice(start, end) for start, end in pairwise(offsets) if end - start > 1]
    if len(scans) < 2:
        return False
    if np.mean(np.concatenate([np.diff(mz[scan]) for scan in scans]) < CLOSE_MZ) > MAX_CLOSE_SHARE:
        return False
    moves_ppm = []
    for index, scan in enumerate(scans[:-1]):
        strongest = mz[scan][np.argsort(intensity[scan])[-STRONGEST_PEAKS:]]
        moves = np.full(len(strongest), np.inf)
        for later in scans[index + 1 : index + 1 + FOLLOWING_SCANS]:
            distances = np.abs(strongest[:, None] - mz[later]).min(axis=1)
            moves = np.where(moves <= SAME_ION_MZ, moves, distances)
        moves_ppm.append(np.where(moves <= SAME_ION_MZ, moves / strongest * 1e6, np.nan))
    returning = (found := np.concatenate(moves_ppm))[np.isfinite(found)]
    is_steady = len(returning) >= MIN_RETURNING_SHARE * len(found)
    return is_steady and bool(np.median(returning) > MIN_SCATTER_PPM)
