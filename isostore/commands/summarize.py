"""`isostore summarize`."""

from typing import Any

from isostore.api import Store
from isostore.commands.flags import StorePath, Study, with_options
from isostore.pipeline.summarize import SummarizeOptions
from isostore.pipeline.workers import WorkerOptions


@with_options(SummarizeOptions, WorkerOptions)
def command(store: StorePath, study: Study = None, **options: Any) -> None:
    """Normalise, select concordant ions and summarise them, into protein_quantities.

    Example: isostore summarize my-store --select concordant --method mean
    """
    Store(store).summarize(study, **options)
