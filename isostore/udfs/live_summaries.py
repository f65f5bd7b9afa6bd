"""The steps by which the live views summarise a study without holding it in memory.

A query opens a summary, adds the cells a batch at a time, and then reads the results. In between,
the summary is known by its number, and its cells wait in the system's temporary folder. The files
go when the results have been read, or for an abandoned query when the process ends.
"""

from __future__ import annotations

import itertools
import json
import threading
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.coded import TEXT
from isostore.errors import QueryError
from isostore.options import pick
from isostore.partitions import Parts, Workspace, concatenated
from isostore.partitions.sorting import PARTS_PER_SPILL
from isostore.stats.summaries import groups
from isostore.stats.summaries.intake import Intake
from isostore.stats.summaries.options import SummarizeOptions
from isostore.stats.summaries.study import Assays
from isostore.stats.summaries.summary import Results, summarize
from isostore.udfs import summary_tables, udf
from isostore.udfs.arrays import to_lists, to_numpy
from isostore.udfs.summaries import ASSAY, BY_ION, as_lists

ION = """STRUCT(
    ion BIGINT, protein VARCHAR, protein_number BIGINT, n_cells BIGINT, normalizes BOOLEAN,
    is_contaminant BOOLEAN, peptide_number INTEGER)"""
DESIGN = f"{ASSAY[:-1]}, mixture_number BIGINT)"
QUANTITY = """STRUCT(
    protein VARCHAR, sample VARCHAR, log2_abundance DOUBLE, log2_se DOUBLE, spread DOUBLE,
    n_ions BIGINT, n_replicates BIGINT, flag VARCHAR)"""

PAGE_ROWS = 512
"""DuckDB asks for up to 2,048 pages at once, so this bounds the rows in memory."""


@dataclass
class _Open:
    """A summary that a query is at work on."""

    ions: pa.Table
    design: pa.Table
    options: SummarizeOptions
    intake: Intake
    folder: TemporaryDirectory[str]
    unread: dict[int, tuple[Path, int]] = field(default_factory=dict)
    """By page: its file, and its batch in that."""


_open: dict[int, _Open] = {}
_numbers = itertools.count()
_lock = threading.Lock()


@udf(f"{ION}[]", f"{DESIGN}[]", "VARCHAR", returns="BIGINT")
def _open_summary(ions: pa.Array, design: pa.Array, options: pa.Array) -> pa.Array:
    """Begin the summary of a study, given its ions and assays, and the options as JSON."""
    numbers = []
    for study_ions, study_design, settings in zip(ions, design, options, strict=True):
        chosen = pick(SummarizeOptions, json.loads(settings.as_py()))
        # Copied, as DuckDB may reuse the memory of an argument.
        own, assays = (
            pa.Table.from_struct_array(each.values.take(np.arange(len(each))))
            for each in (study_ions, study_design)
        )
        folder = TemporaryDirectory(prefix="isostore-", ignore_cleanup_errors=True)
        space = Workspace(Path(folder.name), summary_tables.PART_CELLS)
        numbers.append(next(_numbers))
        intake = summary_tables.intake_for(own, space)
        _open[numbers[-1]] = _Open(own, assays, chosen, intake, folder)
    return pa.array(numbers, pa.int64())


@udf("BIGINT", "BIGINT", "BIGINT", "INTEGER", "INTEGER", "DOUBLE", "DOUBLE", returns="BOOLEAN")
def _add_to_summary(
    summary: pa.Array,
    ion: pa.Array,
    assay: pa.Array,
    run_number: pa.Array,
    fraction_number: pa.Array,
    log2_intensity: pa.Array,
    log2_se: pa.Array,
) -> pa.Array:
    """Hand rows of `_assay_cells` to their summaries."""
    numbered = {"ion": ion, "assay": assay, "run_number": run_number}
    values = {"log2_intensity": log2_intensity, "log2_se": log2_se}
    cells = pa.record_batch(numbered | values | {"fraction_number": fraction_number})
    numbers = to_numpy(summary, np.int64)
    with _lock:
        for rows in groups.members(numbers):
            _open[numbers[rows[0]]].intake.add(cells.take(rows))
        # The limit on the cells in memory is for all studies together.
        sorters = [each.intake.sorter for each in list(_open.values())]
        if sum(each.n_waiting for each in sorters) > PARTS_PER_SPILL * summary_tables.PART_CELLS:
            for sorter in sorters:
                sorter.spill()
    return pa.array(np.ones(len(numbers), bool))


@udf("BIGINT", "BIGINT", returns=f"{BY_ION}[]")
def _summary_ions(summary: pa.Array, n_cells: pa.Array) -> pa.Array:
    """Finish a summary that has all its cells, and give each ion's verdict and estimates."""
    found = []
    for number, count in zip(summary.to_pylist(), n_cells.to_pylist(), strict=True):
        opened = _open.pop(number)
        with opened.folder:
            results, _ = _summarized(opened, count)
            found.append(concatenated(results.map(attrgetter("by_ion")).collect()))
    return as_lists(found)


@udf("BIGINT", "BIGINT", returns="BIGINT[]")
def _summary_pages(summary: pa.Array, n_cells: pa.Array) -> pa.Array:
    """Finish a summary that has all its cells, and give the numbers of its pages of abundances."""
    counts = []
    for number, count in zip(summary.to_pylist(), n_cells.to_pylist(), strict=True):
        opened = _open.pop(number)
        results, ions = _summarized(opened, count)
        files = results.map(_write_pages, ions, Path(opened.folder.name)).collect()
        opened.unread = dict(enumerate((path, page) for path, n in files for page in range(n)))
        counts.append(len(opened.unread))
        if opened.unread:
            _open[number] = opened
        else:
            opened.folder.cleanup()
    return pa.array([range(count) for count in counts], pa.list_(pa.int64()))


@udf("BIGINT", "BIGINT", returns=f"{QUANTITY}[]")
def _summary_page(summary: pa.Array, page: pa.Array) -> pa.Array:
    """Some rows of `protein_quantities`. Each page can be read once."""
    pages = []
    with _lock:
        for number, each in zip(summary.to_pylist(), page.to_pylist(), strict=True):
            path, batch = _open[number].unread.pop(each)
            with pa.OSFile(str(path)) as file:
                pages.append(pa.ipc.open_file(file).get_batch(batch).to_struct_array())
            if not _open[number].unread:
                _open.pop(number).folder.cleanup()
    return to_lists(np.cumsum([0, *map(len, pages)]), pa.concat_arrays(pages))


def _summarized(opened: _Open, n_cells: int) -> tuple[Parts[Results], Parts[pa.Table]]:
    """The parts of the results, and the ions of each."""
    with _lock:
        if opened.intake.n_cells != n_cells:
            raise QueryError("The view did not get each value once. Use `isostore summarize`.")
        study = opened.intake.finish()
    with messages.holding():  # a query has no place for notes
        summary = summarize(study, Assays.of(opened.design), opened.options)
    return summary.parts, summary_tables.ions_in_parts(opened.ions, study)


def _write_pages(results: Results, ions: pa.Table, folder: Path) -> tuple[Path, int]:
    rows = summary_tables.protein_quantities(results.by_sample, ions)
    plain = [field.with_type(pa.string()) if field.type == TEXT else field for field in rows.schema]
    pages = rows.cast(pa.schema(plain)).to_batches(PAGE_ROWS) if len(rows) else []
    path = folder / f"{ions['ion'][0].as_py()}.arrow"
    with pa.ipc.new_file(str(path), pa.schema(plain)) as file:
        for page in pages:
            file.write_batch(page)
    return path, len(pages)
