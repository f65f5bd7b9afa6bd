"""Absent proteins that are accepted in 40 simulated runs, with and without the protein FDR.

Each run has 6,000 matches, half of them random, and 2,500 of 12,000 proteins are present.
"""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

import isostore
from benchmarks.harness import print_table
from tests.support.simulated_searches import accepted_groups, search_results

SEEDS = range(5)
PRESENT = 2500


def unpaired(seed: int) -> pa.Table:
    """Decoys whose names say nothing of their targets."""
    results = search_results(seed)
    names = pc.replace_substring(results["protein"], "DECOY_P", "Random_")
    return results.drop_columns("protein").append_column("protein", names)


def filtered_by_run(seed: int) -> pa.Table:
    """Each run with q-values of its own and cut at 1%, with its few decoys left in."""
    results = search_results(seed).sort_by([("run", "ascending"), ("score", "descending")])
    is_decoy = pc.starts_with(results["protein"], "DECOY").to_numpy().reshape(40, -1)
    rates = is_decoy.cumsum(axis=1) / np.maximum((~is_decoy).cumsum(axis=1), 1)
    q_values = np.minimum.accumulate(rates[:, ::-1], axis=1)[:, ::-1].ravel()
    return results.append_column("q_value", [q_values]).filter(q_values <= 0.01)


CASES: dict[str, tuple[Callable[[int], pa.Table], dict[str, float]]] = {
    "PSMs filtered only (--protein-fdr 1)": (search_results, {"protein_fdr": 1}),
    "default": (search_results, {}),
    "each protein has an absent isoform": (lambda seed: search_results(seed, isoforms=True), {}),
    "decoys cannot be paired": (unpaired, {}),
    "each run filtered at 1%": (filtered_by_run, {}),
}


def accepted(results: pa.Table, options: dict[str, float]) -> tuple[int, int]:
    """The accepted groups that have a present protein, and those that have none."""
    with tempfile.TemporaryDirectory() as folder:
        pyarrow.csv.write_csv(results, Path(folder, "ids.csv"))
        store = isostore.open(Path(folder, "store"))
        store.ingest(Path(folder, "ids.csv"), **options)
        return accepted_groups(store, PRESENT)


def main() -> None:
    """Print the table."""
    logging.disable(logging.INFO)
    rows = []
    for name, (simulate, options) in CASES.items():
        present, absent = np.array([accepted(simulate(seed), options) for seed in SEEDS]).T
        share = 100 * absent / (present + absent)
        rows.append([name, int(present.min()), share.mean(), share.max()])
    print_table(
        f"Protein FDR in 40 simulated runs, over {len(SEEDS)} seeds",
        ["search results", "fewest present kept", "mean % absent", "most % absent"],
        rows,
    )


if __name__ == "__main__":
    main()
