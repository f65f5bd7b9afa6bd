"""Adjust the sites' effects for their proteins' own changes (Kohler et al. 2023).

A protein's change comes from the study's unmodified peptides, or from a protein study. Either way
it is fitted with the same options as the sites.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.database import Relation
from isostore.errors import OptionError, listing
from isostore.pipeline import compare
from isostore.pipeline.compare import Comparison, Request, compare_summaries
from isostore.pipeline.steps import NothingToDo
from isostore.pipeline.summaries import Summaries
from isostore.pipeline.summarize import SummarizeOptions, summarize
from isostore.pipeline.work import Work
from isostore.sql_text import read_query
from isostore.stats.inference.significance import threshold_p_value
from isostore.store.definitions import tables_behind
from isostore.store.session import Session
from isostore.udfs.arrays import from_numpy

_NO_CHANGES = pa.schema(
    dict.fromkeys(("protein", "contrast"), pa.utf8())
    | dict.fromkeys(("log2fc", "se", "df"), pa.float64())
    | {"is_counterpart": pa.bool_()}
)


@dataclass(frozen=True)
class ProteinStudy:
    """The study that --protein-study names."""

    work: Work
    name: str
    request: Request | None
    """What to test in it. None if it came as a table of effects."""

    @classmethod
    def prepared(cls, work: Work, name: str, request: Request) -> ProteinStudy:
        """The study, summarised with the default options if it has not been yet."""
        manifest = work.writer.manifest
        has_abundances = bool(manifest.current("protein_quantities", name))
        if not has_abundances and manifest.current("protein_effects", name):
            return cls(work, name, None)
        try:
            if not has_abundances:
                summarize(work, name, SummarizeOptions())
            own = Request.of(work, name, request.options)
        except NothingToDo as reason:
            raise OptionError(f"--protein-study {name}: {reason}") from None
        # Unless tests are named, it has pairs that the sites lack, or has them the other way round.
        with work.session(name) as db:
            conditions = set(db.column("SELECT condition FROM samples WHERE condition NOTNULL"))
        contrasts = [each for each in request.contrasts if each.conditions <= conditions]
        if request.contrasts and not contrasts:
            raise OptionError(
                f"--protein-study {name} has the conditions {listing(sorted(conditions))}, "
                f"so it cannot adjust {listing(map(str, request.contrasts))}. "
                "Give the conditions the same names in both designs."
            )
        return cls(work, name, own._replace(contrasts=contrasts))

    @property
    def inputs(self) -> Sequence[str]:
        """What is read of it."""
        return (*(compare.INPUTS if self.request else ("protein_effects",)), "protein_groups")

    def changes(self, db: Session, sites: Relation) -> pa.Table:
        """Its effects, under the names that the proteins have in `sites`, whose session is `db`."""
        snapshot = self.work.writer.snapshot.only(self.name)
        with Session(snapshot, readable=tables_behind(self.inputs)) as other:
            with messages.holding() as said:
                effects = self._effects(other)
            members = other.arrow(read_query("steps/sites/members"), groups=effects)
        for level, text in said:
            messages.say(level, f"In {self.name}: {text}")
        matched = db.model(
            "steps/sites/matched_proteins",
            site_members=db.model("steps/sites/members", groups=sites),
            protein_members=members,
        )
        if not len(matched):
            raise OptionError(
                f"--protein-study {self.name} has none of the sites' proteins. It names proteins "
                f"like {listing(members['accession'][:1].to_pylist())}. "
                "Search both with one FASTA file."
            )
        return db.arrow(
            "SELECT m.protein, contrast, log2fc, se, df, false AS is_counterpart "
            "FROM matched AS m JOIN effects AS e ON e.protein = m.match",
            matched=matched,
            effects=effects,
        )

    def _effects(self, db: Session) -> pa.Table:
        if self.request is None:
            return db.arrow(read_query("steps/sites/reported_changes"))
        try:
            return all_effects(
                compare_summaries(db, Summaries.stored(db), self.request)
            ).to_arrow_table()
        except (NothingToDo, OptionError) as reason:
            raise OptionError(f"--protein-study {self.name}: {reason}") from None


def all_effects(comparison: Comparison) -> Relation:
    """The effects of all of a comparison's plans."""
    return reduce(Relation.union, (effects for _, effects in comparison.effects))


def own_changes(
    db: Session, proteins: Summaries, unmodified_ions: Relation, request: Request
) -> pa.Table:
    """The effects of the proteins of a study's unmodified peptides; none if they are too few."""
    try:
        effects = all_effects(compare_summaries(db, proteins, request))
    except (NothingToDo, OptionError):  # the sites' samples, which are more, have passed the checks
        return _NO_CHANGES.empty_table()
    return db.arrow(
        "SELECT u.protein, contrast, log2fc, se, df, is_counterpart "
        "FROM effects AS e JOIN units AS u ON u.unit = e.protein",
        effects=effects,
        units=unmodified_ions.select("unit, protein, is_counterpart").distinct(),
    )


def adjusted(
    db: Session, effects: Relation, sites: Relation, changes: pa.Table, min_log2fc: float
) -> Relation:
    """The rows of `site_effects`."""
    query = read_query("steps/sites/differences")
    rows = db.arrow(query, effects=effects, sites=sites, protein_changes=changes)
    log2fc, se, df = (rows[f"adjusted_{name}"].to_numpy() for name in ("log2fc", "se", "df"))
    with np.errstate(divide="ignore", invalid="ignore"):
        p_values = from_numpy(threshold_p_value(log2fc, se, df, min_log2fc))
    tested = rows.append_column("adjusted_p_value", p_values)
    return db.model("steps/sites/site_effects", tested=tested)
