"""Names for the kinds of array that the package passes around, and a check of one entry."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.floating[Any]]
Complex = NDArray[np.complexfloating[Any, Any]]
Index = NDArray[np.integer[Any]]
# Matrices that are real, unless spin-orbit coupling makes them complex.
Numbers = NDArray[Any]


def is_finite_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
