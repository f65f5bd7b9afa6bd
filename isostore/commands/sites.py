"""`isostore sites`."""

from typing import Any

from isostore.api import Store
from isostore.commands.flags import StorePath, Study, with_options
from isostore.pipeline.sites import SitesOptions
from isostore.pipeline.workers import WorkerOptions


@with_options(SitesOptions, WorkerOptions)
def command(store: StorePath, study: Study = None, **options: Any) -> None:
    """Quantify and test modification sites, into site_quantities and site_effects.

    Example: isostore sites my-store --study phospho --protein-study proteome
    """
    Store(store).sites(study, **options)
