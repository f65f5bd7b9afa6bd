"""What the report shows, as values that JSON can hold."""

from __future__ import annotations

import base64
import logging
import math
from typing import Any

import numpy as np

from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.database import Relation
from isostore.outputs.report.methods import methods_paragraph
from isostore.store.manifest import Analysis, Manifest
from isostore.store.session import Session
from isostore.store.snapshot import Snapshot

CHROMATOGRAM_POINTS = 150
RATIO_BIN_LOG2 = 0.1

# Matrices of log2 values travel as 16-bit hundredths, which is finer than a plot can show.
MATRIX_SCALE = 100
MATRIX_MISSING = -32768


def study_data(snapshot: Snapshot) -> dict[str, Any]:
    """Everything on the one study in a snapshot."""
    with Session(snapshot) as db:

        def query(name: str, **parameters: Any) -> Relation:
            return db.query(f"steps/report/{name}", **parameters)

        numbered = {}
        for name in ("samples", "proteins", "ions"):
            db.create(f"report_{name}", f"steps/report/{name}")
            numbered[name] = _columns(db.sql(f"FROM report_{name} ORDER BY number"))
        n_samples, n_proteins, n_ions = (len(each.pop("number")) for each in numbered.values())
        del numbered["ions"]["protein"]  # they lie protein by protein, so the counts tell

        traces = {
            row["run"]: row for row in _rows(query("chromatograms", bins=CHROMATOGRAM_POINTS))
        }
        runs = _rows(query("runs", neutron=NEUTRON_SHIFT))
        labels = db.column("SELECT label FROM labels WHERE kind <> 'none' ORDER BY label")
        return {
            "name": snapshot.manifest.studies[0],
            "runs": [run | {"chromatogram": traces.get(run["run"])} for run in runs],
            **numbered,
            "ion_matrix": _matrix(query("ion_cells"), n_ions, n_samples),
            "protein_matrix": _matrix(query("protein_cells"), n_proteins, n_samples),
            "normalisation": _rows(query("normalisation")),
            "ratios": _rows(query("ratios", width=RATIO_BIN_LOG2)),
            "ratio_bin": RATIO_BIN_LOG2,
            "cvs": _rows(query("cvs")),
            "effects": _columns(query("effects")),
            **_provenance(snapshot.manifest, list(snapshot.manifest.latest.values()), labels),
        }


def pooled_data(db: Session) -> dict[str, Any] | None:
    """The effects pooled over studies, if there are any."""
    manifest = db.snapshot.manifest
    analysis = manifest.latest.get((None, "meta"))
    if analysis is None:
        return None
    return {
        "effects": _rows(db.query("steps/report/pooled")),
        **_provenance(manifest, [analysis], []),
    }


def _provenance(manifest: Manifest, analyses: list[Analysis], labels: list[str]) -> dict[str, Any]:
    stale = [
        f"The results of {each.step} are stale: their inputs have changed. "
        f"Run `isostore {each.step}` again."
        for each in analyses
        if manifest.is_stale(each)
    ]
    said = [message for each in analyses for message in each.messages]
    return {
        "warnings": stale + [text for level, text in said if level >= logging.WARNING],
        "analyses": [
            {
                "step": each.step,
                "method": each.method,
                "id": each.analysis_id,
                "version": each.version,
                "created_at": each.created_at,
                "parameters": each.parameters,
                "notes": [text for level, text in each.messages if level < logging.WARNING],
            }
            for each in analyses
        ],
        "methods": methods_paragraph(analyses, labels),
    }


def _rows(relation: Relation) -> list[dict[str, Any]]:
    return _finite(relation.to_arrow_table().to_pylist())


def _columns(relation: Relation) -> dict[str, list[Any]]:
    """Long tables go by column, which spares the file a key for every value."""
    return _finite(relation.to_arrow_table().to_pydict())


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _matrix(cells: Relation, n_rows: int, n_columns: int) -> dict[str, Any]:
    found = cells.fetchnumpy()
    matrix = np.full((n_rows, n_columns), MATRIX_MISSING, "<i2")
    scaled = np.rint(np.asarray(found["value"], float) * MATRIX_SCALE)
    matrix[found["row"], found["column"]] = np.clip(scaled, MATRIX_MISSING + 1, -MATRIX_MISSING - 1)
    return {
        "base64": base64.b64encode(matrix.tobytes()).decode(),
        "width": n_columns,
        "scale": MATRIX_SCALE,
        "missing": MATRIX_MISSING,
    }
