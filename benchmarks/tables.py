"""Ingest of 500,000 simulated matches from a table, beside DuckDB loading the same file.

Both are whole processes. The ingest also parses and weighs each peptide, filters the matches,
groups their proteins and commits the store.
"""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path

import duckdb

from benchmarks.harness import cached, isostore, measure, print_table, scratch, size_mb

MATCHES = 500_000
PEPTIDES = 100_000
RUNS = 10
REPEATS = 2
TARGET = 10

# Random tryptic peptides, ten a protein; every fifth match is to a decoy, and scores lower.
_SIMULATED = f"""
WITH peptides AS (
    SELECT
        n,
        array_to_string(
            ['ADEFGHILNPQSTVWYCM'[1 + (hash(n * 31 + i) % 18)::INT] FOR i IN range(7 + n % 14)], ''
        ) || 'KR'[1 + n % 2] AS sequence
    FROM range({PEPTIDES}) AS numbers(n)
)
SELECT
    i,
    'run_' || i % {RUNS} AS run,
    i // {RUNS} + 1 AS scan,
    (2 + i % 3)::INT AS charge,
    round(scan * 0.12, 3) AS rt_s,
    sequence,
    replace(replace(sequence, 'C', 'C[+57.0215]'), 'AM', 'AM[+15.9949]') AS peptide,
    n % 5 = 0 AS is_decoy,
    if(is_decoy, 'rev_', '') || 'sp|P' || 10000 + n // 10 || '|PROT_HUMAN' AS protein,
    round(hash(i, 1) % 100000 / 2500 + if(is_decoy, 0, 30), 4) AS score
FROM range({MATCHES}) AS numbers(i)
JOIN peptides ON n = hash(i) % {PEPTIDES}
ORDER BY run, scan
"""
_FEATURES = ", ".join(f"hash(i, {n}) % 100000 / 997 AS feature_{n}" for n in range(25))

FORMATS = {
    "plain table": "run, scan, peptide, charge, protein, score",
    "Sage": f"""
        i AS psm_id, peptide, protein AS proteins, run || '.mzML' AS filename,
        'controllerType=0 controllerNumber=1 scan=' || scan AS scannr, 1 AS rank,
        if(is_decoy, -1, 1) AS label, charge, rt_s / 60 AS rt, score AS sage_discriminant_score,
        if(score > 40, 0.001, 0.1) AS spectrum_q, {_FEATURES}""",
    "Percolator output": """
        concat_ws('_', run, scan, charge, 1) AS PSMId, score,
        if(score > 40, 0.001, 0.1) AS "q-value", exp(-score / 8) AS posterior_error_prob,
        'K.' || peptide || '.A' AS peptide, protein AS proteinIds""",
    "MaxQuant msms.txt": f"""
        run AS "Raw file", scan AS "Scan number", sequence AS "Sequence",
        '_' || replace(sequence, 'AM', 'AM(Oxidation (M))') || '_' AS "Modified sequence",
        protein AS "Proteins", charge AS "Charge", rt_s / 60 AS "Retention time", score AS "Score",
        exp(-score / 8) AS "PEP", if(is_decoy, '+', NULL) AS "Reverse", {_FEATURES}""",
}

_LOAD = "import duckdb, sys; duckdb.execute('CREATE TABLE t AS FROM read_csv(?)', sys.argv[1:])"


def write(columns: str, path: Path) -> None:
    """Write the simulated matches with a format's columns."""
    duckdb.sql(f"SELECT {columns} FROM ({_SIMULATED})").write_csv(str(path), sep="\t")


def main() -> None:
    """Print the table."""
    rows = []
    for name, columns in FORMATS.items():
        path = cached(f"matches_{name.split()[0].lower()}.tsv", partial(write, columns))
        store = scratch("tables") / "store"
        load = measure([sys.executable, "-c", _LOAD, path], REPEATS)
        ingest = measure(isostore("ingest", store, path), REPEATS, lambda: scratch("tables"))
        stored = measure(isostore("sql", store, "SELECT count(*) FROM psms", "--format", "csv"))
        if stored.stdout.split()[-1] != str(MATCHES):
            raise SystemExit(f"The store does not hold {MATCHES:,} matches of {name}.")
        ratios = (ingest.wall_s / load.wall_s, ingest.cpu_s / load.cpu_s)
        rows.append([name, size_mb(path), load.wall_s, ingest.wall_s, *ratios, ingest.peak_mb])
    print_table(
        f"{MATCHES:,} simulated matches from a table (target: at most {TARGET}x DuckDB's load)",
        ["format", "MB", "DuckDB, s", "ingest, s", "ratio", "ratio of CPU time", "peak MB"],
        rows,
    )


if __name__ == "__main__":
    main()
