"""What all families of quantification write in the same way."""

from __future__ import annotations

import pyarrow as pa

from isostore.chemistry.labels import parse_label
from isostore.database import Rows
from isostore.errors import OptionError, listing
from isostore.pipeline.steps import Step
from isostore.sql_text import read_query


def write_ions(step: Step, rows: Rows) -> None:
    """Write `ion_quantities`, filling in samples, proteins and defaults where `rows` has none."""
    relation = step.db.connection.from_arrow(rows) if isinstance(rows, pa.Table) else rows
    relation.create_view("measured_ions")
    step.write("ion_quantities", step.db.query("steps/quantify/ions"))


def reference_channel(step: Step, run: str) -> str:
    """The channel that a run's ratios are over: as asked, else `Norm`, else the first in use."""
    rows = step.db.rows(read_query("steps/quantify/channels"), run=run)
    channels = tuple(channel for channel, _ in rows)
    if asked := step.parameters.get("reference_channel"):
        label = step.db.value(
            "SELECT definition FROM runs JOIN labels USING (label) WHERE run = $run", run=run
        )
        if found := parse_label(label).channel(asked, channels):
            return found
        raise OptionError(
            f"--reference-channel {asked} is not a channel of run {run}, "
            f"which has {listing(channels, 20)}."
        )
    references = [channel for channel, condition in rows if condition == "norm"]
    in_use = [channel for channel, condition in rows if condition != "empty"]
    return (*references, *in_use, *channels)[0]
