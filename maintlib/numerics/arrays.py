"""Names for the arrays that do not hold real numbers."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Spectrum: TypeAlias = NDArray[np.complex128]  # complex points s, or a transform at each of them
