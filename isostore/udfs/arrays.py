"""Conversions between Arrow columns and the flat NumPy arrays that kernels take.

A column of lists travels as `offsets` and `values`: row i is `values[offsets[i]:offsets[i + 1]]`.
NULL is NaN on the NumPy side, and NaN is NULL again on the way back.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike

from isostore.errors import QueryError
from isostore.numerics import Array, Bools, Floats, Ints


def to_numpy(column: pa.Array, dtype: DTypeLike = np.float64, null: Any = np.nan) -> Array:
    """A column of numbers, with `null` for NULL.

    The result is always read-only, so that numba compiles a kernel for one signature only.
    """
    column = column.cast(pa.from_numpy_dtype(np.dtype(dtype)))
    array = (column.fill_null(null) if column.null_count else column).to_numpy(False)
    array.flags.writeable = False
    return array


def list_offsets(column: pa.Array) -> Ints:
    """Where each row starts in `column.flatten()`, and where the last ends. NULL is empty."""
    offsets = np.zeros(len(column) + 1, np.int64)
    np.cumsum(to_numpy(column.value_lengths(), np.int64, 0), out=offsets[1:])
    return offsets


def shared_offsets(error: str, first: pa.Array, *others: pa.Array) -> Ints:
    """The offsets of columns whose lists must have equal lengths. Raises `error` if they do not."""
    offsets = list_offsets(first)
    if not all(np.array_equal(offsets, list_offsets(other)) for other in others):
        raise QueryError(error)
    return offsets


def list_rows(column: pa.Array) -> Ints:
    """The row that each value of a column of lists belongs to."""
    return np.repeat(np.arange(len(column)), np.diff(list_offsets(column)))


def list_values(column: pa.Array, dtype: DTypeLike = np.float64, null: Any = np.nan) -> Array:
    """The numbers of a column of lists, end to end."""
    return to_numpy(column.flatten(), dtype, null)


def list_field(
    column: pa.Array, name: str, dtype: DTypeLike = np.float64, null: Any = np.nan
) -> Array:
    """One field of a column of lists of structs, end to end."""
    return to_numpy(struct_field(column.flatten(), name), dtype, null)


def from_numpy(values: Array | pa.Array) -> pa.Array:
    """An Arrow column in which NaN has become NULL."""
    if isinstance(values, pa.Array):
        return values
    return pa.array(values, mask=np.isnan(values) if values.dtype.kind == "f" else None)


def finite(values: Array) -> Array:
    """A flat copy in which infinities are NaN, so that they become NULL too."""
    return np.where(np.isfinite(values), values, np.nan).ravel()


def to_lists(offsets: Ints, values: Array | pa.Array) -> pa.Array:
    """A column of lists."""
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), from_numpy(values))


def to_structs(**fields: Array | pa.Array) -> pa.Array:
    """A column of structs. Give the fields in the order that the UDF declares."""
    return pa.StructArray.from_arrays([from_numpy(v) for v in fields.values()], list(fields))


def struct_field(structs: pa.Array, name: str) -> pa.Array:
    """One field of a column of structs, NULL where the struct is."""
    return structs.flatten()[structs.type.get_field_index(name)]


def in_row_order(pieces: list[tuple[Array, pa.Array]], length: int) -> pa.Array:
    """One column from results for groups of rows. Rows in no group are NULL."""
    if len(pieces) == 1 and len(pieces[0][0]) == length:
        return pieces[0][1]
    if not pieces:
        return pa.nulls(length)
    rows = np.concatenate([rows for rows, _ in pieces])
    places = np.full(length, -1)
    places[rows] = np.arange(len(rows))
    return pa.concat_arrays([piece for _, piece in pieces]).take(pa.array(places, mask=places < 0))


def equal_lists(values: Array | pa.Array, rows: int, size: int) -> pa.Array:
    """A column of `rows` lists of `size` values each."""
    return to_lists(np.arange(rows + 1) * size, values)


def filled_cells(sizes: Ints) -> Bools:
    """The cells of a padded matrix that hold the values of lists of these sizes."""
    return np.arange(sizes.max(initial=0)) < sizes[:, None]


def padded(lists: pa.Array, null: float = np.nan) -> Floats:
    """A column of lists as a matrix, in which NaN fills up the shorter rows."""
    is_filled = filled_cells(np.diff(list_offsets(lists)))
    matrix = np.full(is_filled.shape, np.nan)
    matrix[is_filled] = list_values(lists, null=null)
    return matrix


def unpadded(matrix: Floats, sizes: Ints) -> pa.Array:
    """A column of lists from the first `sizes` values of a matrix's rows."""
    return to_lists(np.append(0, np.cumsum(sizes)), matrix[filled_cells(sizes)])
