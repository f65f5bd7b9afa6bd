"""The three methods of `compare`: each gathers its values, and fits the model of a plan.

Each takes the rows of steps/compare/abundances.sql. It returns the `protein_index` of its rows and
their effects, and adds what it estimated from the study to `record`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from isostore import messages
from isostore.database import Relation
from isostore.numerics import Array, Ints
from isostore.pipeline.compare.design import Plan
from isostore.sql_text import read_query
from isostore.stats.inference.ion_tests import combine_ion_tests
from isostore.stats.inference.linear_model import Effects
from isostore.stats.inference.mixed import fit_mixed
from isostore.stats.inference.moderated import fit_moderated
from isostore.stats.inference.weights import weigh
from isostore.stats.summaries.groups import starts
from isostore.store.session import Session

Result = tuple[Ints, Effects]


def moderated(db: Session, abundances: Relation, plan: Plan, record: dict[str, Any]) -> Result:
    """Protein abundances, weighted by their precision."""
    proteins, samples, values, errors, lacks_se = _columns(
        db,
        "SELECT protein_index, sample_index, log2_abundance, error_variance, "
        "stated_variance IS NULL FROM abundances WHERE is_comparable ORDER BY 1, 2",
        abundances,
    )
    if lacks_se.any() and not lacks_se.all():
        messages.warn(
            f"log2_se is missing for {lacks_se.sum():,} of {len(lacks_se):,} protein abundances. "
            "They are weighted by the error that is typical of their number of ions."
        )
    offsets = starts(proteins)
    model, record["shared_variance"] = weigh(plan.model(offsets, samples, values), errors)
    log_precision = np.log(model.mean(1 / errors))
    return proteins[offsets[:-1]], fit_moderated(model, plan.pairs, covariate=log_precision)


def mixed(db: Session, abundances: Relation, plan: Plan, record: dict[str, Any]) -> Result:
    """Ions, with ion and sample random. In several plexes, an ion has a level in each."""
    proteins, ions, samples, values = _columns(db, read_query("steps/compare/ions"), abundances)
    offsets = starts(proteins)
    ions = ions - np.repeat(ions[offsets[:-1]], np.diff(offsets))
    random = {"sample": samples, "ion": ions}
    plexes = plan.design.factors["plex"]
    if plexes.any():
        random["ion and plex"] = ions * (plexes.max() + 1) + plexes[samples]
    record["random"] = (*plan.random, *random)
    model = plan.model(offsets, samples, values, *random.values())
    return proteins[offsets[:-1]], fit_mixed(model, plan.pairs)


def ion_by_ion(db: Session, abundances: Relation, plan: Plan, record: dict[str, Any]) -> Result:
    """A moderated test of each ion, combined within the protein."""
    proteins, ions, samples, values = _columns(db, read_query("steps/compare/ions"), abundances)
    offsets = starts(ions)
    indices, owners = np.unique(proteins[offsets[:-1]], return_inverse=True)
    record["unit"] = (*plan.random, "sample")[plan.n_within]
    units = plan.design.factors[record["unit"]][samples]
    model = plan.model(offsets, samples, values)
    return indices, combine_ion_tests(model, owners, plan.pairs, units, plan.n_within)


METHODS = {"moderated": moderated, "mixed": mixed, "ions": ion_by_ion}


def _columns(db: Session, query: str, abundances: Relation) -> Iterator[Array]:
    return (column.to_numpy() for column in db.arrow(query, abundances=abundances).columns)
