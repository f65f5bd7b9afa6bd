"""Simulated labelled runs with known ratios, for checking MS1 methods on other instruments.

It shares no chemistry with the methods beyond the table of isotopes and the labels' formulas:
patterns are convolved atom by atom, with the label's impurity as one more isotope.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from isostore.chemistry import masses
from isostore.chemistry.ms1_labels import scheme
from isostore.chemistry.proforma import Peptidoform, parse
from isostore.simulation.instrument import Match, Spectrum

Floats = NDArray[np.float64]

RATIOS = (0.04, 0.1, 0.2, 0.5, 1, 1, 2, 5, 10, 25)
NOISE_LEVEL = 1000.0
_RESIDUES = list("AAACDDEEFGGHILLMNPQSSTTVVWY")
_BELOW, _WIDTH = 6, 20  # a pattern runs from 6 Da below its monoisotopic peak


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
    """A run's spectra, with one match an ion in its strongest channel, and the truth."""
    random, c, used = np.random.default_rng(seed), conditions, scheme(label)
    times = np.arange(0, c.duration_s, c.cycle_s)
    spray = random.lognormal(0, c.spray_cv, len(times))
    peaks, matches, truths = [], [], []
    for number in range(c.ions):
        sequence = "".join(random.choice(_RESIDUES, random.integers(6, 26)))
        sequence += "C" * ("C" in used.tags) + random.choice(["K", "R"])
        labelling = used.read(parse(sequence))
        forms = [labelling.in_channel(channel) for channel in range(len(used.channels))]
        charge = max(2, int(forms[0].mass // 800) + 1)
        amounts = np.array([1, *random.choice(c.ratios, len(forms) - 1)])
        height = NOISE_LEVEL * 10 ** random.uniform(2.2, 4) / amounts.sum()
        f = np.clip(random.normal(c.f[sequence[-1] == "R"], 0.08), 0.3, 0.99)
        rt_s = c.duration_s * random.uniform(0.1, 0.85)
        fwhm_s, shift_s = c.fwhm_s * random.lognormal(0, 0.25), c.shift_s * random.normal(1, 0.2)
        for form, amount in zip(forms, amounts, strict=True):
            delay_s = shift_s * form.composition.get("2H", 0)
            profile = _elution(times - rt_s - delay_s, fwhm_s) * spray
            shares, mass = _pattern(form, c.purity, f if used.exchanged_after else None)
            shares = shares * random.lognormal(0, c.pattern_cv, len(shares))
            heights = np.outer(profile, height * amount * shares)
            scan, peak = np.nonzero(heights > NOISE_LEVEL / 100)
            peaks.append((scan, mass[peak] / charge + masses.PROTON, heights[scan, peak]))
        best, at = forms[amounts.argmax()], rt_s + fwhm_s * random.uniform(-0.5, 0.5)
        match = Match(best, f"SIM{number // 4:03}", 1e-9)
        mz = masses.mz(best.mass, charge)
        matches.append(Spectrum(at, np.array([200.0]), np.ones(1), mz, charge, match))
        ratios = dict(zip(used.channels[1:], amounts[1:], strict=True))
        area = height * amounts.sum() * c.cycle_s * np.sum(_elution(times - rt_s, fwhm_s) * spray)
        truths.append(Truth(sequence, charge, ratios, f, rt_s, area))

    scan, mz, heights = map(np.concatenate, zip(*peaks, strict=True))
    scans = [_scan(t, mz[scan == s], heights[scan == s], c, random) for s, t in enumerate(times)]
    return sorted([*scans, *matches], key=lambda spectrum: spectrum.rt_s), truths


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


def _pattern(peptide: Peptidoform, purity: float, f: float | None) -> tuple[Floats, Floats]:
    """The shares and masses of a peptide's isotope peaks."""
    shares, moments = np.zeros((2, _WIDTH))
    shares[_BELOW] = 1
    for atom, count in peptide.composition.items():
        more, more_moments = _atoms(atom, count, f if atom == "18O" and f else purity)
        moments = np.convolve(moments, more) + np.convolve(shares, more_moments)
        shares, moments = (
            a[_BELOW : _BELOW + _WIDTH] for a in (np.convolve(shares, more), moments)
        )
    return shares, peptide.mass + moments / np.maximum(shares, 1e-300)


@cache
def _atoms(atom: str, count: int, purity: float) -> tuple[Floats, Floats]:
    """The pattern of some atoms of one kind, and each peak's share times its offset in Da."""
    shares, moments = np.zeros((2, _WIDTH))
    if count > 1:
        (a, a_moments), (b, b_moments) = _atoms(atom, count - 1, purity), _atoms(atom, 1, purity)
        moments = np.convolve(a_moments, b) + np.convolve(a, b_moments)
        return np.convolve(a, b)[_BELOW : _BELOW + _WIDTH], moments[_BELOW : _BELOW + _WIDTH]
    isotopes = masses.ISOTOPES[atom]
    if atom[0].isdigit():
        light = masses.ATOM_MASS[atom.lstrip("0123456789")]
        isotopes = ((light, 1 - purity), (masses.ATOM_MASS[atom], purity))
    for mass, abundance in isotopes:
        offset = mass - masses.ATOM_MASS[atom]
        shares[_BELOW + round(offset)], moments[_BELOW + round(offset)] = (
            abundance,
            abundance * offset,
        )
    return shares, moments
