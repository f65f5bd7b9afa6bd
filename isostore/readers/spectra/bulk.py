"""Decodes the arrays of a whole group at once, where they are plain and as long as stated.

Inflating is the largest cost of reading mzML. Arrays are small, so a thread that took them one by
one would spend its time waiting for Python's lock. Instead their zlib streams are joined, and Arrow
inflates them all in one call, without the lock. Each stream's own checksum then shows that the
result was cut at the right places.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from itertools import accumulate, pairwise
from typing import Any

import deflate
import numpy as np
import pyarrow as pa
import pybase64
from numpy.typing import NDArray

from isostore.readers.spectra.binary import Encoding

CHECKSUM_BYTES = 4
EMPTY_CHECKSUM = b"\0\0\0\1"
"""A zlib stream ends in the Adler-32 of its content."""

Pending = Callable[[], NDArray[Any] | None]
"""Waits for all the values, end to end. None means that the arrays must be decoded one by one."""


def start_decoding(
    thread: Executor, texts: Sequence[str], encodings: Sequence[Encoding], lengths: Sequence[int]
) -> Pending:
    """Begin to decode base64 arrays, given how each is encoded and its stated length."""
    dtype, compression, transform = encodings[0]
    if encodings.count(encodings[0]) < len(encodings) or transform or compression == "zstd":
        return lambda: None
    try:
        pieces = [pybase64.b64decode(text, None, True) for text in texts]
    except ValueError:
        return lambda: None
    sizes = [length * dtype.itemsize for length in lengths]
    if compression is None:
        is_as_stated = sizes == [*map(len, pieces)]
        return lambda: np.frombuffer(b"".join(pieces), dtype) if is_as_stated else None
    inflating = thread.submit(_inflate, b"".join(pieces), sum(sizes))
    checksums = b"".join([piece[-CHECKSUM_BYTES:] or EMPTY_CHECKSUM for piece in pieces])

    def finish() -> NDArray[Any] | None:
        data = inflating.result()
        is_intact = data is not None and _checksums_agree(data, sizes, checksums)
        return np.frombuffer(data, dtype) if is_intact else None

    return finish


def _inflate(streams: bytes, size: int) -> Any:
    try:
        with pa.CompressedInputStream(pa.BufferReader(streams), "gzip") as stream:  # or zlib
            data = stream.read_buffer(size + 1)
    except (OSError, pa.ArrowException):
        return None
    return memoryview(data) if data.size == size else None


def _checksums_agree(data: memoryview, sizes: Sequence[int], stated: bytes) -> bool:
    spans = pairwise(accumulate(sizes, initial=0))
    found = [deflate.adler32(data[start:end]) for start, end in spans]
    return np.array(found, ">u4").tobytes() == stated
