"""`isostore deisotope`."""

from typing import Any

from isostore.api import Store
from isostore.commands.flags import StorePath, Study, with_options
from isostore.pipeline.deisotope import DeisotopeOptions
from isostore.pipeline.workers import WorkerOptions


@with_options(DeisotopeOptions, WorkerOptions)
def command(store: StorePath, study: Study = None, **options: Any) -> None:
    """Find the isotope clusters of every MS1 scan, into isotope_clusters.

    Example: isostore deisotope my-store --study liver
    """
    Store(store).deisotope(study, **options)
