"""Compare peptides with the masses that their engine calculated, and restore what it left out.

Many files omit fixed modifications and labels. Where adding usual ones gives a PSM exactly the
engine's mass, they are added to that PSM. Differences that remain are reported.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from isostore import messages
from isostore.chemistry import proforma
from isostore.chemistry.fixed import Rules
from isostore.chemistry.omitted import likeliest_rules
from isostore.errors import counted
from isostore.readers.identifications.peptides import label_family, resolve
from isostore.readers.source import Source

RESTORED_TOLERANCE_DA = 0.015
"""Restored modifications must bring a PSM this close to the engine's mass."""

MASS_TOLERANCE_DA = 0.1
"""A larger difference is reported. Smaller ones come from searches with rounded masses."""

_SAMPLED_PSMS = 24  # PSMs on which all combinations of modifications are tried
_MAX_ROUNDS = 8  # a round restores one combination; three SILAC states need four or five


@dataclass
class MassCheck:
    """Resolves a file's peptides batch by batch, and keeps count for `report`."""

    source: Source
    restored: Counter[Rules] = field(default_factory=Counter)
    checked: int = 0
    differing: int = 0
    example: str = ""

    def resolve(self, texts: pa.Array, reported: NDArray[np.float64], stated: Rules) -> pa.Table:
        """Like `peptides.resolve`. `reported` has the engine's neutral masses, or NaN."""
        peptides = resolve(self.source, texts, stated)
        if stated:  # a rule may hold for only some PSMs, as one for a protein's terminus does
            peptides, _ = self._retry(peptides, texts, reported, ())
        for _ in range(_MAX_ROUNDS):
            wrong = np.flatnonzero(_difference(peptides, reported) > MASS_TOLERANCE_DA)
            sample = wrong[:: max(1, len(wrong) // _SAMPLED_PSMS)]
            written = map(proforma.parse, peptides["peptidoform"].take(sample).to_pylist())
            gaps = [(w, mass - w.mass) for w, mass in zip(written, reported[sample], strict=True)]
            rules, _ = likeliest_rules(gaps, RESTORED_TOLERANCE_DA, label_family(self.source))
            if not rules:
                break
            peptides, count = self._retry(peptides, peptides["peptidoform"], reported, rules)
            self.restored[rules] += count
        self._count_differences(peptides, reported)
        return peptides

    def report(self) -> None:
        """Say what was restored, and what still differs."""
        name = self.source.path.name
        for rules, count in self.restored.items():
            messages.note(
                f"{name}: added {' and '.join(map(str, rules))} to "
                f"{counted(count, 'PSM')} whose reported mass includes it."
            )
        if self.differing:
            messages.warn(
                f"{name}: for {self.differing:,} of {counted(self.checked, 'PSM')} "
                f"the peptide's mass differs from the reported one ({self.example}). If the file "
                "leaves out a fixed modification, give it, as in --fixed-mod Carbamidomethyl@C."
            )

    def _retry(
        self, peptides: pa.Table, texts: pa.Array, reported: NDArray[np.float64], rules: Rules
    ) -> tuple[pa.Table, int]:
        """Read the differing PSMs by other rules, and keep the readings that then agree."""
        wrong = np.flatnonzero(_difference(peptides, reported) > MASS_TOLERANCE_DA)
        if not len(wrong):
            return peptides, 0
        retried = resolve(self.source, texts.take(wrong), rules)
        agreeing = np.flatnonzero(_difference(retried, reported[wrong]) <= RESTORED_TOLERANCE_DA)
        rows = np.arange(len(peptides))
        rows[wrong[agreeing]] = len(peptides) + agreeing
        return pa.concat_tables([peptides, retried]).take(rows), len(agreeing)

    def _count_differences(self, peptides: pa.Table, reported: NDArray[np.float64]) -> None:
        difference = _difference(peptides, reported)
        wrong = np.flatnonzero(difference > MASS_TOLERANCE_DA)
        self.checked += int(np.isfinite(difference).sum())
        self.differing += len(wrong)
        if len(wrong) and not self.example:
            row = peptides.slice(wrong[0], 1).to_pylist()[0]
            self.example = (
                f"{row['peptidoform']} has the mass {row['mass']:.3f}, not {reported[wrong[0]]:.3f}"
            )


def _difference(peptides: pa.Table, reported: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.abs(peptides["mass"].to_numpy() - reported)
