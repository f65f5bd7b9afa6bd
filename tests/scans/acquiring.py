"""One simulated sample, taken in many ways: with m/z windows, both polarities or ion mobility."""

from dataclasses import dataclass, replace

import numpy as np
from pyteomics import mass

import isostore
from isostore.chemistry import isotopes
from isostore.chemistry.proforma import parse
from isostore.messages import holding
from isostore.simulation.proteome import random_peptide
from tests.label_free.studies import write_table
from tests.spectra.writing import INTENSITY, MZ, array, document, scan_windows, spectrum, term

CYCLE_S, DURATION_S, SIGMA_S = 1.5, 150, 4.0
FULL = ((350, 1400),)
MOBILITIES = np.arange(1.3, 0.7, -0.015)
HEAVY = {"K": "[Label:13C(6)15N(2)]", "R": "[Label:13C(6)15N(4)]"}


@dataclass(frozen=True)
class Ion:
    peptide: str
    rt_s: float
    height: float
    mobility: float = 1.0
    heavy_ratio: float = 0

    @property
    def mz(self):
        return mass.fast_mass(self.peptide, charge=2)

    @property
    def area(self):
        return self.height * SIGMA_S * np.sqrt(2 * np.pi)

    def peaks(self):
        forms = {self.peptide: 1, self.peptide + HEAVY[self.peptide[-1]]: self.heavy_ratio}
        for form, amount in forms.items():
            parsed = parse(form)
            shares, offsets = isotopes.pattern(parsed.composition, 10)
            for share, offset in zip(shares, offsets, strict=True):
                mz = (parsed.mass + offset) / 2 + 1.00727647
                yield mz, self.height * amount * share, self.rt_s, self.mobility


def random_ions(count, heavy_ratio=0):
    """Ions whose multiplets do not overlap."""
    rng, ions = np.random.default_rng(3), []
    while len(ions) < count:
        rt_s, height = rng.uniform(35, DURATION_S - 35), 10 ** rng.uniform(5.5, 6.5)
        ion = Ion(random_peptide(rng), rt_s, height, rng.uniform(0.8, 1.1), heavy_ratio)
        if all(abs(ion.mz - other.mz) > 12 for other in ions):
            ions.append(ion)
    return ions


@dataclass(frozen=True)
class Scan:
    """One scan of a cycle. It is taken only from `start_s` to `end_s`."""

    windows: tuple = FULL
    noise: float = 300
    is_negative: bool = False
    gain: float = 1
    start_s: float = 0
    end_s: float = DURATION_S


class Sample:
    def __init__(self, ions):
        self.ions = ions
        self.table = np.array([peak for ion in ions for peak in ion.peaks()]).T
        self.rng = np.random.default_rng(0)

    def points(self, time, scan):
        """The m/z, intensity and mobility of a scan's peaks, with noise peaks among them."""
        mz, height, rt_s, mobility = self.table
        height = height * np.exp(-0.5 * ((time - rt_s) / SIGMA_S) ** 2) * (not scan.is_negative)
        mz = np.append(mz * self.rng.normal(1, 5e-7, len(mz)), self.rng.uniform(*FULL[0], 60))
        height = height * self.rng.normal(scan.gain, 0.005, len(height))
        height = np.append(height, scan.noise * self.rng.uniform(1, 3, 60))
        mobility = np.append(mobility, self.rng.uniform(0.7, 1.3, 60))
        is_inside = np.any([(low <= mz) & (mz <= high) for low, high in scan.windows], axis=0)
        return np.array([mz, height, mobility])[:, is_inside & (height >= scan.noise)]

    def cycles(self, *scans, is_stated=True):
        """An mzML file in which some scans take turns."""
        spectra = []
        for number, time in enumerate(np.arange(0, DURATION_S, CYCLE_S / len(scans))):
            scan = scans[number % len(scans)]
            if scan.start_s <= time <= scan.end_s:
                mz, height, _ = self.points(time, scan)
                terms = term(1000127) + is_stated * term(1000129 if scan.is_negative else 1000130)
                inside = is_stated * scan_windows(*scan.windows)
                spectra.append(
                    spectrum(
                        f"scan={number}", 1, time, mz=mz, intensity=height, terms=terms, scan=inside
                    )
                )
        return document(*spectra)

    def frames(self, layout, step_s=0.0, scale=1.0):
        """An mzML file of frames: `combined`, as `scans`, or either of them `unstated`."""
        spectra, is_stated = [], "unstated" not in layout
        for time in np.arange(0, DURATION_S, CYCLE_S):
            mz, height, centre = self.points(time, Scan())
            shares = np.exp(-0.5 * ((MOBILITIES[:, None] - centre) / 0.012) ** 2)
            heights = height * shares / shares.sum(axis=0)
            row, peak = np.nonzero(heights > 20)
            mz, height = mz[peak] * self.rng.normal(1, 3e-6, len(peak)), heights[row, peak]
            mobility = scale * MOBILITIES[row]
            parts = [row >= 0] if "combined" in layout else [row == r for r in np.unique(row)]
            for own in parts:
                arrays, inside = array(MZ, mz[own]) + array(INTENSITY, height[own]), ""
                if is_stated and "combined" in layout:
                    arrays += array(1003006, mobility)
                elif is_stated:
                    inside = term(1002815, mobility[own][0])
                at = time + step_s * row[own][0]
                spectra.append(
                    spectrum(
                        f"scan={len(spectra)}",
                        1,
                        at,
                        mz=mz[own],
                        arrays=arrays,
                        terms=term(1000127),
                        scan=inside,
                    )
                )
        return document(*spectra)


def identified(ions, mobility=None):
    """Rows of the plain table. `mobility` is a factor on the true one, or None for none."""
    return [
        {
            "peptide": ion.peptide,
            "charge": 2,
            "rt_s": ion.rt_s + 1,
            "protein": "P",
            "mobility": mobility and mobility * ion.mobility,
        }
        for ion in ions
    ]


def ingested(folder, runs, psms, **options):
    """A store of mzML texts by run. `psms` are the rows of every run, or rows by run."""
    for run, text in runs.items():
        (folder / f"{run}.mzML").write_text(text)
    by_run = psms if isinstance(psms, dict) else dict.fromkeys(runs, psms)
    rows = [{"run": run, **row} for run, rows in by_run.items() for row in rows]
    store = isostore.open(folder / "store")
    store.ingest(*folder.glob("*.mzML"), write_table(folder / "ids.csv", rows), **options)
    return store


def quantified(store, **options):
    """Intensities by run, peptide and channel, and the messages."""
    with holding() as said:
        store.quantify(**options)
    rows = store.sql("SELECT run, sequence, channel, intensity FROM ion_quantities").fetchall()
    return {row[:3]: row[3] for row in rows}, [text for _, text in said]


def worst_error(areas, run):
    """The largest absolute log2 of a run's intensities over those of the run `plain`."""
    plain = {key[1:]: area for key, area in areas.items() if key[0] == "plain"}
    return max(abs(np.log2((areas.get((run, *key)) or 1e-9) / plain[key])) for key in plain)


def twin(ion, **changes):
    """An isomer of an ion, which has the same m/z."""
    return replace(ion, peptide=ion.peptide[-2::-1] + ion.peptide[-1], **changes)
