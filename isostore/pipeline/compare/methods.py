"""The three methods of `compare`: each gathers its values, and fits them by a plan.

Each returns the `protein_index` of its rows and their effects, and adds what it estimated from the
study to `record`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from isostore.numerics import Ints
from isostore.pipeline.compare.design import Plan
from isostore.stats.inference.ion_tests import combine_ion_tests
from isostore.stats.inference.linear_model import Effects
from isostore.stats.inference.mixed import fit_mixed
from isostore.stats.inference.moderated import fit_moderated
from isostore.stats.inference.precision import weigh
from isostore.store.session import Session

Result = tuple[Ints, Effects]


def moderated(db: Session, plan: Plan, record: dict[str, Any]) -> Result:
    """Protein abundances, weighted by their precision."""
    proteins, samples, values, errors = _columns(db, "steps/compare/abundances")
    offsets = _offsets(proteins)
    model, record["shared_variance"] = weigh(plan.model(offsets, samples, values), errors)
    log_precision = np.log(model.mean(1 / errors))
    return proteins[offsets[:-1]], fit_moderated(model, plan.pairs, covariate=log_precision)


def mixed(db: Session, plan: Plan, record: dict[str, Any]) -> Result:
    """Ions, with ion and sample random. In several plexes, an ion has a level in each."""
    proteins, ions, samples, values = _columns(db, "steps/compare/ions")
    offsets = _offsets(proteins)
    ions = ions - np.repeat(ions[offsets[:-1]], np.diff(offsets))
    random = {"sample": samples, "ion": ions}
    plexes = plan.design.factors["plex"]
    if plexes.any():
        random["ion and plex"] = ions * (plexes.max() + 1) + plexes[samples]
    record["random"] = (*plan.random, *random)
    model = plan.model(offsets, samples, values, *random.values())
    return proteins[offsets[:-1]], fit_mixed(model, plan.pairs)


def ion_by_ion(db: Session, plan: Plan, record: dict[str, Any]) -> Result:
    """A moderated test of each ion, combined within the protein."""
    proteins, ions, samples, values = _columns(db, "steps/compare/ions")
    offsets = _offsets(ions)
    indices, owners = np.unique(proteins[offsets[:-1]], return_inverse=True)
    record["unit"] = (*plan.random, "sample")[plan.n_within]
    units = plan.design.factors[record["unit"]][samples]
    model = plan.model(offsets, samples, values)
    return indices, combine_ion_tests(model, owners, plan.pairs, units, plan.n_within)


METHODS = {"moderated": moderated, "mixed": mixed, "ions": ion_by_ion}


def _columns(db: Session, query: str) -> Iterator[NDArray[Any]]:
    table: pa.Table = db.query(query).to_arrow_table()
    return (column.to_numpy() for column in table.columns)


def _offsets(keys: Ints) -> Ints:
    """Where each stretch of equal keys starts, and where the last ends."""
    return np.append(np.flatnonzero(np.diff(keys, prepend=-1)), len(keys))
