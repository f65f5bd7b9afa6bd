"""Array types and constants that kernels and statistics share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]

SD_PER_MAD = 1.4826
"""A normal distribution's standard deviation over its median absolute deviation."""
