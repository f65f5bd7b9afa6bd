"""What the data say about the samples, before any test: their subjects, labels and variances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.errors import listing
from isostore.numerics import Bools, Floats
from isostore.pipeline.compare.covariates import Covariate
from isostore.pipeline.compare.design import TECHNICAL, Design, Plan
from isostore.pipeline.compare.measurements import Abundances
from isostore.stats.inference.resemblance import (
    MIN_PROTEINS,
    Swap,
    find_swaps,
    paired_conditions,
    shared_deviations,
)
from isostore.stats.inference.weights import sample_variances
from isostore.stats.summaries import groups
from isostore.stats.summaries.options import MIN_BATCH_SIZE

OUTLIER_RATIO = 3.0
"""An outlier has this many times the variance that is usual in its condition and batch."""
OWN_VARIANCE_RATIOS = (1.5, 2.5)
"""A sample has the usual variance up to the first ratio, and wholly its own from the second.
Weights that differ little gain next to nothing, and upset the balance of a blocked run order."""
CLASS_RATIO = 1.5
"""Conditions share a variance if theirs differ by less than this factor."""
MAX_SWAP_CHANCE = 0.25
"""A likely swap is left out only if the `Swap.chance` of something else is at most this."""


@dataclass(frozen=True)
class Screening:
    """The design to test in, and for each sample its variance and what is wrong with it."""

    design: Design
    variances: Floats
    """What a sample adds to the error variance of its abundances."""
    typical_error: float
    is_outlier: Bools
    swaps: Sequence[Swap]

    @property
    def weights(self) -> Floats:
        """Of a typical abundance. They have a geometric mean of 1, and are 0 if left out."""
        weights, is_used = 1 / (self.variances + self.typical_error), self.design.is_used
        return is_used * weights / np.exp(np.log(weights[is_used]).mean())

    @property
    def condition_variances(self) -> Floats:
        """Of a typical abundance in each condition's median sample; NaN if it has no replicates."""
        condition = self.design.factors["condition"][self.design.is_used]
        totals, size = self.variances + self.typical_error, len(self.design.conditions)
        medians = groups.median(condition, totals[self.design.is_used], size)
        return np.where(np.bincount(condition, minlength=size) > 1, medians, np.nan)

    @property
    def variance_classes(self) -> list[set[str]]:
        """The replicated conditions in sets that vary alike, from the quietest to the noisiest."""
        variances, start = self.condition_variances, 0.0
        classes: list[set[str]] = []
        for number in np.argsort(variances)[: np.isfinite(variances).sum()]:
            if variances[number] > CLASS_RATIO * start:
                start = variances[number]
                classes.append(set())
            classes[-1].add(self.design.conditions[number])
        return classes

    def table(self) -> pa.Table:
        """The rows of `sample_quality`."""
        flags = dict.fromkeys(np.flatnonzero(self.is_outlier).tolist(), "outlier")
        flags |= {swap.sample: "likely_swap" for swap in self.swaps}
        resembles = {swap.sample: self.design.conditions[swap.resembles] for swap in self.swaps}
        indices = range(len(self.design.samples))
        return pa.table(
            {
                "sample": self.design.samples,
                "weight": self.weights,
                "flag": pa.array(map(flags.get, indices), pa.utf8()),
                "resembles": pa.array(map(resembles.get, indices), pa.utf8()),
            }
        )


