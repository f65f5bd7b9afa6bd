"""The five methods for MS1 labels against known ratios: `python -m benchmarks.ms1_accuracy`.

First on the spiked sets (simulated peptides in real scans), then the default method on wholly
simulated runs of other instruments, and last on real multiplets without sequences, beside OpenMS.
"""

from __future__ import annotations

import csv
import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import isostore
from benchmarks.harness import DATA, print_table, scratch
from benchmarks.ms1_simulation import Conditions, Truth, simulate
from isostore.simulation.files import write_run

METHODS = {
    "mtraq2": ("monoisotopic", "quadratic", "envelope"),
    "mtraq3": ("monoisotopic", "cubic", "envelope"),
    "silac2": ("monoisotopic", "quadratic", "envelope"),
    "o18": ("monoisotopic", "quadratic", "poisson", "envelope"),
    "dimethyl3": ("monoisotopic", "cubic", "envelope"),
}
USUAL = Conditions()
OTHER_RUNS = {
    "as the spiked sets": USUAL,
    "twice the noise": replace(USUAL, noise=(0.3, 0.6, 0.0064)),
    "offset -12 ppm, drift 6 ppm": replace(USUAL, offset_ppm=-12, drift_ppm=6),
    "purity 97%, f 0.65 and 0.75": replace(USUAL, purity=0.97, f=(0.65, 0.75)),
    "peaks of 6 s": replace(USUAL, fwhm_s=6, cycle_s=1.2, duration_s=300, shift_s=-0.15),
    "peaks of 40 s": replace(USUAL, fwhm_s=40, cycle_s=2, duration_s=1500, shift_s=-0.8),
    "low resolution": replace(USUAL, unresolved_ppm=30, scatter_ppm=3),
    "high resolution": replace(USUAL, unresolved_ppm=2, scatter_ppm=0.4),
    "patterns off by 4%": replace(USUAL, pattern_cv=0.04),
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


HEADER = ["median error", "within 0.25", "median at 1:10 and beyond", "95% intervals cover"]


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


def spiked_sets(folder: Path) -> None:
    """Every method that suits each spiked set."""
    rows = []
    for name, methods in METHODS.items():
        store = isostore.open(folder / name)
        store.ingest(*(DATA / "spiked" / f"{name}.{e}" for e in ("mzML.gz", "pep.xml")), label=name)
        for method in methods:
            store.quantify(method=method)
            result = accuracy(store, "default", spiked_truth(DATA, name))
            rows.append([name, f"`{method}`", *result.cells()])
    print_table("Spiked sets", ["set", "method", *HEADER], rows)


def other_runs(folder: Path) -> None:
    """The default method on simulated runs: the range over three labels."""
    rows = []
    for seed, (name, conditions) in enumerate(OTHER_RUNS.items()):
        results = []
        for label in ("mtraq2", "o18", "dimethyl3"):
            spectra, truths = simulate(label, conditions, seed)
            store = isostore.open(folder / f"{label}_{seed}")
            store.ingest(*write_run(folder, "simulated", spectra), label=label)
            store.quantify()
            results.append(accuracy(store, "default", simulated_truth(truths)).cells())
        rows.append([name, *(", ".join(cells) for cells in zip(*results, strict=True))])
    print_table("Simulated runs (mtraq2, o18, dimethyl3)", ["run", *HEADER], rows)


def real_multiplets(folder: Path) -> None:
    """Real profile scans, fitted without sequences."""
    store = isostore.open(folder / "crops")
    store.ingest(*sorted((DATA / "label_crops").glob("*.mzML")))
    rows = []
    for run, mz, charge, rt_s, shifts, theirs in openms_multiplets(DATA):
        query = f"FROM fit_multiplet('{run}', {mz}, {charge}, {rt_s}, {shifts})"
        ours = store.sql(f"SELECT ratio, log2_se {query}").fetchall()[1:]
        for shift, other, (ratio, se) in zip(shifts, theirs, ours, strict=True):
            rows.append([run, str(mz), shift, other, ratio, se, f"{ratio / other - 1:+.1%}"])
    header = ["run", "light m/z", "shift", "OpenMS", "envelope", "log2 se", "difference"]
    print_table("Real multiplets", header, rows)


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


if __name__ == "__main__":
    logging.getLogger("isostore").setLevel(logging.ERROR)
    for part in (spiked_sets, other_runs, real_multiplets):
        part(scratch(f"ms1_{part.__name__}"))
