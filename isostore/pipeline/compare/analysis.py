"""The tests of `compare`, from arrays to arrays: screen the samples, plan the models, fit them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from isostore.numerics import Floats
from isostore.pipeline.compare.covariates import Covariate
from isostore.pipeline.compare.design import Design, Plan
from isostore.pipeline.compare.hypotheses import CompareOptions, Hypothesis
from isostore.pipeline.compare.measurements import Measurements
from isostore.pipeline.compare.methods import METHODS
from isostore.pipeline.compare.on_off import on_off_p_values
from isostore.pipeline.compare.planning import Planner
from isostore.pipeline.compare.screening import Screening, screen
from isostore.stats.inference.linear_model import Effects
from isostore.stats.inference.significance import any_difference, threshold_p_value
from isostore.stats.summaries import groups

CHANGED_P = 0.01
"""Proteins with a lower p-value do not teach how often unchanged ones are missed."""

JOINT_CELLS = 2_000_000
"""The F-test takes as many proteins at a time as have this many pairs of conditions."""


class Tests(NamedTuple):
    """By `protein_index` and by the plan's `names`, with NaN where there is no result."""

    log2fc: Floats
    se: Floats
    df: Floats
    p_value: Floats


class Outcome(NamedTuple):
    """A plan, its tests, and what `analyses.parameters` records of it."""

    plan: Plan
    tests: Tests
    record: dict[str, Any]


def analyse(
    design: Design,
    data: Measurements,
    contrasts: Sequence[Hypothesis],
    slopes: Sequence[Covariate],
    options: CompareOptions,
) -> tuple[Screening, list[Outcome]]:
    """Test the contrasts and slopes, and any difference if the options ask for that."""
    with np.errstate(divide="ignore", invalid="ignore"):  # NaN stands for no result
        screening = screen(design, data.comparable, slopes, options.trust_samples)
        planner = Planner(screening.design, screening.variance_classes)
        planner.add_contrasts(contrasts)
        for slope in slopes:
            planner.add_slope(slope)
        if options.any_difference:
            planner.add_any_difference()
        return screening, [_test(data, plan, screening, options) for plan in planner.finish()]


def _test(data: Measurements, plan: Plan, screening: Screening, options: CompareOptions) -> Outcome:
    record, columns = plan.record(), np.full((3, data.n_proteins, len(plan.contrasts)), np.nan)
    if plan.design.is_used[data.comparable.sample_index].any():
        proteins, found = METHODS[options.method](data, plan, screening, record)
        columns[:, proteins] = found
    effects = Effects(*columns)
    if plan.across_plexes and "plex" not in plan.random:
        effects = _with_reference_error(data, plan, effects)
    if plan.is_joint:
        return Outcome(plan, _joint_test(plan, effects), record)
    is_changed = threshold_p_value(*effects, 0) < CHANGED_P
    p_values = np.fmin(
        threshold_p_value(*effects, options.min_log2fc),
        on_off_p_values(data, plan, is_changed, options.min_log2fc),
    )
    return Outcome(plan, Tests(*effects, p_values), record)


def _with_reference_error(data: Measurements, plan: Plan, effects: Effects) -> Effects:
    """Add the noise of the reference channels, which is taken to be that of the samples."""
    rows, design = data.comparable.within(plan.design), plan.design
    noise = groups.mean(rows.protein_index, rows.error_variance, size=data.n_proteins)[:, None]
    unscaled = plan.complete_model().fit(np.zeros((1, len(plan.random))), plan.matrix)
    of_sample = np.fmin(noise, effects.se**2 / unscaled.unscaled_variance[0])
    squares = np.sum(plan.matrix**2, axis=1) / design.n_references[design.is_used].mean()
    return effects._replace(se=np.sqrt(effects.se**2 + of_sample * squares))


def _joint_test(plan: Plan, effects: Effects) -> Tests:
    top, bottom = plan.matrix.argmax(axis=1), plan.matrix.argmin(axis=1)
    size = len(plan.design.conditions)
    tests = Tests(*np.full((4, len(effects.se), 1), np.nan))
    for first in range(0, len(effects.se), step := JOINT_CELLS // size**2):
        some = np.array([column[first : first + step] for column in effects])
        squares = np.full((*some.shape[:2], size, size), np.nan)
        squares[..., top, bottom] = squares[..., bottom, top] = some
        squares[0][:, bottom, top] *= -1
        p_value, df = any_difference(*squares)
        tests.p_value[first : first + step, 0], tests.df[first : first + step, 0] = p_value, df
    return tests
