"""Between Arrow columns and the flat NumPy arrays that kernels take.

A column of lists travels as `offsets` and `values`: row i is `values[offsets[i]:offsets[i + 1]]`.
NULL is NaN on the NumPy side, and NaN is NULL again on the way back.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray


def to_numpy(column: pa.Array, dtype: DTypeLike = np.float64, null: Any = np.nan) -> NDArray[Any]:
    """A column of numbers, with `null` for NULL.

    The result is always read-only, so that numba compiles a kernel for one signature only.
    """
    column = column.cast(pa.from_numpy_dtype(np.dtype(dtype)))
    array = (column.fill_null(null) if column.null_count else column).to_numpy(False)
    array.flags.writeable = False
    return array


def list_offsets(column: pa.Array) -> NDArray[np.int64]:
    """Where each row starts in `column.flatten()`, and where the last ends. NULL is empty."""
    offsets = np.zeros(len(column) + 1, np.int64)
    np.cumsum(to_numpy(column.value_lengths(), np.int64, 0), out=offsets[1:])
    return offsets


def list_values(
    column: pa.Array, dtype: DTypeLike = np.float64, null: Any = np.nan
) -> NDArray[Any]:
    """The numbers of a column of lists, end to end."""
    return to_numpy(column.flatten(), dtype, null)


def list_field(
    column: pa.Array, name: str, dtype: DTypeLike = np.float64, null: Any = np.nan
) -> NDArray[Any]:
    """One field of a column of lists of structs, end to end."""
    structs = column.flatten()
    return to_numpy(structs.flatten()[structs.type.get_field_index(name)], dtype, null)


def from_numpy(values: NDArray[Any] | pa.Array) -> pa.Array:
    """An Arrow column in which NaN has become NULL."""
    if isinstance(values, pa.Array):
        return values
    return pa.array(values, mask=np.isnan(values) if values.dtype.kind == "f" else None)


def to_lists(offsets: NDArray[np.integer[Any]], values: NDArray[Any] | pa.Array) -> pa.Array:
    """A column of lists."""
    return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), from_numpy(values))


def to_structs(**fields: NDArray[Any] | pa.Array) -> pa.Array:
    """A column of structs. Give the fields in the order that the UDF declares."""
    return pa.StructArray.from_arrays([from_numpy(v) for v in fields.values()], list(fields))
