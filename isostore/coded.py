"""Arrow tables whose texts are coded: each distinct text is held once, and a row has its number.

The rows of a cohort repeat the same runs, proteins and peptides millions of times. Coded, they are
compared, sorted and written as integers, and any work on a text is done once. Tables are handled
in pieces of bounded size, several at a time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache, partial
from typing import TypeVar

import numpy as np
import pyarrow as pa

from isostore.machine import cores
from isostore.numerics import Bools, Ints
from isostore.threads import Threads

PIECE_ROWS = 2_000_000
"""A piece of a table has whole runs, and no more rows than this unless a single run does."""
MAX_THREADS = 4
"""The most pieces that are worked on at once. It bounds the memory on a machine with many cores."""

_SLOTS_A_ROW = 4  # up to this size, an array with a slot for each number is quicker than a sort

TEXT = pa.dictionary(pa.int32(), pa.string())

Item = TypeVar("Item")
Result = TypeVar("Result")


def is_coded(rows: pa.Table | pa.RecordBatch) -> bool:
    """Whether a table has a column of coded texts."""
    return TEXT in rows.schema.types


def encoded(rows: pa.Table) -> pa.Table:
    """A table with its texts coded, and each column in one chunk."""
    return pa.table([coded(column) for column in rows.columns], rows.column_names)


def coded(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """A column in one chunk, coded if it has texts."""
    if column.null_count == len(column):
        return nulls(len(column), column.type)
    if column.type == pa.string():
        column = column.dictionary_encode()
    if isinstance(column, pa.ChunkedArray):
        return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    return column


def nulls(length: int, kind: pa.DataType) -> pa.Array:
    """A column of NULL, coded if it is for texts. Such columns are many, and share their memory."""
    return _nulls(1 << length.bit_length(), TEXT if kind == pa.string() else kind).slice(0, length)


@lru_cache(maxsize=32)
def _nulls(length: int, kind: pa.DataType) -> pa.Array:
    return pa.nulls(length, kind)


def with_columns(rows: pa.Table, columns: Mapping[str, pa.Array]) -> pa.Table:
    """A table with some columns added or replaced."""
    return pa.table(dict(zip(rows.column_names, rows.columns, strict=True)) | dict(columns))


def respelled(texts: pa.DictionaryArray, spellings: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Coded texts, with the entries of their dictionary replaced by `spellings`."""
    return coded(spellings).take(texts.indices)


def compacted(texts: pa.DictionaryArray) -> pa.DictionaryArray:
    """Coded texts, without the entries of the dictionary that no row uses."""
    codes, count = _codes(texts)
    is_used = np.zeros(count, bool)
    is_used[codes] = True
    is_used = is_used[:-1]
    if is_used.all():
        return texts
    indices = pa.array(np.cumsum(is_used, dtype=np.int32) - 1).take(texts.indices)
    return pa.DictionaryArray.from_arrays(indices, texts.dictionary.filter(is_used), safe=False)


def keys(rows: pa.Table) -> Ints:
    """A number from 0 up for each row, which is equal only for equal rows. NULL equals NULL.

    The numbers are kept small, so that they can mostly index an array in place of being sorted.
    """
    filled = (column for column in rows.columns if column.null_count < len(column))
    columns = [_codes(coded(column).dictionary_encode()) for column in filled]
    found, span = np.zeros(len(rows), np.int64), 1
    for codes, _ in sorted(columns, key=lambda column: -column[1]):
        least = int(codes.min())
        count = int(codes.max()) - least + 1
        if count == 1 or (1 < span <= len(rows) and _follow_from(codes, found, span)):
            continue
        if span * count >= 1 << 62:
            found, span = _renumbered(found).astype(np.int64), len(rows)
        found *= count
        found += codes
        found -= least
        span *= count
    return found


def _follow_from(codes: Ints, numbers: Ints, span: int) -> bool:
    """Whether equal numbers have equal codes, as a peptide's rows have the same protein."""
    code_of = np.empty(span, codes.dtype)
    code_of[numbers] = codes
    return np.array_equal(code_of[numbers], codes)


def _renumbered(numbers: Ints) -> Ints:
    return pa.array(numbers).dictionary_encode().indices.to_numpy()


def distinct(rows: pa.Table) -> tuple[pa.Table, Ints]:
    """The distinct rows, and each row's place among them."""
    rows = encoded(rows)
    numbers = keys(rows)
    if numbers.max(initial=0) > len(rows):
        numbers = _renumbered(numbers)
    examples = _row_of_each(numbers)
    is_used = examples >= 0
    return rows.take(examples[is_used]), (np.cumsum(is_used, dtype=np.int32) - 1)[numbers]


def order(numbers: Ints) -> Ints:
    """The stable order of some numbers from 0 up."""
    if numbers.max(initial=0) <= _SLOTS_A_ROW * len(numbers):
        rows = _row_of_each(numbers)
        if len(rows := rows[rows >= 0]) == len(numbers):
            return rows
    return np.argsort(numbers, kind="stable")


def is_repeated(numbers: Ints) -> Bools:
    """Whether each of some numbers from 0 up occurs more than once."""
    if (greatest := numbers.max(initial=0)) <= 4 * _SLOTS_A_ROW * len(numbers):
        is_seen = np.zeros(greatest + 1, bool)
        is_seen[numbers] = True
        if np.count_nonzero(is_seen) == len(numbers):
            return np.zeros(len(numbers), bool)
    ordered = np.sort(numbers)
    return np.isin(numbers, ordered[1:][ordered[1:] == ordered[:-1]])


def _row_of_each(numbers: Ints) -> Ints:
    """For each number up to the greatest, a row that has it, or else -1."""
    rows = np.full(numbers.max(initial=0) + 1, -1, np.int32)
    rows[numbers] = np.arange(len(numbers), dtype=np.int32)
    return rows


def _codes(column: pa.DictionaryArray) -> tuple[Ints, int]:
    """Each row's code, and how many codes there can be. The last one stands for NULL."""
    count = len(column.dictionary)
    indices = column.indices.fill_null(count) if column.null_count else column.indices
    return indices.to_numpy(), count + 1


def joined(parts: Iterable[pa.Table], least_rows: int) -> Iterator[pa.Table]:
    """Tables put together, so that all but the last have at least so many rows."""
    waiting: list[pa.Table] = []
    for part in parts:
        waiting.append(part)
        if sum(map(len, waiting)) >= least_rows:
            yield pa.concat_tables(waiting)
            waiting = []
    if waiting:
        yield pa.concat_tables(waiting)


def in_groups(sizes: Mapping[Item, float]) -> list[list[Item]]:
    """Items in their order, in groups whose sizes add up to no more than PIECE_ROWS."""
    groups: list[list[Item]] = []
    room = 0.0
    for item, size in sizes.items():
        if size > room or not groups:
            groups.append([])
            room = PIECE_ROWS
        groups[-1].append(item)
        room -= size
    return groups


def threads() -> int:
    """How many pieces are worked on at once."""
    return min(cores(), MAX_THREADS)


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, with a few items under way at a time. `work` must send no messages."""
    with Threads(threads()) as pool:
        yield from pool.results(partial(work, item) for item in items)
