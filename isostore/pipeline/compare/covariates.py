"""Columns of the design as terms of a model: numbers as a slope, and text as a factor."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from isostore import messages
from isostore.errors import OptionError, listing
from isostore.numerics import Bools, Floats, Ints
from isostore.pipeline.contrasts import named

Attribute = tuple[str, str, str]
"""A sample, the name of a column, and its value there."""

LABELS = ("batch", "replicate", "subject", "biological replicate", "individual")
"""Columns that are factors even if they hold numbers."""

UNEVEN_P = 0.05
"""A column goes with the conditions if its F-test has a lower p-value."""

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d{1,2})?")
_AGE = re.compile(r"(?=\d)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?")
"""SDRF's way to write an age, such as 58Y or 2Y6M."""
_YEARS = (1, 1 / 12, 7 / 365.25, 1 / 365.25)
_NO_VALUE = re.compile(r"(?i)unknown|missing|not (available|applicable)|n\.?[ad]\.?|[-?.]")


@dataclass(frozen=True, eq=False)
class Covariate:
    """A column of the design, with a value for each sample."""

    name: str
    values: Floats
    """NaN where a sample has none. A factor's are its levels, counted from 0."""
    is_factor: bool

    def columns(self, is_used: Bools) -> Floats:
        """What it adds to the design matrix of some samples."""
        values = self.values[is_used]
        if self.is_factor:
            return (values[:, None] == np.unique(values)).astype(float)
        return self.standardised(is_used)[is_used, None]

    def standardised(self, is_used: Bools) -> Floats:
        """Numbers with mean 0 and SD 1 in the samples used, which keeps the equations precise."""
        return np.nan_to_num(self.values - np.nanmean(self.values[is_used])) / self.sd(is_used)

    def sd(self, is_used: Bools) -> float:
        """The SD in the samples used, or 1 if they all have the same value."""
        values = self.values[is_used & np.isfinite(self.values)]
        return float(values.std()) if np.ptp(values) else 1.0


def read_covariates(
    flag: str, wanted: Iterable[str], attributes: Sequence[Attribute], samples: Sequence[str]
) -> list[Covariate]:
    """The columns that the option `flag` names. Those of --slope must hold numbers."""
    known = sorted({name for _, name, _ in attributes})
    found = []
    for name in dict.fromkeys(_column(flag, text, known) for text in wanted):
        cells = _cells(f"{flag} {name}", [(s, v) for s, n, v in attributes if n == name], samples)
        is_slope, numbers = flag == "--slope", None
        if is_slope or name not in LABELS:
            numbers = _numbers(f"{flag} {name}", set(cells) - {""}, must=is_slope)
        levels = {text: float(level) for level, text in enumerate(sorted(set(cells) - {""}))}
        values = np.array([(numbers or levels).get(cell, np.nan) for cell in cells])
        found.append(Covariate(name, values, is_factor=numbers is None))
    return found


def warn_of_confounders(
    attributes: Sequence[Attribute], samples: Sequence[str], condition: Ints, used: Collection[str]
) -> None:
    """Name the columns, not `used`, that go with the conditions but also vary within them."""
    found = []
    for name in sorted({name for _, name, _ in attributes}.difference(used, LABELS, ["amount"])):
        with suppress(OptionError), messages.holding():
            (column,) = read_covariates("--covariate", [name], attributes, samples)
            is_known = np.isfinite(column.values)
            if is_known.any() and _is_uneven(column.columns(is_known), condition[is_known]):
                found.append(name)
    if found:
        messages.warn(
            f"The conditions differ in {listing(found)}, whose effects will pass for theirs. "
            f"Unless that is a result of the condition, give --covariate {found[0]}."
        )


def _is_uneven(columns: Floats, condition: Ints) -> bool:
    """Whether an F-test finds that any column differs between conditions, and not only there."""
    from scipy.special import fdtrc

    members = np.unique(condition) == condition[:, None]
    n_samples, n_conditions = members.shape
    means = members @ (members.T @ columns / members.sum(axis=0)[:, None])
    within, between = (np.sum(x**2, axis=0) for x in (columns - means, means - columns.mean(0)))
    if n_conditions < 2 or within.min() < 1e-9:
        return False
    df = n_conditions - 1, n_samples - n_conditions
    n_tests = max(columns.shape[1] - 1, 1)
    return bool(fdtrc(*df, between / df[0] / (within / df[1])).min() * n_tests < UNEVEN_P)


def _column(flag: str, text: str, known: Sequence[str]) -> str:
    bare = re.sub(r"(?i)^(?:characteristics|factor value)\[(.*)\]$", r"\1", text.strip())
    names = named(text, known) or named(bare, known)
    if len(names) != 1:
        choices = f"Choose from {listing(known, most=20)}" if known else "It has no further columns"
        raise OptionError(
            f"{flag} {text!r} is not a column of the design, or has no values. {choices}, "
            "or give a design with that column to `isostore ingest --design`."
        )
    return names[0]


def _cells(what: str, given: Sequence[tuple[str, str]], samples: Sequence[str]) -> list[str]:
    """Each sample's text, which is empty if it has none."""
    cells: dict[str, str] = {}
    compared = set(samples)
    for sample, value in given:
        if sample in compared and cells.setdefault(sample, value) != value:
            raise OptionError(
                f"{what}: sample {sample} has both {cells[sample]!r} and {value!r}. Give each "
                "sample one value, or make each run a `sample` and give them one `subject`."
            )
    return ["" if _NO_VALUE.fullmatch(cells.get(s, "-")) else cells[s] for s in samples]


def _numbers(what: str, texts: set[str], must: bool) -> dict[str, float] | None:
    """The number that each text stands for, or None for a column of words."""
    plain = {text for text in texts if _NUMBER.fullmatch(text)}
    if plain == texts:
        if any("," in text for text in texts) and any("." in text for text in texts):
            raise OptionError(f"{what} has numbers with points and with commas. Use points only.")
        return {text: float(text.replace(",", ".")) for text in texts}
    ages = {text: age.groups(0) for text in texts if (age := _AGE.fullmatch(text))}
    if len(ages) == len(texts) and any("Y" in text for text in texts):
        messages.note(f"{what} is read as an age in years.")
        return {text: float(np.array(age, float) @ _YEARS) for text, age in ages.items()}
    starts = {text: start for text in texts if (start := _NUMBER.match(text))}
    units = {text[start.end() :].strip() for text, start in starts.items()}
    if must and len(starts) == len(texts) and len(units) == 1:
        messages.note(f"{what} is per {units.pop()}.")
        return {text: float(start[0].replace(",", ".")) for text, start in starts.items()}
    if must or len(plain) > len(texts) / 2:
        raise OptionError(
            f"{what} needs {'numbers' if must else 'either numbers or words'}, but has "
            f"{listing(map(repr, sorted(texts - plain)), most=3)}"
            f"{' among numbers' if plain else ''}. Correct the design, and ingest it again."
        )
    return None
