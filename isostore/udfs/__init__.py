"""Thin Arrow adaptors that make kernels and statistics SQL functions.

A module is imported when a query first names one of its functions. Each imports numba, scipy and
the kernels that use them inside its functions, so that listing them all stays quick too.
"""

from __future__ import annotations

import importlib
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pyarrow as pa

ArrowFunction = Callable[..., pa.Array]

_DECLARATION = re.compile(r"^@udf\(.*?^def (\w+)", re.MULTILINE | re.DOTALL)
_declared: dict[str, Udf] = {}


@dataclass(frozen=True)
class Udf:
    """A SQL function. It takes one Arrow array an argument, NULLs included, and returns one."""

    function: ArrowFunction
    parameters: dict[str, str]
    """SQL type of each argument, by name."""
    returns: str
    casts: bool
    """Whether arguments are cast. A struct of an earlier release then has new fields as NULL."""

    @property
    def description(self) -> str:
        """The function's docstring, for the manual."""
        return inspect.getdoc(self.function) or ""


def udf(*types: str, returns: str, casts: bool = False) -> Callable[[ArrowFunction], ArrowFunction]:
    """Offer a function in SQL under its own name, given its arguments' and result's SQL types."""

    def declare(function: ArrowFunction) -> ArrowFunction:
        if udf_modules().get(function.__name__) != function.__module__:
            raise ValueError(
                f"No query would find {function.__module__}.{function.__name__}. Give it a name of "
                "its own, and write `@udf(` at the start of a line in a module of isostore/udfs."
            )
        arguments = inspect.signature(function).parameters
        _declared[function.__name__] = Udf(
            function, dict(zip(arguments, types, strict=True)), returns, casts
        )
        return function

    return declare


@cache
def udf_modules() -> dict[str, str]:
    """The module of each SQL function, read from the source so that none has to be imported.

    Parsing the modules in full would slow every query's start. `udf` refuses a function that this
    search has missed.
    """
    return {
        name: f"{__name__}.{path.stem}"
        for path in sorted(Path(__file__).parent.glob("*.py"))
        for name in _DECLARATION.findall(path.read_text(encoding="utf-8"))
    }


def load_udf(name: str) -> Udf:
    """A SQL function, by one of the names in `udf_modules`."""
    importlib.import_module(udf_modules()[name])
    return _declared[name]
