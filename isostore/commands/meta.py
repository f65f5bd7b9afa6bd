"""`isostore meta`."""

from typing import Any

from isostore.api import Store
from isostore.commands.flags import Also, StorePath, with_options
from isostore.pipeline.meta import MetaOptions
from isostore.pipeline.workers import WorkerOptions


@with_options(MetaOptions, WorkerOptions)
def command(store: StorePath, also: Also = None, **options: Any) -> None:
    """Pool protein effects over studies, into meta_effects.

    Example: isostore meta my-store --contrast treated_vs_control --also other-store
    """
    Store(store).meta(also=also or (), **options)
