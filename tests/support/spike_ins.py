"""Scoring of `compare` and `meta`: true and false calls, and p-values under shuffled labels."""

from __future__ import annotations

from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa

import isostore
from isostore import messages
from isostore.api import Store
from isostore.pipeline.compare import compared_samples, measurements
from isostore.pipeline.compare.analysis import analyse
from isostore.pipeline.compare.design import Design
from isostore.pipeline.compare.hypotheses import CompareOptions, contrasts_of
from isostore.pipeline.summaries import Summaries
from isostore.store.session import Session
from isostore.store.snapshot import Snapshot
from tests.support.lab_designs import is_called

N_PERMUTED_PROTEINS = 500

CALLS = """
SELECT
    count(*) FILTER (direction = sign(true_log2fc)),
    count(*) FILTER (direction <> sign(true_log2fc))
FROM (SELECT *, coalesce(sign(log2fc), {without_log2fc}) AS direction FROM {table})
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
    one_sided = "sign(n_numerator - n_denominator)" if table == "protein_effects" else "NULL"
    return store.sql(
        CALLS.format(table=table, without_log2fc=one_sided), params={"truth": truth}
    ).fetchall()[0]


def null_calls(store: Store) -> list[int]:
    """The calls in each way to split each condition's four replicates two against two."""
    found = []
    with Session(Snapshot.load(store.path)) as db, messages.holding():
        stored = Summaries.stored(db)
        samples = compared_samples(db, stored)
        data = measurements(
            db,
            db.model(
                "steps/compare/abundances", summaries=stored.quantities, compared_samples=samples
            ),
            stored.ion_values,
        )
        options, whole = CompareOptions(), Design.of(samples)
        for condition, split in product(whole.conditions, ("AABB", "ABAB", "ABBA")):
            labels, is_split = np.full(len(samples), "A"), whole.members([condition])
            labels[is_split] = list(split)
            split_samples = samples.drop_columns("condition").append_column("condition", [labels])
            design = Design.of(split_samples).only(is_split)
            _, (outcome,) = analyse(design, data, contrasts_of(options, "AB"), [], options)
            found.append(int(is_called(outcome.tests.p_value).sum()))
    return found


def p_values(store: Store, table: str = "protein_effects") -> np.ndarray:
    """Those of all fold changes in a table of effects."""
    return np.ravel(store.sql(f"SELECT p_value FROM {table} WHERE se IS NOT NULL").fetchall())


def permuted_p_values(store: Store, method: str, n_permutations: int) -> np.ndarray:
    """Of all contrasts, with conditions shuffled within batches, on evenly spaced proteins.

    Summaries do not depend on conditions, so only `compare`'s own steps are repeated.
    """
    rng, found = np.random.default_rng(0), []
    with Session(Snapshot.load(store.path)) as db, messages.holding():
        stored = Summaries.stored(db)
        samples = compared_samples(db, stored)
        abundances = db.model(
            "steps/compare/abundances", summaries=stored.quantities, compared_samples=samples
        )
        last = db.value("SELECT max(protein_index) FROM abundances", abundances=abundances)
        abundances = abundances.filter(f"protein_index % {max(last // N_PERMUTED_PROTEINS, 1)} = 0")
        data, options = (
            measurements(db, abundances, stored.ion_values),
            CompareOptions(method=method),
        )
        for _ in range(n_permutations):
            design = Design.of(shuffled_conditions(samples, "batches", rng))
            _, outcomes = analyse(
                design, data, contrasts_of(options, design.conditions), [], options
            )
            found += [tests.p_value[tests.se > 0] for _, tests, _ in outcomes]
    return np.concatenate(found)


def shuffled_conditions(samples: pa.Table, within: str, rng: np.random.Generator) -> pa.Table:
    blocks = np.array([str(block) for block in samples[within].to_pylist()])
    conditions = np.array(samples["condition"].to_pylist())
    for block in np.unique(blocks):
        conditions[blocks == block] = rng.permutation(conditions[blocks == block])
    return samples.drop_columns("condition").append_column("condition", pa.array(conditions))
