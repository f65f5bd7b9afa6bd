"""Known ratios of MS1 labels, and the accuracy of a store's ratios against them."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import isostore
from tests.support.ms1_simulation import Truth

METHODS = {
    "mtraq2": ("monoisotopic", "quadratic", "envelope"),
    "mtraq3": ("monoisotopic", "cubic", "envelope"),
    "silac2": ("monoisotopic", "quadratic", "envelope"),
    "o18": ("monoisotopic", "quadratic", "poisson", "envelope"),
    "dimethyl3": ("monoisotopic", "cubic", "envelope"),
}


Known = dict[tuple[str, int, str], float]
"""True ratios, by sequence, charge and channel."""


class Accuracy(NamedTuple):
    """Of the log2 ratios. An ion without a ratio counts as a miss everywhere."""

    median: float
    within: float
    """The share within 0.25."""
    extreme: float
    """The median at true ratios of 1:10 and beyond."""
    covered: float
    """The share whose 95% interval holds the truth."""

    def cells(self) -> list[str]:
        """For a table."""
        return [f"{x:.{3 if i % 2 == 0 else 1}{'f%'[i % 2]}}" for i, x in enumerate(self)]


def spiked_truth(folder: Path, name: str) -> Known:
    """The true ratios of a spiked set."""
    with (folder / "spiked" / f"{name}.truth.csv").open() as file:
        return {
            (row["sequence"], int(row["charge"]), column.split("_")[0]): float(value)
            for row in csv.DictReader(file)
            for column, value in row.items()
            if column.endswith("_over_light")
        }


def simulated_truth(truths: Iterable[Truth]) -> Known:
    """The true ratios of a simulated run."""
    return {(t.sequence, t.charge, c): ratio for t in truths for c, ratio in t.ratios.items()}


def accuracy(store: isostore.Store, study: str, known: Known) -> Accuracy:
    """Compare a study's `ion_ratios` with the truth."""
    query = "SELECT study, sequence, charge, channel, ratio, log2_se FROM ion_ratios"
    found = {row[1:4]: row[4:] for row in store.sql(query).fetchall() if row[0] == study}
    ratio, se = np.array([found.get(key, (None, None)) for key in known], float).T
    truth = np.array(list(known.values()))
    error = np.nan_to_num(np.abs(np.log2(ratio / truth)), nan=np.inf)
    is_extreme = (truth >= 10) | (truth <= 0.1)
    return Accuracy(
        np.median(error),
        np.mean(error <= 0.25),
        np.median(error[is_extreme]) if is_extreme.any() else np.nan,
        np.mean(error <= 1.96 * se),
    )


def openms_multiplets(
    folder: Path,
) -> list[tuple[str, float, int, float, list[float], list[float]]]:
    """Run, light m/z, charge, time, and the other channels' shifts and ratios."""
    found: dict[tuple[str, float, int, float], tuple[list[float], list[float]]] = {}
    with (folder / "label_crops" / "openms_ratios.csv").open() as file:
        for row in csv.DictReader(file):
            key = (row["run"], float(row["light_mz"]), int(row["charge"]), float(row["rt_s"]))
            shifts, ratios = found.setdefault(key, ([], []))
            shifts.append(float(row["shift_da"]))
            ratios.append(float(row["ratio_to_light"]))
    return [(*key, *lists) for key, lists in found.items()]
