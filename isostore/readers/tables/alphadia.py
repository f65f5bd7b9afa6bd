"""alphaDIA's table of precursors, with the headings of version 1 or 2."""

from __future__ import annotations

import re
from functools import partial

from isostore.database import Relation
from isostore.messages import note
from isostore.readers.tables.columns import charge, code, filled, flag, number, required, text
from isostore.readers.tables.modifications import C_TERM, Tags, with_modifications
from isostore.readers.tables.reports import Report, all_cells
from isostore.readers.tables.table import Table

COLUMNS = {
    "run": filled(text("raw.name", "run")),
    "protein": required(text("pg.name", "pg")),
    "peptide": filled(text("precursor.sequence", "sequence")),
    "modifications": required(text("precursor.mods", "mods")),
    "sites": required(code("precursor.mod_sites", "mod_sites")),
    "charge": filled(charge("precursor.charge", "charge")),
    "channel": code("precursor.channel", "channel"),
    "intensity": required(number("precursor.intensity", "intensity", "pg.intensity")),
    "q_value": number("precursor.qval", "qval"),
    "protein_q_value": number("pg.qval"),
    "is_decoy": flag("precursor.decoy", "decoy"),
}
_HAS_OWN_VALUES = """
    SELECT 1 FROM cells WHERE intensity > 0
    GROUP BY run, protein HAVING min(intensity) <> max(intensity) LIMIT 1"""


def _tags(has_channels: bool, text: str) -> Tags:
    """Read `Acetyl@Protein_N-term;Oxidation@M|0;5`. The label of a channel is left off."""
    names, _, sites = text.rpartition("|")
    if not re.fullmatch(r"-?\d+" + r";-?\d+" * names.count(";"), sites):
        raise ValueError("Oxidation@M, with a number for each under mod_sites")
    for name, site in zip(names.split(";"), map(int, sites.split(";")), strict=True):
        if not (has_channels and re.match("Dimethyl|mTRAQ|Label:", name)):
            yield C_TERM if site < 0 else site, name.rpartition("@")[0]


def _rows(table: Table) -> Relation:
    """Version 1 repeats the protein group's intensity on each of its precursors' rows."""
    rows = all_cells(table)
    if not table.header.has("precursor.intensity") and not table.rows(_HAS_OWN_VALUES):
        note(f"{table.source.path.name}: its intensities are those of the protein groups.")
        blanks = (f"NULL::VARCHAR AS {name}" for name in ("peptide", "channel"))
        return rows.select(f"* REPLACE ({', '.join(blanks)}, NULL::INTEGER AS charge)")
    has_channels = len(table.distinct("channel")) > 1
    rows = rows.select(
        f"* REPLACE (modifications || '|' || coalesce(sites, '') AS modifications, "
        f"if({has_channels}, channel, NULL) AS channel)"
    )
    return with_modifications(table, rows, partial(_tags, has_channels))


READERS = [Report("alphaDIA precursors", COLUMNS, rows=_rows).reader]
