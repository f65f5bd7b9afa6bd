"""How parts wait on disk: pickled, with their long arrays packed and laid apart.

A part is read many times, and often only some of its arrays are looked at. So the longest are
mapped into memory, not copied. Rows on their way into other parts are plain records, as a part may
be put together from hundreds of short stretches of them.
"""

from __future__ import annotations

import io
import math
import mmap
import pickle
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from isostore.numerics import Array, Ints

MIN_PACKED_LENGTH = 256
MIN_MAPPED_BYTES = 1 << 20
ALIGNMENT = 64

Columns = dict[str, Array]


@dataclass(frozen=True)
class Saved:
    """Where a value is. Calling it reads the value, in any process."""

    path: str
    start: int

    def __call__(self) -> Any:
        with Path(self.path).open("rb") as rest, Path(self.path).open("rb") as arrays:
            rest.seek(self.start)
            return _Unpacker(rest, arrays).load()

    def remove(self) -> None:
        """Remove the file, unless the system keeps it for a process that has it mapped."""
        with suppress(OSError):
            Path(self.path).unlink()


def save(value: Any, folder: Path) -> Saved:
    """Write a value into a new file."""
    path, rest = _new_file(folder), io.BytesIO()
    with path.open("wb") as file:
        _Packer(rest, file).dump(value)
        saved = Saved(str(path), file.tell())
        file.write(rest.getbuffer())
    return saved


class Records(NamedTuple):
    """A table whose rows are in a file, with their columns packed."""

    path: str
    stored_type: np.dtype[Any]
    constants: dict[str, float]
    """The columns that have one value, and are not in the file."""
    types: dict[str, str]

    @classmethod
    def write(cls, rows: Columns, order: Ints, folder: Path) -> Records:
        """Write a table's rows in some order."""
        packed = {name: _packed(column) for name, column in rows.items()}
        varying = {name: each for name, each in packed.items() if isinstance(each, np.ndarray)}
        records = np.empty(len(order), [(name, each.dtype) for name, each in varying.items()])
        for name, column in varying.items():
            records[name] = column
        path = _new_file(folder)
        path.write_bytes(records.take(order).data if varying else b"")
        constants = {name: each for name, each in packed.items() if name not in varying}
        types = {name: column.dtype.str for name, column in rows.items()}
        return cls(str(path), records.dtype, constants, types)

    def read_into(self, rows: Columns, start: int) -> None:
        """Fill some columns with the rows from `start` on."""
        size, length = self.stored_type.itemsize, len(next(iter(rows.values())))
        with Path(self.path).open("rb") as file:
            file.seek(start * size)
            records = np.ndarray(length, self.stored_type, file.read(length * size))
        for name, column in rows.items():
            column[:] = self.constants[name] if name in self.constants else records[name]


def _new_file(folder: Path) -> Path:
    return folder / uuid.uuid4().hex[:16]  # a new name, as a cluster may run a task twice


def _packed(array: Array) -> Any:
    """Integers in as few bytes as they need, and an array of one integer or of NaN as that."""
    if array.dtype.kind == "f":
        return np.nan if np.isnan(array.flat[0]) and np.isnan(array).all() else array
    low, high = array.min(), array.max()
    if low == high:
        return int(low)
    return array.astype(np.min_scalar_type(high)) if low >= 0 else array


class _Packer(pickle.Pickler):
    def __init__(self, rest: BinaryIO, arrays: BinaryIO) -> None:
        super().__init__(rest, protocol=5)
        self._arrays = arrays
        self._written: dict[int, tuple[Array, tuple[Any, ...]]] = {}

    def persistent_id(self, value: Any) -> tuple[Any, ...] | None:
        """An array's shape and type, and either its one value, or its stored type and place."""
        is_array = type(value) is np.ndarray and value.dtype.kind in "fi"
        if not is_array or value.size < MIN_PACKED_LENGTH:
            return None
        if id(value) not in self._written:
            self._written[id(value)] = value, (value.shape, value.dtype.str, *self._write(value))
        return self._written[id(value)][1]

    def _write(self, array: Array) -> tuple[Any, ...]:
        if not isinstance(array := _packed(array), np.ndarray):
            return (array,)
        self._arrays.write(bytes(-self._arrays.tell() % ALIGNMENT))
        start = self._arrays.tell()
        self._arrays.write(np.ascontiguousarray(array).data)
        return array.dtype.str, start


class _Unpacker(pickle.Unpickler):
    def __init__(self, rest: BinaryIO, arrays: io.BufferedReader) -> None:
        super().__init__(rest)
        self._arrays = arrays
        self._mapping: mmap.mmap | None = None
        self._read: dict[tuple[Any, ...], Array] = {}

    def persistent_load(self, key: tuple[Any, ...]) -> Array:
        shape, dtype, *stored = key
        if len(stored) == 1:
            return np.full(shape, stored[0], dtype)
        if key not in self._read:
            self._read[key] = self._array(math.prod(shape), *stored).astype(dtype, copy=False)
        return self._read[key].reshape(shape)

    def _array(self, length: int, dtype: str, start: int) -> Array:
        if length * np.dtype(dtype).itemsize < MIN_MAPPED_BYTES:
            self._arrays.seek(start)
            array = np.empty(length, dtype)
            self._arrays.readinto(array.data)
            return array
        if self._mapping is None:
            self._mapping = mmap.mmap(self._arrays.fileno(), 0, access=mmap.ACCESS_COPY)
        return np.frombuffer(self._mapping, dtype, length, start)
