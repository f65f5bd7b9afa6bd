"""Simulated labelled runs with known ratios, for checking MS1 methods on other instruments.

It shares no chemistry with the methods beyond the table of isotopes and the labels' formulas:
patterns are convolved atom by atom, with the label's impurity as one more isotope. `Faults` adds
what real runs do and the fit's model lacks, or has only in another form.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from isostore.chemistry import masses
from isostore.chemistry.ms1_labels import Scheme, scheme
from isostore.chemistry.proforma import Peptidoform, parse
from isostore.simulation.instrument import Match, Spectrum

Floats = NDArray[np.float64]

RATIOS = (0.04, 0.1, 0.2, 0.5, 1, 1, 2, 5, 10, 25)
NOISE_LEVEL = 1000.0
_RESIDUES = list("AAACDDEEFGGHILLMNPQSSTTVVWY")
_BELOW, _WIDTH = 6, 20  # a pattern runs from 6 Da below its monoisotopic peak


@dataclass(frozen=True)
class Faults:
    """Departures from a clean run. Shares are of the ions."""

    carbon_13: float = 1.0
    """The sample's 13C over its natural abundance, as in animals that were fed a label."""
    weak_peak_loss: float = 0.0
    """In each scan an ion's peaks are raised to the power 1 + this, relative to its tallest."""
    conversion: float = 0.0
    """The share of prolines that are made from the channel's labelled arginine."""
    narrowing: float = 0.0
    """By this share, each second of a deuterium shift makes a channel's peak narrower."""
    is_cut: bool = False
    """Whether ions also elute across the ends of the run."""
    second_charges: float = 0.0
    isomers: float = 0.0
    """An isomer is a second PSM on an ion's peak, with two residues swapped."""
    neighbours: float = 0.0
    """A neighbour is an unidentified ion that elutes nearby, with a peak on one of the ion's."""
    wrong_matches: float = 0.0
    """A wrong PSM names an absent peptide, whose precursor is an isotope peak of another ion."""
    peak_width_mz: float = 0.0
    """Above 0, scans are centroided from peaks this wide at half height, as in an ion trap."""


@dataclass(frozen=True)
class Conditions:
    """An instrument and a sample."""

    ions: int = 400
    duration_s: float = 500
    cycle_s: float = 1.6
    fwhm_s: float = 13
    offset_ppm: float = 1.5
    drift_ppm: float = 0
    """From the start of the run to its end."""
    scatter_ppm: float = 1.2
    unresolved_ppm: float = 12
    """Peaks this close become one centroid."""
    noise: tuple[float, float, float] = (0.1, 0.15, 0.0016)
    """a, b and c of the variance, for heights in noise levels."""
    spray_cv: float = 0.08
    pattern_cv: float = 0
    purity: float = 0.995
    shift_s: float = -0.2
    """For each deuterium atom. It varies between ions by a fifth."""
    f: tuple[float, float] = (0.83, 0.91)
    """The mean after K and after R."""
    background_peaks: int = 400
    ratios: tuple[float, ...] = RATIOS
    faults: Faults = Faults()


@dataclass(frozen=True)
class Truth:
    """One simulated ion."""

    sequence: str
    charge: int
    ratios: dict[str, float]
    """Over the first channel."""
    f: float
    rt_s: float
    area: float
    """Of all channels."""


def simulate(label: str, conditions: Conditions, seed: int) -> tuple[list[Spectrum], list[Truth]]:
    """A run's spectra, with one PSM an ion in its strongest channel, and the truth."""
    run = _Run(scheme(label), conditions, seed)
    for number in range(conditions.ions):
        run.add_peptide(f"SIM{number // 4:03}")
    return run.spectra(), run.truths


