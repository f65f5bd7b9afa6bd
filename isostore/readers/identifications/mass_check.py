"""Compare peptides with their engine's masses and their precursors, and restore what is left out.

Many files omit fixed modifications and labels. Where adding usual ones gives a PSM the engine's
mass, or else that of its precursor, they are added to that PSM. What still differs is reported.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.chemistry import proforma
from isostore.chemistry.fixed import Rules
from isostore.chemistry.masses import NEUTRON_SHIFT
from isostore.chemistry.omitted import likeliest_rules
from isostore.errors import counted
from isostore.numerics import Floats
from isostore.readers.identifications.peptides import label_family, resolve
from isostore.readers.identifications.unknown_modifications import (
    infer_tags,
    is_readable,
    unknown_tags,
)
from isostore.readers.source import Source

_SAMPLED_PSMS = 24  # PSMs on which all combinations of modifications are tried
_MAX_ROUNDS = 8  # a round restores one combination; three SILAC states need four or five
_MAXQUANT_CODE = re.compile(r"[A-Z]?\([a-z\d]{2}\)")
_ADVICE = (
    "If the file leaves out a fixed modification, give it, as in --fixed-mod Carbamidomethyl@C."
)


@dataclass(frozen=True)
class _Reference:
    """A kind of mass that a file gives for its PSMs. Tolerances are in Da."""

    name: str
    tolerance: float
    """A larger difference from the peptide's mass needs explaining."""
    explained_within: float
    """Modifications explain a difference if they come this close, on one of `isotope_peaks`."""
    restored_within: float
    """They are then added to the PSMs that they bring this close."""
    isotope_peaks: int = 1
    min_psms: int = 1
    min_share: float = 0
    """Fewer differing PSMs than these two say may be wrong matches, and are passed over."""


_REPORTED = _Reference("reported mass", 0.1, 0.015, 0.015)  # searches may use rounded masses
_OBSERVED = _Reference("precursor", 3.5, 0.05, 3.5, isotope_peaks=3, min_psms=3, min_share=0.05)


