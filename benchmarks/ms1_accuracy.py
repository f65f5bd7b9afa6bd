"""The five methods for MS1 labels against known ratios: `python -m benchmarks.ms1_accuracy`.

First on the spiked sets (simulated peptides in real scans), then the default method on wholly
simulated runs of other instruments, and last on real multiplets without sequences, beside OpenMS.
"""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path

import isostore
from benchmarks.harness import DATA, print_table, scratch
from isostore.simulation.files import write_run
from tests.support.ms1_scoring import (
    METHODS,
    accuracy,
    openms_multiplets,
    simulated_truth,
    spiked_truth,
)
from tests.support.ms1_simulation import Conditions, simulate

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


HEADER = ["median error", "within 0.25", "median at 1:10 and beyond", "95% intervals cover"]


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


if __name__ == "__main__":
    logging.getLogger("isostore").setLevel(logging.ERROR)
    for part in (spiked_sets, other_runs, real_multiplets):
        part(scratch(f"ms1_{part.__name__}"))
