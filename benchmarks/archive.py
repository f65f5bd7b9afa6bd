"""Opening a store and asking one question, with 10 runs and with 1,000 runs in 50 studies.

Every run is the same small simulated one under another name. Its proteins come from a simulated
long table. The small store has two studies, so that it too has a protein across studies.
"""

from __future__ import annotations

import os
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

import isostore
from benchmarks import harness
from isostore.simulation.files import write_run
from isostore.simulation.instrument import Instrument, acquire
from isostore.simulation.proteome import random_ions
from tests.support.simulated_studies import design_of, simulate

N_PROTEINS = 300
QUERIES = {
    "one run's chromatogram": "SELECT sum(intensity) FROM xic('s0007', 600, 1e4, 0, 120)",
    "one protein across studies": "SELECT study, avg(log2_abundance) FROM protein_quantities "
    "WHERE protein = 'P00007' GROUP BY study",
}


def build(n_runs: int, n_studies: int) -> tuple[Path, float]:
    """A summarised store, and the seconds that its ingest took."""
    folder, rng = harness.scratch(f"archive_{n_runs}"), np.random.default_rng(0)
    spectra = acquire(random_ions(rng, 10, duration_s=120), Instrument(duration_s=120), rng)
    mzml, _ = write_run(folder / "template", "run", spectra)
    studies = [f"study{number % n_studies}" for number in range(n_runs)]
    design = design_of("A" * n_runs, study=studies)
    (folder / "runs").mkdir()
    for row in design:
        os.link(mzml, folder / "runs" / f"{row['sample']}.mzML")
    pyarrow.csv.write_csv(simulate(design, N_PROTEINS), folder / "runs" / "long.csv")
    pyarrow.csv.write_csv(pa.Table.from_pylist(design), folder / "runs" / "design.csv")
    store = folder / "store"
    ingest = harness.measure(harness.isostore("ingest", store, folder / "runs", "--jobs", 2))
    harness.measure(harness.isostore("quantify", store))
    harness.measure(harness.isostore("summarize", store))
    return store, ingest.wall_s


def in_python(store: Path, query: str) -> float:
    """Seconds from `isostore.open` to the rows, in a Python that has done its imports."""
    seconds = []
    for _ in range(7):
        start = time.perf_counter()
        with isostore.open(store) as opened:
            assert opened.sql(query).fetchall()[0][-1] is not None
            seconds.append(time.perf_counter() - start)
    return min(seconds)


def as_command(store: Path, query: str) -> float:
    """Seconds for the whole process."""
    return harness.measure(harness.isostore("sql", store, query), repeats=5).wall_s


if __name__ == "__main__":
    (small, small_s), (large, large_s) = build(10, 2), build(1000, 50)
    rows = [("ingest of them all", "command", small_s, large_s)] + [
        (name, how, timed(small, query), timed(large, query))
        for name, query in QUERIES.items()
        for how, timed in (("command", as_command), ("Python", in_python))
    ]
    harness.print_table(
        "A store of 10 runs, and of 1,000 runs in 50 studies",
        ["", "as", "10 runs, s", "1,000 runs, s", "ratio"],
        [(*row, row[3] / row[2]) for row in rows],
    )
