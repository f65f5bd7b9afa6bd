"""`sites` on simulated studies: its calls, and its time against `summarize` plus `compare`."""

from __future__ import annotations

from benchmarks.harness import isostore, measure, print_table, scratch
from benchmarks.summarize import summarize_and_compare
from tests.support.simulated_sites import phosphoproteome, score
from tests.support.simulated_studies import design_of

SEEDS = 5


def calls() -> None:
    """Print the calls among 1,500 sites in 5 against 5, of which 150 change and 75 only follow."""
    design, rows = design_of("AAAAABBBBB"), []
    for seed in range(SEEDS):
        truth = phosphoproteome(design, 1500, seed)
        with truth.store(scratch("site_calls"), design) as store:
            store.sites()
            counts = score(store, truth)
        rows.append([seed, *counts.values()])
    print_table("1,500 simulated sites", ["seed", *counts], rows)


def speed(n_sites: int = 50_000, n_samples: int = 100) -> None:
    """Print the times of whole processes on one store, in which each site has two ions."""
    folder, design = scratch("sites"), design_of("AB" * (n_samples // 2))
    phosphoproteome(design, n_sites, n_unmodified=0).store(folder, design).close()
    proteins = summarize_and_compare(folder / "store", repeats=1)
    sites = measure(isostore("sites", folder / "store"))
    print_table(
        f"{n_sites:,} simulated sites in {n_samples} samples",
        ["commands", "wall s", "CPU s", "peak MB", "wall time / first"],
        [
            [name, usage.wall_s, usage.cpu_s, usage.peak_mb, usage.wall_s / proteins.wall_s]
            for name, usage in (("summarize + compare", proteins), ("sites", sites))
        ],
    )


if __name__ == "__main__":
    calls()
    speed()
