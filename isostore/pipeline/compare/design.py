"""A study's samples as factors, and the models that can be made of them.

Batches, plexes and swapped labels are fixed blocks. Subjects are random, and so is a subject's
material in one condition, which technical replicates share. `planning` chooses among the models.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from isostore.errors import listing
from isostore.numerics import Bools, Floats, Ints
from isostore.pipeline.compare.covariates import Covariate
from isostore.pipeline.compare.hypotheses import ANY, Hypothesis
from isostore.stats.inference.linear_model import Model

TECHNICAL = "subject and condition"
"""The factor that technical replicates share."""


@dataclass(frozen=True, eq=False)
class Design:
    """The samples of steps/compare/samples.sql. Every array has an entry for each of them."""

    samples: list[str]
    conditions: list[str]
    subjects: list[str | None]
    factors: dict[str, Ints]
    """Levels are counted from 0. Those of `condition` are places in `conditions`."""
    plexes_are_joined: bool
    n_references: Floats
    """The reference channels in the sample's plex."""
    lacks_fraction: Bools
    is_used: Bools
    covariates: Sequence[Covariate] = ()

    @classmethod
    def of(cls, samples: pa.Table) -> Design:
        column = samples.to_pydict()
        subjects = [index if name is None else name for index, name in enumerate(column["subject"])]
        factors = {
            "sample": np.arange(len(samples)),
            "condition": levels(column["condition"]),
            "batch": levels(map(tuple, column["batches"])),
            "plex": levels(map(tuple, column["plexes"])),
            "label": levels(map(tuple, column["labels"])),
            "subject": levels(subjects),
            TECHNICAL: levels(zip(subjects, column["condition"], strict=True)),
        }
        return cls(
            column["sample"],
            list(dict.fromkeys(column["condition"])),
            column["subject"],
            factors,
            all(column["is_joined"]),
            np.maximum(column["n_references"], 1.0),
            np.array(column["lacks_fraction"], bool),
            np.ones(len(samples), bool),
        )

    @cached_property
    def used_conditions(self) -> list[str]:
        """The conditions that have a sample in use."""
        return [self.conditions[i] for i in np.unique(self.factors["condition"][self.is_used])]

    def names(self, which: Bools) -> list[str]:
        """The names of some samples."""
        return [self.samples[index] for index in np.flatnonzero(which)]

    def members(self, conditions: Iterable[str]) -> Bools:
        """The samples in use that have one of these conditions."""
        numbers = [self.conditions.index(name) for name in conditions]
        return self.is_used & np.isin(self.factors["condition"], numbers)

    def only(self, kept: Bools) -> Design:
        """The design with fewer samples in use."""
        return replace(self, is_used=self.is_used & kept)

    def split(self, factor: str, by: Ints | Floats) -> Design:
        """The design with a factor's levels divided where `by` differs."""
        finer = levels(zip(self.factors[factor].tolist(), by.tolist(), strict=True))
        return replace(self, factors=self.factors | {factor: finer})

    def distinct(self, names: Sequence[str], unlike: Sequence[str] = ()) -> tuple[str, ...]:
        """The factors that have several levels, and group the samples as no earlier one does."""
        kept: list[str] = []
        for name in names:
            is_new = not any(self.is_same(name, other) for other in (*unlike, *kept))
            if is_new and np.ptp(self.factors[name][self.is_used]):
                kept.append(name)
        return tuple(kept)

    def is_same(self, *names: str) -> bool:
        """Whether two factors group the samples in use alike."""
        first, second = (levels(self.factors[name][self.is_used].tolist()) for name in names)
        return np.array_equal(first, second)

    def within_plexes(self) -> Plan:
        """The model with every block fixed."""
        blocks = self.distinct([*self.distinct(["plex"], unlike=["sample"]), "batch"])
        return Plan(self, blocks, self.distinct(["subject", TECHNICAL], unlike=["sample"]))


