"""A run's sought ions as the multiplets of its label, ready to be traced and fitted."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from isostore.database import Relation
from isostore.kernels.multiplets.settings import Calibration
from isostore.pipeline.quantifiers.ms1.traces import query_traces
from isostore.store.session import Session

KNOWN_F = pa.schema({"sequence": pa.string(), "f": pa.float64()})


@dataclass(frozen=True)
class Multiplets:
    """The ions of the run that `db` shows. `scheme` is a label's name or definition."""

    db: Session
    ions: pa.Table
    scheme: str
    known_f: pa.Table | None = None

    def targets(self, window_s: float, most: int | None) -> Relation:
        """The ions as targets, or a sample of about `most` of them."""
        return self.db.model(
            "steps/ms1/multiplets",
            sought_ions=self.ions,
            known_f=KNOWN_F.empty_table() if self.known_f is None else self.known_f,
            scheme=self.scheme,
            window_s=window_s,
            most=most,
        )

    def fit(
        self, method: str, settings: dict[str, Any], window_s: float, most: int | None = None
    ) -> pa.Table:
        """The fits of the ions, or of a sample. `settings` are those of the SQL function."""
        return query_traces(
            self.db,
            self.targets(window_s, most),
            "steps/ms1/fits",
            Calibration.reach_ppm_of(settings),
            method=method,
            settings=json.dumps(settings),
            window_s=window_s,
        )
