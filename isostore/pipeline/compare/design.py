"""From a study's design to the model for each contrast, or to the reason why there is none.

Batches and plexes are fixed blocks. Subjects are random, and so is a subject's material in one
condition, which technical replicates share. Conditions that never meet within plexes are compared
across them if reference channels join the plexes; the plex is then random.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.errors import listing
from isostore.numerics import Floats, Ints
from isostore.pipeline.contrasts import Contrast
from isostore.pipeline.steps import NothingToDo
from isostore.stats.inference.linear_model import Model
from isostore.stats.inference.moderated import fit_moderated

TECHNICAL = "subject and condition"
"""The factor that technical replicates share."""

NO_DATA = "one of the conditions has no sample with protein abundances"
CONFOUNDED_WITH_BATCH = (
    "no batch holds both conditions or links them through others, so their difference cannot be "
    "told from that between batches. If the batches do not differ, remove `batch` from the design"
)
CONFOUNDED_WITH_PLEX = (
    "no plex holds both conditions or links them through others, and no reference channel joins "
    "the plexes. If there is one, give it the condition Norm"
)
ONLY_TECHNICAL = (
    "the replicates are samples of the same subjects, and say nothing of how subjects vary. "
    "To test technical variation alone, remove `subject` from the design"
)
NO_REPLICATES = (
    "no replicates are left to estimate a variance from (runs of one sample count once). "
    "The abundances themselves are in protein_quantities"
)


class Estimability(NamedTuple):
    """The contrasts that a model can estimate, and those that it can also test."""

    estimate: set[Contrast]
    test: set[Contrast]


@dataclass(frozen=True)
class Plan:
    """A model, and the contrasts that are tested in it."""

    design: Design
    blocks: tuple[str, ...]
    random: tuple[str, ...]
    """The random factors, from coarse to fine."""
    across_plexes: bool = False
    n_within: int = 0
    """The contrasts lie within the levels of this many random factors, as in a paired design."""
    contrasts: Sequence[Contrast] = ()

    @property
    def pairs(self) -> Ints:
        """The contrasts as numbers of conditions."""
        return np.array([[self.design.conditions[name] for name in c] for c in self.contrasts])

    @property
    def description(self) -> str:
        """The model's terms for a message, if it has any beside the condition."""
        terms = [f"{name} as a block" for name in self.blocks]
        terms += [f"{name} random" for name in self.random]
        return f" ({', '.join(terms)})" if terms else ""

    def record(self) -> dict[str, Any]:
        """The model's terms, as `analyses.parameters` records them."""
        names = [str(contrast) for contrast in self.contrasts]
        return {"contrasts": names, "blocks": self.blocks, "random": self.random}

    def model(self, offsets: Ints, samples: Ints, values: Floats, *more_random: Ints) -> Model:
        """The unweighted model of values measured in the samples with these indices."""
        names = ("condition", *self.blocks, *self.random)
        columns = [self.design.factors[name][samples] for name in names]
        levels = np.stack([*columns, *more_random], axis=1, dtype=np.int32)
        n_random = len(self.random) + len(more_random)
        weights = np.ones(len(values))
        return Model(offsets, values, weights, levels, len(self.design.conditions), n_random)

    def complete_model(self) -> Model:
        """The model of an imaginary protein that is measured in every sample."""
        samples = self.design.factors["sample"]
        noise = np.random.default_rng(0).normal(size=len(samples))
        return self.model(np.array([0, len(samples)]), samples, noise)

    def estimability(self, contrasts: Sequence[Contrast]) -> Estimability:
        """Which contrasts the model can estimate and test, if no value is missing."""
        if not contrasts:
            return Estimability(set(), set())
        with np.errstate(divide="ignore", invalid="ignore"):
            effects = fit_moderated(self.complete_model(), replace(self, contrasts=contrasts).pairs)
        return Estimability(*(set(compress(contrasts, np.isfinite(x[0]))) for x in effects[:2]))

    def by_depth(self) -> Iterator[Plan]:
        """Split the contrasts by how many of the random factors they lie within."""
        ratios = np.where(np.tri(len(self.random), dtype=bool), np.inf, 0.0)
        depths = np.isfinite(self.complete_model().fit(ratios, self.pairs).estimate[0]).sum(axis=0)
        for depth in np.unique(depths).tolist():
            contrasts = tuple(compress(self.contrasts, depths == depth))
            yield replace(self, n_within=depth, contrasts=contrasts)