@dataclass(frozen=True)
class Plan:
    """A model, and the hypotheses that are tested in it."""

    design: Design
    blocks: tuple[str, ...]
    random: tuple[str, ...]
    """The random factors, from coarse to fine."""
    across_plexes: bool = False
    n_within: int = 0
    """The contrasts lie within the levels of this many random factors, as in a paired design."""
    contrasts: Sequence[Hypothesis] = ()
    is_joint: bool = False
    """The contrasts are all pairs of conditions, and make one test."""
    has_conditions: bool = True
    """False for a slope along something that the conditions determine, such as the dose."""
    unlike: tuple[str, ...] = ()
    """The conditions that are left out because they vary more or less than those compared."""

    @property
    def names(self) -> list[str]:
        """The tests, as `protein_effects.contrast` has them."""
        return [ANY] if self.is_joint else [contrast.name for contrast in self.contrasts]

    @property
    def slopes(self) -> list[Covariate]:
        return [covariate for covariate in self.design.covariates if not covariate.is_factor]

    @property
    def has_technical_replicates(self) -> bool:
        """Whether the last random factor is that of technical replicates."""
        return bool(self.random) and self.design.is_same(self.random[-1], TECHNICAL)

    @cached_property
    def matrix(self) -> Floats:
        """The contrasts, with a column for each condition and then for each slope."""
        design, n_conditions = self.design, len(self.design.conditions)
        matrix = np.zeros((len(self.contrasts), n_conditions + len(self.slopes)))
        for row, contrast in zip(matrix, self.contrasts, strict=True):
            for condition, coefficient in contrast.terms:
                row[design.conditions.index(condition)] = coefficient
            for column, slope in enumerate(self.slopes, n_conditions):
                if not contrast.terms and slope.name == contrast.name:
                    row[column] = 1 / slope.sd(design.is_used)
        return matrix

    @property
    def adjusted_for(self) -> list[str]:
        """The names of the covariates, other than that of a slope being tested."""
        tested = [contrast.name for contrast in self.contrasts if not contrast.terms]
        names = [each.name for each in self.design.covariates if each.name not in tested]
        has_several = self.has_conditions and len(self.design.used_conditions) > 1
        return ["condition", *names] if tested and has_several else names

    @property
    def description(self) -> str:
        """The model's terms for a message, if it has any beside the condition."""
        terms = [f"adjusted for {name}" for name in self.adjusted_for]
        terms += [f"{name} as a block" for name in self.blocks]
        terms += [f"{name} random" for name in self.random]
        if self.unlike:
            terms.append(f"without {listing(self.unlike, most=4)}, whose variance differs")
        return f" ({', '.join(terms)})" if terms else ""

    def record(self) -> dict[str, Any]:
        """The model's terms, as `analyses.parameters` records them."""
        return {
            "contrasts": self.names,
            "blocks": self.blocks,
            "random": self.random,
            "covariates": self.adjusted_for,
            "conditions_left_out": self.unlike,
        }

    def model(
        self,
        offsets: Ints,
        samples: Ints,
        values: Floats,
        lacks_reference: Bools | None = None,
        more_random: Sequence[Ints] = (),
    ) -> Model:
        """The unweighted model of values measured in the samples with these indices.

        Across plexes, a plex whose reference lacks the protein has a fixed level of its own.
        """
        design, factors = self.design, self.design.factors
        by_sample = [
            factors["condition"] * self.has_conditions,
            *[0 * factors["sample"]] * len(self.slopes),
            *(
                np.nan_to_num(each.values).astype(int)
                for each in design.covariates
                if each.is_factor
            ),
            *(factors[name] for name in self.blocks),
        ]
        fixed = [column[samples] for column in by_sample]
        if self.across_plexes and lacks_reference is not None and lacks_reference.any():
            fixed.append(lacks_reference * (1 + factors["plex"][samples]))
        random = [*(factors[name][samples] for name in self.random), *more_random]
        columns = np.stack([*fixed, *random], axis=1, dtype=np.int32)
        loadings = np.ones(columns.shape) if self.slopes else None
        if loadings is not None:
            for column, slope in enumerate(self.slopes, 1):
                loadings[:, column] = slope.standardised(design.is_used)[samples]
        sizes = len(design.conditions), len(random), len(self.slopes)
        return Model(offsets, values, np.ones(len(values)), columns, *sizes, loadings)

    def complete_model(self) -> Model:
        """The model of an imaginary protein that is measured in every sample."""
        samples = np.flatnonzero(self.design.is_used)
        noise = np.random.default_rng(0).normal(size=len(samples))
        return self.model(np.array([0, len(samples)]), samples, noise)


def levels(names: Iterable[Hashable]) -> Ints:
    """Number the distinct names from 0, in the order in which they first appear."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])
