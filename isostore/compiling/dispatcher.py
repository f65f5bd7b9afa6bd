"""A kernel as Python calls it: loaded from the cache, or else compiled by one process for all."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from isostore import messages
from isostore.compiling.cache import CacheLocator, cache_root
from isostore.compiling.pipeline import Pipeline, ScalarPipeline, replaced

NOTED_WAIT_S = 2.0
MAX_WAIT_S = 120.0
"""A process that has held a kernel's lock for this long may be stopped, so it is not waited for."""

_configuring = threading.Lock()


def dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The compiled form of a function, as `numba.njit` would give it."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    options = {"nopython": True, "nogil": True, "no_cfunc_wrapper": True, **options}
    return _Kernel(function, options)


class _Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        pipeline = Pipeline if options.pop("vectorize", True) else ScalarPipeline
        super().__init__(function, targetoptions=options, pipeline_class=pipeline)
        self._cache = _SharedCache(function)

    def compile(self, signature: Any) -> Any:
        # numba's lock comes first, or two threads could each hold one and wait for the other.
        with global_compiler_lock, self._cache.while_compiling:
            return super().compile(signature)


class _SharedCache(FunctionCache):
    """On a miss, it waits for any process that is compiling the kernel, and then looks again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        locator = f"{CacheLocator.__module__}.{CacheLocator.__name__}"
        with _configuring, replaced(numba.config, "CACHE_LOCATOR_CLASSES", locator):
            super().__init__(function)
        self._lock_path = Path(self.cache_path, f"{function.__name__}.lock")
        self.while_compiling = ExitStack()
        if cache_root() is None:
            self.disable()

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := self._load(signature, context)) is not None:
            return found
        from filelock import FileLock

        timer = threading.Timer(NOTED_WAIT_S, _note_wait)
        timer.start()
        self.while_compiling.callback(timer.cancel)
        if cache_root() is not None:
            with suppress(OSError):  # a timeout, or a disk without locks
                self.while_compiling.enter_context(FileLock(self._lock_path, MAX_WAIT_S))
        return self._load(signature, context)

    def _load(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which machine code has no need of."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


@cache
def _note_wait() -> None:
    messages.note("Compiling. This is needed once for each method, and takes some seconds.")
