"""Each run's plex: its channels, which of them are used, its reference, and its impurities."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import pyarrow as pa

from isostore.chemistry.impurities import Certificate, mixing_matrix
from isostore.chemistry.isobaric_labels import has_twins, reporter_mz
from isostore.chemistry.labels import Label
from isostore.messages import note
from isostore.pipeline.quantifiers.contract import Job, Run
from isostore.pipeline.quantifiers.isobaric.options import Options
from isostore.readers.impurities import read_certificate
from isostore.readers.source import Source

PLEXES = pa.schema(
    {
        "run": pa.string(),
        "channels": pa.list_(pa.string()),
        "expected_mz": pa.list_(pa.float64()),
        "is_used": pa.list_(pa.bool_()),  # false where the design marks a channel `Empty`
        "reference": pa.int32(),  # its position in `channels`, from 1 as in SQL
        "tag_mass": pa.float64(),
        "mixing": pa.list_(pa.list_(pa.float64())),  # NULL without a certificate
        "is_from_table": pa.bool_(),  # its reporters were ingested, not picked from spectra
    }
)


def read_certificates(job: Job[Options]) -> dict[Label, Certificate]:
    """The impurities of each label in use, if the user has given a certificate."""
    if not (path := job.options.impurities):
        note("No impurity correction is applied. Give the reagents' certificate with --impurities.")
        return {}
    labels = dict.fromkeys(run.label for run in job.runs)
    certificates = {label: read_certificate(Source(path), label) for label in labels}
    job.parameters["impurity_shares"] = {label.name: certificates[label] for label in labels}
    return certificates


def describe_plexes(
    runs: Sequence[Run],
    references: Mapping[str, str],
    certificates: Mapping[Label, Certificate],
    resolved_runs: Collection[str],
) -> pa.Table:
    """The table `plexes`. In the resolved runs, 13C and 15N peaks lie apart."""

    def describe(run: Run) -> dict[str, object]:
        label, certificate = run.label, certificates.get(run.label)
        is_resolved = run.name in resolved_runs or has_twins(label)
        mixing = mixing_matrix(certificate, label, is_resolved).tolist() if certificate else None
        return {
            "run": run.name,
            "channels": label.channels,
            "expected_mz": reporter_mz(label),
            "is_used": [not run.is_empty(channel) for channel in label.channels],
            "reference": label.channels.index(references[run.name]) + 1,
            "tag_mass": label.data.get("tag_mass"),
            "mixing": mixing,
            "is_from_table": "reporters" in run.contents,
        }

    return pa.Table.from_pylist([describe(run) for run in runs], PLEXES)
