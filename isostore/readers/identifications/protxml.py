"""protXML, the output of ProteinProphet.

Its `protein_group` only gathers related entries. What isostore calls a group is one `protein`
with those that are indistinguishable from it.
"""

from __future__ import annotations

from itertools import islice
from typing import Any

import pyarrow as pa

from isostore.readers.identifications import xml_values as values
from isostore.readers.source import Batches, Reader, Source
from isostore.readers.xml import Element, elements, root_tag

BATCH_GROUPS = 5_000

_GROUPS = pa.schema(
    {
        "protein": pa.string(),
        "members": pa.list_(pa.string()),
        "probability": pa.float64(),
        "peptides": pa.list_(pa.string()),
    }
)


@values.checked
def read(source: Source) -> Batches:
    """One row a protein entry."""
    groups = map(_group, elements(source, "protein"))
    while batch := list(islice(groups, BATCH_GROUPS)):
        yield "reported_groups", pa.Table.from_pylist(batch, _GROUPS)


def _group(protein: Element) -> dict[str, Any]:
    entries = (protein, *protein.iterchildren("{*}indistinguishable_protein"))
    names = (values.required(entry, "protein_name").strip() for entry in entries)
    members = list(dict.fromkeys(name.partition(" ")[0] for name in names))
    listed = protein.get("unique_stripped_peptides", "").split("+")
    described = (entry.get("peptide_sequence") for entry in protein.iterchildren("{*}peptide"))
    return {
        "protein": members[0],
        "members": members,
        "probability": values.number(protein, "probability"),
        "peptides": sorted(filter(None, {*listed, *described})),
    }


READERS = [
    Reader("protXML", ("reported_groups",), lambda s: root_tag(s) == "protein_summary", read)
]
