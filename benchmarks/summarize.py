"""`summarize` plus `compare`: against directLFQ on ionstar, and from 100 to 1,000 samples.

All are whole processes with default options. Each starts from its own prepared input, a store or a
matrix, and writes protein abundances and normalised ions. directLFQ makes no tests.
"""

from __future__ import annotations

import shutil
from pathlib import Path

import duckdb

import isostore as library
from benchmarks.harness import DATA, Usage, isostore, measure, peer_python, print_table, scratch
from tests.support.simulated_studies import design_of, ingested, simulate

DIRECTLFQ = "import sys; from directlfq.lfq_manager import run_lfq; run_lfq(sys.argv[1])"
MATRIX = """
PIVOT (SELECT protein, peptide AS ion, sample, intensity FROM read_csv(getvariable('long')))
ON sample USING coalesce(max(intensity), 0)
ORDER BY protein, ion
"""
SAMPLES = (100, 300, 1000)
PROTEINS = 2000


def summarize_and_compare(prepared: Path, repeats: int) -> Usage:
    """What both commands take together, each time on a fresh copy, as results would be reused."""
    store, usages = prepared.with_name("copy"), []
    for _ in range(repeats):
        shutil.rmtree(store, ignore_errors=True)
        shutil.copytree(prepared, store)
        first, second = (measure(isostore(verb, store)) for verb in ("summarize", "compare"))
        peak_mb = max(first.peak_mb, second.peak_mb)
        usages.append(Usage(first.wall_s + second.wall_s, first.cpu_s + second.cpu_s, peak_mb, ""))
    return min(usages, key=lambda usage: usage.wall_s)


def against_directlfq() -> None:
    """Print both programs' times on ionstar."""
    folder, ionstar = scratch("summarize"), DATA / "ionstar"
    library.open(folder / "store").ingest(ionstar / "long.csv.gz", design=ionstar / "design.csv")
    matrix = (
        folder / "ionstar.aq_reformat.tsv"
    )  # the name tells directLFQ that it needs no reshaping
    duckdb.execute("SET VARIABLE long = ?", [str(ionstar / "long.csv.gz")])
    duckdb.sql(MATRIX).write_csv(str(matrix), sep="\t")

    ours = summarize_and_compare(folder / "store", repeats=2)
    theirs = measure(peer_python(DIRECTLFQ, matrix))
    print_table(
        "ionstar: 30,596 ions in 20 samples",
        ["program", "wall s", "CPU s", "peak MB", "wall time / isostore's"],
        [
            [name, usage.wall_s, usage.cpu_s, usage.peak_mb, usage.wall_s / ours.wall_s]
            for name, usage in (("isostore summarize + compare", ours), ("directLFQ", theirs))
        ],
    )


def with_more_samples() -> None:
    """Print time and memory as a simulated study grows."""
    results = []
    for samples in SAMPLES:
        folder, design = scratch("summarize_scaling"), design_of("AB" * (samples // 2))
        table = simulate(design, PROTEINS, n_changed=PROTEINS // 10)
        ingested(folder, design, table).close()
        results.append((samples, len(table), summarize_and_compare(folder / "store", repeats=1)))
    base = results[0][2]
    print_table(
        f"summarize + compare of {PROTEINS:,} simulated proteins",
        ["samples", "values", "wall s", "CPU s", "peak MB", "time / first", "memory / first"],
        [
            [*size, u.wall_s, u.cpu_s, u.peak_mb, u.wall_s / base.wall_s, u.peak_mb / base.peak_mb]
            for *size, u in results
        ],
    )


if __name__ == "__main__":
    against_directlfq()
    with_more_samples()
