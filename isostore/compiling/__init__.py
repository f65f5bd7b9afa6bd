"""How kernels are compiled by numba.

A kernel is compiled when it is first called, and kept in a `cache` for later processes. That wait
is what a newcomer sees first, so `pipeline` and `lowering` make numba do less, and `ahead` starts
the work early.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, overload

Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function for Python to call, without its lock.

    `options` are numba's, and `vectorize=False`, which saves time where all loops are short.
    """
    from isostore.compiling.dispatcher import dispatcher

    if function is None:
        return lambda decorated: dispatcher(decorated, options)
    return dispatcher(function, options)


def inner(function: Function) -> Function:
    """Compile a function as part of its callers only, which is quicker. Python runs it as it is."""
    from numba.extending import register_jitable

    from isostore.compiling.pipeline import Pipeline

    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "pipeline_class": Pipeline}
    return register_jitable(**options)(function)
