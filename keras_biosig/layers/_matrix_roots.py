"""Square roots of matrices by products alone, which every export has."""

import math
from typing import Any

import numpy as np
from keras import ops

# Beyond this, a Newton-Schulz step would map the largest eigenvalue so near zero that it lost its digits.
_LONGEST_STEP = 1.6


def roots(matrices: Any, smallest: float, identity: np.ndarray) -> tuple[Any, Any]:
    """`A^(1/2)` and `A^(-1/2)` for eigenvalues from `smallest` to 1, by scaled Newton-Schulz steps."""
    root, inverse, low = matrices, None, math.sqrt(smallest)
    while low < 1 - 1e-7:
        length = min(_LONGEST_STEP, math.sqrt(3 / (1 + low + low**2)))
        product = root if inverse is None else ops.matmul(inverse, root)
        step = 1.5 * length * identity - 0.5 * length**3 * product
        root, inverse = ops.matmul(root, step), step if inverse is None else ops.matmul(step, inverse)
        low = length * low * (3 - (length * low) ** 2) / 2
    return root, inverse