def screen(design: Design, rows: Abundances, slopes: Sequence[Covariate], trust: bool) -> Screening:
    """Judge the samples, and warn of what is wrong. With `trust`, all count alike even so."""
    columns = {each.name: each for each in (*design.covariates, *slopes)}
    terms = [each for each in columns.values() if np.isfinite(each.values).any()]
    n_samples, rows = len(design.samples), rows.within(design)
    if not len(rows.sample_index):
        return Screening(design, np.ones(n_samples), 1.0, np.zeros(n_samples, bool), ())

    def full_plan(design: Design) -> Plan:
        plan = replace(design, covariates=terms).within_plexes()
        return replace(plan, blocks=plan.blocks + design.distinct(["label"], unlike=["condition"]))

    loading = _loading(full_plan(design), rows)
    rows = replace(rows, log2_abundance=rows.log2_abundance - loading[rows.sample_index])
    design = _with_true_subjects(design, full_plan(design), rows)
    swaps = _swaps(full_plan(design), rows)
    left_out = [swap.sample for swap in swaps if swap.chance <= MAX_SWAP_CHANCE and not trust]
    design = design.only(~np.isin(design.factors["sample"], left_out))
    _warn_of_swaps(design, swaps)

    plan, rows = full_plan(design), rows.within(design)
    values = (rows.model(plan), rows.error_variance, rows.sample_index, n_samples, _ratios(plan))
    error = float(np.median(rows.error_variance))
    totals = sample_variances(*values, are_equal=False) + error
    totals = _without_shared_deviations(plan, rows, totals, swaps)
    usual = _usual_variances(design, totals)
    share = np.interp(np.abs(np.log(totals / usual)), np.log(OWN_VARIANCE_RATIOS), [0, 1])
    variances = np.maximum(usual * (totals / usual) ** share, totals.min()) - error
    is_outlier = design.is_used & (totals > OUTLIER_RATIO * usual)
    is_outlier[[swap.sample for swap in swaps]] = False
    if is_outlier.any():
        messages.warn(
            f"Outliers, with over {OUTLIER_RATIO:g} times the variance of their replicates: "
            f"{listing(design.names(is_outlier))}. See `weight` in sample_quality."
        )
    if trust:
        variances = sample_variances(*values, are_equal=True)
    return Screening(design, variances + np.var(loading[design.is_used]), error, is_outlier, swaps)


def _loading(plan: Plan, rows: Abundances) -> Floats:
    """What all proteins of a sample share, as they do if it was not normalised.

    It is one draw a sample, not one a protein, so it says little of that sample's own variance.
    """
    size = len(plan.design.samples)
    if len(rows.proteins) < MIN_PROTEINS:
        return np.zeros(size)
    residuals, _, df = rows.model(plan).rows(np.zeros(len(plan.random)))
    return np.nan_to_num(groups.median(rows.sample_index[df > 0.1], residuals[df > 0.1], size))


def _without_shared_deviations(
    plan: Plan, rows: Abundances, variances: Floats, swaps: Sequence[Swap]
) -> Floats:
    """Spread over its condition the variance that a sample has from leaning toward another.

    Such samples are the evidence that something else divides the conditions. With less weight on
    them, all its effects would pass for changes.
    """
    design, condition = plan.design, plan.design.factors["condition"]
    usual = _usual_variances(design, variances)
    is_usual = design.is_used & (variances <= OWN_VARIANCE_RATIOS[0] * usual)
    if len(design.conditions) < 2 or np.array_equal(is_usual, design.is_used):
        return variances
    shares, toward = shared_deviations(_by_sample(plan, rows), condition, is_usual)
    shared = np.where(design.is_used, shares * (variances - usual), 0)
    shared[shared < (OWN_VARIANCE_RATIOS[0] - 1) * usual] = 0  # too little to lower a weight
    is_named = shared > (OWN_VARIANCE_RATIOS[1] - 1) * usual
    is_named[[swap.sample for swap in swaps]] = False
    if named := np.flatnonzero(is_named).tolist():
        found = [_described(design, sample, "leans toward", toward[sample]) for sample in named]
        messages.warn(
            f"Something that the design does not name may divide the samples: {listing(found)}. "
            "Its effects can pass for changes. If it is a batch, give the design that column; "
            "for another cause, give --covariate."
        )
    by_condition = groups.mean(condition, shared, design.is_used.astype(np.float64))
    return variances - shared + np.nan_to_num(by_condition)[condition]


