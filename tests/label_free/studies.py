"""Small simulated studies for the label-free tests."""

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


def survey(ions, instrument=INSTRUMENT, seed=0):
    """The MS1 scans that some ions give."""
    return acquire(unidentified(ions), instrument, np.random.default_rng(seed))


def ingested(folder, files, runs, design=None, label=None):
    """A store of some mzML files, and of the runs' identifications with a time but no scan."""
    rng = np.random.default_rng(0)
    matches = [
        match(run, ion, rng.uniform(-3, 3))
        for run, ions in runs.items()
        for ion in ions
        if ion.is_identified
    ]
    store = isostore.open(folder / "store")
    design = design and write_table(folder / "design.csv", design)
    store.ingest(*files, write_table(folder / "matches.csv", matches), design=design, label=label)
    return store


def simulated_store(folder, runs, instrument=INSTRUMENT, **options):
    """A store of runs that are given as lists of ions."""
    files = [
        write_run(folder, run, survey(ions, instrument, seed))[0]
        for seed, (run, ions) in enumerate(runs.items())
    ]
    return ingested(folder, files, runs, **options)


def write_faims_run(folder, run, ions_by_voltage):
    """An mzML file whose scans take turns between some voltages."""
    scans = [
        (replace(scan, rt_s=scan.rt_s + 0.5 * turn), voltage)
        for turn, (voltage, ions) in enumerate(ions_by_voltage.items())
        for scan in survey(ions, seed=turn)
    ]
    scans.sort(key=lambda pair: pair[0].rt_s)
    path = write_run(folder, run, [scan for scan, _ in scans])[0]
    head, *rest = path.read_text().split("<scanList")
    term = '<cvParam cvRef="MS" accession="MS:1001581" name="FAIMS compensation voltage" value='
    marked = (f'{term}"{cv}"/><scanList{text}' for (_, cv), text in zip(scans, rest, strict=True))
    path.write_text(head + "".join(marked))
    return path


def unidentified(ions):
    return [replace(ion, is_identified=False) for ion in ions]


def area(ion):
    """The true area of a simulated ion, over all its isotopes."""
    return ion.height * ion.sigma_s * np.sqrt(2 * np.pi)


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
