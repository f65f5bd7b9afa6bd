"""Thin Arrow adaptors that make kernels and statistics SQL functions.

Every module here is imported whenever a store is queried, so each imports numba, scipy and the
kernels that use them inside its functions.
"""

from __future__ import annotations

import importlib
import inspect
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import pyarrow as pa

ArrowFunction = Callable[..., pa.Array]

_declared: dict[str, Udf] = {}


@dataclass(frozen=True)
class Udf:
    """A SQL function. It takes one Arrow array an argument, NULLs included, and returns one."""

    function: ArrowFunction
    parameters: dict[str, str]
    """SQL type of each argument, by name."""
    returns: str

    @property
    def description(self) -> str:
        """The function's docstring, for the manual."""
        return inspect.getdoc(self.function) or ""


def udf(*types: str, returns: str) -> Callable[[ArrowFunction], ArrowFunction]:
    """Offer a function in SQL under its own name, given its arguments' and result's SQL types."""

    def declare(function: ArrowFunction) -> ArrowFunction:
        arguments = inspect.signature(function).parameters
        _declared[function.__name__] = Udf(
            function, dict(zip(arguments, types, strict=True)), returns
        )
        return function

    return declare


@cache
def all_udfs() -> dict[str, Udf]:
    """Every SQL function of this package, by name."""
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"{__name__}.{module.name}")
    return _declared
