"""What the XML readers share: numbers from attributes, peptides from positions, scores by name."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, wraps
from typing import Any

import pyarrow as pa

from isostore.readers.source import Batches, Source
from isostore.readers.xml import Element, local_name

_SCORES = (
    # (end of a score's name, whether higher is better), in order of preference
    (r"spec_?e-?value", False),
    (r"expect|expectation value|(?<![a-z])e[-_ ]?value", False),
    (r"percolator.score|discriminant.score", True),
    (r"hyperscore|amanda ?score|mvh|ions?_?score|mascot.?score|peptidescore|-10lgp", True),
    (r"xcorr(_score)?", True),
    (r"(?<![a-z])p[-_ ]?value", False),
    (r"(^|[: ])score|rawscore|confidence", True),
)
_Q_VALUE = re.compile(r"(?<!pep)q[-_ ]?value|psm-level (combined )?(global fdr|fdrscore)")
_ERROR_PROBABILITY = re.compile(r"(^|[:_ ])pep$|posterior.error.prob|psm-level local fdr")
_PROBABILITY = re.compile(r"(psm-level|scaffold:peptide|prophet)[ :_]?probability")
_OTHER_LEVELS = re.compile(r"protein|peptide.(sequence.)?level|distinct peptide|ptm|threshold")


def checked(read: Callable[[Source], Batches]) -> Callable[[Source], Batches]:
    """Turn a reader's errors about values into errors that name the file."""

    @wraps(read)
    def checked_read(source: Source) -> Batches:
        try:
            yield from read(source)
        except (ValueError, OverflowError, pa.ArrowException) as error:
            raise source.error(f"{error}. Write the file again.") from None

    return checked_read


def required(element: Element, name: str) -> str:
    """An attribute that the format demands."""
    text = element.get(name)
    if text is None:
        raise ValueError(f"{cite(element)} lacks its attribute {name}")
    return text


def number(element: Element, name: str) -> float | None:
    """An attribute as a finite number; None if it is absent, empty or NaN."""
    text = element.get(name)
    if not text or text.isspace():
        return None
    try:
        value = float(text.replace("+-", "-").replace(",", "."))  # early TPP wrote "+-0.0"
    except ValueError:
        raise ValueError(f"{cite(element)} has {name}={text[:40]!r}, which is no number") from None
    return value if math.isfinite(value) else None


def integer(element: Element, name: str) -> int | None:
    """An attribute as a whole number, or None."""
    value = number(element, name)
    return None if value is None else int(value)


def to_float(text: str | None) -> float | None:
    """A free value as a finite number, if it is one."""
    try:
        value = float(text or "")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def first_number(text: str | None) -> float | None:
    """The first of a list or range, such as the scans of a merged spectrum."""
    found = re.match(r"\s*(\d+\.?\d*(?:[eE][+-]?\d+)?)", text or "")
    return to_float(found[1]) if found else None


def ends_protein(following: Iterable[str | None]) -> bool | None:
    """Whether a peptide ends any of its proteins, by what follows it in each."""
    known = set(following) - {None, "", "?"}
    return bool(known & {"-", "]", "*"}) if known else None


def is_true(text: str | None) -> bool | None:
    """An XML boolean, or pepXML's Y and N."""
    return None if text is None else text.strip().lower() in ("true", "1", "y", "yes")


def tagged(element: Element, sequence: str, tags: Iterable[tuple[int, str]]) -> str:
    """A sequence with bracketed tags at positions from 0, the N-terminus, to length + 1."""
    places = [""] * (len(sequence) + 2)
    for position, tag in tags:
        if not 0 <= position < len(places):
            raise ValueError(f"{cite(element)} has a modification outside its peptide {sequence}")
        places[position] += f"[{tag}]"
    if not any(places):
        return sequence
    residues = "".join(map(str.__add__, sequence, places[1:]))
    return (places[0] and places[0] + "-") + residues + (places[-1] and "-" + places[-1])


def confidence(scores: Mapping[str, str | None]) -> dict[str, Any]:
    """The columns of `matches` that an engine's named scores give."""
    found: dict[str, Any] = {}
    for name, role, higher_is_better in _roles(tuple(scores)):
        value = to_float(scores[name])
        if value is None:
            continue
        if role == "error_probability":
            role, value = "probability", 1 - value
        if role == "score" and role not in found:
            found |= {"score_name": name, "higher_is_better": higher_is_better}
        if role == "score" or 0 <= value <= 1:
            found.setdefault(role, value)
    return found


@lru_cache(maxsize=256)
def _roles(names: tuple[str, ...]) -> list[tuple[str, str, bool | None]]:
    """(name, role, whether higher is better) of the scores worth reading, the best first."""
    usable = {name: name.lower() for name in names if not _OTHER_LEVELS.search(name.lower())}
    roles: list[tuple[str, str, bool | None]] = [
        (name, role, None)
        for role, pattern in (
            ("q_value", _Q_VALUE),
            ("probability", _PROBABILITY),
            ("error_probability", _ERROR_PROBABILITY),
        )
        for name, lower in usable.items()
        if pattern.search(lower)
    ]
    roles += [
        (name, "score", higher_is_better)
        for pattern, higher_is_better in _SCORES
        for name, lower in usable.items()
        if re.search(f"(?:{pattern})$", lower) and not _Q_VALUE.search(lower)
    ]
    # A score of an unknown engine: the decoys will show which way it runs.
    return roles + [(name, "score", None) for name, lower in usable.items() if "score" in lower]


def cite(element: Element) -> str:
    """An element and its line, for a message."""
    return f"the {local_name(element)} on line {element.sourceline}"
