"""Where layers compute in float64, and how to keep them from it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from keras import ops

_LARGEST_SMALL = 16
HAS_FLOAT64 = ContextVar("has_float64", default=True)


@contextmanager
def without_float64() -> Iterator[None]:
    """Within this, layers take ways that need only float32, for runtimes such as LiteRT."""
    token = HAS_FLOAT64.set(False)
    try:
        yield
    finally:
        HAS_FLOAT64.reset(token)


def for_products(matrices: Any) -> Any:
    """Small matrices as float64. oneDNN takes over products in float32, and needs 30 microseconds to start each."""
    is_small = matrices.shape[-1] <= _LARGEST_SMALL
    return ops.cast(matrices, "float64") if is_small and HAS_FLOAT64.get() else matrices
