"""`isostore compare`."""

from typing import Any

from isostore.api import Store
from isostore.commands.flags import StorePath, Study, with_options
from isostore.pipeline.compare import CompareOptions
from isostore.pipeline.workers import WorkerOptions


@with_options(CompareOptions, WorkerOptions)
def command(store: StorePath, study: Study = None, **options: Any) -> None:
    """Test each protein for differences between conditions, into protein_effects.

    Example: isostore compare my-store --contrast treated_vs_control
    """
    Store(store).compare(study, **options)
