"""Noise-free traces of multiplets, and the methods' SQL functions called on them directly."""

import json

import numpy as np
import pyarrow as pa

from isostore.udfs import multiplet_fits, multiplets

TIMES = np.arange(0.0, 61, 1.5)
APEX_S = 30.0


def multiplet(peptide, charge, label):
    return multiplets.multiplet(pa.array([peptide]), pa.array([charge]), pa.array([label]))


def channel_peaks(of):
    """The m/z values and shares of a multiplet, each by channel and isotope."""
    channels = of[0]["channels"].as_py()
    return np.array([c["mz"] for c in channels]), np.array([c["share"] for c in channels])


def gaussian(apex_s=APEX_S, sigma_s=5.0):
    return np.exp(-0.5 * ((TIMES - apex_s) / sigma_s) ** 2)


def trace(mz, heights, floor=1e-6):
    """Scans from peaks' m/z and their heights by scan. Peaks within 12 ppm merge."""
    order = np.argsort(mz)
    mz, heights = mz[order], heights[:, order]
    group = np.cumsum(np.diff(np.log(mz), prepend=0) > 12e-6) - 1
    scans = []
    for index, (rt_s, row) in enumerate(zip(TIMES, heights, strict=True)):
        sums = np.bincount(group, row)
        seen = sums >= floor
        centres = np.bincount(group, row * mz)[seen] / sums[seen]
        scans.append(
            {"spectrum_index": index, "rt_s": rt_s, "floor": floor}
            | {"mz": centres.tolist(), "intensity": sums[seen].tolist()}
        )
    return scans


def ideal_trace(of, amounts, peaks=8):
    """The papers' model: every channel has the light one's pattern, of eight peaks."""
    mz, shares = channel_peaks(of)
    heights = np.outer(amounts, shares[0, :peaks]).ravel()
    return trace(mz[:, :peaks].ravel(), 1e6 * np.outer(gaussian(), heights))


def fit(method, scans, of, rt_s=APEX_S, **settings):
    function = getattr(multiplet_fits, f"{method}_fit")
    return function(pa.array([scans]), of, pa.array([rt_s]), pa.array([json.dumps(settings)]))[
        0
    ].as_py()


def ratios(result):
    light, *others = (channel["intensity"] for channel in result["channels"])
    return [other / light for other in others]


def random_peptide(random, end="R"):
    return "".join(random.choice(list("ACDEFGHILMNPQSTVWY"), random.integers(6, 36))) + end
