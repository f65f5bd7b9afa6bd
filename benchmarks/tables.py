"""A table of 500,000 simulated rows: its reader and its ingest, beside DuckDB's load of it.

All three are whole processes. The reader also parses and weighs each peptide, and makes wide tables
long. The ingest then filters the PSMs, groups their proteins, makes ions of the quantities and
commits the store. Arguments choose the formats whose names contain them.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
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
# Tables of quantities have no decoys, so they take `target` as their protein.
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
    'sp|P' || 10000 + n // 10 || '|PROT_HUMAN' AS target,
    if(is_decoy, 'rev_', '') || target AS protein,
    round(hash(i, 1) % 100000 / 2500 + if(is_decoy, 0, 30), 4) AS score
FROM range({MATCHES}) AS numbers(i)
JOIN peptides ON n = hash(i) % {PEPTIDES}
ORDER BY run, scan
"""
_TMT = ("126", "127N", "127C", "128N", "128C", "129N", "129C", "130N", "130C", "131N")
_SAMPLES = ("a1", "a2", "a3", "b1", "b2", "b3")
_MATCH_TYPE = """'MS/MS' AS "{} Match Type\""""
_OWN_PEPTIDE = "sequence || 'ADEFG'[1 + i % 5] || 'HILNP'[1 + i // 5 % 5] || 'K'"
"""For wide tables, in which a peptide has one row."""


def _others(count: int) -> str:
    """Columns that are not read, to give a table the width that its tool's files have."""
    return ", ".join(f"hash(i, {n}) % 100000 / 997 AS feature_{n}" for n in range(count))


def _values(heading: str, names: Sequence[object]) -> str:
    """A column of intensities for each name."""
    return ", ".join(
        f'round(exp(8 + hash(i, {n}, 2) % 100000 / 12000), 2) AS "{heading.format(name)}"'
        for n, name in enumerate(names)
    )


