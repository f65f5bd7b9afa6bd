"""Small studies for the label-free tests: simulated ones, and the BSA runs with matches hidden."""

import csv
from dataclasses import replace

import numpy as np

import isostore
from isostore.simulation.files import write_run
from isostore.simulation.instrument import Instrument, acquire

INSTRUMENT = Instrument(false_matches=0)


def write_table(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    return path


def simulated_store(folder, runs, instrument=INSTRUMENT, design=None, label=None, seed=0):
    """Ingest runs given as lists of ions. Their identifications have a time but no scan."""
    rng = np.random.default_rng(seed)
    files, matches = [], []
    for run, ions in runs.items():
        scans = acquire([replace(ion, is_identified=False) for ion in ions], instrument, rng)
        files.append(write_run(folder, run, scans)[0])
        matches += [match(run, ion, rng.uniform(-3, 3)) for ion in ions if ion.is_identified]
    store = isostore.open(folder / "store")
    design = design and write_table(folder / "design.csv", design)
    store.ingest(*files, write_table(folder / "matches.csv", matches), design=design, label=label)
    return store


def match(run, ion, delay_s=0):
    return {
        "run": run,
        "peptide": ion.peptidoform,
        "charge": ion.charge,
        "rt_s": ion.rt_s + delay_s,
        "protein": ion.protein,
    }


def quantities(store, columns="intensity", where="true"):
    """Columns of `ion_quantities` by run, peptidoform and charge."""
    query = f"SELECT run, peptidoform, charge, {columns} FROM ion_quantities WHERE {where}"
    rows = store.sql(query).fetchall()
    return {row[:3]: row[3] if len(row) == 4 else row[3:] for row in rows}
