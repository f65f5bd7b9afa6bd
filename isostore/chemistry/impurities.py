"""Isotopic impurities of isobaric reagents, and the matrix by which they mix the channels.

A certificate says at which m/z each reagent's reporter ions appear. What appears off the plex is
lost, so a reagent's column of the matrix may add up to less than 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isostore.chemistry.isobaric_labels import reporter_mz
from isostore.chemistry.labels import Label

RESOLVED_MZ = 0.002
"""An impurity this near to a reporter adds to it at any resolution."""
NOMINAL_MZ = 0.1
"""An impurity this near adds to it unless the instrument resolves 13C from 15N."""


class Share(NamedTuple):
    """A fraction of a reagent's reporter ions, and their m/z (NaN for somewhere off the plex)."""

    mz: float
    fraction: float


Certificate = dict[str, list[Share]]
"""By channel, the shares of its reagent. They include the main peak, and add up to 1."""


def mixing_matrix(certificate: Certificate, label: Label, is_resolved: bool) -> NDArray[np.float64]:
    """The matrix whose cell [i, j] is the fraction of reagent j that is seen in channel i."""
    reporters = np.array(reporter_mz(label))
    matrix = np.zeros((len(reporters), len(reporters)))
    for reagent, channel in enumerate(label.channels):
        for mz, fraction in certificate[channel]:
            distances = np.abs(reporters - mz)
            if distances.min() <= (RESOLVED_MZ if is_resolved else NOMINAL_MZ):
                matrix[distances.argmin(), reagent] += fraction
    return matrix
