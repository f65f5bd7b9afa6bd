"""Decodes the base64 arrays of mzML and mzXML, within the limit on an array's size."""

from __future__ import annotations

import zlib
from typing import Any, NamedTuple

import deflate
import numpy as np
import pyarrow as pa
import pybase64
from numpy.typing import NDArray

from isostore.readers import limits

_XML_SPACE = dict.fromkeys(b" \t\r\n")


class Encoding(NamedTuple):
    """How numbers became bytes."""

    dtype: np.dtype[Any]
    compression: str | None = None
    """`zlib` or `zstd`."""
    transform: str | None = None
    """What was done before compression: `shuffle`, or numpress' `linear`, `pic` or `slof`."""


def decode(text: str, encoding: Encoding, expected: int) -> NDArray[Any]:
    """The numbers in `text`, or a ValueError. `expected`, their stated count, may be wrong."""
    dtype, compression, transform = encoding
    width = dtype.itemsize
    most_bytes = limits.MAX_ARRAY_VALUES * width
    if expected > limits.MAX_ARRAY_VALUES:
        raise TooLongError
    data: Any = _from_base64(text)
    if data and compression == "zlib":
        data = _inflate(data, expected * width, most_bytes)
    elif data and compression == "zstd":
        data = _unzstd(data, most_bytes)
    if len(data) > most_bytes:
        raise TooLongError
    if data and transform and transform != "shuffle":
        return _from_numpress(data, transform)
    if len(data) % width:
        raise ValueError(f"an array does not hold whole {8 * width}-bit numbers")
    if transform == "shuffle":
        data = np.frombuffer(data, np.uint8).reshape(width, -1).T.tobytes()
    return np.frombuffer(data, dtype)


class TooLongError(ValueError):
    """An array has more values than the limit."""

    def __init__(self) -> None:
        super().__init__(f"an array is over the limit of {limits.MAX_ARRAY_VALUES:,} values")


def _from_base64(text: str) -> bytes:
    try:
        return pybase64.b64decode(text, None, True)
    except ValueError:
        pass
    try:
        return pybase64.b64decode(text.translate(_XML_SPACE), None, True)
    except ValueError:
        raise ValueError("an array is not base64") from None


def _inflate(data: bytes, expected_bytes: int, most_bytes: int) -> bytes | bytearray:
    """libdeflate is twice as fast as zlib, but has to know the size."""
    if expected_bytes > 0:
        try:
            return deflate.zlib_decompress(data, expected_bytes)
        except deflate.DeflateError:
            pass
    stream = zlib.decompressobj()
    try:
        inflated = stream.decompress(data, most_bytes + 1)
    except zlib.error:
        raise ValueError("an array's zlib data is damaged") from None
    if not stream.eof and len(inflated) <= most_bytes:
        raise ValueError("an array's zlib data is cut short")
    return inflated


def _unzstd(data: bytes, most_bytes: int) -> bytearray:
    inflated = bytearray()
    try:
        with pa.CompressedInputStream(pa.BufferReader(data), "zstd") as stream:
            while len(inflated) <= most_bytes and (piece := stream.read(1 << 16)):
                inflated += piece
    except OSError:
        raise ValueError("an array's zstd data is damaged") from None
    return inflated


def _from_numpress(data: bytes, transform: str) -> NDArray[np.float64]:
    from isostore.kernels.numpress import decode_linear, decode_pic, decode_slof

    decoder = {"linear": decode_linear, "pic": decode_pic, "slof": decode_slof}[transform]
    values = decoder(data, limits.MAX_ARRAY_VALUES + 1)
    if len(values) > limits.MAX_ARRAY_VALUES:
        raise TooLongError
    return values
