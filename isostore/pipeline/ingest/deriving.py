"""The steps that follow from ingested data without a choice of method."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from isostore.options import pick
from isostore.pipeline.identify import IdentifyOptions, identify
from isostore.pipeline.quantify import quantify
from isostore.pipeline.work import Work


def derive(work: Work, study: str, identify_options: Mapping[str, Any]) -> None:
    """Link and filter identifications, and present other tools' quantities as ions.

    Options given at an earlier ingest hold until they are given again.
    """
    writer = work.writer

    def has(*tables: str) -> bool:
        return any(writer.manifest.current(table, study) for table in tables)

    def is_due(step: str) -> bool:
        last = writer.manifest.latest.get((study, step))
        return last is None or writer.manifest.is_stale(last)

    def earlier(step: str) -> dict[str, Any]:
        last = writer.manifest.latest.get((study, step))
        return last.parameters if last else {}

    if not has("matches", "reporters", "quantities", "reported_groups"):
        writer.manifest = writer.manifest.without_analyses(
            lambda analysis: (analysis.study, analysis.step) == (study, "identify")
        )
    elif identify_options or is_due("identify"):
        identify(work, study, pick(IdentifyOptions, {**earlier("identify"), **identify_options}))
    if has("quantities") and not has("spectra", "reporters", "transitions") and is_due("quantify"):
        quantify(work, study, {"reference_channel": earlier("quantify").get("reference_channel")})
