"""The quantifiers. Each module or package here that has a list `QUANTIFIERS` is found by itself."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache

from isostore.pipeline.quantifiers.contract import Quantifier


@cache
def all_quantifiers() -> list[Quantifier]:
    """Every quantifier, those of the lowest precedence first."""
    names = [f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__)]
    offered = [getattr(importlib.import_module(name), "QUANTIFIERS", ()) for name in names]
    return sorted((each for listed in offered for each in listed), key=lambda q: q.precedence)
