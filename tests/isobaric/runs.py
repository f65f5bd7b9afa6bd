"""Small simulated isobaric runs with known amounts, as mzML and tables."""

import csv

import isostore
from isostore.chemistry.isobaric_labels import reporter_mz
from isostore.chemistry.labels import load_label
from isostore.chemistry.masses import mz
from isostore.chemistry.proforma import parse
from tests.spectra import writing

CENTROID = writing.term(1000127)


class Run:
    """Scans in the order in which they are added, one a second, and their matches."""

    def __init__(self, label, name="run"):
        self.name, self.targets = name, reporter_mz(load_label(label))
        self.scans, self.matches = [], []

    def scan(self, level, peaks, precursors="", terms=""):
        number = len(self.scans) + 1
        mzs, heights = zip(*sorted(peak for peak in peaks if peak[1]), strict=True)
        self.scans.append(
            writing.spectrum(
                f"scan={number}",
                level,
                number,
                mz=mzs,
                intensity=heights,
                precursors=precursors,
                terms=CENTROID + terms,
            )
        )
        return number

    def ms2(self, amounts, peptide=None, protein="P1", offsets=(1, 1), terms=""):
        selected = precursor_mz(peptide) if peptide else 500.0
        precursor = writing.precursor(selected, target=selected, offsets=offsets)
        number = self.scan(2, self._reporters(amounts), precursor, terms)
        if peptide:
            self.matches.append((self.name, number, peptide, 2, protein))
        return number

    def ms3(self, amounts, parent):
        return self.scan(3, self._reporters(amounts), writing.precursor(parent=f"scan={parent}"))

    def write(self, folder):
        paths = [folder / f"{self.name}.mzML"]
        paths[0].write_text(writing.document(*self.scans))
        if self.matches:
            header = ("run", "scan", "peptide", "charge", "protein")
            paths.append(write_csv(folder / f"{self.name}.csv", header, self.matches))
        return paths

    def _reporters(self, amounts):
        return [*zip(self.targets, amounts, strict=False), (300.0, 50.0)]


def precursor_mz(peptide):
    return mz(parse(peptide).mass, 2)


def write_csv(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def ingested(folder, *files, **options):
    store = isostore.open(folder / "store")
    store.ingest(*files, **options)
    return store


def rows(store, query):
    return store.sql(query).fetchall()
