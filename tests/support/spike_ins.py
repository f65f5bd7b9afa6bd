"""Scoring of `compare` and `meta`: true and false calls, and p-values under shuffled labels."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa

import isostore
from isostore.api import Store
from isostore.pipeline.compare import compared_samples
from isostore.pipeline.compare.design import Design
from isostore.pipeline.compare.methods import METHODS
from isostore.pipeline.contrasts import all_pairs
from isostore.stats.inference.significance import p_value
from isostore.store.session import Session
from isostore.store.snapshot import Snapshot

N_PERMUTED_PROTEINS = 500

CALLS = """
SELECT
    count(*) FILTER (sign(log2fc) = sign(true_log2fc)),
    count(*) FILTER (sign(log2fc) <> sign(true_log2fc))
FROM {table}
JOIN read_csv($truth) USING (protein, contrast)
WHERE q_value < 0.05
"""


def summarized(path: Path, folder: Path, design: str | Path = "design.csv") -> Store:
    """A new store of a folder's long table, as far as protein abundances."""
    store = isostore.open(path)
    store.ingest(folder / "long.csv.gz", design=folder / design)
    store.summarize()
    return store


def count_calls(store: Store, folder: Path, table: str = "protein_effects") -> tuple[int, int]:
    """True and false calls, by the folder's truth table."""
    truth = str(folder / "truth.csv.gz")
    return store.sql(CALLS.format(table=table), params={"truth": truth}).fetchall()[0]


def p_values(store: Store, table: str = "protein_effects") -> np.ndarray:
    """All that a table of effects has."""
    return np.ravel(store.sql(f"SELECT p_value FROM {table} WHERE p_value IS NOT NULL").fetchall())


def permuted_p_values(store: Store, method: str, n_permutations: int) -> np.ndarray:
    """Of all contrasts, with conditions shuffled within batches, on evenly spaced proteins.

    Summaries do not depend on conditions, so only `compare`'s own steps are repeated.
    """
    rng, found = np.random.default_rng(0), []
    with Session(Snapshot.load(store.path)) as db, np.errstate(all="ignore"):
        samples = compared_samples(db)
        abundances = db.model(
            "steps/compare/abundances", compared_samples=samples, across_plexes=False
        )
        last = db.value("SELECT max(protein_index) FROM abundances", abundances=abundances)
        abundances = abundances.filter(f"protein_index % {max(last // N_PERMUTED_PROTEINS, 1)} = 0")
        for _ in range(n_permutations):
            design = Design(shuffled_conditions(samples, "batches", rng))
            (plan,) = design.plan(all_pairs(design.conditions))
            _, (log2fc, se, df) = METHODS[method](db, abundances, plan, {})
            found.append(p_value(log2fc / se, df)[se > 0])
    return np.concatenate(found)


def shuffled_conditions(samples: pa.Table, within: str, rng: np.random.Generator) -> pa.Table:
    blocks = np.array([str(block) for block in samples[within].to_pylist()])
    conditions = np.array(samples["condition"].to_pylist())
    for block in np.unique(blocks):
        conditions[blocks == block] = rng.permutation(conditions[blocks == block])
    return samples.drop_columns("condition").append_column("condition", pa.array(conditions))
