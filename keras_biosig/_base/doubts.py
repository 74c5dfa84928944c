"""Doubts about a prediction or a calibration. They are warnings, unless an evaluation collects them from its folds."""

import contextlib
import warnings
from collections.abc import Iterator
from contextvars import ContextVar

NOT_CALIBRATED = (
    "This decoder aligned several sessions and has not been calibrated, so its answers may be far worse than they "
    "could be. Calibrate it on signals of the person and day at hand."
)
# Unlike `warnings.catch_warnings`, this is safe for folds that run in threads.
_collected: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


def tell(doubt: str, stacklevel: int) -> None:
    if (found := _collected.get()) is None:
        warnings.warn(doubt, stacklevel=stacklevel + 1)
    elif doubt not in found:
        found.append(doubt)


@contextlib.contextmanager
def collected() -> Iterator[list[str]]:
    found: list[str] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)
