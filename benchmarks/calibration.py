"""Are p-values uniform where nothing changes? On simulated studies, and on permuted real labels.

Each figure is the share of p-values below a limit, and should equal that limit.
"""

from __future__ import annotations

import csv
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import DATA, print_table, scratch
from benchmarks.simulated_studies import DESIGNS, design_of, ingested, simulate
from benchmarks.spike_ins import META_METHODS, summarized
from isostore.api import Store

LIMITS = (0.01, 0.05, 0.5)
METHODS = ("moderated", "mixed", "ions")
N_PROTEINS = 4000
N_PERMUTATIONS = 6


def p_values(store: Store, table: str = "protein_effects") -> np.ndarray:
    """All that a table of effects has."""
    return np.ravel(store.sql(f"SELECT p_value FROM {table} WHERE p_value IS NOT NULL").fetchall())


def permuted_design(source: Path, target: Path, seed: int) -> Path:
    """A design whose conditions are shuffled within each batch or study."""
    with source.open() as file:
        rows = list(csv.DictReader(file))
    blocks = np.array([row.get("batch", row.get("study", "")) for row in rows])
    conditions = np.array([row["condition"] for row in rows])
    rng = np.random.default_rng(seed)
    for block in np.unique(blocks):
        conditions[blocks == block] = rng.permutation(conditions[blocks == block])
    table = pa.Table.from_pylist(rows).drop_columns(["condition", "replicate", "amount"])
    pyarrow.csv.write_csv(table.append_column("condition", pa.array(conditions)), target)
    return target


def _shares(p: np.ndarray) -> str:
    return " / ".join(f"{np.mean(p < limit):.3f}" for limit in LIMITS)


def _compared(store: Store) -> list[np.ndarray]:
    found = []
    for method in METHODS:
        store.compare(method=method)
        found.append(p_values(store))
    return found


def _pooled(store: Store) -> list[np.ndarray]:
    store.compare()
    found = []
    for options in META_METHODS:
        store.meta(**options)
        found.append(p_values(store, "meta_effects"))
    return found


def _simulated(folder: Path, name: str, seed: int) -> list[str]:
    store = ingested(folder / name, DESIGNS[name], simulate(DESIGNS[name], N_PROTEINS, seed))
    store.summarize()
    return [f"simulated, {name}", *map(_shares, _compared(store))]


def _simulated_studies(folder: Path, n_studies: int, tau: float) -> list[str]:
    """Each study has its own true effects, which scatter about zero by `tau`."""
    design, rng = design_of("AB" * 4), np.random.default_rng(n_studies)
    for study in range(n_studies):
        table = simulate(design, N_PROTEINS, seed=study)
        protein = table["protein"].combine_chunks().dictionary_encode().indices.to_numpy()
        in_b = np.isin(table["sample"], [row["sample"] for row in design[1::2]])
        scaled = table["intensity"] * 2 ** (in_b * rng.normal(0, tau, N_PROTEINS)[protein])
        table = table.set_column(3, "intensity", pa.array(scaled))
        store = ingested(folder / f"{n_studies}-{tau}", design, table, study=f"study{study}")
    store.summarize()
    return [f"simulated, {n_studies} studies, tau {tau}", *map(_shares, _pooled(store))]


def _permuted(folder: Path, name: str, design: str) -> list[str]:
    analyse = _pooled if "studies" in design else _compared
    found = []
    for seed in range(N_PERMUTATIONS):
        shuffled = permuted_design(DATA / name / design, folder / "permuted.csv", seed)
        found.append(analyse(summarized(folder / f"{name}-{design}-{seed}", DATA / name, shuffled)))
    return [f"{name}, permuted", *(_shares(np.concatenate(p)) for p in zip(*found, strict=True))]


def main() -> None:
    """Print the shares for every method of `compare` and `meta`."""
    folder = scratch("calibration")
    title = f"share of p-values below {' / '.join(map(str, LIMITS))}"
    rows = [_simulated(folder, name, seed) for seed, name in enumerate(DESIGNS)]
    rows += [_permuted(folder, name, "design.csv") for name in ("cptac6", "ionstar")]
    print_table(f"compare: {title}", ["null", *METHODS], rows)
    rows = [_simulated_studies(folder, n, tau) for n, tau in ((3, 0.0), (3, 0.15), (8, 0.15))]
    rows.append(_permuted(folder, "cptac6", "design_three_studies.csv"))
    methods = [m["method"] + ", Knapp-Hartung" * ("knapp_hartung" in m) for m in META_METHODS]
    print_table(f"meta: {title}", ["null", *methods], rows)


if __name__ == "__main__":
    main()