class Design:
    """The samples of steps/compare/samples.sql as factors, with levels counted from 0."""

    def __init__(self, samples: pa.Table) -> None:
        column = samples.to_pydict()
        self.conditions = {name: i for i, name in enumerate(dict.fromkeys(column["condition"]))}
        self.plexes_are_joined = all(column["is_joined"])
        subjects = [index if name is None else name for index, name in enumerate(column["subject"])]
        self.factors = {
            "sample": np.arange(len(samples)),
            "condition": _levels(column["condition"]),
            "batch": _levels(map(tuple, column["batches"])),
            "plex": _levels(map(tuple, column["plexes"])),
            "subject": _levels(subjects),
            TECHNICAL: _levels(zip(subjects, column["condition"], strict=True)),
        }

    def plan(self, contrasts: Sequence[Contrast]) -> list[Plan]:
        """The first model that can test each contrast. Says why where none can."""
        reasons = {c: NO_DATA for c in contrasts if not set(c) <= self.conditions.keys()}
        left = [contrast for contrast in contrasts if contrast not in reasons]
        plans: list[Plan] = []
        for candidate in self._candidates():
            if tested := candidate.estimability(left).test:
                plans += replace(candidate, contrasts=[c for c in left if c in tested]).by_depth()
                left = [contrast for contrast in left if contrast not in tested]
        explanations = _explanations(reasons | _reasons(candidate, left))
        if not plans:
            raise NothingToDo("\n".join(explanations))
        for text in explanations + _plex_warnings(plans):
            messages.warn(text)
        return plans

    def _candidates(self) -> Iterator[Plan]:
        subjects = self._distinct(["subject", TECHNICAL], unlike=["sample"])
        blocks = self._distinct([*self._distinct(["plex"], unlike=["sample"]), "batch"])
        yield Plan(self, blocks, subjects)
        if "plex" in blocks and self.plexes_are_joined:
            yield Plan(self, blocks[1:], self._distinct(["plex", *subjects]), across_plexes=True)
            yield Plan(self, blocks[1:], subjects, across_plexes=True)

    def _distinct(self, names: Sequence[str], unlike: Sequence[str] = ()) -> tuple[str, ...]:
        """The factors that have several levels, and group the samples as no earlier one does."""
        kept: list[str] = []
        for name in names:
            levels, others = self.factors[name], (*unlike, *kept)
            if levels.any() and not any(np.array_equal(levels, self.factors[o]) for o in others):
                kept.append(name)
        return tuple(kept)


def _reasons(plan: Plan, contrasts: Sequence[Contrast]) -> dict[Contrast, str]:
    """Why a plan cannot test contrasts, from what it could do without some of its terms."""
    blocks = tuple(name for name in plan.blocks if name != "plex")
    without_random = replace(plan, random=()).estimability(contrasts)
    without_plex = replace(plan, blocks=blocks).estimability(contrasts)
    causes = {
        ONLY_TECHNICAL: without_random.test,
        NO_REPLICATES: without_random.estimate,
        CONFOUNDED_WITH_PLEX: without_plex.estimate,
        CONFOUNDED_WITH_BATCH: set(contrasts),
    }
    return {c: next(why for why, covered in causes.items() if c in covered) for c in contrasts}


def _levels(names: Iterable[Hashable]) -> Ints:
    """Number names as they first appear, so that two factors that group alike are equal."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])


def _explanations(reasons: dict[Contrast, str]) -> list[str]:
    by_reason = defaultdict(list)
    for contrast, reason in reasons.items():
        by_reason[reason].append(contrast)
    return [f"{listing(names)} cannot be tested: {reason}." for reason, names in by_reason.items()]


def _plex_warnings(plans: Sequence[Plan]) -> list[str]:
    return [
        f"{listing(plan.contrasts)}: the conditions lie in different plexes, too few to tell how "
        "plexes vary. The error of the reference channels is missing from the standard errors."
        for plan in plans
        if plan.across_plexes and "plex" not in plan.random
    ]
