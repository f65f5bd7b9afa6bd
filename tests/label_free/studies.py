"""Small studies with known answers, for the label-free tests and benchmarks/transfers.py."""

import csv
from dataclasses import replace

import numpy as np

import isostore
from isostore.simulation.files import write_run
from isostore.simulation.instrument import Instrument, acquire
from isostore.simulation.proteome import in_run, random_ions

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


def keyed(runs):
    """Simulated ions by run, peptidoform and charge."""
    return {(run, i.peptidoform, i.charge): i for run, ions in runs.items() for i in ions}


def drifting_study(folder, seed, n_ions=400, isomers=0.5, strangers=0, scale=1.0, jitter_s=0.0):
    """Three quantified runs that each lack 30% of the ions, and the ions that they truly hold.

    Run `c` has no identifications. A share of the ions have an isomer that elutes at another time
    in each run, and each run has `strangers`, unidentified ions of its own.
    """
    rng = np.random.default_rng(seed)
    ions = [replace(ion, height=ion.height * scale) for ion in random_ions(rng, n_ions // 4)]
    runs, crowded = {}, {}
    for run, identified in (("a", 0.7), ("b", 0.7), ("c", 0)):
        own = in_run(ions, rng, drift_s=80, identified=identified, absent=0.3)
        runs[run] = [replace(ion, rt_s=ion.rt_s + jitter_s * rng.standard_t(3)) for ion in own]
        twins = [replace(ion, rt_s=rng.uniform(0, 600)) for ion in ions[: int(isomers * n_ions)]]
        crowded[run] = runs[run] + unidentified(twins + random_ions(rng, strangers // 4))
    store = simulated_store(folder, crowded)
    store.quantify()
    return store, keyed(runs)


def judged_transfers(store, truth):
    """Each transfer's q-value, and whether it is false: the ion is absent, or elutes elsewhere."""
    found = quantities(store, "rt_s, transfer_q_value", "is_transferred AND intensity > 0")
    return [(q, k not in truth or abs(rt - truth[k].rt_s) > 8) for k, (rt, q) in found.items()]


def hidden_match_errors(folder, bsa, runs):
    """For each run, hide its matches of all the ions that it shares, and quantify again.

    Yields each hidden ion's log2 of transferred over identified intensity; far below 0 if lost.
    """
    spectra = sorted(bsa.glob("*.mzML.gz"))
    whole = isostore.open(folder / "whole")
    whole.ingest(*spectra, *bsa.glob("*.pep.xml.gz"))
    whole.quantify(transfer=False)
    before = quantities(whole)
    query = "SELECT run, peptidoform, charge, rt_s FROM psms WHERE is_accepted"
    matches, columns = whole.sql(query).fetchall(), ("run", "peptide", "charge", "rt_s")
    for run in runs:
        elsewhere = {key[1:] for key in before if key[0] != run}
        hidden = {key for key in before if key[0] == run and key[1:] in elsewhere}
        kept = [dict(zip(columns, m, strict=True)) for m in matches if m[:3] not in hidden]
        part = isostore.open(folder / run)
        part.ingest(*spectra, write_table(folder / "matches.csv", kept))
        part.quantify()
        after = quantities(part, where="is_transferred AND intensity > 0")
        yield np.log2([after.get(key, 1) / before[key] for key in sorted(hidden)])
