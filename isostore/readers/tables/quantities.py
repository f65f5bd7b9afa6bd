"""Turn a format's measurements into rows of the store's `quantities` and `reporters`.

Peptides, runs and channels get the store's spelling, and intensities that are not positive become
NULL. Rows of one ion that no `psm` tells apart are later summed, so a reader whose tool repeats
a value has to leave out the copies. The measurements of a protein table have no peptide.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import pyarrow as pa

from isostore.chemistry.labels import channel_name
from isostore.chemistry.proforma import parse
from isostore.database import Relation
from isostore.errors import counted, listing
from isostore.messages import note, warn
from isostore.readers.identifications.peptides import resolve
from isostore.readers.source import Batches, run_name
from isostore.readers.tables.plexes import MS1_CHANNELS
from isostore.readers.tables.table import Table, spellings
from isostore.sql_text import read_query

MEASUREMENT_COLUMNS = """
    run VARCHAR, channel VARCHAR, protein VARCHAR, peptide VARCHAR, charge INTEGER,
    fragment VARCHAR, psm VARCHAR, intensity DOUBLE, is_transferred BOOLEAN, is_contaminant BOOLEAN,
    is_shared BOOLEAN, other_proteins VARCHAR, left_out VARCHAR,
    localizations STRUCT(modification VARCHAR, position INTEGER, probability DOUBLE)[]
"""
"""`other_proteins` lists proteins that have the peptide too. `left_out` is the tool's reason not to
use the value, in words that follow "with"."""
LOG2_RANGE = (1.0, 40.0)
"""Log2 intensities lie within this range. Linear ones reach beyond it on one side or the other."""
MIN_VALUES_FOR_SCALE = 100
"""Fewer intensities than this do not show whether they are logarithms."""


def measurements(table: Table, query: str, **inputs: object) -> Relation:
    """Run a format's query, which gives some of MEASUREMENT_COLUMNS as the file spells them."""
    return passing(table, table.conform(MEASUREMENT_COLUMNS, query, **inputs))


def passing(table: Table, rows: Relation) -> Relation:
    """The measurements that pass their tool's filters. Says how many do not, and what looks odd."""
    [(count, negative, low, high)] = rows.aggregate(
        "count(*) FILTER (intensity > 0), count(*) FILTER (intensity < 0), "
        "min(intensity) FILTER (intensity > 0), max(intensity)"
    ).fetchall()
    name = table.source.path.name
    if not count:
        warn(f"{name} has no intensity above zero, so nothing in it can be quantified.")
    if negative:
        warn(
            f"{name}: {negative:,} negative intensities count as missing. "
            "Intensities must be linear: if these are logarithms, give 2 to their power."
        )
    elif count >= MIN_VALUES_FOR_SCALE and LOG2_RANGE[0] < low and high < LOG2_RANGE[1]:
        warn(
            f"{name}: all intensities lie between {low:.3g} and {high:.3g}, as logarithms would. "
            "They are taken as linear: if they are log2, give 2 to their power."
        )
    if table.source.options.unfiltered:
        return rows
    failing = rows.filter("left_out IS NOT NULL AND intensity > 0")
    if reasons := failing.aggregate("count(*) AS n, left_out").order("n DESC, left_out").fetchall():
        total = sum(n for n, _ in reasons)
        (warn if 2 * total > count else note)(
            f"{name}: {total:,} of {counted(count, 'value')} are left out: "
            f"{listing(f'{n:,} with {reason}' for n, reason in reasons)}. --unfiltered keeps them."
        )
    return rows.filter("left_out IS NULL")


def without_copies(table: Table, rows: Relation) -> Relation:
    """Keep one of the measurements in which a tool's report repeats an ion's intensity."""
    copies = table.model("readers/repeated_rows", measurements=rows, same_intensity=True)
    return rows.join(copies, "ordinal", how="anti") if len(copies) else rows


def warn_of_sums(table: Table, rows: Relation, report: Relation) -> None:
    """Warn if a plain table repeats an ion. Each row of `report` has given a measurement."""
    repeats = table.model("readers/repeated_rows", measurements=rows, same_intensity=False)
    [(count, example)] = (
        repeats.filter("psm IS NULL")
        .aggregate("count(DISTINCT first_ordinal), min([first_ordinal, ordinal])")
        .fetchall()
    )
    if count:
        lines = report.select("row").to_arrow_table()["row"].take(example).to_pylist()
        first, second = map(table.place, lines)
        warn(
            f"{table.source.path.name} lists {counted(count, 'ion')} more than once in a sample, "
            f"as on {first} and {second}. Their intensities are summed, even equal ones. Delete "
            "rows that are copies, or tell them apart by `charge`, `fragment`, `channel` or `psm`."
        )


def refuse_repeated_proteins(table: Table, rows: Relation) -> None:
    """A table without peptides has one value a protein and sample. More are not to be summed."""
    if table.has("peptide"):
        return
    measured = rows.filter("intensity > 0 AND protein IS NOT NULL")
    cells = measured.aggregate("protein, run, channel, count(*) AS n")
    for protein, run, _, count in cells.filter("n > 1").order("ALL").limit(1).fetchall():
        raise table.source.error(
            f"it has {count} values of the protein {protein!r} in {run!r}. Keep one row a protein, "
            "or if the rows are peptides, name their column with --columns peptide=HEADING."
        )


def quantities(
    table: Table,
    rows: Relation,
    fixed: Sequence[str] = (),
    *,
    spell_run: Callable[[str], str] = run_name,
    spell_channel: Callable[[str], str] = channel_name,
) -> Batches:
    """Measurements as rows of `quantities`. `fixed` has modifications that the file leaves out."""
    channels = {given: spell_channel(given) for given in table.distinct("channel", rows)}
    channels = {given: name for given, name in channels.items() if name != "none"}
    peptides = peptide_table(table, table.distinct("peptide", rows), fixed)
    labelled = table.column(
        "SELECT DISTINCT peptidoform FROM peptides "
        "WHERE mass IS NOT NULL AND regexp_matches(peptidoform, 'Label:|Formula:') "
        "AND given IN (SELECT peptide FROM measurements WHERE channel IN $channels::VARCHAR[])",
        peptides=peptides,
        measurements=rows,
        channels=[given for given, name in channels.items() if name in MS1_CHANNELS.values()],
    )
    for batch in table.batches(
        read_query("readers/quantities"),
        measurements=rows,
        peptides=peptides,
        run_names=spellings(table.distinct("run", rows), spell_run),
        channel_names=spellings(list(channels), channels.get),
        unlabelled=spellings(labelled, lambda text: str(parse(text).without_isotopes())),
    ):
        yield "quantities", batch


def peptide_table(table: Table, given: list[str], fixed: Sequence[str] = ()) -> pa.Table:
    """Each peptide as `given` in the file, with its `sequence`, `peptidoform` and `mass`."""
    texts = pa.array(given, pa.utf8())
    peptides = resolve(table.source, texts, fixed=fixed, keep_unreadable=True)
    if unreadable := texts.filter(peptides["mass"].is_null()).to_pylist():
        note(
            f"{table.source.path.name}: {len(unreadable):,} peptides, such as {unreadable[0]!r}, "
            "are not in a notation that isostore can turn into ProForma, and are kept as written."
        )
    return peptides.append_column("given", texts)