FORMATS = {
    "plain table": "run, scan, peptide, charge, protein, score",
    "Sage": f"""
        i AS psm_id, peptide, protein AS proteins, run || '.mzML' AS filename,
        'controllerType=0 controllerNumber=1 scan=' || scan AS scannr, 1 AS rank,
        if(is_decoy, -1, 1) AS label, charge, rt_s / 60 AS rt, score AS sage_discriminant_score,
        if(score > 40, 0.001, 0.1) AS spectrum_q, {_others(25)}""",
    "Percolator output": """
        concat_ws('_', run, scan, charge, 1) AS PSMId, score,
        if(score > 40, 0.001, 0.1) AS "q-value", exp(-score / 8) AS posterior_error_prob,
        'K.' || peptide || '.A' AS peptide, protein AS proteinIds""",
    "MaxQuant msms.txt": f"""
        run AS "Raw file", scan AS "Scan number", sequence AS "Sequence",
        '_' || replace(sequence, 'AM', 'AM(Oxidation (M))') || '_' AS "Modified sequence",
        protein AS "Proteins", charge AS "Charge", rt_s / 60 AS "Retention time", score AS "Score",
        exp(-score / 8) AS "PEP", if(is_decoy, '+', NULL) AS "Reverse", {_others(25)}""",
    "Proteome Discoverer PSMs, TMT": f"""
        'High' AS "Confidence", '[K].' || sequence || '.[A]' AS "Annotated Sequence",
        'N-Term(TMT6plex)' || if(sequence[-1] = 'K', '; K' || length(sequence) || '(TMT6plex)', '')
            AS "Modifications",
        target AS "Master Protein Accessions", charge AS "Charge", rt_s / 60 AS "RT [min]",
        scan AS "First Scan", run || '.raw' AS "Spectrum File", score / 10 AS "XCorr",
        0.001 AS "Percolator q-Value", {_values("Abundance: {}", _TMT)}, {_others(45)}""",
    "Proteome Discoverer peptide groups": f"""
        '[K].' || {_OWN_PEPTIDE} || '.[A]' AS "Annotated Sequence",
        if(contains(sequence, 'M'), '1xOxidation [M' || instr(sequence, 'M') || ']', NULL)
            AS "Modifications",
        target AS "Master Protein Accessions",
        {_values("Abundance: F{}: Sample", range(1, 7))}, {_others(30)}""",
    "Spectronaut fragments": f"""
        run AS "R.FileName", target AS "PG.ProteinGroups",
        '_' || peptide || '_' AS "EG.ModifiedSequence", charge AS "FG.Charge",
        0.001 AS "EG.Qvalue", 'y' || 3 + scan % 6 AS "F.FrgIon", 1 AS "F.Charge",
        'noloss' AS "F.FrgLossType", scan % 4 = 0 AS "F.ExcludedFromQuantification",
        {_values("{}", ["F.PeakArea"])}, {_others(20)}""",
    "FragPipe psm.tsv, TMT": f"""
        concat_ws('.', run, scan, scan, charge) AS "Spectrum", sequence AS "Peptide",
        charge AS "Charge", rt_s AS "Retention", score AS "Hyperscore", {_others(25)},
        'N-term(229.1629)' AS "Assigned Modifications", target AS "Protein", 0.9 AS "Purity",
        {_values("s{}", range(10))}""",
    "FragPipe combined_ion.tsv": f"""
        {_OWN_PEPTIDE} AS "Modified Sequence", charge AS "Charge", target AS "Protein",
        NULL AS "Mapped Proteins", {_values("{} Intensity", _SAMPLES)},
        {", ".join(_MATCH_TYPE.format(name) for name in _SAMPLES)},
        {_others(25)}""",
    "FlashLFQ peaks": f"""
        run AS "File Name", target AS "Protein Group", charge AS "Peak Charge",
        replace(sequence, 'AM', 'AM[Common Variable:Oxidation on M]') AS "Full Sequence",
        'MSMS' AS "Peak Detection Type", 1 AS "Full Sequences Mapped",
        {_values("{}", ["Peak intensity"])}, {_others(15)}""",
    "quantms features": f"""
        run AS reference_file_name, peptide AS peptidoform, charge AS precursor_charge,
        [target] AS pg_accessions, 'LFQ' AS channel,
        {_values("{}", ["intensity"])}, {_others(25)}""",
    "alphaDIA precursors": f"""
        run AS "raw.name", target AS "pg.name", sequence AS "precursor.sequence",
        if(contains(sequence, 'M'), 'Oxidation@M', NULL) AS "precursor.mods",
        nullif(instr(sequence, 'M'), 0) AS "precursor.mod_sites", charge AS "precursor.charge",
        {_values("{}", ["precursor.intensity"])}, {_others(25)}""",
    "MaxQuant proteinGroups.txt": f"""
        'P' || i AS "Majority protein IDs",
        {_values("LFQ intensity {}", _SAMPLES)}, {_others(60)}""",
    "long protein table": f"""
        'P' || scan AS protein, run AS sample, {_values("{}", ["intensity"])}""",
}

_LOAD = "import duckdb, sys; duckdb.execute('CREATE TABLE t AS FROM read_csv(?)', sys.argv[1:])"
_READ = """import sys, pathlib
from isostore.readers import find_reader, Source
source = Source(pathlib.Path(sys.argv[1]))
print(sum(len(batch) for _, batch in find_reader(source).read(source)))"""


def write(columns: str, path: Path) -> None:
    """Write the simulated rows with a format's columns."""
    duckdb.sql(f"SELECT {columns} FROM ({_SIMULATED})").write_csv(str(path), sep="\t")


def main() -> None:
    """Print the table."""
    rows = []
    for name, columns in FORMATS.items():
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        path = cached(f"rows_{'_'.join(name.lower().split())}.tsv", partial(write, columns))
        load = measure([sys.executable, "-c", _LOAD, path], REPEATS)
        read = measure([sys.executable, "-c", _READ, path], REPEATS)
        if int(read.stdout) < MATCHES * 0.7:
            raise SystemExit(f"The reader of {name} gives too few rows.")
        store = scratch("tables") / "store"
        ingest = measure(isostore("ingest", store, path), REPEATS, lambda: scratch("tables"))
        ratios = (read.wall_s / load.wall_s, ingest.wall_s / load.wall_s)
        rows.append(
            [name, size_mb(path), load.wall_s, *ratios, ingest.cpu_s / load.cpu_s, ingest.peak_mb]
        )
    print_table(
        f"{MATCHES:,} simulated rows, over DuckDB's load (target: at most {TARGET}x)",
        ["format", "MB", "DuckDB, s", "reader", "ingest", "ingest, CPU time", "peak MB"],
        rows,
    )


if __name__ == "__main__":
    main()