class _Run:
    """A run in the making. The faults draw from a generator of their own."""

    def __init__(self, used: Scheme, conditions: Conditions, seed: int) -> None:
        self.scheme, self.c, self.faults = used, conditions, conditions.faults
        self.random, self.chance = np.random.default_rng(seed), np.random.default_rng([seed, 1])
        self.times = np.arange(0, conditions.duration_s, conditions.cycle_s)
        self.spray = self.random.lognormal(0, conditions.spray_cv, len(self.times))
        self.peaks: list[tuple[NDArray[np.intp], Floats, Floats]] = []
        self.psms: list[Spectrum] = []
        self.truths: list[Truth] = []

    def add_peptide(self, protein: str) -> None:
        random, chance, c, faults = self.random, self.chance, self.c, self.faults
        sequence = "".join(random.choice(_RESIDUES, random.integers(6, 26)))
        sequence += "C" * ("C" in self.scheme.tags) + random.choice(["K", "R"])
        forms = self.forms(sequence)
        charge = max(2, int(forms[0].mass // 800) + 1)
        amounts = np.array([1, *random.choice(c.ratios, len(forms) - 1)])
        height = NOISE_LEVEL * 10 ** random.uniform(2.2, 4) / amounts.sum()
        f = np.clip(random.normal(c.f[sequence[-1] == "R"], 0.08), 0.3, 0.99)
        rt_s = c.duration_s * random.uniform(*(0, 1) if faults.is_cut else (0.1, 0.85))
        fwhm_s, shift_s = c.fwhm_s * random.lognormal(0, 0.25), c.shift_s * random.normal(1, 0.2)
        patterns = [
            self.pattern(form, channel, f if self.scheme.exchanged_after else None)
            for channel, form in enumerate(forms)
        ]
        delays_s = [shift_s * form.composition.get("2H", 0) for form in forms]
        best = amounts.argmax()
        at = rt_s + fwhm_s * random.uniform(-0.5, 0.5)
        if abs(delays_s[best]) > fwhm_s / 3:
            at += delays_s[best]
        ratios = dict(zip(self.scheme.channels[1:], amounts[1:], strict=True))
        area = amounts.sum() * c.cycle_s * np.sum(_elution(self.times - rt_s, fwhm_s) * self.spray)

        charges = {charge: height}
        if chance.random() < faults.second_charges:
            charges[charge + 1] = height * chance.uniform(0.1, 1)
        for z, scale in charges.items():
            for pattern, amount, delay_s in zip(patterns, amounts, delays_s, strict=True):
                width_s = fwhm_s * (1 - faults.narrowing) ** abs(delay_s)
                self.add_peaks(
                    pattern, z, scale * amount * fwhm_s / width_s, rt_s + delay_s, width_s
                )
            self.add_psm(forms[best], z, at, protein)
            self.truths.append(Truth(sequence, z, ratios, f, rt_s, scale * area))

        if chance.random() < faults.isomers and sequence[0] != sequence[1]:
            isomer = sequence[1] + sequence[0] + sequence[2:]
            self.add_psm(self.forms(isomer)[best], charge, at + 0.1, protein)
        if chance.random() < faults.neighbours:
            mass = chance.choice(forms).mass + chance.integers(3) * masses.NEUTRON_SHIFT
            tallest = height * amounts.max() * 10 ** chance.uniform(-1.5, 0.3)
            z, near_s = chance.integers(1, 4), rt_s + fwhm_s * chance.uniform(-1.5, 1.5)
            self.add_stranger(masses.mz(mass, charge), z, chance.integers(2), tallest, near_s)
        if chance.random() < faults.wrong_matches:
            absent = chance.choice(self.forms("".join(chance.choice(_RESIDUES, 12)) + sequence[-1]))
            wrong_s, mz = c.duration_s * chance.uniform(0.1, 0.85), masses.mz(absent.mass, 2)
            self.add_stranger(mz, 2, chance.integers(1, 3), height * amounts.sum(), wrong_s)
            self.add_psm(absent, 2, wrong_s, "WRONG")

    def forms(self, sequence: str) -> list[Peptidoform]:
        labelling = self.scheme.read(parse(sequence))
        return [labelling.in_channel(channel) for channel in range(len(self.scheme.channels))]

    def pattern(self, form: Peptidoform, channel: int, f: float | None) -> tuple[Floats, Floats]:
        """The shares and masses of a form's peaks, with those of its converted prolines."""
        shares, mass = _pattern(form, self.c.purity, f, self.faults.carbon_13)
        shares = shares * self.random.lognormal(0, self.c.pattern_cv, len(shares))
        total = shares.sum()
        shares = shares ** (1 + self.faults.weak_peak_loss)
        shares *= total / shares.sum()
        arginine = self.scheme.tags["R"][channel] if "R" in self.scheme.tags else None
        if arginine is None or not self.faults.conversion:
            return shares, mass
        step = 5.016774 + 0.997035 * ("15N" in arginine.composition)
        n, p = form.sequence.count("P"), self.faults.conversion
        weights = [math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)]
        return np.outer(weights, shares).ravel(), np.add.outer(
            step * np.arange(n + 1), mass
        ).ravel()

    def add_peaks(
        self, pattern: tuple[Floats, Floats], charge: int, height: float, rt_s: float, fwhm_s: float
    ) -> None:
        shares, mass = pattern
        heights = np.outer(_elution(self.times - rt_s, fwhm_s) * self.spray, height * shares)
        scan, peak = np.nonzero(heights > NOISE_LEVEL / 100)
        self.peaks.append((scan, mass[peak] / charge + masses.PROTON, heights[scan, peak]))

    def add_stranger(
        self, mz: float, charge: int, isotope: int, height: float, rt_s: float
    ) -> None:
        """Add an unlabelled, unidentified ion that has one of its isotope peaks near an m/z."""
        mass = (mz * (1 + self.chance.normal(0, 4e-6)) - masses.PROTON) * charge
        steps, mean = np.arange(8), mass / 1800
        shares = np.exp(-mean) * mean**steps / np.cumprod(np.maximum(steps, 1))
        pattern = shares, mass + (steps - isotope) * masses.NEUTRON_SHIFT
        self.add_peaks(pattern, charge, height, rt_s, self.c.fwhm_s)

    def add_psm(self, form: Peptidoform, charge: int, rt_s: float, protein: str) -> None:
        mz, match = masses.mz(form.mass, charge), Match(form, protein, 1e-9)
        self.psms.append(Spectrum(max(rt_s, 0), np.array([200.0]), np.ones(1), mz, charge, match))

    def spectra(self) -> list[Spectrum]:
        scan, mz, heights = map(np.concatenate, zip(*self.peaks, strict=True))
        acquire = _trap_scan if self.faults.peak_width_mz else _scan
        scans = [
            acquire(rt_s, mz[scan == s], heights[scan == s], self.c, self.random)
            for s, rt_s in enumerate(self.times)
        ]
        return sorted([*scans, *self.psms], key=lambda spectrum: spectrum.rt_s)


def _elution(seconds: Floats, fwhm_s: float) -> Floats:
    """A Gaussian front and an exponential tail (Lan and Jorgenson, 2001)."""
    width = 2 * (fwhm_s / 2.4) ** 2 + fwhm_s / 7 * seconds
    return np.exp(-(seconds**2) / np.maximum(width, 1e-9))


def _scan(
    rt_s: float, mz: Floats, heights: Floats, c: Conditions, random: np.random.Generator
) -> Spectrum:
    mz = np.append(mz, random.uniform(250, 1000, c.background_peaks))
    heights = np.append(heights, NOISE_LEVEL * (1 + random.pareto(1.2, c.background_peaks)))
    order = np.argsort(mz)
    mz, heights = mz[order], heights[order] / NOISE_LEVEL
    centroid = np.cumsum(np.diff(np.log(mz), prepend=0) > c.unresolved_ppm * 1e-6) - 1
    mz = np.bincount(centroid, mz * heights) / (heights := np.bincount(centroid, heights))
    seen = random.normal(heights, np.sqrt(np.polyval(c.noise[::-1], heights)))
    offset = c.offset_ppm + c.drift_ppm * (rt_s / c.duration_s - 0.5)
    mz *= 1 + 1e-6 * random.normal(offset, c.scatter_ppm * np.sqrt(1 + 5 / heights))
    kept = np.flatnonzero(seen >= 1)
    kept = kept[np.argsort(mz[kept])]
    return Spectrum(float(rt_s), mz[kept], NOISE_LEVEL * seen[kept])


def _trap_scan(
    rt_s: float, mz: Floats, heights: Floats, c: Conditions, random: np.random.Generator
) -> Spectrum:
    """Sum a noisy profile over chemical background, and centroid it from valley to valley."""
    step, first = 0.1, 250
    nominal = np.arange(first, 1300) * 1.0005 + 0.25
    mz = np.append(mz, nominal)
    heights = np.append(heights, NOISE_LEVEL * random.lognormal(1, 0.5, len(nominal)))
    mz = mz + random.normal(0.03, 0.05, len(mz))
    heights = heights * random.lognormal(0, 0.2, len(mz))
    profile = np.bincount(np.round((mz - first).clip(0) / step).astype(int), heights)
    shape = np.exp(-0.5 * (np.arange(-12, 13) * step * 2.355 / c.faults.peak_width_mz) ** 2)
    profile = np.convolve(profile, shape / shape.sum(), "same") + 1e-9
    peak = np.cumsum(np.diff(np.sign(np.diff(profile, prepend=0, append=0))) > 0)
    areas = np.bincount(peak, profile)
    centres = np.bincount(peak, profile * (first + step * np.arange(len(profile)))) / areas
    return Spectrum(float(rt_s), centres[areas >= NOISE_LEVEL], areas[areas >= NOISE_LEVEL])


def _pattern(
    peptide: Peptidoform, purity: float, f: float | None, carbon_13: float
) -> tuple[Floats, Floats]:
    """The shares and masses of a peptide's isotope peaks."""
    shares, moments = np.zeros((2, _WIDTH))
    shares[_BELOW] = 1
    for atom, count in peptide.composition.items():
        heavy = {"18O": f or purity, "C": carbon_13}.get(atom, purity)
        more, more_moments = _atoms(atom, count, heavy)
        moments = np.convolve(moments, more) + np.convolve(shares, more_moments)
        shares, moments = (
            a[_BELOW : _BELOW + _WIDTH] for a in (np.convolve(shares, more), moments)
        )
    return shares, peptide.mass + moments / np.maximum(shares, 1e-300)


@cache
def _atoms(atom: str, count: int, heavy: float) -> tuple[Floats, Floats]:
    """The pattern of some atoms of one kind, and each peak's share times its offset in Da.

    `heavy` is the purity of a label's atom, and for carbon a factor on its share of 13C.
    """
    shares, moments = np.zeros((2, _WIDTH))
    if count > 1:
        (a, a_moments), (b, b_moments) = _atoms(atom, count - 1, heavy), _atoms(atom, 1, heavy)
        moments = np.convolve(a_moments, b) + np.convolve(a, b_moments)
        return np.convolve(a, b)[_BELOW : _BELOW + _WIDTH], moments[_BELOW : _BELOW + _WIDTH]
    isotopes = masses.ISOTOPES[atom]
    if atom[0].isdigit():
        light = masses.ATOM_MASS[atom.lstrip("0123456789")]
        isotopes = ((light, 1 - heavy), (masses.ATOM_MASS[atom], heavy))
    elif atom == "C":
        (light, _), (mass_13, share_13) = isotopes
        isotopes = ((light, 1 - heavy * share_13), (mass_13, heavy * share_13))
    for mass, abundance in isotopes:
        offset = mass - masses.ATOM_MASS[atom]
        shares[_BELOW + round(offset)], moments[_BELOW + round(offset)] = (
            abundance,
            abundance * offset,
        )
    return shares, moments
