"""A first look at a run's fragment spectra: where its reporters are, and of which plex."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from isostore.chemistry.isobaric_labels import (
    SMALLEST_GAP_MZ,
    built_in_plexes,
    is_deuterated,
    known_reporters,
    reporter_mz,
)
from isostore.chemistry.labels import Label
from isostore.kernels import reporter_survey
from isostore.kernels.reporter_survey import EXACT_MZ, Calibration
from isostore.kernels.reporters import Spectra
from isostore.numerics import Floats
from isostore.store.session import Session
from isostore.udfs.arrays import to_numpy
from isostore.udfs.reporters import as_spectra

SAMPLE_POSITIONS = (0.3, 0.5, 0.7)
"""Where in the run the sample is taken, in blocks, which are read faster than single spectra."""
BLOCK_SPECTRA = 300
UNEXPECTED_SHARE = 0.05
"""A reporter outside the plex is a reagent if it typically has this share of the strongest."""
CHANCE_SHARE = 0.05
"""Up to this share of an unlabelled run's spectra may have two peaks at reporters' m/z."""
MIN_DEUTERATED_PAIRS = 3
"""A run has deuterated reagents if it shows this many beside the reporter just below them."""


@dataclass(frozen=True)
class Survey:
    """What the sample shows."""

    ms_level: int
    calibration: Calibration
    faint: list[str]
    """Channels with no more signal than impurities would give them."""
    unexpected: list[str]
    """Reporters of other plexes that hold a reagent."""
    likely_label: str | None
    """The smallest built-in label that has every reagent seen."""
    merged: list[list[str]]
    """Pairs of channels that the instrument did not resolve."""


def survey_run(db: Session, label: Label, tolerance: float | None) -> Survey:
    """Survey the run that `db` shows. A given `tolerance` is kept, with no offset."""
    targets, known = np.array(reporter_mz(label)), np.array(list(known_reporters()))
    region = np.concatenate([targets, known])
    levels = db.query(
        "steps/isobaric/sample_blocks", shares=SAMPLE_POSITIONS, size=BLOCK_SPECTRA
    ).fetchall()
    samples = {level: _sample(db, level, blocks, region) for level, blocks in levels}
    ms_level = 3 if 3 in samples and _is_in_ms3(samples, targets) else 2
    sample = samples.get(ms_level) or _sample(db, ms_level, [], region)

    calibration = reporter_survey.calibrate(sample, targets)
    if tolerance is not None:
        calibration = Calibration(0, tolerance, calibration.is_resolved)
    is_filled = _reagents(sample, targets, calibration, least=0)
    seen, within = _known_reagents(sample)
    merged = reporter_survey.merged_pairs(sample, targets, calibration.offset_mz)

    def has(plex: Label, mz: float) -> bool:
        return min(abs(own - mz) for own in reporter_mz(plex)) <= within

    return Survey(
        ms_level,
        calibration,
        faint=[name for name, filled in zip(label.channels, is_filled, strict=True) if not filled],
        unexpected=[known_reporters()[mz] for mz in seen if not has(label, mz)],
        likely_label=next(
            (p.name for p in built_in_plexes() if len(seen) and all(has(p, mz) for mz in seen)),
            None,
        ),
        merged=[[label.channels[at] for at in pair] for pair in merged],
    )


def _known_reagents(sample: Spectra) -> tuple[Floats, float]:
    """The m/z of the built-in reporters that hold a reagent, and how exactly they are told apart.

    An error of calibration makes an ordinary reporter look deuterated. So deuterated ones count
    only where they are seen beside their ordinary neighbours.
    """

    def held(targets: Floats) -> Floats:
        calibration = reporter_survey.calibrate(sample, targets)
        return targets[_reagents(sample, targets, calibration, least=UNEXPECTED_SHARE)]

    names = known_reporters()
    seen = held(np.array(list(names)))
    if (np.diff(seen) < EXACT_MZ).sum() >= MIN_DEUTERATED_PAIRS:
        return seen, SMALLEST_GAP_MZ
    return held(np.array([mz for mz in names if not is_deuterated(names[mz])])), EXACT_MZ


def _sample(db: Session, ms_level: int, blocks: list[list[int]], region: Floats) -> Spectra:
    """The centroids near the reporters in some blocks of `spectrum_index`."""
    query = (
        "SELECT mz, intensity, is_centroid FROM spectra "
        "WHERE ms_level = $ms_level AND spectrum_index BETWEEN $first AND $last"
    )
    parts = [
        db.arrow(query, ms_level=ms_level, first=first, last=last)
        for first, last in blocks or [[0, -1]]
    ]
    mz, intensity, is_centroid = (c.combine_chunks() for c in pa.concat_tables(parts).columns)
    spectra = as_spectra(mz, intensity).around(region)
    return spectra.centroided(to_numpy(is_centroid, np.bool_, False))


def _reagents(
    sample: Spectra, targets: Floats, calibration: Calibration, least: float
) -> NDArray[np.bool_]:
    """Which targets hold a reagent. None does if the peaks near them are as rare as chance."""
    is_labelled = reporter_survey.reporter_share(sample, targets, calibration) > CHANCE_SHARE
    return reporter_survey.occupied(sample, targets, calibration, least) & is_labelled


def _is_in_ms3(samples: dict[int, Spectra], targets: Floats) -> bool:
    """MS3 scans are for quantification, unless they show reporters far less often than MS2."""
    shares = {
        level: reporter_survey.reporter_share(s, targets, reporter_survey.calibrate(s, targets))
        for level, s in samples.items()
    }
    return shares[3] >= shares.get(2, 0) / 2
