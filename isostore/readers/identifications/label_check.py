"""Check the labels on a file's peptides: against their sites, and against the scheme in use."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from isostore import messages
from isostore.chemistry.modifications import LABELS, named, unimod_sites
from isostore.readers.source import Source

_SAMPLED_PSMS = 500  # of each batch
_SAME_TAG_DA = 0.01
_TAGS_OF_SITE = re.compile(r"([A-Z]?)((?:\[[^\]]*\])+)")


@dataclass
class LabelCheck:
    """Looks at a sample of each batch of PSMs, and keeps count for `report`."""

    source: Source
    isobaric_tags: Counter[str] = field(default_factory=Counter)
    misplaced: dict[str, str] = field(default_factory=dict)
    """A peptide for each label that is on a residue that cannot carry it."""

    def add(self, peptidoforms: pa.ChunkedArray) -> None:
        """Take in a batch."""
        rows = np.arange(0, len(peptidoforms), max(1, len(peptidoforms) // _SAMPLED_PSMS))
        for text in peptidoforms.take(rows).to_pylist():
            for residue, tags in _TAGS_OF_SITE.findall(text):
                for name in LABELS.keys() & tags[1:-1].split("]["):
                    self.isobaric_tags[name] += name.startswith(("TMT", "iTRAQ"))
                    if residue and residue not in unimod_sites(named(name)):
                        self.misplaced.setdefault(name, text)

    def report(self) -> None:
        """Warn of what looks wrong."""
        file, label = self.source.path.name, self.source.label
        for name, text in self.misplaced.items():
            messages.warn(
                f"{file}: {name} is on a residue that cannot carry it, as in {text}. "
                "Check the file's positions of modifications."
            )
        if label and (mass := label.data.get("tag_mass")) and self.isobaric_tags.total():
            [(usual, _)] = self.isobaric_tags.most_common(1)
            if abs(named(usual).mass - mass) > _SAME_TAG_DA:
                messages.warn(
                    f"{file}: its peptides carry {usual}, which is not the tag of {label.name}. "
                    "Check --label."
                )
