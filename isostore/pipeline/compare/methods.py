"""The three methods of `compare`: each gathers its values, and fits the model of a plan.

Each returns the `protein_index` of its rows and their effects, and adds what it estimated from the
study to `record`.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from isostore import messages
from isostore.errors import listing
from isostore.numerics import Floats, Ints
from isostore.pipeline.compare.design import TECHNICAL, Plan
from isostore.pipeline.compare.measurements import Abundances, Measurements
from isostore.pipeline.compare.screening import CLASS_RATIO, Screening
from isostore.stats.inference import ion_drift
from isostore.stats.inference.ion_tests import combine_ion_tests
from isostore.stats.inference.linear_model import Effects, Model
from isostore.stats.inference.mixed import fit_mixed
from isostore.stats.inference.moderated import fit_moderated
from isostore.stats.inference.unequal_variances import allow_for_conditions
from isostore.stats.summaries.groups import starts

Result = tuple[Ints, Effects]
Record = dict[str, Any]


def moderated(data: Measurements, plan: Plan, screening: Screening, record: Record) -> Result:
    """Protein abundances, weighted by their precision."""
    rows = data.comparable.within(plan.design)
    model = _weighted(rows, plan, screening)
    variances = screening.variances[plan.design.is_used]
    record["shared_variance"] = np.median(variances) / screening.typical_error
    of_reference = model.mean(rows.error_variance / plan.design.n_references[rows.sample_index])
    effects = fit_moderated(
        model,
        plan.matrix,
        covariate=np.log(model.mean(1 / rows.error_variance)),
        n_ions=model.mean(rows.n_ions.astype(float)),
        known_variance=of_reference if "plex" in plan.random else None,
    )
    if not plan.random:
        effects = allow_for_conditions(model, plan.matrix, effects)
    if excess := _drift(data, plan, record):
        effects = ion_drift.widened(effects, _error_variance(rows, model, plan), np.array(excess))
    return rows.proteins, effects


def mixed(data: Measurements, plan: Plan, screening: Screening, record: Record) -> Result:
    """Ions, with ion and sample random. In several plexes, an ion has a level in each."""
    rows = data.ions.within(plan.design)
    _warn_of_unequal_variances(plan, screening)
    offsets = starts(rows.protein_index)
    ions = rows.ion - np.repeat(rows.ion[offsets[:-1]], np.diff(offsets))
    random = {"sample": rows.sample_index, "ion": ions}
    plexes = plan.design.factors["plex"]
    if plexes.any():
        random["ion and plex"] = ions * (plexes.max() + 1) + plexes[rows.sample_index]
    record["random"] = (*plan.random, *random)
    values = rows.sample_index, rows.log2_intensity, rows.lacks_reference
    model = plan.model(offsets, *values, more_random=list(random.values()))
    return rows.protein_index[offsets[:-1]], fit_mixed(model, plan.matrix)


def ion_by_ion(data: Measurements, plan: Plan, screening: Screening, record: Record) -> Result:
    """A moderated test of each ion, combined within the protein."""
    rows = data.ions.within(plan.design)
    offsets = starts(rows.ion)
    proteins, owners = np.unique(rows.protein_index[offsets[:-1]], return_inverse=True)
    record["unit"] = (*plan.random, "sample")[plan.n_within]
    units = plan.design.factors[record["unit"]][rows.sample_index]
    model = plan.model(offsets, rows.sample_index, rows.log2_intensity, rows.lacks_reference)
    model = model.weighted(screening.weights[rows.sample_index])
    effects = combine_ion_tests(model, owners, plan.matrix, units, plan.n_within)
    if excess := _drift(data, plan, record):
        abundances = data.comparable.within(plan.design)
        errors = np.full((data.n_proteins, len(excess)), np.nan)
        model = _weighted(abundances, plan, screening)
        errors[abundances.proteins] = _error_variance(abundances, model, plan)
        effects = ion_drift.widened(effects, errors[proteins], np.array(excess))
    return proteins, effects


METHODS = {"moderated": moderated, "mixed": mixed, "ions": ion_by_ion}


def _weighted(rows: Abundances, plan: Plan, screening: Screening) -> Model:
    """The weighted model. What technical replicates share varies as their condition does."""
    model = rows.model(plan)
    if plan.has_technical_replicates:
        variances = screening.condition_variances
        relative = np.nan_to_num(variances / np.fmax.reduce(variances), nan=1.0)
        loadings = np.ones(model.levels.shape) if model.loadings is None else model.loadings
        loadings[:, -1] = np.sqrt(relative)[plan.design.factors["condition"][rows.sample_index]]
        model = replace(model, loadings=loadings)
    return model.weighted(1 / (screening.variances[rows.sample_index] + rows.error_variance))


def _error_variance(rows: Abundances, model: Model, plan: Plan) -> Floats:
    """The variance that errors of measurement give each protein's contrasts."""
    unscaled = model.fit(np.zeros((1, model.n_random)), plan.matrix).unscaled_variance[:, 0]
    return unscaled * model.mean(model.weights * rows.error_variance)[:, None]


def _drift(data: Measurements, plan: Plan, record: Record) -> list[float]:
    """Each contrast's `ion_drift.excess_variance`; empty if all are 0.

    One of each set of technical replicates is used, as they may share errors that a test sees.
    """
    design = plan.design
    used = np.flatnonzero(design.is_used)
    firsts = used[np.unique(design.factors[TECHNICAL][used], return_index=True)[1]]
    rows = data.some_ions.within(design.only(np.isin(design.factors["sample"], firsts)))
    deviations = rows.log2_intensity - rows.log2_abundance
    model = plan.model(starts(rows.ion), rows.sample_index, deviations)
    ratios = np.where(np.arange(model.n_random) < plan.n_within, np.inf, 0.0)
    excess = ion_drift.excess_variance(model, plan.matrix, ratios)
    if plan.is_joint:
        excess[:] = excess.mean()
    record["ion_drift"] = dict(zip(plan.names, excess.round(3), strict=False))
    return excess.tolist() if excess.any() else []


def _warn_of_unequal_variances(plan: Plan, screening: Screening) -> None:
    design = plan.design
    numbers = [design.conditions.index(name) for name in design.used_conditions]
    variances = screening.condition_variances[numbers]
    if np.fmax.reduce(variances) > CLASS_RATIO**2 * np.fmin.reduce(variances) or np.any(
        screening.is_outlier & design.is_used
    ):
        messages.warn(
            f"{listing(plan.names, most=4)}: --method mixed gives all samples one variance, but "
            "theirs differ, so its q-values may be too low. --method moderated allows for that."
        )
