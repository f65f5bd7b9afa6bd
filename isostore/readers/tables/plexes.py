"""Names for the channels that a file only numbers."""

from __future__ import annotations

from collections.abc import Collection

from isostore.chemistry.isobaric_labels import built_in_plexes
from isostore.messages import note
from isostore.readers.source import Source

MS1_CHANNELS = {"l": "light", "m": "medium", "h": "heavy"}


def numbered_reporters(source: Source, numbers: Collection[int]) -> dict[int, str]:
    """The channels behind numbers that count reporters by mass, from 0 or from 1."""
    count = len(numbers)
    is_given = source.label is not None and source.label.kind == "isobaric"
    plexes = (source.label,) if source.label and is_given else built_in_plexes()
    plex = next((plex for plex in plexes if len(plex.channels) == count), None)
    if plex is None:
        raise source.error(
            f"it numbers {count} reporter channels, which "
            f"{f'{plexes[0].name} does not have' if is_given else 'no built-in label has'}. "
            "Give --label with a scheme of just these channels, if need be as a TOML file."
        )
    if not is_given:
        note(f"{source.path.name}: its {count} reporters are taken as {plex.name}; see --label.")
    return dict(zip(sorted(numbers), plex.channels, strict=True))


def channels_by_shift(shifts: Collection[int]) -> dict[int, str]:
    """Light, medium and heavy for two or three mass shifts. Other shifts keep their numbers."""
    names = {2: ("light", "heavy"), 3: ("light", "medium", "heavy")}.get(len(shifts))
    return dict(zip(sorted(shifts), names or map(str, sorted(shifts)), strict=True))
