"""A table's rows as Parquet, in the columns and types that sql/tables gives it."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from isostore.database import borrowed
from isostore.sql_text import literal, quoted
from isostore.store.definitions import Column, definitions
from isostore.store.layout import HASH_BYTES, PARTITION_KEYS

PEAK_GROUP_BYTES = 16 << 20
"""Size of a row group of peaks in memory: a few hundred MS1 scans, which bounds both what a short
chromatogram has to decode and the memory of a scan over the run."""
GROUP_BYTES = 32 << 20
PEAK_COMPRESSION = -1
"""zstd without entropy coding: a tenth larger than at level 1, and far quicker both ways."""

_ARROW_TYPES = {
    "VARCHAR": pa.string(),
    "BOOLEAN": pa.bool_(),
    "INTEGER": pa.int32(),
    "BIGINT": pa.int64(),
    "DOUBLE": pa.float64(),
}


def stored_columns(table: str) -> list[Column]:
    """The columns of a table that are in its files, and not in their paths."""
    in_path = PARTITION_KEYS.get(table, ())
    return [column for column in definitions()[table].columns if column.name not in in_path]


@cache
def arrow_schema(table: str) -> pa.Schema:
    """The schema of a table's files."""
    return pa.schema([(c.name, _arrow_type(c.type)) for c in stored_columns(table)])


def _arrow_type(sql_type: str) -> pa.DataType:
    if sql_type.endswith("[]"):
        return pa.list_(_arrow_type(sql_type[:-2]))
    if sql_type in _ARROW_TYPES:
        return _ARROW_TYPES[sql_type]
    with borrowed() as connection:
        return connection.sql(f"SELECT NULL::{sql_type}").to_arrow_table().schema[0].type


def read_table(path: Path, table: str) -> pa.Table:
    """A file's rows in today's columns, with NULL in those that were added after it was written."""
    with pq.ParquetFile(path) as file:
        return conformed(file.read(), arrow_schema(table), {})


def conformed(
    rows: pa.RecordBatch | pa.Table, schema: pa.Schema, constants: Mapping[str, Any]
) -> pa.Table:
    """Rows in the columns of a schema. Those that they lack are `constants` or NULL."""
    columns = [
        rows.column(field.name).cast(field.type)
        if field.name in rows.schema.names
        else pa.repeat(pa.scalar(constants.get(field.name), field.type), rows.num_rows)
        for field in schema
    ]
    return pa.table(columns, schema=schema)


def _refuse_unknown_columns(table: str, names: list[str]) -> None:
    if unknown := set(names) - {column.name for column in definitions()[table].columns}:
        raise ValueError(f"sql/tables/{table}.sql has no column {', '.join(sorted(unknown))}")


def write_relation(
    path: Path, table: str, relation: duckdb.DuckDBPyRelation, constants: Mapping[str, str | None]
) -> None:
    """Write a query's rows in order. Missing columns are `constants` or NULL, and NaN is NULL."""
    _refuse_unknown_columns(table, relation.columns)

    def value(column: Column) -> str:
        if (constant := constants.get(column.name)) is not None:
            return literal(constant)
        if column.name not in relation.columns:
            return f"NULL::{column.type}"
        cast = f"{quoted(column.name)}::{column.type}"
        return f"nullif({cast}, 'NaN')" if column.type == "DOUBLE" else cast

    columns = ", ".join(f"{value(c)} AS {quoted(c.name)}" for c in stored_columns(table))
    relation.project(columns).write_parquet(str(path), compression="zstd")


class BatchWriter:
    """Writes Arrow batches to one file, compressing in a thread while the caller reads on.

    A file that `is_seldom_read` is made smaller at the cost of slower reading.
    """

    def __init__(
        self, path: Path, table: str, constants: Mapping[str, Any], *, is_seldom_read: bool = False
    ) -> None:
        self.sha256 = hashlib.sha256()
        """Of the file, once it is closed."""
        self._path, self._hashed_bytes = path, 0
        self._table = table
        self._constants = constants
        self._schema = arrow_schema(table)
        peaks = [
            f"{field.name}.list.element"
            for field in self._schema
            if field.type == pa.list_(pa.float64())
        ]
        scalars = [field.name for field in self._schema if not pa.types.is_list(field.type)]
        self._group_bytes = PEAK_GROUP_BYTES if peaks else GROUP_BYTES
        levels = dict.fromkeys([*scalars, *peaks], PEAK_COMPRESSION)
        if is_seldom_read:
            levels["intensity.list.element"] = 1  # where entropy coding gains most
        self._file = pq.ParquetWriter(
            path,
            self._schema,
            compression="zstd",
            compression_level=levels if peaks else 1,
            use_dictionary=False if peaks else scalars,
            use_byte_stream_split=peaks,
            write_statistics=scalars,
            write_batch_size=1 << 14,
        )
        self._waiting: list[pa.Table] = []
        self._waiting_bytes = 0
        self._thread = ThreadPoolExecutor(1)
        self._writing: Future[None] | None = None

    def write(self, batch: pa.RecordBatch | pa.Table) -> None:
        """Add rows. Missing columns are `constants` or NULL."""
        _refuse_unknown_columns(self._table, batch.schema.names)
        self._waiting.append(conformed(batch, self._schema, self._constants))
        self._waiting_bytes += self._waiting[-1].nbytes
        if self._waiting_bytes >= self._group_bytes:
            self._flush()

    def close(self) -> None:
        """Finish the file."""
        try:
            self._flush()
            self._wait()
        finally:
            self._thread.shutdown()
            self._file.close()
        self._hash_written()

    def _flush(self) -> None:
        self._wait()
        if self._waiting:
            group = pa.concat_tables(self._waiting)
            self._waiting, self._waiting_bytes = [], 0
            self._writing = self._thread.submit(self._write_group, group)

    def _write_group(self, group: pa.Table) -> None:
        self._file.write_table(group)
        self._hash_written()

    def _hash_written(self) -> None:
        """Hash what the file has gained, so that no core has to wait for that at the end."""
        with self._path.open("rb") as file:
            file.seek(self._hashed_bytes)
            while piece := file.read(HASH_BYTES):
                self.sha256.update(piece)
            self._hashed_bytes = file.tell()

    def _wait(self) -> None:
        writing, self._writing = self._writing, None
        if writing is not None:
            writing.result()