def _usual_variances(design: Design, variances: Floats) -> Floats:
    """For each sample, the median variance of its condition, times its batch's median factor."""
    usual, is_used = np.zeros(len(variances)), design.is_used
    for name, fewest in (("condition", 1), ("batch", MIN_BATCH_SIZE)):
        level = design.factors[name]
        sizes = np.bincount(level[is_used], minlength=groups.count(level))
        medians = groups.median(level[is_used], (np.log(variances) - usual)[is_used], len(sizes))
        usual += np.where(sizes >= fewest, medians, 0)[level]
    return np.exp(usual)


def _ratios(plan: Plan) -> Floats:
    """Subjects are fixed. What technical replicates share is part of their samples' variance."""
    ratios = np.full(len(plan.random), np.inf)
    if plan.has_technical_replicates:
        ratios[-1] = 0
    return ratios


def _swaps(plan: Plan, rows: Abundances) -> list[Swap]:
    if len(plan.design.conditions) < 2:
        return []
    return find_swaps(_by_sample(plan, rows), plan.design.factors["condition"])


def _by_sample(plan: Plan, rows: Abundances) -> Floats:
    """The abundances by protein and sample, free of all that the plan models but the conditions.

    Subjects are taken out only if they link all conditions, or they would hide the groups.
    """
    design, ratios = plan.design, _ratios(plan)
    model, first = rows.model(plan), np.eye(len(design.conditions) + len(plan.slopes))
    differences = first[1 : len(design.conditions)] - first[0]
    if np.isnan(plan.complete_model().fit(ratios[None], differences).estimate).any():
        ratios[:] = 0
    fit = model.rows(ratios)
    return model.matrix(fit.residual + fit.condition_effect, rows.sample_index, len(design.samples))


def _described(design: Design, sample: int, relation: str, other: int) -> str:
    own = design.conditions[design.factors["condition"][sample]]
    return f"{design.samples[sample]} ({own}) {relation} {design.conditions[other]}"


def _warn_of_swaps(design: Design, swaps: Sequence[Swap]) -> None:
    for is_used, outcome in (
        (False, "They are left out of the tests, unless you give --trust-samples."),
        (True, "They are tested as the design has them, which hides changes."),
    ):
        if found := [
            _described(design, sample, "looks like", resembles)
            for sample, resembles, _ in swaps
            if design.is_used[sample] == is_used
        ]:
            messages.warn(
                f"Samples may be swapped or mislabelled: {listing(found)}. {outcome} Check them "
                "against your records, or give --covariate if something else sets them apart."
            )


def _with_true_subjects(design: Design, plan: Plan, rows: Abundances) -> Design:
    """Tell apart subjects that have one name in conditions whose samples are unrelated."""
    subject, condition = design.factors["subject"], design.factors["condition"]
    if "subject" not in design.distinct(["subject"], unlike=["sample", TECHNICAL]):
        return design
    with_subjects = replace(plan, random=("subject",)).complete_model()
    if not np.ptp(with_subjects.fit(np.array([[0.0], [np.inf]])).df):
        return design  # the blocks are the subjects
    model = rows.model(replace(plan, random=()))
    noise = replace(model, values=np.random.default_rng(0).normal(size=len(model.values)))
    observed, by_chance = (
        model.matrix(each.rows(np.zeros(0)).residual, rows.sample_index, len(subject))
        for each in (model, noise)
    )
    sets = paired_conditions(observed, by_chance, subject, condition)
    if sets is None:
        return design
    apart = np.argwhere((subject[:, None] == subject) & (sets[condition, None] != sets[condition]))
    if not len(apart):
        return design
    # Where no conditions are paired, the test of pairs is valid all the same.
    is_split = len(np.unique(sets)) < len(sets)
    first, second = (design.conditions[number] for number in condition[apart[0]])
    messages.warn(
        f"The same subject is in both {first} and {second}, as {design.subjects[apart[0, 0]]!r} "
        "is, but such samples are no more alike than those of different subjects. They count as "
        f"{'different subjects' if is_split else 'pairs, as the design says'}. If subjects are "
        "numbered anew in each group, give each a name of its own in the design."
    )
    return design.split("subject", sets[condition]) if is_split else design
