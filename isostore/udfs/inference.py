"""Tests and meta-analysis as SQL functions."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from isostore.errors import OptionError
from isostore.stats.inference import pooling, significance
from isostore.udfs import udf
from isostore.udfs.arrays import (
    from_numpy,
    list_field,
    list_offsets,
    to_lists,
    to_numpy,
    to_structs,
)

EFFECTS = "STRUCT(log2fc DOUBLE, se DOUBLE, df DOUBLE)[]"
PRIOR = "STRUCT(tau2 DOUBLE, scale DOUBLE, df DOUBLE)"
POOLED = (
    "STRUCT(log2fc DOUBLE, se DOUBLE, df DOUBLE, ci_low DOUBLE, ci_high DOUBLE, p_value DOUBLE, "
    "tau2 DOUBLE, i2 DOUBLE, heterogeneity_p DOUBLE, weights DOUBLE[])"
)


@udf("DOUBLE", "DOUBLE", returns="DOUBLE")
def t_test_p_value(t: pa.Array, df: pa.Array) -> pa.Array:
    """The two-sided p-value of Student's `t` with `df` degrees of freedom."""
    return from_numpy(significance.p_value(to_numpy(t), to_numpy(df)))


@udf(f"{EFFECTS}[]", returns=PRIOR)
def heterogeneity_prior(proteins: pa.Array) -> pa.Array:
    """What many proteins say about how studies differ, for `pool_effects`' method `moderated`.

    `proteins` is a list of lists, each holding one protein's effects in the studies.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        priors = [pooling.fit_prior(_studies(row.values)[0]) for row in proteins.fill_null([])]
    tau2, scale, df = np.array(priors).reshape(-1, 3).T
    return to_structs(tau2=tau2, scale=scale, df=df)


@udf(EFFECTS, "VARCHAR", "BOOLEAN", PRIOR, returns=POOLED)
def pool_effects(
    effects: pa.Array, method: pa.Array, knapp_hartung: pa.Array, prior: pa.Array
) -> pa.Array:
    """Pool a list of effects by `fixed`, `dl`, `reml` or `moderated`, as `meta` does.

    Only `moderated` needs a `prior`, from `heterogeneity_prior`; give the others NULL. `i2` is in
    percent, `df` is NULL for a z-test, and `weights` are the effects' shares. The result is NULL
    if the list is empty, or holds an effect without a positive `se`.
    """
    studies, is_pooled = _studies(effects)
    priors = pooling.Prior(*(to_numpy(field)[is_pooled] for field in prior.flatten()))
    with np.errstate(divide="ignore", invalid="ignore"):
        pooled = pooling.pool(studies, _method(method), _constant(knapp_hartung), priors)
        half_width = significance.half_width(pooled.se, pooled.df)
        results = to_structs(
            log2fc=pooled.log2fc,
            se=pooled.se,
            df=np.where(np.isinf(pooled.df), np.nan, pooled.df),
            ci_low=pooled.log2fc - half_width,
            ci_high=pooled.log2fc + half_width,
            p_value=significance.p_value(pooled.log2fc / pooled.se, pooled.df),
            tau2=pooled.tau2,
            i2=pooled.i2,
            heterogeneity_p=significance.chi_squared_p_value(pooled.cochran_q, studies.q_df),
            weights=to_lists(studies.offsets, pooled.weights),
        )
    return results.take(pa.array(np.cumsum(is_pooled) - 1, mask=~is_pooled))


def _studies(effects: pa.Array) -> tuple[pooling.Studies, NDArray[np.bool_]]:
    """The lists that can be pooled, and which rows those are."""
    counts = np.diff(list_offsets(effects))
    log2fc, se = list_field(effects, "log2fc"), list_field(effects, "se")
    rows = np.repeat(np.arange(len(effects)), counts)
    is_pooled = counts > 0
    is_pooled[rows[~(np.isfinite(log2fc + se) & (se > 0))]] = False
    kept = is_pooled[rows]
    df = list_field(effects, "df", null=np.inf)
    offsets = np.append(0, np.cumsum(counts[is_pooled]))
    return pooling.Studies(offsets, log2fc[kept], se[kept] ** 2, df[kept]), is_pooled


def _method(column: pa.Array) -> str:
    method = _constant(column)
    if method not in pooling.METHODS:
        raise OptionError(
            f"pool_effects has no method {method!r}. Choose from {', '.join(pooling.METHODS)}."
        )
    return method


def _constant(column: pa.Array) -> Any:
    values = column.unique().to_pylist()
    if len(values) > 1:
        raise OptionError("pool_effects takes the same method and knapp_hartung in every row.")
    return values[0]
