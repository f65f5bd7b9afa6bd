"""The solver for the small, dense systems of compiled kernels."""

from __future__ import annotations

from isostore.compiling import inner
from isostore.numerics import Floats


@inner
def solve_in_place(matrix: Floats, vector: Floats) -> None:
    """Solve a positive definite system by its LDL' factors, given the matrix's lower half.

    The solution replaces `vector`, and the factors replace `matrix`. The systems are so small that
    importing LAPACK would take longer than it saves.
    """
    size = len(vector)
    for row in range(size):
        for column in range(row):
            for k in range(column):
                matrix[row, column] -= matrix[row, k] * matrix[column, k]
        for column in range(row):
            scaled = matrix[row, column]
            matrix[row, column] = scaled / matrix[column, column]
            matrix[row, row] -= scaled * matrix[row, column]
            vector[row] -= matrix[row, column] * vector[column]
    for row in range(size):
        vector[row] /= matrix[row, row]
    for row in range(size - 1, -1, -1):
        for column in range(row):
            vector[column] -= matrix[row, column] * vector[row]


@inner
def solve(matrix: Floats, vector: Floats) -> Floats:
    """Like `solve_in_place`, but leaving the arguments as they are."""
    solution = vector.copy()
    solve_in_place(matrix.copy(), solution)
    return solution
