"""A simulated DIA cohort: `ingest` and `summarize`, beside DuckDB's copy of its report to Parquet.

The report has 60,000 precursors of 7,000 proteins, and each run has four in five of them. All times
are of whole commands, and memory is that of all of a command's processes together. Arguments are
numbers of runs, by default 400. Further sizes are compared with the first, as in `400 4000`, which
needs 30 GB of disk. As a machine's speed may drift meanwhile, the first size is measured before and
after each further one, and the two are averaged. `--tsv` gives the report as text, and
`--interleaved` mixes its runs. It needs psutil, which comes with the extra `cluster`.
"""

from __future__ import annotations

import argparse
import shutil
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.harness import Command, Usage, cached, isostore, measure, print_table, scratch

PRECURSORS = 60_000
PROTEINS = 7_000
CHANGED_PROTEINS = 500
DETECTED = 0.8
SAMPLE_EVERY_S = 0.1

_COPY = """import duckdb, sys
duckdb.sql("SET enable_progress_bar = false")
read = duckdb.read_csv if sys.argv[1].endswith(".tsv") else duckdb.read_parquet
read(sys.argv[1]).write_parquet(sys.argv[2], compression="zstd")"""


def run_name(number: int) -> str:
    """The name of a run, which is that of its sample too."""
    return f"run_{number:05}"


def blocks(runs: Sequence[int], *, interleaved: bool) -> Iterator[pa.Table]:
    """The report in blocks of a run's size: run by run, or else precursor by precursor."""
    random = np.random.default_rng(1)
    residues = random.choice(list("ADEFGHLNQSTVWY"), (PRECURSORS, 8))
    peptides = pa.array(["".join(letters) + "K" for letters in residues])
    protein_of = np.sort(random.integers(PROTEINS, size=PRECURSORS))
    proteins = pa.array([f"P{number:05}" for number in protein_of])
    levels = random.normal(22, 2, PRECURSORS)
    names = pa.array(map(run_name, runs))

    random = np.random.default_rng(runs[0] + 2)
    amounts = random.standard_normal((len(runs), PROTEINS), np.float32) * 0.3
    amounts[np.array(runs) % 2 == 1, :CHANGED_PROTEINS] += 1
    for block in range(len(runs)):
        cells = block * PRECURSORS + np.flatnonzero(random.random(PRECURSORS) < DETECTED)
        run, ion = (
            np.divmod(cells, len(runs))[::-1] if interleaved else np.divmod(cells, PRECURSORS)
        )
        log2 = levels[ion] + amounts[run, protein_of[ion]] + random.normal(0, 0.25, len(cells))
        yield pa.table(
            {
                "Run": names.take(run),
                "Protein.Group": proteins.take(ion),
                "Modified.Sequence": peptides.take(ion),
                "Stripped.Sequence": peptides.take(ion),
                "Precursor.Charge": np.full(len(cells), 2),
                "Q.Value": np.full(len(cells), 0.001),
                "Precursor.Quantity": np.exp2(log2),
            }
        )


def write_report(runs: Sequence[int], interleaved: bool, path: Path) -> None:
    """Write the report as Parquet or, by its extension, as text."""
    tables = blocks(runs, interleaved=interleaved)
    first = next(tables)
    if path.suffix == ".tsv":
        options = pyarrow.csv.WriteOptions(delimiter="\t", quoting_style="none")
        writer = pyarrow.csv.CSVWriter(path, first.schema, write_options=options)
    else:
        writer = pq.ParquetWriter(path, first.schema)
    with writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def write_design(runs: Sequence[int], path: Path) -> Path:
    """Write a design in which the two conditions take turns."""
    rows = (f"{run_name(run)},{run_name(run)},{'AB'[run % 2]}\n" for run in runs)
    path.write_text("sample,run,condition\n" + "".join(rows))
    return path


def measure_all(command: Command, repeats: int, before: Callable[[], object]) -> Usage:
    """As `measure`, with the memory of the command and its workers added up."""
    done, peaks = threading.Event(), [0.0]

    def watch() -> None:
        while not done.wait(SAMPLE_EVERY_S):
            with suppress(psutil.Error):  # a process may end while they are counted
                processes = psutil.Process().children(recursive=True)
                peaks.append(sum(process.memory_info().rss for process in processes) / 1e6)

    threading.Thread(target=watch, daemon=True).start()
    try:
        usage = measure(command, repeats, before)
    finally:
        done.set()
    return replace(usage, peak_mb=max(usage.peak_mb, *peaks))


def measure_cohort(size: int, options: argparse.Namespace) -> dict[str, Usage]:
    """Each command's usage for a cohort of so many runs."""
    extension, order = ("tsv" if options.tsv else "parquet"), "_mixed" * options.interleaved
    report = cached(
        f"cohort_{size}{order}.{extension}", partial(write_report, range(size), options.interleaved)
    )
    folder = scratch("cohort")
    store, one_more = folder / "store", folder / f"one_more.{extension}"
    design = write_design(range(size), folder / "design.csv")
    longer_design = write_design(range(size + 1), folder / "longer_design.csv")
    write_report([size], False, one_more)

    def once(*command: object) -> Usage:
        return measure_all(isostore(*command), 1, lambda: None)

    usages = {
        "copy": measure([sys.executable, "-c", _COPY, report, folder / "copy"], options.repeats)
    }
    (folder / "copy").unlink()
    usages["ingest"] = measure_all(
        isostore("ingest", store, report, "--design", design),
        options.repeats,
        lambda: shutil.rmtree(store, ignore_errors=True),
    )
    if not options.ingest_only:
        usages["summarize"] = once("summarize", store)
    usages["ingest of one more run"] = once("ingest", store, one_more, "--design", longer_design)
    shutil.rmtree(folder)
    return usages


def measure_and_print(size: int, options: argparse.Namespace) -> dict[str, Usage]:
    """As `measure_cohort`, with a table of the usages."""
    usages = measure_cohort(size, options)
    copy, ingest = usages["copy"], usages["ingest"]
    print_table(
        f"{size:,} simulated runs (target at 400: at most 5x the copy, in 2,500 MB)",
        ["command", "s", "over the copy", "in CPU time", "over ingest", "peak MB"],
        (
            [
                *(name, usage.wall_s, usage.wall_s / copy.wall_s, usage.cpu_s / copy.cpu_s),
                *(usage.wall_s / ingest.wall_s, usage.peak_mb),
            ]
            for name, usage in usages.items()
        ),
    )
    return usages


def growth(large: Usage, *small: Usage) -> list[float]:
    """Time, CPU time and memory, over the means of some smaller usages."""
    return [
        getattr(large, name) / np.mean([getattr(each, name) for each in small])
        for name in ("wall_s", "cpu_s", "peak_mb")
    ]


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[400])
    parser.add_argument("--repeats", type=int, default=1, help="of the copy and the first ingest")
    for flag in ("--tsv", "--interleaved", "--ingest-only"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    if not options.ingest_only:
        measure_cohort(4, options)  # so that no timed command waits for the compiler

    first, *others = options.sizes
    before = measure_and_print(first, options)
    for size in others:
        usages, after = measure_and_print(size, options), measure_and_print(first, options)
        print_table(
            f"{size:,} runs over {first:,} "
            "(target at tenfold: at most 12x the time and 2x the memory)",
            ["command", "time", "CPU time", "memory"],
            ([name, *growth(usage, before[name], after[name])] for name, usage in usages.items()),
        )
        before = after


if __name__ == "__main__":
    main()
