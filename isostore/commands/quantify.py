"""`isostore quantify`."""

from typing import Any

from isostore.api import Store
from isostore.commands.flags import StorePath, Study, with_options
from isostore.pipeline.quantify import OPTION_GROUPS
from isostore.pipeline.workers import WorkerOptions


@with_options(*OPTION_GROUPS, WorkerOptions)
def command(store: StorePath, study: Study = None, **options: Any) -> None:
    """Measure every ion in every run and channel, into ion_quantities and ion_ratios.

    Example: isostore quantify my-store --impurities lot.csv
    """
    Store(store).quantify(study, **options)
