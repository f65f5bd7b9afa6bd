"""The ion that a plot shows."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Ion:
    """An ion in a run: a row of sql/steps/plot/ions.sql."""

    study: str
    run: str
    peptidoform: str
    charge: int | None
    sequence: str
    protein: str | None
    rt_start_s: float | None
    rt_end_s: float | None
    is_transferred: bool
    flags: str | None
    evidence: str | None
    """What it was measured from: a key of `panels.PANELS`, or None if the store has no peaks."""
    label_channels: list[str]
    ratios: list[tuple[str, str, float, float | None]] | None
    """Each ratio's channel, reference channel, value and log2 standard error."""

    @property
    def name(self) -> str:
        """Its ProForma, with the charge."""
        return self.peptidoform if self.charge is None else f"{self.peptidoform}/{self.charge}"
