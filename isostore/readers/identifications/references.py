"""Parse a free-text reference to a spectrum for its native id, scan, position, run and charge."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

_NATIVE_ID = r"^\w+=[^ =,]+( \w+=[^ =,]+)*$"

_FORMS = (
    # (pattern that recognises a form, pattern that extracts its parts). An earlier form wins.
    (r"^\d{1,9}$", r"(?P<scan>\d+)"),
    (r"^index=\d{1,9}$", r"=(?P<position>\d+)"),
    (r"NativeID:.[^\"~]+[\"~]", r"NativeID:.(?P<native_id>[^\"~]+)"),  # msconvert's titles
    (r"(?i)\bscan(s|id| ?number)?[=:] ?\d{1,9}\b", r"(?i)\bscan[a-z ]*[=:] ?(?P<scan>\d{1,9})\b"),
    (  # the Trans-Proteomic Pipeline's run.first.last.charge
        r"\.\d{1,9}\.\d+\.\d?\d?(\.dta|_\d+)?( |$)",
        r"^(?P<run>.*?)\.(?P<scan>\d{1,9})\.\d+\.(?P<charge>\d?\d?)(?:\.dta|_\d+)?(?: |$)",
    ),
    (  # Percolator's run_scan_charge_rank, in which Crux and MS-GF+ put more before the scan
        r"^[^ =]+_\d{1,9}_\d\d?_\d\d?$",
        r"^(?:(?:target|decoy)_\d+|(?P<run>.+?))(?:_SII_\d+_\d+)?"
        r"_(?P<scan>\d{1,9})_(?P<charge>\d\d?)_\d\d?$",
    ),
)
_NUMBERS = ("scan", "position", "charge")


def parse_references(references: pa.Array) -> dict[str, pa.Array]:
    """Columns of `matches`, NULL where a reference does not give them."""
    references = pc.utf8_trim_whitespace(references.cast(pa.string()))
    is_id = pc.match_substring_regex(references, _NATIVE_ID)
    is_title = pc.invert(pc.or_(is_id, pc.utf8_is_digit(references)))
    found = {
        "native_id": pc.if_else(is_id, references, None),
        "title": pc.if_else(is_title, references, None),
    }
    for test, pattern in _FORMS:
        is_form = pc.match_substring_regex(references, test)
        if not pc.any(is_form).as_py():
            continue
        parts = pc.extract_regex(pc.if_else(is_form, references, None), pattern)
        for field, part in zip(parts.type, parts.flatten(), strict=True):
            part = pc.if_else(pc.equal(part, ""), None, part)
            part = part.cast(pa.int32()) if field.name in _NUMBERS else part
            found[field.name] = pc.coalesce(found.get(field.name, part), part)
    return found
