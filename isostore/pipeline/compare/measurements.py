"""The values that `compare` tests, as arrays ordered by protein, ion and sample."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa

from isostore.numerics import Bools, Floats, Ints
from isostore.pipeline.compare.design import Design, Plan
from isostore.stats.inference.ion_drift import MIN_IONS
from isostore.stats.inference.linear_model import Model
from isostore.stats.summaries.groups import starts

N_SOME_IONS, N_SOME_VALUES = 8000, 200_000
"""A sample of the ions has at most about this many, and this many values."""


@dataclass(frozen=True)
class _Values:
    protein_index: Ints
    sample_index: Ints
    log2_abundance: Floats
    n_ions: Ints
    lacks_reference: Bools

    @classmethod
    def of(cls, table: pa.Table) -> Self:
        return cls(**{field.name: table[field.name].to_numpy() for field in fields(cls)})

    def take(self, which: Bools) -> Self:
        """Some of the rows."""
        if which.all():
            return self
        return replace(self, **{f.name: getattr(self, f.name)[which] for f in fields(self)})

    def within(self, design: Design) -> Self:
        """The rows of the samples that a design uses."""
        return self.take(design.is_used[self.sample_index])


@dataclass(frozen=True)
class Abundances(_Values):
    """The rows of steps/compare/abundances.sql."""

    error_variance: Floats
    is_comparable: Bools

    @cached_property
    def offsets(self) -> Ints:
        return starts(self.protein_index)

    @property
    def proteins(self) -> Ints:
        """The index of each protein that has a row."""
        return self.protein_index[self.offsets[:-1]]

    def model(self, plan: Plan) -> Model:
        """The unweighted model of the abundances."""
        return plan.model(
            self.offsets, self.sample_index, self.log2_abundance, self.lacks_reference
        )


@dataclass(frozen=True)
class Ions(_Values):
    """The rows of steps/compare/ions.sql. `log2_abundance` and `n_ions` are the protein's."""

    ion: Ints
    log2_intensity: Floats


@dataclass(frozen=True)
class Measurements:
    """A study's protein abundances, and a way to read the ions behind them."""

    observed: Abundances
    read_ions: Callable[[Ints | None], Ions]
    """Gives the ions of the proteins with these indices, or of all."""

    @cached_property
    def comparable(self) -> Abundances:
        """The abundances that can enter a model."""
        return self.observed.take(self.observed.is_comparable)

    @cached_property
    def ions(self) -> Ions:
        return self.read_ions(None)

    @cached_property
    def some_ions(self) -> Ions:
        """The ions of evenly spaced proteins, in samples where they have enough to compare."""
        rows = self.comparable.take(self.comparable.n_ions >= MIN_IONS)
        most = np.maximum.reduceat(rows.n_ions, rows.offsets[:-1]) if len(rows.n_ions) else 0
        every = max(np.sum(most) // N_SOME_IONS, rows.n_ions.sum() // N_SOME_VALUES) + 1
        ions = self.read_ions(rows.proteins[::every])
        return ions.take(ions.n_ions >= MIN_IONS)

    @property
    def n_proteins(self) -> int:
        """One more than the highest index of a protein."""
        return int(self.observed.protein_index.max(initial=-1)) + 1
