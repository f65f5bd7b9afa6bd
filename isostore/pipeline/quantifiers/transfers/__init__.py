"""Transfer of identifications to the runs that lack them, with or without an MS1 label.

The runs are aligned in time, each missing ion is searched for where its identifications predict
it, and the same search for decoy ions gives each find a q-value.
"""

from __future__ import annotations

from dataclasses import dataclass

from isostore import messages
from isostore.errors import counted
from isostore.options import option
from isostore.pipeline.quantifiers.transfers.alignment import align_runs
from isostore.pipeline.quantifiers.transfers.search import find_own_peaks, find_transfers
from isostore.pipeline.steps import Step
from isostore.sql_text import quoted


@dataclass(frozen=True)
class TransferOptions:
    """Whether, and how strictly, identifications pass between runs."""

    transfer: bool = option(
        True, "Label-free, MS1 labels: also quantify ions that only other runs have identified."
    )
    transfer_fdr: float = option(
        0.05, "Label-free, MS1 labels: the highest q-value of a transferred ion.", low=0, high=1
    )


def transfer_matches(
    step: Step, identified: str, runs: list[str], options: TransferOptions
) -> None:
    """Make the table `transferred`: ions found in runs that have not identified them.

    The table `identified` has one row a run and ion, with `run`, `sequence`, `peptidoform` (without
    label), `labelled_peptidoform`, `charge`, `faims_cv` and `rt_s`. `transferred` has the same
    columns, with the apex as `rt_s`, and `transfer_q_value`.
    """
    db = step.db
    db.sql(f"FROM {quoted(identified)}").create_view("to_transfer")
    if not options.transfer or len(runs) < 2 or not db.value("SELECT count(*) FROM to_transfer"):
        db.create("transferred", "steps/transfers/none")
        return
    db.create("run_places", "steps/transfers/run_places", runs=runs)
    db.create("ion_patterns", "steps/transfers/ion_patterns")
    db.create("own_targets", "steps/transfers/own_targets")
    step.map_runs(find_own_peaks, runs, given={"own_targets": "own_targets"})
    db.create("run_settings", "steps/transfers/run_settings")
    align_runs(step, runs)
    db.create("library", "steps/transfers/library")
    given = ("library", "alignments", "knots", "run_settings", "donors")
    step.map_runs(find_transfers, runs, given={name: name for name in given})
    db.create("transferred", "steps/transfers/accepted", limit=options.transfer_fdr)

    found, sought = (db.value(f"SELECT count(*) FROM {name}") for name in ("transferred", "sought"))
    if sought:
        messages.note(
            f"Transferred {found:,} of {counted(sought, 'ion')} that a run lacked and another had "
            f"identified, at q <= {options.transfer_fdr:g}."
        )
