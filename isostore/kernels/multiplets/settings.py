"""The settings of the MS1 methods, which SQL passes as JSON text.

This module does not import numba, so that SQL types can be derived from it without that delay.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from isostore.chemistry.multiplets import TERMINI, UNRESOLVED_PPM
from isostore.errors import QueryError
from isostore.numerics import Floats

REFERENCE_MZ = 600.0
"""The m/z at which a run's mass offset and tolerance are stated."""
LOWEST_MZ = 300.0
"""Peptide ions are seldom lighter."""
NAME_LISTS = ("estimated", "borrowed", "assumed")
"""The fields of a calibration that list other fields."""


@dataclass(frozen=True)
class Settings:
    """A dataclass that is read from JSON. A field's default gives its type."""

    @classmethod
    def from_json(cls, text: str | None) -> Self:
        """Read settings, with defaults for what the text leaves out."""
        return cls(**cls.given(text))

    @classmethod
    def given(
        cls, settings: str | Mapping[str, Any] | None, ignore_unknown: bool = False
    ) -> dict[str, Any]:
        """Check and return the fields that JSON text or a dict gives. A null is not given.

        An unknown key is an error, except in a stored row, which is recognised by its `run`.
        """
        defaults = asdict(cls())
        try:
            read = dict(
                json.loads(settings or "{}") if isinstance(settings, str) else settings or {}
            )
            if not ignore_unknown and "run" not in read and (unknown := set(read) - set(defaults)):
                raise ValueError(
                    f"there is no setting {min(unknown)!r}, only {', '.join(defaults)}"
                )
            given = {
                k: _typed(k, read[k], defaults[k]) for k in defaults if read.get(k) is not None
            }
            cls(**given)
        except (ValueError, TypeError, OverflowError) as error:
            raise QueryError(f"Cannot use the settings {settings!r:.200}: {error}.") from None
        return given


@dataclass(frozen=True)
class Calibration(Settings):
    """The settings of the envelope fit for one run. The defaults suit an Orbitrap.

    The fields are the columns of `ms1_calibrations`, which explains them. To add one, declare it
    here and in that table.
    """

    n_ions: int = 0
    offset_ppm: float = 0.0
    ppm_per_mz: float = 0.0
    drift_rt_s: tuple[float, ...] = ()
    drift_ppm: tuple[float, ...] = ()
    ion_sd_ppm: float = 3.0
    tolerance_ppm: float = 10.0
    low_mz: float = 0.0
    high_mz: float = math.inf
    floor: float = math.nan
    detection: float = 1.0
    noise_a: float = 0.1
    noise_b: float = 0.1
    noise_c: float = 0.01
    pattern_cv: float = 0.08
    baseline_sd: float = 1.5
    fwhm_s: float = 0.0
    purity: tuple[float, ...] = ()
    shift_s: tuple[float, ...] = ()
    shift_sd_s: float = 0.4
    f_mean: tuple[float, ...] = (0.85, 0.85, 0.85)
    f_sd: tuple[float, ...] = (0.15, 0.15, 0.15)
    tilt: float = 0.0
    tilt_sd: float = 0.15
    conversion: tuple[float, ...] = ()
    is_unit_resolution: bool = False
    estimated: tuple[str, ...] = ()
    borrowed: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        positive = (self.tolerance_ppm, self.detection, self.noise_a, self.shift_sd_s, *self.f_sd)
        if min(*positive, self.tilt_sd) <= 0 or min(self.noise_b, self.noise_c) < 0:
            raise ValueError("tolerances, noise and standard deviations must be above zero")
        if any(not 0.5 <= share <= 1 for share in self.purity if not math.isnan(share)):
            raise ValueError("a purity must be from 0.5 to 1")
        if any(not 0 <= share < 1 for share in self.conversion if not math.isnan(share)):
            raise ValueError("a conversion must be at least 0 and below 1")
        if len(self.drift_rt_s) != len(self.drift_ppm):
            raise ValueError("drift_rt_s and drift_ppm must have the same length")
        if not len(self.f_mean) == len(self.f_sd) == len(TERMINI):
            raise ValueError("f_mean and f_sd need three values: after K, after R, and otherwise")

    def offsets_ppm(self, rt_s: Floats, mz: Floats) -> Floats:
        """The mass offset at some times and m/z values: constant + slope by m/z + drift in time."""
        drift = np.interp(rt_s, self.drift_rt_s, self.drift_ppm) if self.drift_ppm else 0.0
        return self.offset_ppm + self.ppm_per_mz * (mz - REFERENCE_MZ) + drift

    def tolerances_ppm(self, mz: Floats) -> Floats:
        """The tolerance at some m/z values. At unit resolution it is constant in m/z units."""
        return self.tolerance_ppm * (REFERENCE_MZ / mz) ** self.is_unit_resolution

    def reach_ppm(self) -> float:
        """How far from a calculated m/z a fit may look, and so what a trace must keep."""
        slope = abs(self.ppm_per_mz) * 2 * REFERENCE_MZ
        offset = abs(self.offset_ppm) + slope + max(map(abs, self.drift_ppm), default=0)
        return offset + max(float(self.tolerances_ppm(np.array(LOWEST_MZ))), UNRESOLVED_PPM)

    @classmethod
    def reach_ppm_of(cls, settings: str | Mapping[str, Any] | None) -> float:
        """`reach_ppm` for the settings of any MS1 method, as JSON text or a dict."""
        return cls(**cls.given(settings, ignore_unknown=True)).reach_ppm()


def _typed(name: str, value: Any, default: Any) -> Any:
    """Convert a JSON value to the type of its setting's default."""
    if name in NAME_LISTS:
        return tuple(map(str, value))
    if isinstance(default, tuple):
        return tuple(math.nan if item is None else float(item) for item in value)
    return type(default)(value)
