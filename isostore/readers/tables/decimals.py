"""Whether a table's numbers have decimal points or decimal commas.

One mark holds for the whole table. `12,5` and `1.234,5` can only have a decimal comma, and `0.125`
only a point, so one such number settles it. `1.234` and `1,234` can be read both ways.
"""

from __future__ import annotations

from collections.abc import Callable, Collection

from isostore.messages import note
from isostore.readers.source import Source

_NAMES = {".": "point", ",": "comma"}


def decimal_mark(
    source: Source, delimiter: str | None, styles: Collection[str], show: Callable[[str], str]
) -> str:
    """The mark that the table's styles of number imply. `show` cites an example of a style."""
    if "neither" in styles:
        raise source.error(
            f"{show('neither')}, which is not a finite number. Correct it, or leave the cell empty."
        )
    if given := source.options.decimal:
        other = _NAMES["," if given == "." else "."]
        if other in styles:
            raise source.error(
                f"{show(other)}, which does not have the decimal {_NAMES[given]} that --decimal "
                "names. Correct the one or the other."
            )
        return given
    if "point" in styles and "comma" in styles:
        raise source.error(
            f"{show('point')} but {show('comma')}. Use one decimal mark throughout the table."
        )
    if "point" in styles or "comma" in styles:
        return "." if "point" in styles else ","
    # Spreadsheets write semicolons only where the comma is the decimal mark.
    usual, unusual = (",", ".") if delimiter == ";" else (".", ",")
    if (ambiguous := f"ambiguous {_NAMES[unusual]}") in styles:
        raise source.error(
            f"{show(ambiguous)}, where the {_NAMES[unusual]} may mark decimals or thousands. "
            "Give the decimal mark with --decimal . or --decimal ,"
        )
    if "ambiguous comma" in styles:
        note(
            f"{source.path.name}: {show('ambiguous comma')}, read with a decimal comma. "
            "If it marks thousands, give --decimal ."
        )
    return usual
