"""Tables and matrices as compact values that JSON can hold."""

from __future__ import annotations

import base64
import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from isostore.database import Rows
from isostore.numerics import Floats
from isostore.udfs.arrays import list_offsets

JSON_STYLE: dict[str, Any] = {"separators": (",", ":"), "allow_nan": False}
DIGITS = 5

MISSING = -32768
BYTES_PER_VALUE = 2 * 4 / 3
"""A matrix holds 16-bit integers, in base64."""


def as_rows(rows: Rows) -> list[dict[str, Any]]:
    """A short table, row by row."""
    return _shortened(rows).to_pylist()


def as_columns(rows: Rows) -> dict[str, list[Any]]:
    """A long table by column, so that the file need not repeat a key for every value."""
    return _shortened(rows).to_pydict()


def rounded(value: Any) -> Any:
    """With its numbers cut to a few digits, and None for NaN and infinity, which JSON lacks."""
    if isinstance(value, float | np.ndarray) and np.asarray(value).dtype.kind == "f":
        return _cut(np.ravel(value)).reshape(np.shape(value)).tolist()
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items()}
    if isinstance(value, np.ndarray):
        return rounded(value.tolist())
    return [rounded(each) for each in value] if isinstance(value, list) else value


def packed(matrix: Floats, scale: int = 100) -> dict[str, Any]:
    """A matrix in steps of 1 / `scale`. Hundredths of log2 are finer than a plot can show."""
    steps = np.nan_to_num(np.rint(matrix * scale).clip(MISSING + 1, -MISSING - 1), nan=MISSING)
    return {
        "base64": base64.b64encode(steps.astype("<i2").tobytes()).decode(),
        "width": matrix.shape[1],
        "scale": scale,
        "missing": MISSING,
    }


def size_of(value: Any) -> int:
    """The bytes that a value takes in the report."""
    return len(json.dumps(value, **JSON_STYLE))


def _shortened(rows: Rows) -> pa.Table:
    table = rows if isinstance(rows, pa.Table) else rows.to_arrow_table()
    columns = [_with_cut_floats(column.combine_chunks()) for column in table.columns]
    return pa.table(columns, table.column_names)


def _with_cut_floats(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):
        cut = _cut(column.to_numpy(zero_copy_only=False))
        return pa.array(cut.data, mask=cut.mask)
    if pa.types.is_list(column.type):
        offsets = list_offsets(column)
        values = _with_cut_floats(column.flatten())
        return pa.LargeListArray.from_arrays(offsets, values, mask=column.is_null())
    if pa.types.is_struct(column.type):
        fields = [*map(_with_cut_floats, column.flatten())]
        return pa.StructArray.from_arrays(fields, column.type.names, mask=column.is_null())
    return column


def _cut(values: Floats) -> np.ma.MaskedArray[Any, Any]:
    """Digits are dropped, not rounded, which could lift a q-value to the limit of significance."""
    is_finite = np.isfinite(values)
    values = np.where(is_finite, values, 0).astype(np.float64)
    exponent = np.floor(np.log10(np.abs(values) + (values == 0))).astype(int) + 1 - DIGITS
    # In two halves, as the whole power may be too large for a float.
    digits = values / 10.0 ** (exponent // 2) / 10.0 ** (exponent - exponent // 2)
    parts = (pa.array(each).cast(pa.string()) for each in (digits.round(8).astype(int), exponent))
    cut = pc.binary_join_element_wise(*parts, "e").cast(pa.float64())
    return np.ma.masked_array(cut.to_numpy(), ~is_finite)
