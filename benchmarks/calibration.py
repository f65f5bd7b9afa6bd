"""Are p-values uniform where nothing changes? On simulated studies, and on permuted real labels.

Each figure is the share of p-values below a limit, and should equal that limit.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.harness import DATA, print_table, scratch
from benchmarks.simulated_studies import DESIGNS, design_of, ingested, simulate
from benchmarks.spike_ins import META_METHODS, summarized
from isostore.api import Store
from isostore.pipeline.compare.design import Design
from isostore.pipeline.compare.methods import METHODS
from isostore.pipeline.contrasts import all_pairs
from isostore.stats.inference.significance import p_value
from isostore.store.session import Session
from isostore.store.snapshot import Snapshot

LIMITS = (0.01, 0.05, 0.5)
N_PROTEINS = 3000
N_PERMUTED_PROTEINS = 500
N_PERMUTATIONS = 15
N_STUDY_PERMUTATIONS = 3


def p_values(store: Store, table: str = "protein_effects") -> np.ndarray:
    """All that a table of effects has."""
    return np.ravel(store.sql(f"SELECT p_value FROM {table} WHERE p_value IS NOT NULL").fetchall())


def permuted_p_values(store: Store, method: str, n_permutations: int) -> np.ndarray:
    """Of all contrasts, with conditions shuffled within batches, on evenly spaced proteins.

    Summaries do not depend on conditions, so only `compare`'s own steps are repeated.
    """
    rng, found = np.random.default_rng(0), []
    with Session(Snapshot.load(store.path)) as db, np.errstate(all="ignore"):
        db.create("compared_samples", "steps/compare/samples")
        db.create("measured", "steps/compare/measured", across_plexes=False)
        every = db.value("SELECT max(protein_index) FROM measured") // N_PERMUTED_PROTEINS
        db.rows("DELETE FROM measured WHERE protein_index % $every > 0", every=every)
        samples = db.sql("FROM compared_samples ORDER BY sample_index").to_arrow_table()
        for _ in range(n_permutations):
            design = Design(_shuffled(samples, "batches", rng))
            (plan,) = design.plan(all_pairs(design.conditions))
            _, (log2fc, se, df) = METHODS[method](db, plan, {})
            found.append(p_value(log2fc / se, df)[se > 0])
    return np.concatenate(found)


def _shuffled(samples: pa.Table, within: str, rng: np.random.Generator) -> pa.Table:
    blocks = np.array([str(block) for block in samples[within].to_pylist()])
    conditions = np.array(samples["condition"].to_pylist())
    for block in np.unique(blocks):
        conditions[blocks == block] = rng.permutation(conditions[blocks == block])
    return samples.drop_columns("condition").append_column("condition", pa.array(conditions))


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
        pyarrow.csv.write_csv(_shuffled(samples, "study", rng), design)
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
