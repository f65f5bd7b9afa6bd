"""`ingest --reporters-only`: keep only the reporter region of fragment spectra.

This is Multi-Q's "reduced" file (Lin et al. 2006, step 1.1). MS1 scans stay whole, for purity.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from isostore.chemistry.isobaric_labels import known_reporters, reporter_mz
from isostore.chemistry.labels import Label
from isostore.kernels.reporters import MARGIN_MZ
from isostore.udfs.arrays import list_offsets, to_numpy
from isostore.udfs.reporters import as_spectra


def keep_reporter_region(batch: pa.RecordBatch, label: Label) -> pa.RecordBatch:
    """A batch of `spectra` in which those above MS1 have lost the peaks far from any reporter.

    The region holds every built-in plex too, so that a wrong label can be noticed and corrected.
    """
    reporters = [*reporter_mz(label), *known_reporters()]
    spectra = as_spectra(batch["mz"], batch["intensity"])
    is_ms1 = to_numpy(batch["ms_level"], np.int64, 1) < 2
    is_kept = is_ms1[spectra.rows] | (
        (spectra.mz >= min(reporters) - MARGIN_MZ) & (spectra.mz <= max(reporters) + MARGIN_MZ)
    )
    for name in ("mz", "intensity", "peak_mobility"):
        lists = batch[name]
        kept = np.flatnonzero(is_kept[to_numpy(lists.is_valid(), np.bool_)[spectra.rows]])
        offsets = pa.array(np.searchsorted(kept, list_offsets(lists)), pa.int32())
        column = pa.ListArray.from_arrays(offsets, lists.flatten().take(kept), mask=lists.is_null())
        batch = batch.set_column(batch.schema.get_field_index(name), name, column)
    return batch
