"""The five methods for MS1 labels against known ratios: `python -m benchmarks.ms1_accuracy`.

First on real labelled scans, then on the spiked sets (simulated peptides in real scans), and last
the default method on wholly simulated runs. Name some of `PARTS` to run only those.
"""

from __future__ import annotations

import logging
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import isostore
from benchmarks.harness import DATA, print_table, scratch
from isostore.simulation.files import write_run
from tests.support.ms1_real import Ratios, errors_among_wrong_psms, ingest_slice, slice_ratios
from tests.support.ms1_scoring import (
    METHODS,
    accuracy,
    openms_multiplets,
    simulated_truth,
    spiked_truth,
)
from tests.support.ms1_simulation import Conditions, Faults, simulate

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
FAULTY_RUNS = {
    "heavy 0.5 to 1 peak width early, and narrower": (
        "dimethyl2_6",
        replace(USUAL, shift_s=-1.6, faults=Faults(narrowing=0.02)),
    ),
    "a run of 60 s, so most peaks are cut": (
        "dimethyl2_6",
        replace(USUAL, ions=100, duration_s=60, shift_s=-0.3, faults=Faults(is_cut=True)),
    ),
    "30% more 13C, and weak peaks lost": (
        "mtraq2",
        replace(USUAL, faults=Faults(carbon_13=1.3, weak_peak_loss=0.1)),
    ),
    "20% of prolines from arginine": ("silac2", replace(USUAL, faults=Faults(conversion=0.2))),
    "half the ions have a neighbour on a peak": (
        "silac2",
        replace(USUAL, faults=Faults(neighbours=0.5)),
    ),
    "3 of 8 PSMs wrong; isomers; two charges": (
        "silac2",
        replace(USUAL, ions=250, faults=Faults(wrong_matches=0.6, isomers=0.2, second_charges=0.5)),
    ),
    "unit resolution, 1:5 to 5:1": (
        "silac2",
        replace(
            USUAL,
            ions=100,
            duration_s=1200,
            ratios=(0.2, 0.5, 1, 2, 5),
            faults=Faults(peak_width_mz=0.6),
        ),
    ),
}

HEADER = ["median error", "within 0.25", "median at 1:10 and beyond", "95% intervals cover"]


def real_slices(folder: Path) -> None:
    """Every method that suits each real slice."""
    store, methods = isostore.open(folder / "store"), ("monoisotopic", "quadratic", "envelope")
    table: dict[str, dict[str, object]] = {}
    for name in ("silac_lys8", "triplex", "dimethyl", "deuterated_linker"):
        ingest_slice(store, DATA, name)
        for method in methods:
            store.quantify(
                name, method="cubic" if (name, method) == ("triplex", "quadratic") else method
            )
            for measure, value in _measures(name, slice_ratios(store, DATA, name)).items():
                table.setdefault(f"{name} | {measure}", {})[method] = value
    header = ["slice | measure", "`monoisotopic`", "`quadratic` or `cubic`", "`envelope`"]
    print_table("Real slices", header, [[key, *row.values()] for key, row in table.items()])


def _measures(name: str, ratios: Ratios) -> dict[str, str]:
    def median(errors: np.ndarray) -> str:
        return f"{np.median(errors):.3f}"

    if name == "silac_lys8":
        errors = ratios.errors_from("openms_ratio")
        return {"from OpenMS: median, worst": f"{median(errors)}, {errors.max():.3f}"}
    if name == "dimethyl":
        return {
            "from the summed peaks: median": median(ratios.errors_from("summed_peaks_this_slice"))
        }
    if name == "deuterated_linker":
        errors = ratios.errors_from("area_ratio_two_isotopes")
        return {"ratios; median from the areas": f"{np.isfinite(errors).sum()}; {median(errors)}"}
    overlapping, identified = ratios.where("sites", "1"), ratios.where("identified", "True")
    covers_one = abs(ratios.log2) <= 1.96 * ratios.se
    own = ratios.scatter(overlapping, overlapping)
    return {
        "from each channel's median: median": median(ratios.scatter()),
        "the overlapping ions: median": median(ratios.scatter(overlapping)),
        "those from their own median: median, mean": f"{median(own)}, {own.mean():.3f}",
        "intervals that cover the median": f"{np.mean(ratios.scatter() <= 1.96 * ratios.se):.0%}",
        "identified ions' that cover 1:1": f"{np.mean(covers_one[identified]):.0%}",
    }


def few_ions(folder: Path) -> None:
    """Five right PSMs among three wrong ones, drawn from each spiked set."""
    store, rows = isostore.open(folder / "store"), []
    for name in METHODS:
        files = (DATA / "spiked" / f"{name}.{end}" for end in ("mzML.gz", "pep.xml"))
        store.ingest(*files, study=name, label=name)
        errors = errors_among_wrong_psms(store, name, spiked_truth(DATA, name), draws=200, seed=1)
        rows.append([name, f"{np.median(errors):.3f}", f"{np.mean(errors <= 0.25):.1%}"])
    print_table("Five right PSMs among three wrong ones", ["set", *HEADER[:2]], rows)


def faulty_runs(folder: Path) -> None:
    """The default method on simulated runs with what the fit does not assume."""
    rows = []
    for seed, (name, (label, conditions)) in enumerate(FAULTY_RUNS.items(), 100):
        spectra, truths = simulate(label, conditions, seed)
        store = isostore.open(folder / str(seed))
        store.ingest(*write_run(folder, "simulated", spectra), label=label)
        store.quantify()
        rows.append([name, label, *accuracy(store, "default", simulated_truth(truths)).cells()])
    print_table("Simulated faults", ["run", "label", *HEADER], rows)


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


PARTS = (real_slices, real_multiplets, spiked_sets, few_ions, faulty_runs, other_runs)

if __name__ == "__main__":
    logging.getLogger("isostore").setLevel(logging.ERROR)
    for part in PARTS:
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part(scratch(f"ms1_{part.__name__}"))
