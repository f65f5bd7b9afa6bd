"""`isostore ingest`."""

from typing import Any

from isostore.api import Store
from isostore.commands.flags import Files, NewStudy, StorePath, with_options
from isostore.pipeline.ingest import OPTION_GROUPS
from isostore.pipeline.workers import WorkerOptions


@with_options(*OPTION_GROUPS, WorkerOptions)
def command(store: StorePath, files: Files = None, study: NewStudy = None, **options: Any) -> None:
    """Add files to a store, in any order. Their formats are recognised from their content.

    Example: isostore ingest my-store *.mzML *.pep.xml --label silac2 --design design.csv
    """
    Store(store).ingest(files or (), study=study, **options)
