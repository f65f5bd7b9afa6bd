"""What `summarize` hands to `compare`: through the store for proteins, and directly for sites."""

from __future__ import annotations

from typing import NamedTuple

from isostore.database import Relation
from isostore.store.session import Session


class Summaries(NamedTuple):
    """Rows like those of `assays`, `protein_quantities` and `ion_values`."""

    assays: Relation
    quantities: Relation
    ion_values: Relation

    @classmethod
    def stored(cls, db: Session) -> Summaries:
        """Those that the store has."""
        return cls(*(db.sql(f"FROM {t}") for t in ("assays", "protein_quantities", "ion_values")))

    def where(self, condition: str) -> Summaries:
        """The same with only the abundances that meet a condition in SQL."""
        return self._replace(quantities=self.quantities.filter(condition))
