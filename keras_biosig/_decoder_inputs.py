"""What a decoder accepts, in training and afterwards."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np

from keras_biosig import _checks
from keras_biosig._signal_estimator import (
    as_fitted,
    as_trials,
    check_not_empty,
    checked_labels,
    rate_of,
    training_labels,
)
from keras_biosig.layers.rescale import typical_amplitude
from keras_biosig.trials import Trials, check_finite

# Rest and a firm grip can differ fifty-fold; millivolts and microvolts differ a thousand-fold.
_SUSPECT_GAIN = 100


def training_trials(X: Any, y: Any, groups: Any, sfreq: float | None, channel_names: Any) -> Trials:
    """Labelled, finite trials from the arguments of `Decoder.fit`."""
    sfreq = rate_of("Decoder", X, sfreq)
    if isinstance(X, Trials):
        trials = X[:] if channel_names is None or X.channel_names is None else X.pick(channel_names)[:]
        trials.channel_names = trials.channel_names or _checks.channel_list(channel_names, X.n_channels)
        # The constructor checks labels and groups.
        given = Trials(np.zeros((len(X), 1, 1)), X.y if y is None else y, X.sfreq, source=groups)
        trials.y, trials.classes = given.y, given.classes
        trials.source = X.source if groups is None else given.source
    else:
        shape: tuple[int, ...] = getattr(X, "shape", ())
        if channel_names is not None and len(shape) == 3 and shape[1] != len(channel_names) == shape[2]:
            hint = _checks.transpose_hint(shape, shape[2], shape[1])
            raise ValueError(f"`X` has shape {shape}, but there are {shape[2]} channel names.{hint}")
        trials = Trials(X, y, sfreq, channel_names, source=groups)
    check_not_empty(trials)
    classes, counts = np.unique(training_labels(trials.y, len(trials)), return_counts=True)
    if counts.min() < 2:
        raise ValueError(
            f"Class {classes[counts.argmin()].item()!r} has only one trial; each needs two or more."
        )
    check_finite(trials)
    return trials


def class_indices(y: Any, n_trials: int, classes: np.ndarray) -> np.ndarray:
    """Labels as indices into a fitted decoder's classes, all of which they must cover."""
    if y is None:
        raise ValueError("Fine-tuning needs labels, but `y` is None. Without labels, use `calibrate`.")
    labels, known = np.asarray(checked_labels(y, n_trials)).tolist(), classes.tolist()
    if set(labels) != set(known):
        raise ValueError(
            f"The trials must have exactly the decoder's classes, {known}. They have {sorted(set(labels))}."
        )
    return np.array([known.index(label) for label in labels])


@dataclasses.dataclass(frozen=True)
class InputContract:
    """The signals that a decoder was fitted on, in plain JSON types."""

    n_channels: int
    n_samples: int
    sfreq: float
    channel_names: list[str] | None
    unit: str | None
    amplitude: float
    preprocess: list[dict[str, Any]]

    @classmethod
    def of(cls, trials: Trials) -> "InputContract":
        return cls(
            trials.n_channels,
            trials.n_samples,
            trials.sfreq,
            trials.channel_names,
            trials.unit,
            amplitude_of(trials),
            _steps_of(trials),
        )

    def conform(self, X: Any) -> Trials:
        """`X` as trials in the fitted channel order, or an error that names the difference."""
        shape = self.n_channels, self.n_samples
        trials = as_fitted("Decoder", as_trials(X, self.sfreq), self.sfreq, self.channel_names, shape)
        if isinstance(X, Trials) and _steps_of(trials) != self.preprocess:
            warnings.warn(
                f"The decoder was fitted after the preprocessing {self.preprocess}, "
                f"but these trials record {_steps_of(trials)}.",
                stacklevel=3,
            )
        check_finite(trials)
        return trials

    def warn_of_scale(self, trials: Trials) -> None:
        amplitude = amplitude_of(trials)
        if self.unit and trials.unit and _spelling(self.unit) != _spelling(trials.unit):
            difference = f"are in {trials.unit}, but the decoder was fitted in {self.unit}"
        elif (
            amplitude
            and self.amplitude
            and abs(math.log(amplitude / self.amplitude)) > math.log(_SUSPECT_GAIN)
        ):
            difference = (
                f"have {amplitude / self.amplitude:.2g} times the amplitude that the decoder was fitted on"
            )
        else:
            return
        warnings.warn(
            f"These trials {difference}. Check their unit and scale, or call calibrate.", stacklevel=4
        )


def amplitude_of(trials: Trials) -> float:
    spread_out = trials[:: max(1, len(trials) // 256)]
    return typical_amplitude(signals for _, signals in spread_out.batches()) if len(trials) else 0.0


def _steps_of(trials: Trials) -> list[dict[str, Any]]:
    return [step.describe() for step in trials.preprocess]


def _spelling(unit: str) -> str:
    return unit.casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
