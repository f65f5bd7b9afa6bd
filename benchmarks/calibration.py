"""Are p-values uniform where nothing changes? On simulated studies, and on permuted real labels.

Each figure is the share of p-values below a limit, and should equal that limit.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import DATA, print_table, scratch
from benchmarks.spike_ins import META_METHODS
from isostore.api import Store
from isostore.pipeline.compare.methods import METHODS
from tests.support.simulated_studies import DESIGNS, design_of, ingested, simulate
from tests.support.spike_ins import p_values, permuted_p_values, shuffled_conditions, summarized

LIMITS = (0.01, 0.05, 0.5)
N_PROTEINS = 3000
N_PERMUTATIONS = 15
N_STUDY_PERMUTATIONS = 3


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


def _permuted(folder: Path, name: str) -> list[str]:
    store = summarized(folder / name, DATA / name)
    found = (permuted_p_values(store, method, N_PERMUTATIONS) for method in METHODS)
    return [f"{name}, permuted", *map(_shares, found)]


def _permuted_studies(folder: Path) -> list[str]:
    samples = pyarrow.csv.read_csv(DATA / "cptac6" / "design_three_studies.csv")
    samples = samples.drop_columns(["replicate", "amount"])
    rng, design, found = np.random.default_rng(0), folder / "permuted.csv", []
    for turn in range(N_STUDY_PERMUTATIONS):
        pyarrow.csv.write_csv(shuffled_conditions(samples, "study", rng), design)
        found.append(_pooled(summarized(folder / f"labs{turn}", DATA / "cptac6", design)))
    shares = (_shares(np.concatenate(p)) for p in zip(*found, strict=True))
    return ["cptac6 as three studies, permuted", *shares]


def main() -> None:
    """Print the shares for every method of `compare` and `meta`."""
    folder = scratch("calibration")
    title = f"share of p-values below {' / '.join(map(str, LIMITS))}"
    rows = [_simulated(folder, name, seed) for seed, name in enumerate(DESIGNS)]
    rows += [_permuted(folder, name) for name in ("cptac6", "ionstar")]
    print_table(f"compare: {title}", ["null", *METHODS], rows)
    rows = [_simulated_studies(folder, n, tau) for n, tau in ((3, 0.0), (3, 0.15))]
    rows.append(_permuted_studies(folder))
    methods = [m["method"] + ", Knapp-Hartung" * ("knapp_hartung" in m) for m in META_METHODS]
    print_table(f"meta: {title}", ["null", *methods], rows)


if __name__ == "__main__":
    main()
