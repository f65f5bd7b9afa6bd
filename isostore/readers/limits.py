"""Limits on input, set well above real data, so that a damaged file cannot exhaust memory."""

from __future__ import annotations

from os import PathLike

from isostore.errors import InputError

MAX_ARRAY_VALUES = 20_000_000
"""Values in one array, after decoding. A whole ion mobility frame has a few million."""

MAX_RECORD_BYTES = 256_000_000
"""Text of one record that must be held whole: a spectrum, a spectrum's PSMs, a line."""

MAX_RECORD_NODES = 2_000_000
"""XML tags and attributes in one record. Each takes about 250 bytes of memory."""

MAX_NESTING = 100
"""Depth of XML elements. Real formats reach about 12."""

MAX_INFLATION = 250
"""Decompressed over compressed size of a gzip file. Real files reach about 50."""

FREE_INFLATION_BYTES = 128_000_000
"""Decompressed bytes that are allowed whatever the ratio."""


def check_inflation(path: str | PathLike[str], compressed: int, inflated: int) -> None:
    """Refuse a gzip file whose first `compressed` bytes gave `inflated` bytes, if too many."""
    if inflated > max(FREE_INFLATION_BYTES, MAX_INFLATION * compressed):
        raise InputError(
            path,
            f"it decompresses to over {MAX_INFLATION} times its size, which is the limit. "
            "If the file is sound, gunzip it first.",
        )


def over_limit(what: str, limit: int, unit: str) -> str:
    """The problem, for an error message, of something that is too large."""
    return (
        f"{what} is over the limit of {limit:,} {unit}, far more than real data has. "
        "The file is probably damaged: write it again."
    )
