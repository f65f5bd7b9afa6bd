"""From a design to the model for each hypothesis, or to the reason why there is none.

The first model that can test a hypothesis is taken. Models with a block for the label come first,
where labels were swapped. Plexes are fixed blocks, unless reference channels join them and there is
evidence to gain between them; they are then random.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from isostore import messages
from isostore.errors import OptionError, listing
from isostore.numerics import Floats
from isostore.pipeline.compare.covariates import Covariate
from isostore.pipeline.compare.design import TECHNICAL, Design, Plan
from isostore.pipeline.compare.hypotheses import ANY, Hypothesis
from isostore.pipeline.contrasts import all_pairs
from isostore.pipeline.steps import NothingToDo
from isostore.stats.inference.moderated import fit_moderated

TYPICAL_PLEX_RATIO = 0.25
MIN_GAIN_BETWEEN_PLEXES = 1.1
"""Plexes are random if that makes a contrast this much more precise at the ratio of variances."""

NO_DATA = "one of the conditions has no sample with protein abundances"
CONFOUNDED_WITH_BATCH = (
    "no batch holds both conditions or links them through others, so their difference cannot be "
    "told from that between batches. If the batches do not differ, remove `batch` from the design"
)
CONFOUNDED_WITH_PLEX = (
    "no plex holds both conditions or links them through others, and no reference channel joins "
    "the plexes. If there is one, give it the condition Norm"
)
CONFOUNDED_WITH_COVARIATE = (
    "it is confounded with --covariate, or the covariates leave no replicates to estimate a "
    "variance from. Adjust for fewer columns"
)
SLOPE_IS_CONFOUNDED = (
    "it is confounded with the plexes, as it does not vary within them and no reference channel "
    "joins them"
)
ONLY_TECHNICAL = (
    "the replicates are samples of the same subjects, and say nothing of how subjects vary. "
    "To test technical variation alone, give a design without `subject` (BioReplicate in MSstats)"
)
NO_REPLICATES = (
    "no replicates are left to estimate a variance from (runs of one sample count once). "
    "The abundances themselves are in protein_quantities"
)


@dataclass
class Planner:
    """Gathers the plans of one study, and the reasons why other hypotheses have none."""

    design: Design
    variance_classes: Sequence[Collection[str]] = ()
    """Sets of conditions that vary alike. A contrast uses only the sets of its own conditions."""
    plans: list[Plan] = field(default_factory=list)
    reasons: dict[str, str] = field(default_factory=dict)

    def add_contrasts(self, contrasts: Sequence[Hypothesis]) -> None:
        """Plan each contrast among the conditions that vary as its own do, if they suffice."""
        if not contrasts:
            return
        design = with_values(self.design, self.design.covariates, "--covariate")
        _refuse_confounded(design, has_conditions=True)
        by_unlike = defaultdict(list)
        for contrast in contrasts:
            if contrast.conditions <= set(design.used_conditions):
                by_unlike[self._unlike(design, contrast)].append(contrast)
            elif contrast.conditions <= set(self.design.used_conditions):
                self.reasons[contrast.name] = "one of the conditions has no value of a --covariate"
            else:
                self.reasons[contrast.name] = NO_DATA
        left = by_unlike.pop((), [])
        for unlike, alike in by_unlike.items():
            base = design.only(~design.members(unlike)).within_plexes()
            left += self._add(replace(base, contrasts=alike, unlike=unlike))
        self._add_or_explain(replace(design.within_plexes(), contrasts=left))

    def add_any_difference(self) -> None:
        """Plan the joint test of all conditions."""
        design = with_values(self.design, self.design.covariates, "--covariate")
        _refuse_confounded(design, has_conditions=True)
        if pairs := [Hypothesis.of(pair) for pair in all_pairs(design.used_conditions)]:
            self._add_or_explain(replace(design.within_plexes(), contrasts=pairs, is_joint=True))
        else:
            self.reasons[ANY] = NO_DATA

    def add_slope(self, slope: Covariate) -> None:
        """Plan a slope. It is adjusted for the conditions, unless they determine its column."""
        others = [each for each in self.design.covariates if each.name != slope.name]
        design = with_values(with_values(self.design, others, "--covariate"), [slope], "--slope")
        design = replace(design, covariates=[*others, slope]).split(TECHNICAL, slope.values)
        has_conditions = _adds_to(slope.columns(design.is_used), [_columns(design, "condition")])
        _refuse_confounded(design, has_conditions, slope)
        base = replace(design.within_plexes(), has_conditions=has_conditions)
        self._add_or_explain(replace(base, contrasts=[Hypothesis(slope.name)]))

    def finish(self) -> list[Plan]:
        """The plans, after warnings about what cannot be tested. Raises if nothing can."""
        by_reason = defaultdict(list)
        for name, reason in self.reasons.items():
            by_reason[reason].append(name)
        texts = [f"{listing(names)} cannot be tested: {why}." for why, names in by_reason.items()]
        if not self.plans:
            raise NothingToDo("\n".join(texts))
        texts += [
            f"{listing(plan.names)}: the conditions lie in different plexes, too few to tell how "
            "plexes vary. The standard errors allow only for the noise of the reference channels."
            for plan in self.plans
            if plan.across_plexes and "plex" not in plan.random
        ]
        for text in texts:
            messages.warn(text)
        return self.plans

    def _unlike(self, design: Design, contrast: Hypothesis) -> tuple[str, ...]:
        """The conditions to leave out. A contrast of unreplicated ones keeps the noisiest class."""
        others = [each for each in self.variance_classes if contrast.conditions.isdisjoint(each)]
        if len(others) == len(self.variance_classes):
            others = others[:-1]
        return tuple(name for name in design.used_conditions if any(name in o for o in others))

    def _add(self, base: Plan) -> list[Hypothesis]:
        """Add the plans for the hypotheses of `base`, and return those that have none."""
        left = list(base.contrasts)
        for candidate in _candidates(base):
            candidate = replace(candidate, contrasts=left)
            tested = _estimability(candidate).test
            if base.is_joint and len(tested) < len(left):
                continue
            if tested and "plex" in candidate.random:
                gaining = _gaining_between_plexes(candidate)
                tested = tested if base.is_joint and gaining else tested & gaining
            if tested:
                self.plans += _by_depth(replace(candidate, contrasts=_among(left, tested)))
                left = _among(left, set(left) - tested)
        return left

    def _add_or_explain(self, base: Plan) -> None:
        if left := self._add(base):
            last = replace(list(_candidates(base))[-1], contrasts=left)
            for contrast, reason in _reasons(last).items():
                self.reasons.setdefault(ANY if base.is_joint else contrast.name, reason)


def with_values(design: Design, covariates: Sequence[Covariate], flag: str) -> Design:
    """The design without conditions that wholly lack a covariate, as a QC pool lacks an age."""
    condition = design.factors["condition"]
    for covariate in covariates:
        is_known = np.isfinite(covariate.values) & design.is_used
        is_kept = np.isin(condition, condition[is_known]) | ~is_known.any()
        if lacking := design.names(design.is_used & is_kept & ~is_known):
            raise OptionError(
                f"{flag} {covariate.name} has no value for {listing(lacking)}. Fill in the design, "
                "or clear the condition of such samples to leave them out, and ingest it again."
            )
        if lacking := design.names(design.is_used & ~is_kept):
            messages.warn(f"{listing(lacking)} are left out, as they have no {covariate.name}.")
        design = design.only(is_kept)
    return design


def _refuse_confounded(
    design: Design, has_conditions: bool, slope: Covariate | None = None
) -> None:
    """Raise for a covariate that says nothing beyond the terms before it."""
    terms = {"the conditions": _columns(design, "condition")} if has_conditions else {}
    terms["the batches"] = _columns(design, "batch")
    for covariate in design.covariates:
        what = f"{'--slope' if covariate is slope else '--covariate'} {covariate.name}"
        own = covariate.columns(design.is_used)
        if not np.ptp(covariate.values[design.is_used]):
            raise OptionError(f"{what} is constant: all samples have the same value. Leave it out.")
        if not _adds_to(own, list(terms.values())):
            alone = [name for name, columns in terms.items() if not _adds_to(own, [columns])]
            culprits = alone[:1] or [name for name in terms if terms[name].std()]
            raise OptionError(
                f"{what} is confounded with {' and '.join(culprits)}: the model cannot tell its "
                "effect from theirs. Leave it out."
            )
        terms[f"the values of {covariate.name}"] = own


def _columns(design: Design, factor: str) -> Floats:
    return Covariate(factor, design.factors[factor].astype(float), True).columns(design.is_used)


def _adds_to(columns: Floats, others: list[Floats]) -> bool:
    """Whether some columns of a design matrix are more than a combination of the others."""
    basis = np.hstack(others)
    return bool(np.abs(columns - basis @ np.linalg.lstsq(basis, columns, 1e-10)[0]).max() > 1e-4)


def _candidates(base: Plan) -> Iterator[Plan]:
    design = base.design
    for label in dict.fromkeys([design.distinct(["label"], unlike=["condition"]), ()]):
        within = replace(base, blocks=base.blocks + label)
        if "plex" not in base.blocks or not design.plexes_are_joined:
            yield within
            continue
        across = replace(within, blocks=within.blocks[1:], across_plexes=True)
        yield from (replace(across, random=design.distinct(["plex", *base.random])), within, across)


def _among(contrasts: Sequence[Hypothesis], kept: set[Hypothesis]) -> list[Hypothesis]:
    return [contrast for contrast in contrasts if contrast in kept]


class _Estimability(NamedTuple):
    """The hypotheses that a model can estimate, and those that it can also test."""

    estimate: set[Hypothesis]
    test: set[Hypothesis]


def _estimability(plan: Plan) -> _Estimability:
    """What the model can do if no value is missing."""
    if not plan.contrasts:
        return _Estimability(set(), set())
    effects = fit_moderated(plan.complete_model(), plan.matrix)
    return _Estimability(*(set(compress(plan.contrasts, np.isfinite(x[0]))) for x in effects[:2]))


def _gaining_between_plexes(plan: Plan) -> set[Hypothesis]:
    """The hypotheses for which random plexes give more evidence than lies within them."""
    ratios = np.zeros((2, len(plan.random)))
    ratios[:, 0] = np.inf, TYPICAL_PLEX_RATIO
    within, both = plan.complete_model().fit(ratios, plan.matrix).unscaled_variance[0]
    return set(compress(plan.contrasts, ~(within < MIN_GAIN_BETWEEN_PLEXES * both)))


def _by_depth(plan: Plan) -> Iterator[Plan]:
    """Split the contrasts by how many of the random factors they lie within."""
    ratios = np.where(np.tri(len(plan.random), dtype=bool), np.inf, 0.0)
    depths = np.isfinite(plan.complete_model().fit(ratios, plan.matrix).estimate[0]).sum(axis=0)
    if plan.is_joint:
        depths[:] = depths.min()
    for depth in np.unique(depths).tolist():
        contrasts = tuple(compress(plan.contrasts, depths == depth))
        yield replace(plan, n_within=depth, contrasts=contrasts)


def _reasons(plan: Plan) -> dict[Hypothesis, str]:
    """Why a plan cannot test its hypotheses, from what it could do without some of its terms."""
    tested = _estimability(plan).test
    slopes = [each for each in plan.slopes if Hypothesis(each.name) in plan.contrasts]
    unadjusted = replace(plan, design=replace(plan.design, covariates=slopes))
    without_random = _estimability(replace(unadjusted, random=()))
    blocks = tuple(name for name in plan.blocks if name != "plex")
    without_plex = _estimability(replace(unadjusted, blocks=blocks))
    causes = {
        CONFOUNDED_WITH_COVARIATE: _estimability(unadjusted).test,
        ONLY_TECHNICAL: without_random.test,
        NO_REPLICATES: without_random.estimate,
        SLOPE_IS_CONFOUNDED if slopes else CONFOUNDED_WITH_PLEX: without_plex.estimate,
        CONFOUNDED_WITH_BATCH: set(plan.contrasts),
    }
    return {
        contrast: next(why for why, covered in causes.items() if contrast in covered)
        for contrast in plan.contrasts
        if contrast not in tested
    }
