"""What `compare` is asked to test: its options, and the hypotheses that they name."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

from isostore.errors import OptionError, listing
from isostore.options import option
from isostore.pipeline import contrasts as naming
from isostore.pipeline.compare.expressions import UnknownCondition, coefficients
from isostore.pipeline.contrasts import SEPARATOR, Contrast
from isostore.pipeline.steps import NothingToDo

ANY = "any"
"""The name of the test for any difference."""

MAX_CONDITIONS = 50
"""All pairs of up to this many conditions can be compared: 1,225 tests a protein."""


@dataclass(frozen=True)
class CompareOptions:
    """Options of `compare`."""

    method: str = option(
        "moderated",
        "moderated: a weighted linear model of protein abundances with empirical-Bayes variances. "
        "mixed: a REML mixed model of the ions. ions: test each ion, then combine the tests.",
        choices=("moderated", "mixed", "ions"),
    )
    contrast: tuple[str, ...] = option(
        (),
        "Two conditions as B_vs_A, for log2(B/A), or a named expression such as "
        "'drugs=(B + C) / 2 - A'; can be repeated. If no test is named, every condition over each "
        "that sorts before it, with a control (control, WT, DMSO...) sorting first.",
    )
    covariate: tuple[str, ...] = option(
        (),
        "A column of the design to adjust for: by a slope if it holds numbers, else as a factor. "
        "Can be repeated.",
    )
    slope: tuple[str, ...] = option(
        (), "Test the log2 change per unit of this column of the design. Can be repeated."
    )
    any_difference: bool = option(False, "Test whether any conditions differ, by an F-test.")
    min_log2fc: float = option(0.0, "Test for a change beyond this log2 fold change.", low=0)
    trust_samples: bool = option(
        False, "Count all samples alike, even outliers and those that seem to be swapped."
    )

    def __post_init__(self) -> None:
        if self.any_difference and self.min_log2fc:
            raise OptionError(
                "--any-difference has no single fold change for --min-log2fc to test. "
                "Give one of the two."
            )

    @property
    def names_tests(self) -> bool:
        """Whether tests are named, in place of all pairs of conditions."""
        return bool(self.contrast or self.slope or self.any_difference)


@dataclass(frozen=True)
class Hypothesis:
    """A weighted sum of conditions, or the slope along a column of the design."""

    name: str
    terms: tuple[tuple[str, float], ...] = ()
    """Conditions and their coefficients. A slope has none, and is named as its column."""

    @classmethod
    def of(cls, pair: Contrast) -> Hypothesis:
        return cls(str(pair), ((pair.numerator, 1.0), (pair.denominator, -1.0)))

    def __str__(self) -> str:
        return self.name

    @property
    def conditions(self) -> set[str]:
        return {condition for condition, _ in self.terms}

    @property
    def pair(self) -> Contrast | None:
        """The two conditions, if it is one less another."""
        by_coefficient = {coefficient: condition for condition, coefficient in self.terms}
        if len(self.terms) == 2 and by_coefficient.keys() == {1, -1}:
            return Contrast(by_coefficient[1], by_coefficient[-1])
        return None


def contrasts_of(
    options: CompareOptions,
    conditions: Collection[str],
    elsewhere: Collection[str] = (),
    store: str = "STORE",
) -> list[Hypothesis]:
    """The contrasts to test, less those of conditions that are found only `elsewhere`.

    `store` is how a command names the store and the study.
    """
    if options.slope and not (options.contrast or options.any_difference):
        return []
    if len(conditions) < 2:
        has = f"only the condition {listing(conditions)}" if conditions else "no conditions"
        raise NothingToDo(
            f"There is nothing to compare: the samples have {has}. "
            f"Write a design with `isostore design {store} -o design.csv`, fill in its `condition` "
            "column, and give it to `run` or `ingest` with `--design design.csv`."
        )
    if len(conditions) > MAX_CONDITIONS and (options.any_difference or not options.contrast):
        raise NothingToDo(
            f"{len(conditions)} conditions are too many to compare each with every other. "
            "Name the pairs with --contrast B_vs_A."
        )
    if not options.names_tests:
        return [Hypothesis.of(pair) for pair in naming.all_pairs(conditions)]
    known = {*conditions, *elsewhere}
    parsed = (_parse(text, conditions, known) for text in options.contrast)
    found = list(dict.fromkeys(filter(None, parsed)))
    if not (found or options.slope or options.any_difference):
        raise NothingToDo(f"No --contrast is between its conditions, {listing(conditions)}.")
    return found


def refuse_namesakes(names: Sequence[str]) -> None:
    """Raise if two tests would have the same `contrast`."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise OptionError(
            f"Two tests are named {repeated[0]!r}. Give each --contrast its own name."
        )


def _parse(text: str, conditions: Collection[str], known: Collection[str]) -> Hypothesis | None:
    name, equals, expression = (part.strip() for part in text.partition("="))
    if not equals and SEPARATOR not in text:
        raise OptionError(
            f"--contrast {text!r} must be two conditions with {SEPARATOR} between them, as in "
            f"B{SEPARATOR}A, or a name and an expression, as in 'change=B - A'. "
            f"The conditions are {listing(naming.in_order(conditions))}."
        )
    if not equals or (SEPARATOR in text and naming.parse(text, known)):
        return next(map(Hypothesis.of, naming.requested([text], conditions, known)), None)
    if not name:
        raise OptionError(f"--contrast {text!r} needs a name before the =.")
    if SEPARATOR in expression and (pair := naming.parse(expression, known)):
        return Hypothesis(name, Hypothesis.of(pair).terms) if {*pair} <= {*conditions} else None
    with suppress(UnknownCondition):
        return Hypothesis(name, tuple(coefficients(expression, conditions).items()))
    coefficients(expression, known)  # raises unless the conditions are another study's
    return None
