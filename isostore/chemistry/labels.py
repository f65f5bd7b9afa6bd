"""Label schemes as TOML: what every scheme has, whatever its kind.

A scheme has a `name`, a `kind` (`none`, `ms1` or `isobaric`) and one `[channels.NAME]` table a
channel, in order. What a channel's table holds depends on the kind: see `ms1_labels` and
`isobaric_labels`.
"""

from __future__ import annotations

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from isostore.errors import InputError, OptionError

BUILT_IN = Path(__file__).parent / "data" / "labels"
KINDS = ("none", "ms1", "isobaric")


@dataclass(frozen=True)
class Label:
    """A label scheme. `definition` is its TOML text, and `data` that text parsed."""

    name: str
    kind: str
    channels: tuple[str, ...]
    definition: str
    data: dict[str, Any] = field(compare=False, repr=False)

    def is_reporter(self, channel: str) -> bool:
        """Whether a channel is an iTRAQ or TMT reporter. In SQL, this is `_is_reporter`."""
        return self.kind == "isobaric" or re.match(r"1[1-3]\d", channel) is not None

    def channel(self, text: str, among: Sequence[str] | None = None) -> str | None:
        """The channel that a user's spelling means (`TMT131`, `126C`, `Heavy`), or None.

        `among` has the channels to choose from where they are not the scheme's own, as in a table
        of quantities from another tool.
        """
        channels = self.channels if among is None else among
        by_key = {channel_name(name).lower(): name for name in channels}
        key = channel_name(text).lower()
        if key in by_key:
            return by_key[key]
        # A reagent has a series letter only in plexes that hold its twin: 126 is 126C, and the
        # last N reagent of a plex goes with or without its letter.
        twins = [name for k, name in by_key.items() if k.rstrip("nc") == key.rstrip("nc")]
        if not key[:1].isdigit() or not twins:
            return None
        if key.isdigit():
            return twins[0] if len(twins) == 1 or twins[0] == channels[-2] else None
        stated = self.data["channels"].get(twins[0], {})
        series = stated.get("series", "c" if key[:3] == "126" else "n")
        return twins[0] if twins[0].isdigit() and key[-1] == series.lower() else None


def channel_name(text: str) -> str:
    """A channel's plain name: `127N` for `TMT10-127n`, `heavy` for `H` or `SILAC heavy`."""
    text = text.strip()
    if reporter := re.fullmatch(
        r"(?:(?:tmt|itraq)(?:pro)?(?:\d\d?(?:plex)?)?|x|channel)?[\s_.:-]*"
        r"(1[1-3]\d)[\s_]?([nc]?)[_-]?(d?)",
        text,
        re.IGNORECASE,
    ):
        return "".join(reporter.groups()).upper()
    word = re.sub(r"^(silac|dimethyl|mtraq|icat)[\s_-]+", "", text.lower())
    for name in ("light", "medium", "heavy"):
        if word in (name, name[0]):
            return name
    return "none" if word in ("", "none", "label free", "label free sample") else text


def built_in_names() -> list[str]:
    """Names of the schemes that ship with isostore."""
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def load_label(name_or_path: str | Path) -> Label:
    """A built-in scheme by its name, or a user's by the path of its TOML file."""
    name = str(name_or_path).lower()
    path = BUILT_IN / f"{name}.toml" if name in built_in_names() else Path(name_or_path)
    if not path.is_file():
        raise OptionError(
            f"--label {str(name_or_path)!r} is neither a built-in label nor a file. "
            f"Give a TOML file or one of {', '.join(built_in_names())}."
        )
    try:
        return _parse(path.read_text(encoding="utf-8-sig"), path.stem)
    except ValueError as error:
        raise InputError(
            path, f"not a label scheme: {error}. Start from a copy of a file in {BUILT_IN}."
        ) from None


@lru_cache(maxsize=64)
def parse_label(text: str) -> Label:
    """A scheme from what SQL passes around: a built-in name, or a `labels.definition`."""
    return _parse(text, "custom") if "\n" in text else load_label(text)


def _parse(definition: str, default_name: str) -> Label:
    data = tomllib.loads(definition)
    if data.get("kind") not in KINDS:
        raise ValueError(f"`kind` must be one of {', '.join(KINDS)}")
    channels = data.get("channels")
    if not isinstance(channels, dict) or not channels:
        raise ValueError("it needs a [channels.NAME] table for each channel")
    if not all(isinstance(channel, dict) for channel in channels.values()):
        raise ValueError("each channel must be a table")
    return Label(
        str(data.get("name", default_name)), data["kind"], tuple(channels), definition, data
    )
