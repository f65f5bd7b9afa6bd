"""Have a process reuse the memory that it frees.

Peaks and quantities pass through arrays of some megabytes, one after another. By default glibc and
Arrow each give that memory back to the system, which then has to clear every page of the next
array. That can take a fifth of a command's time.
"""

from __future__ import annotations

import ctypes
import platform

import pyarrow as pa

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # glibc's numbers for them
KEPT_BYTES = 128 << 20
LARGEST_REUSED_BYTES = 32 << 20


def reuse_freed_memory() -> None:
    """For the processes that are isostore's own, and not for a program that imports it."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_MMAP_THRESHOLD, LARGEST_REUSED_BYTES)
        libc.mallopt(_TRIM_THRESHOLD, KEPT_BYTES)
        pa.set_memory_pool(pa.system_memory_pool())
