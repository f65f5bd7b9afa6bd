"""Compiled loops over many small tables of log2 values.

Table t is cells `starts[t]` to `starts[t + 1]`. Its rows, and its columns, have consecutive numbers
that no other table uses.
"""

from __future__ import annotations

import numpy as np

from isostore.compiling import kernel
from isostore.linear_systems import solve_in_place
from isostore.numerics import Floats, Ints

POLISH_ROUNDS = 10
POLISH_TOLERANCE = 0.01
"""Median polish stops as R's `medpolish` does: after ten rounds, or a gain of under 1%."""


@kernel
def link_columns(row: Ints, column: Ints, n_rows: int, n_columns: int) -> Ints:
    """For each column, the first column to which a chain of shared rows links it."""
    parent = np.arange(n_columns)
    seen_in = np.full(n_rows, -1)
    for cell in range(len(row)):
        a, b = column[cell], seen_in[row[cell]]
        seen_in[row[cell]] = a
        if b >= 0:
            a, b = _root(parent, a), _root(parent, b)
            parent[max(a, b)] = min(a, b)
    for each in range(n_columns):
        parent[each] = _root(parent, each)
    return parent


@kernel
def _root(parent: Ints, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def least_squares(
    starts: Ints,
    row: Ints,
    column: Ints,
    y: Floats,
    weight: Floats,
    penalty: Floats,
    n_columns: int,
) -> tuple[Floats, Floats]:
    """Row and column effects that minimise sum(weight * residual^2) + sum(penalty * row effect^2).

    The longer side of each table is eliminated, so time is linear in it.
    """
    row_effects, column_effects = np.zeros(len(penalty)), np.zeros(n_columns)
    no_penalty = np.zeros(n_columns)
    for table in range(len(starts) - 1):
        cells = slice(starts[table], starts[table + 1])
        r, c = row[cells], column[cells]
        if _span(r)[1] >= _span(c)[1]:
            _eliminate(
                r, c, y[cells], weight[cells], penalty, no_penalty, row_effects, column_effects
            )
        else:
            _eliminate(
                c, r, y[cells], weight[cells], no_penalty, penalty, column_effects, row_effects
            )
    return row_effects, column_effects


@kernel
def _span(numbers: Ints) -> tuple[int, int]:
    """The first of some consecutive numbers, and how many there are."""
    low = high = numbers[0]
    for number in numbers:
        low, high = min(low, number), max(high, number)
    return low, high - low + 1


@kernel
def _eliminate(
    long: Ints,
    short: Ints,
    y: Floats,
    weight: Floats,
    long_penalty: Floats,
    short_penalty: Floats,
    long_effects: Floats,
    short_effects: Floats,
) -> None:
    """Solve one table's normal equations for its short side, then fill in the long one."""
    (long_0, n), (short_0, m) = _span(long), _span(short)
    cross, system = np.zeros((n, m)), np.zeros((m, m))
    long_weight, long_sum, short_sum = np.zeros(n), np.zeros(n), np.zeros(m)
    for cell in range(len(y)):
        i, j = long[cell] - long_0, short[cell] - short_0
        cross[i, j] += weight[cell]
        long_weight[i] += weight[cell]
        system[j, j] += weight[cell]
        long_sum[i] += weight[cell] * y[cell]
        short_sum[j] += weight[cell] * y[cell]
    for j in range(m):
        system[j, j] += short_penalty[short_0 + j]
    for i in range(n):
        long_weight[i] += long_penalty[long_0 + i]
        for j in range(m):
            if cross[i, j] > 0:
                share = cross[i, j] / long_weight[i]
                short_sum[j] -= share * long_sum[i]
                for k in range(j + 1):
                    system[j, k] -= share * cross[i, k]
    solve_in_place(system, short_sum)
    for j in range(m):
        short_effects[short_0 + j] = short_sum[j]
    for i in range(n):
        for j in range(m):
            long_sum[i] -= cross[i, j] * short_sum[j]
        long_effects[long_0 + i] = long_sum[i] / long_weight[i]


@kernel
def _dense(row: Ints, column: Ints, y: Floats) -> tuple[Floats, int]:
    """One table as a matrix with NaN for missing cells, and the number of its first column."""
    (row_0, n), (column_0, m) = _span(row), _span(column)
    matrix = np.full((n, m), np.nan)
    for cell in range(len(y)):
        matrix[row[cell] - row_0, column[cell] - column_0] = y[cell]
    return matrix, column_0


@kernel
def median_polish(starts: Ints, row: Ints, column: Ints, y: Floats, n_columns: int) -> Floats:
    """The overall effect plus each column's, by Tukey's median polish, rows first."""
    result = np.zeros(n_columns)
    for table in range(len(starts) - 1):
        cells = slice(starts[table], starts[table + 1])
        rest, first = _dense(row[cells], column[cells], y[cells])
        rows, columns = np.zeros(rest.shape[0]), np.zeros(rest.shape[1])
        misfit = 0.0
        for _ in range(POLISH_ROUNDS):
            _sweep(rest, rows)
            before, misfit = misfit, _sweep(rest.T, columns)
            if misfit == 0 or abs(misfit - before) < POLISH_TOLERANCE * misfit:
                break
        level = np.nanmedian(rows)
        for j in range(len(columns)):
            result[first + j] = level + columns[j]
    return result


@kernel
def _sweep(rest: Floats, effects: Floats) -> float:
    """Move each row's median into its effect. Returns the sum of absolute values that is left."""
    misfit = 0.0
    for i in range(rest.shape[0]):
        middle = np.nanmedian(rest[i].copy())
        effects[i] += middle
        for j in range(rest.shape[1]):
            rest[i, j] -= middle
            if not np.isnan(rest[i, j]):
                misfit += abs(rest[i, j])
    return misfit


@kernel
def pairwise_profile(starts: Ints, row: Ints, column: Ints, y: Floats, penalty: Floats) -> Floats:
    """Column effects that best fit the median difference of every pair of columns (MaxLFQ).

    `penalty` holds one column of each linked set at 0.
    """
    result = np.zeros(len(penalty))
    for table in range(len(starts) - 1):
        cells = slice(starts[table], starts[table + 1])
        values, first = _dense(row[cells], column[cells], y[cells])
        n, m = values.shape
        system, sums, differences = np.zeros((m, m)), result[first : first + m], np.empty(n)
        for j in range(m):
            system[j, j] += penalty[first + j]
            for k in range(j):
                for i in range(n):
                    differences[i] = values[i, j] - values[i, k]
                difference = np.nanmedian(differences)
                if not np.isnan(difference):
                    system[j, j] += 1
                    system[k, k] += 1
                    system[j, k] = -1
                    sums[j] += difference
                    sums[k] -= difference
        solve_in_place(system, sums)
    return result
