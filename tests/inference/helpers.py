"""Fixtures from R as arrays, and models of simulated proteins."""

from pathlib import Path

import numpy as np

from isostore.stats.inference.linear_model import Model

FIXTURES = Path(__file__).parent / "fixtures"
SECOND_VS_FIRST = np.array([[-1.0, 1.0]])


def fixture(name):
    return np.genfromtxt(FIXTURES / f"{name}.csv", delimiter=",", names=True, dtype=None)


def offsets_of(keys):
    return np.append(np.unique(keys, return_index=True)[1], len(keys))


def model_of(rows, blocks=(), random=()):
    """A model of the rows of a fixture, which are in the order of their proteins."""
    weights = rows["weight"] if "weight" in rows.dtype.names else np.ones(len(rows))
    levels = np.column_stack([rows[name] for name in ("condition", *blocks, *random)])
    size = rows["condition"].max() + 1
    return Model(offsets_of(rows["protein"]), rows["value"], weights, levels, size, len(random))


def model_of_matrix(values, condition, blocks=(), random=()):
    """A model of a protein-by-sample matrix, in which NaN is missing."""
    protein, sample = np.nonzero(np.isfinite(values))
    levels = np.column_stack([condition, *blocks, *random])[sample]
    present = values[protein, sample]
    size = max(condition) + 1
    return Model(offsets_of(protein), present, np.ones(len(present)), levels, size, len(random))


def benjamini_hochberg(p):
    """By the definition: the least false discovery rate at which each test is called."""
    rates = p * len(p) / np.sum(p[:, None] >= p, axis=1)
    return np.array([rates[p >= value].min() for value in p])


def assert_uniform(p):
    p = p[np.isfinite(p)]
    assert len(p) > 1000
    assert np.mean(p < 0.01) < 0.02
    assert 0.03 < np.mean(p < 0.05) < 0.07
    assert 0.45 < np.mean(p < 0.5) < 0.55
