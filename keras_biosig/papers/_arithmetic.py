"""The open stand-in for the emotion data sets: EEG at rest and during mental arithmetic."""

from typing import Any

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.datasets.mental_arithmetic import load_mental_arithmetic
from keras_biosig.trials import Trials

_SECONDS = 60.0


def load_stand_in(
    path: PathLike | None, subjects: Any, duration: float = _SECONDS, sfreq: float = 125.0
) -> Trials:
    """The first `duration` seconds of each recording, uncut: one trial a class and subject, so classes balance.

    The recordings hold next to nothing above 45 Hz, so the default rate loses little.
    """
    if checks.positive_float("duration", duration) > _SECONDS:
        raise ValueError(
            f"`duration` must be at most {_SECONDS:g} s on the mental arithmetic stand-in. Received: {duration!r}"
        )
    return load_mental_arithmetic(path, subjects).resample(sfreq).crop(0, duration)
