"""Centroiding in SQL."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from isostore.udfs import udf
from isostore.udfs.arrays import list_values, shared_offsets, to_lists, to_numpy, to_structs


@udf("DOUBLE[]", "DOUBLE[]", "BOOLEAN", returns="STRUCT(mz DOUBLE[], intensity DOUBLE[])")
def centroid(mz: pa.Array, intensity: pa.Array, is_centroid: pa.Array) -> pa.Array:
    """The centroids of a spectrum, with their heights as intensities.

    A spectrum that `is_centroid` keeps its peaks, less those of zero intensity.
    """
    from isostore.kernels.centroid import centroid_spectra

    error = "centroid() needs lists of m/z and of intensity of the same length."
    offsets = shared_offsets(error, mz, intensity)
    offsets, centres, heights = centroid_spectra(
        offsets, list_values(mz), list_values(intensity), to_numpy(is_centroid, np.bool_, False)
    )
    return to_structs(mz=to_lists(offsets, centres), intensity=to_lists(offsets, heights))
