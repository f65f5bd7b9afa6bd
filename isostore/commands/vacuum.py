"""`isostore vacuum`."""

from typing import Any

from isostore.api import Store
from isostore.commands.flags import StorePath, with_options
from isostore.pipeline.vacuum import VacuumOptions


@with_options(VacuumOptions)
def command(store: StorePath, **options: Any) -> None:
    """Delete the files that nothing needs, sparing those that a recent reader may be using.

    Example: isostore vacuum my-store --keep-hours 0
    """
    Store(store).vacuum(**options)
