"""Tiny simulated inputs, and ways to tell whether a store has changed."""

import hashlib
from pathlib import Path

import numpy as np

import isostore
from isostore.simulation.files import write_run
from isostore.simulation.instrument import Instrument, acquire
from isostore.simulation.proteome import in_run, random_ions

DURATION_S = 120


def simulated_run(folder, name, seed=0):
    """Write NAME.mzML and NAME.pep.xml, with 60 MS1 scans of the same 12 ions whatever the seed."""
    ions = random_ions(np.random.default_rng(0), 4, 3, DURATION_S)
    rng = np.random.default_rng(seed)
    instrument = Instrument(duration_s=DURATION_S, background_peaks=5)
    spectra = acquire(in_run(ions, rng, drift_s=2, identified=1), instrument, rng)
    return write_run(Path(folder), name, spectra)


def table(path, *lines):
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def quantities(path, *samples, intensity=100):
    """A long table with two peptides of one protein in each sample."""
    rows = [
        f'P1,{peptide},"{sample.replace(chr(34), chr(34) * 2)}",{intensity * (n + 1)}'
        for n, sample in enumerate(samples)
        for peptide in ("PEPTIDEK", "SAMPLER")
    ]
    return table(path, "protein,peptide,sample,intensity", *rows)


def folder_state(root):
    """Every file and folder below `root`, with each file's hash."""
    return {
        path.relative_to(root).as_posix(): path.is_file()
        and hashlib.sha256(path.read_bytes()).hexdigest()
        for path in root.rglob("*")
    }


def rows(store, query, **params):
    store = store if isinstance(store, isostore.Store) else isostore.open(store)
    return store.sql(query, params).fetchall()


def column(store, query, **params):
    return [row[0] for row in rows(store, query, **params)]
