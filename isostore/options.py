"""Options of a verb, declared once as dataclass fields.

A field `min_purity` is the flag `--min-purity` of the command and the keyword `min_purity` of the
`Store` method. Fields may be `str`, `int`, `float`, `bool` or `Path`, any of them `| None`, or
`tuple[str, ...]` for a flag that can be repeated.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

from isostore import messages
from isostore.errors import OptionError, listing, nearest

T = TypeVar("T")

_KINDS = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a path",
}


def option(
    default: Any,
    help: str,
    *,
    choices: Sequence[str] = (),
    low: float = -math.inf,
    high: float = math.inf,
) -> Any:
    """A dataclass field with its help text and the values it allows (`low` and `high` too)."""
    return dataclasses.field(
        default=default, metadata={"help": help, "choices": choices, "low": low, "high": high}
    )


def flag(name: str) -> str:
    """How an option is spelled on the command line."""
    return "--" + name.replace("_", "-")


def names(*groups: type) -> list[str]:
    """The options of some dataclasses."""
    return [field.name for group in groups for field in dataclasses.fields(group)]


def refuse_unknown(given: Iterable[str], *groups: type) -> None:
    """Raise for a keyword that none of the dataclasses has."""
    known = names(*groups)
    for name in given:
        if name not in known:
            raise OptionError(
                f"There is no option {name!r}. Try {listing(nearest(name, known) or known)}."
            )


def warn_of_no_effect(unused: Iterable[str], *, on: str) -> None:
    """Warn that some options, if there are any, have no effect `on`, say, "--method window"."""
    if flags := [flag(name) for name in unused]:
        messages.warn(f"{listing(flags)} {'has' if len(flags) == 1 else 'have'} no effect on {on}.")


def pick(group: type[T], given: Mapping[str, Any]) -> T:
    """Build a dataclass from the keywords that belong to it, checked. None means the default."""
    hints = get_type_hints(group)
    values = {
        field.name: _checked(field, hints[field.name], given[field.name])
        for field in dataclasses.fields(group)  # type: ignore[arg-type]
        if given.get(field.name) is not None
    }
    return group(**values)


def _checked(field: dataclasses.Field[Any], hint: Any, value: Any) -> Any:
    if get_origin(hint) is tuple:
        is_several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
        items = value if is_several else [value]
        return tuple(_checked(field, get_args(hint)[0], item) for item in items)
    kind = next((arg for arg in get_args(hint) if arg is not type(None)), hint)
    try:
        value = _converted(value, kind)
    except (TypeError, ValueError, OverflowError):
        raise OptionError(f"{flag(field.name)} takes {_KINDS[kind]}, not {value!r}.") from None
    choices, low, high = (field.metadata[key] for key in ("choices", "low", "high"))
    if choices and value not in choices:
        raise OptionError(
            f"{flag(field.name)} cannot be {value!r}. Choose from {', '.join(choices)}."
        )
    if kind in (int, float) and not low <= value <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise OptionError(f"{flag(field.name)} must be {allowed}, not {value:g}.")
    return value


def _converted(value: Any, kind: type) -> Any:
    """A value as the option's type, where that keeps its meaning: 2.0 is 2, but 2.9 is not."""
    if kind is bool:
        is_faithful = value in (True, False)
    elif isinstance(value, bool):
        is_faithful = False
    elif kind is int:
        is_faithful = isinstance(value, str) or int(value) == value
    else:  # a number can be text, as the name of channel 126 is
        is_faithful = kind is not str or isinstance(value, str | Real | PathLike)
    if not is_faithful:
        raise ValueError(value)
    return kind(value)