@dataclass
class MassCheck:
    """Resolves a file's peptides batch by batch, and keeps count for `report`."""

    source: Source
    restored: Counter[tuple[_Reference, Rules]] = field(default_factory=Counter)
    checked: Counter[_Reference] = field(default_factory=Counter)
    differing: Counter[_Reference] = field(default_factory=Counter)
    examples: dict[_Reference, str] = field(default_factory=dict)
    unknown: Counter[str] = field(default_factory=Counter)

    def resolve(
        self, texts: pa.Array, reported: Floats, observed: Floats, stated: Rules
    ) -> pa.Table:
        """Like `peptides.resolve`, with the engine's and the precursors' neutral masses, or NaN."""
        before = self.restored.copy()
        while True:
            peptides = resolve(self.source, texts, stated, keep_unreadable=True)
            if stated:  # a rule may hold for only some PSMs, as one for a protein's terminus does
                peptides, _ = self._retry(peptides, texts, _REPORTED, reported, ())
            peptides = self._restore(peptides, _REPORTED, reported)
            weightless = np.flatnonzero(np.isnan(peptides["mass"].to_numpy()))
            left = peptides["peptidoform"].take(weightless).to_pylist()
            fixed = [stated + rules for (_, rules), _ in self.restored.most_common()] + [stated]
            if not infer_tags(self.source, zip(left, reported[weightless], strict=True), fixed):
                break
            self.restored = before.copy()
        self._keep_or_refuse(left)
        self._count_differences(peptides, _REPORTED, reported)
        observed = np.where(_is_off(peptides, _REPORTED, reported), np.nan, observed)
        peptides = self._restore(peptides, _OBSERVED, observed)
        self._count_differences(peptides, _OBSERVED, observed)
        return peptides

    def report(self) -> None:
        """Say what was restored, and what still differs."""
        name = self.source.path.name
        for (reference, rules), count in self.restored.items():
            messages.note(
                f"{name}: added {' and '.join(map(str, rules))} to "
                f"{counted(count, 'PSM')} whose {reference.name} includes it."
            )
        for tag, count in self.unknown.items():
            messages.warn(
                f"{name}: the modification {tag} of {counted(count, 'PSM')} is unknown. They are "
                "kept as written, without a mass, and cannot be quantified from MS1 scans."
            )
        if count := self.differing[_REPORTED]:
            messages.warn(
                f"{name}: for {count:,} of {counted(self.checked[_REPORTED], 'PSM')} the peptide's "
                f"mass differs from the reported one ({self.examples[_REPORTED]}). {_ADVICE}"
            )
        if (count := self.differing[_OBSERVED]) >= max(3, self.checked[_OBSERVED] / 10):
            messages.warn(
                f"{name}: for {count:,} of {counted(self.checked[_OBSERVED], 'PSM')} the peptide's "
                f"mass is far from its precursor's ({self.examples[_OBSERVED]}), as it should be "
                f"only in an open search or with wide windows. {_ADVICE}"
            )

    def _restore(self, peptides: pa.Table, reference: _Reference, masses: Floats) -> pa.Table:
        """Add the combinations of modifications that explain differences, one after another."""
        peaks = NEUTRON_SHIFT * np.arange(reference.isotope_peaks)
        least = max(reference.min_psms, reference.min_share * np.isfinite(masses).sum())
        for _ in range(_MAX_ROUNDS):
            wrong = np.flatnonzero(_is_off(peptides, reference, masses))
            if len(wrong) < least:
                break
            sample = wrong[:: max(1, len(wrong) // _SAMPLED_PSMS)]
            written = map(proforma.parse, peptides["peptidoform"].take(sample).to_pylist())
            gaps = [(w, m - peaks - w.mass) for w, m in zip(written, masses[sample], strict=True)]
            family = label_family(self.source)
            rules, explained = likeliest_rules(gaps, reference.explained_within, family)
            # Some combination will fit a few precursors by chance.
            if not rules or (reference is _OBSERVED and explained < max(3, len(gaps) / 3)):
                break
            texts = peptides["peptidoform"]
            peptides, count = self._retry(peptides, texts, reference, masses, rules)
            self.restored[reference, rules] += count
        return peptides

    def _retry(
        self,
        peptides: pa.Table,
        texts: pa.Array,
        reference: _Reference,
        masses: Floats,
        rules: Rules,
    ) -> tuple[pa.Table, int]:
        """Read the differing PSMs by other rules, and keep the readings that then agree."""
        wrong = np.flatnonzero(_is_off(peptides, reference, masses))
        if not len(wrong):
            return peptides, 0
        retried = resolve(self.source, texts.take(wrong), rules)
        difference = np.abs(retried["mass"].to_numpy() - masses[wrong])
        agreeing = np.flatnonzero(difference <= reference.restored_within)
        rows = np.arange(len(peptides))
        rows[wrong[agreeing]] = len(peptides) + agreeing
        return pa.concat_tables([peptides, retried]).take(rows), len(agreeing)

    def _keep_or_refuse(self, texts: list[str]) -> None:
        """Keep peptides that lack a mass only for MaxQuant's codes or a residue like X."""
        for text, count in Counter(texts).items():
            codes = {tag for tag in unknown_tags(text) if _MAXQUANT_CODE.fullmatch(tag)}
            if not is_readable(_MAXQUANT_CODE.sub("G", text) if codes else text):
                resolve(self.source, pa.array([text]))  # raises the error
            self.unknown.update(dict.fromkeys(codes, count))

    def _count_differences(self, peptides: pa.Table, reference: _Reference, masses: Floats) -> None:
        wrong = np.flatnonzero(_is_off(peptides, reference, masses))
        self.checked[reference] += int(np.isfinite(peptides["mass"].to_numpy() - masses).sum())
        self.differing[reference] += len(wrong)
        if len(wrong) and reference not in self.examples:
            row = peptides.slice(wrong[0], 1).to_pylist()[0]
            self.examples[reference] = (
                f"{row['peptidoform']} has the mass {row['mass']:.3f}, not {masses[wrong[0]]:.3f}"
            )


def _is_off(peptides: pa.Table, reference: _Reference, masses: Floats) -> np.ndarray:
    return np.abs(peptides["mass"].to_numpy() - masses) > reference.tolerance
