"""SDRF-Proteomics (Dai et al. 2021): one row a sample, label and data file."""

from __future__ import annotations

import re

import pyarrow as pa

from isostore.chemistry.isobaric_labels import built_in_plexes
from isostore.chemistry.labels import channel_name
from isostore.messages import note
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.tables.columns import code, filled, series, text
from isostore.readers.tables.design import design
from isostore.readers.tables.header import Layout
from isostore.readers.tables.plexes import channels_by_shift
from isostore.readers.tables.table import Table, open_table
from isostore.sql_text import read_query

COLUMNS = {
    "source": filled(text("source name")),
    "run": filled(text("comment[data file]")),
    "reagent": text("comment[label]"),
    "fraction": code("comment[fraction identifier]"),
    "replicate": code("characteristics[biological replicate]"),
    "injection": code("comment[technical replicate]"),
    "subject": code("characteristics[individual]"),
    "batch": code("comment[sample preparation batch]", "characteristics[batch]", "comment[batch]"),
    "role": text("characteristics[sample type]"),
    "pool": text("characteristics[pooled sample]"),
}
LAYOUT = Layout(COLUMNS)

_REPORTER = re.compile(r"(tmt|itraq).*?(1[1-3]\d[nc]?d?)$")
_MS1_LABEL = re.compile(r"(silac|dimethyl|mtraq|icat)\D*?(light|medium|intermediate|heavy|\d+\b)")


def read(source: Source) -> Batches:
    """The design, with the factor values as conditions, the characteristics, and the label."""
    header = LAYOUT.header(source)
    described = header.matching(r"(?:characteristics|factor\W*value)\s*\[\s*(.+?)\s*\]")
    columns = {
        **COLUMNS,
        "characteristics": series("text", described),
        "factors": series("text", header.matching(r"factor\W*value.*")),
        "chemistry": series("text", header.matching(r"comment\W*modification.*")),
    }
    with open_table(source, header, columns) as table:
        names = [found[1].lower() for found in described.values()]
        yield from design(table, read_query("readers/sdrf"), reagents=_reagents(table), names=names)


def _reagents(table: Table) -> pa.Table:
    """Each text under comment[label], with its channel and label."""
    families: dict[str, dict[str, str]] = {}
    for given in table.distinct("reagent"):
        family, channel = _reagent(table, given)
        families.setdefault(family, {})[given] = channel
    rows = []
    for family, channels in families.items():
        if family not in ("tmt", "itraq"):
            shifts = channels_by_shift(
                {int(name) for name in channels.values() if name.isdecimal()}
            )
            channels |= {g: shifts[int(name)] for g, name in channels.items() if name.isdecimal()}
        label = _label(table, family, set(channels.values()))
        rows += [(given, channel or None, label) for given, channel in channels.items()]
    fields = dict.fromkeys(("given", "channel", "label"), pa.utf8())
    return pa.Table.from_struct_array(pa.array(rows, pa.struct(fields)))


def _reagent(table: Table, given: str) -> tuple[str, str]:
    """The family and channel of `TMT127N`, `SILAC heavy` or `NT=label free sample;AC=...`."""
    named = re.search(r"\bNT=([^;]*)", given, re.IGNORECASE)
    name = (named[1] if named else given).strip().lower()
    if re.search(r"label.?free|unlabell?ed|ms:1002038|^not a", name):
        return "none", ""
    if found := _REPORTER.match(name):
        return found[1], channel_name(found[2])
    if found := _MS1_LABEL.match(name):
        return found[1], found[2].replace("intermediate", "medium")
    if table.source.label and (channel := table.source.label.channel(name)):
        return "given", channel
    raise table.error(
        table.first_row("reagent = $given", given=given) or 0,
        f"has the label {given!r}, which isostore does not know. Write it like TMT127N or "
        "SILAC heavy, or give --label with a TOML file that has a channel of this name.",
    )


def _label(table: Table, family: str, channels: set[str]) -> str | None:
    """The smallest built-in label of a family that has the channels. None leaves it to --label."""
    if family in ("none", "icat", "given"):
        return None if family == "given" else family
    if family not in ("tmt", "itraq"):
        label = family + ("3" if "medium" in channels else "2")
        note(f"{table.source.path.name} gives no masses for its label, which is taken as {label}.")
        return label
    chemistry = " ".join(table.column("SELECT DISTINCT (reagent, chemistry)::VARCHAR FROM cells"))
    prefix = next((name for name in ("tmtpro", "itraq8") if name in chemistry.lower()), family)
    for plex in built_in_plexes():
        found = {plex.channel(channel) for channel in channels}
        if plex.name.startswith(prefix) and None not in found and len(found) == len(channels):
            return plex.name
    if table.source.label:
        return None
    raise table.source.error(
        f"no built-in label has all of the channels {', '.join(sorted(channels))}. Split the file "
        "by plex, or give --label with a TOML file."
    )


READERS = [Reader("SDRF", ("design",), LAYOUT.recognises, read, COLUMNS)]
