"""Linear expressions of conditions, such as `(B + C) / 2 - A`. They are parsed, never run.

    sum     = product, then any number of (+ or -) product
    product = factor, then any number of (* or /) factor
    factor  = (+ or -) factor, or ( sum ), or a condition, or a number

Conditions may hold any character, so the longest one that fits is read first: `KO-1 - WT` needs no
quotes. Where a condition is named like a number, it is the number after `/` and before `*`.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection

from isostore.errors import OptionError, listing
from isostore.pipeline.contrasts import in_order, named

Terms = dict[str | None, float]
"""Each condition's coefficient. None stands for the constant."""

MAX_DEPTH = 50
ZERO = 1e-9

_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(?![^-+*/()\s])")
_QUOTED = re.compile(r"""(["'`])(.*?)\1""")
_WORD = re.compile(r"[^-+*/()\s]+")


class UnknownCondition(OptionError):
    """An expression names something that is not among the conditions."""


def coefficients(expression: str, conditions: Collection[str]) -> dict[str, float]:
    """Each condition's coefficient, where it is not 0. They sum to 0."""
    parser = _Parser(expression, conditions)
    terms = parser.sum(0)
    if parser.rest:
        raise parser.error(f"needs +, -, * or / before {parser.rest!r}")
    if not all(map(math.isfinite, terms.values())):
        raise parser.error("has a number that is too large")
    if terms.get(None):
        raise parser.error("adds a number. To test for a change beyond one, give --min-log2fc")
    found = {name: value for name, value in terms.items() if name and abs(value) > ZERO}
    if not found:
        raise parser.error("is 0 whatever the abundances are")
    if abs(total := sum(found.values())) > ZERO * max(map(abs, found.values())):
        raise parser.error(
            f"is no difference, as its coefficients sum to {total:g} and not to 0. "
            "Compare like with like, as in (B + C) / 2 - A"
        )
    return found


class _Parser:
    def __init__(self, expression: str, conditions: Collection[str]) -> None:
        self.expression, self.conditions = expression, conditions
        self.rest = expression.strip().replace("\N{MINUS SIGN}", "-")

    def error(self, problem: str) -> OptionError:
        return OptionError(f"The --contrast expression {self.expression!r} {problem}.")

    def sum(self, depth: int) -> Terms:
        terms = self._product(depth)
        while sign := self._symbol("+-"):
            for name, value in self._product(depth).items():
                terms[name] = terms.get(name, 0) + (value if sign == "+" else -value)
        return terms

    def _product(self, depth: int) -> Terms:
        terms = self._factor(depth, expects_number=False)
        while operator := self._symbol("*/"):
            other = self._factor(depth, expects_number=operator == "/" or set(terms) != {None})
            if operator == "*" and set(terms) == {None}:
                terms, other = other, terms
            if set(other) != {None}:
                raise self.error("multiplies or divides by a condition. For a log ratio, subtract")
            if operator == "/" and not other[None]:
                raise self.error("divides by 0")
            terms = _scaled(terms, other[None] if operator == "*" else 1 / other[None])
        return terms

    def _factor(self, depth: int, expects_number: bool) -> Terms:
        if depth > MAX_DEPTH:
            raise self.error("is nested too deeply")
        number, condition = _NUMBER.match(self.rest), self._condition()
        if number and condition:
            is_multiplier = self.rest[number.end() :].lstrip().startswith("*")
            if number.end() >= condition[1] and (expects_number or is_multiplier):
                condition = None
        if condition:
            self._skip(condition[1])
            return {condition[0]: 1.0}
        if number:
            self._skip(number.end())
            return {None: float(number[0])}
        if sign := self._symbol("+-"):
            return _scaled(self._factor(depth + 1, expects_number), -1 if sign == "-" else 1)
        if self._symbol("("):
            terms = self.sum(depth + 1)
            if not self._symbol(")"):
                raise self.error("lacks a closing bracket, or an operator before it")
            return terms
        if word := _QUOTED.match(self.rest) or _WORD.match(self.rest):
            raise UnknownCondition(
                f"The --contrast expression {self.expression!r} names {word[0]!r}, which is not a "
                f"condition. Choose from {listing(in_order(self.conditions), most=20)}."
            )
        raise self.error(
            f"lacks a condition {f'before {self.rest!r}' if self.rest else 'at its end'}"
        )

    def _condition(self) -> tuple[str, int] | None:
        """The condition that the rest starts with, and the length of its text."""
        for length in sorted({len(name) for name in self.conditions}, reverse=True):
            if length <= len(self.rest) and not _WORD.match(self.rest, length):
                names = named(self.rest[:length], self.conditions)
                if len(names) == 1:
                    return names[0], length
        quoted = _QUOTED.match(self.rest)
        if quoted and len(names := named(quoted[2], self.conditions)) == 1:
            return names[0], quoted.end()
        return None

    def _symbol(self, among: str) -> str | None:
        """Take the next character if it is one of these."""
        if not self.rest or (symbol := self.rest[0]) not in among:
            return None
        self._skip(1)
        return symbol

    def _skip(self, length: int) -> None:
        self.rest = self.rest[length:].lstrip()


def _scaled(terms: Terms, factor: float) -> Terms:
    return {name: value * factor for name, value in terms.items()}
