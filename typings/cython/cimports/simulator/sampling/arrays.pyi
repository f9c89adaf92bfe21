"""simulator/sampling/arrays.pxd, as mypy should see it."""

from typing import TypeAlias

import numpy as np
from cython.cimports.strategies.native import _Pointer
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
FloatTable: TypeAlias = NDArray[np.float64]
FloatPointer: TypeAlias = _Pointer[float]
Counts: TypeAlias = NDArray[np.longlong]
IntTable: TypeAlias = NDArray[np.int32]
Flags: TypeAlias = NDArray[np.uint8]
