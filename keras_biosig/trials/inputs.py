"""What the decoder, the baselines and the transformers require of their input. Nothing here needs TensorFlow."""

import contextlib
import dataclasses
import math
import reprlib
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from keras_biosig._base import checks, doubts
from keras_biosig.dsp.whitening import typical_amplitude
from keras_biosig.trials._cleaning import baseline_span, less_own_mean, with_reference_of
from keras_biosig.trials._container import Trials, check_finite, cutting_of, with_cutting
from keras_biosig.trials._ids import session_ids
from keras_biosig.trials._mne import is_epochs
from keras_biosig.trials._targets import USE_REGRESSOR, check_classes


def unpacked(X: Any, y: Any = None) -> Any:
    """`mne.Epochs` as `Trials`, and anything else as it is."""
    return Trials.from_mne(X, **{} if y is None else {"y": y}) if is_epochs(X) else X


class TrialsEstimator(BaseEstimator):
    """Tells scikit-learn and `evaluate` that the input is `Trials` or `(trials, channels, samples)`."""

    _accepts_trials = True

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags


class SignalEstimator(TrialsEstimator):
    """Holds later input to the rate, channels and length that `fit` saw."""

    sfreq: float | None

    def _keep_layout(self, trials: Trials) -> None:
        self._sfreq, self._channel_names, self._shape = trials.sfreq, trials.channel_names, trials.shape[1:]

    def _conform(self, X: Trials | ArrayLike) -> Trials:
        check_is_fitted(self)
        trials = as_fitted(type(self).__name__, X, self._sfreq, self._channel_names, self._shape)
        check_not_empty(trials)
        return trials


class TrialsClassifier(ClassifierMixin, TrialsEstimator):
    """Labels and accuracy from `predict_proba`."""

    def predict(self, X: Trials | ArrayLike) -> np.ndarray:
        """One label for each trial, of the kind given to `fit`."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def score(self, X: Trials | ArrayLike, y: ArrayLike | None = None, sample_weight: Any = None) -> float:
        """Accuracy. `Trials` bring their own labels."""
        X = unpacked(X)
        y = X.y if y is None and isinstance(X, Trials) else y
        if y is None:
            raise ValueError("Scoring needs labels, but `y` is None.")
        # scikit-learn's own score takes labels such as 8.57 for measurements, and refuses them.
        predicted = self.predict(X)
        labels = np.asarray(checked_labels(np.ravel(y), len(predicted)))
        if (labels.dtype.kind in "SU") != (predicted.dtype.kind in "SU"):
            raise ValueError(
                f"`y` must hold labels such as {self.classes_.tolist()}. It has {labels[0].item()!r}."
            )
        return float(np.average(predicted == labels, weights=sample_weight))


def as_fitted(
    owner: str, X: Trials | ArrayLike, sfreq: float, channel_names: list[str] | None, shape: tuple[int, int]
) -> Trials:
    """Finite trials in the fitted channel order, or an error that names the difference."""
    X = unpacked(X)
    trials = X if isinstance(X, Trials) else Trials(X, None, sfreq)
    if not _same_rate(sfreq, trials.sfreq):
        raise ValueError(f"{owner} was fitted at {sfreq:g} Hz, but the trials are at {trials.sfreq:g} Hz.")
    if channel_names and trials.channel_names:
        trials = trials.pick(channel_names)
    if trials.shape[1:] != shape:
        raise ValueError(
            f"{owner} takes {shape[0]} channels of {shape[1]} samples, but the trials have "
            f"{trials.n_channels} channels of {trials.n_samples} samples."
            f"{checks.transpose_hint(trials.shape, *shape)}"
        )
    check_finite(trials)
    return trials


def checked_labels(y: ArrayLike | None, n_trials: int) -> np.ndarray | None:
    """`y` as `Trials` would hold it."""
    return Trials(np.zeros((n_trials, 1, 1)), y, 1).y


def check_not_empty(trials: Trials) -> None:
    if not len(trials):
        raise ValueError("`X` holds no trials.")


def check_calibration(trials: Trials) -> None:
    n_sessions = session_ids(trials).max() + 1 if len(trials) else 0
    if len(trials) < 2 or n_sessions > 1:
        raise ValueError(
            "Calibration takes two or more trials of one subject and session. "
            f"Received {len(trials)} trial(s) from {n_sessions} session(s)."
        )


def _same_rate(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-4)


# Rest and a firm grip can differ fifty-fold; millivolts and microvolts differ a thousand-fold.
_SUSPECT_GAIN = 100


def usable_trials(
    owner: str, X: Any, sfreq: float | None, y: Any = None, groups: Any = None, channel_names: Any = None
) -> Trials:
    """One or more finite trials from the arguments of `fit`. A rate in them must agree with the estimator's."""
    X = unpacked(X, y)
    if isinstance(X, Trials):
        if sfreq is not None and not _same_rate(sfreq, X.sfreq):
            raise ValueError(f"{owner} has sfreq={sfreq:g} Hz, but the trials are at {X.sfreq:g} Hz.")
        trials = X[:] if channel_names is None or X.channel_names is None else X.pick(channel_names)[:]
        trials.channel_names = trials.channel_names or checks.channel_list(channel_names, X.n_channels)
        if y is not None:
            trials.y = y
        if groups is not None:
            trials.source = groups
    elif sfreq is None:
        raise ValueError(f"An array does not say its rate: pass {owner}(sfreq=...), or fit on kb.Trials.")
    else:
        shape: tuple[int, ...] = getattr(X, "shape", ())
        if channel_names is not None and len(shape) == 3 and shape[1] != len(channel_names) == shape[2]:
            hint = checks.transpose_hint(shape, shape[2], shape[1])
            raise ValueError(f"`X` has shape {shape}, but there are {shape[2]} channel names.{hint}")
        trials = Trials(X, y, sfreq, channel_names, source=groups)
    check_not_empty(trials)
    check_finite(trials)
    return trials


def training_trials(*arguments: Any, allow_single: bool = False) -> Trials:
    """`usable_trials` of two or more classes, which list only the classes that occur in them."""
    trials = usable_trials(*arguments)
    trials.classes = training_classes(trials, allow_single)
    return trials


def training_classes(trials: Trials, allow_single: bool = False) -> np.ndarray:
    """The classes that occur, if there are enough of them to learn from."""
    if not allow_single:
        check_classes(trials, stacklevel=5)
    if trials.y is None:
        raise ValueError("Fitting needs labels, but `y` is None.")
    classes, counts = np.unique(trials.y, return_counts=True)
    rarest = classes[counts.argmin()].item()
    if len(counts) < 2:
        raise ValueError(f"Fitting needs two classes or more, but all trials are of class {rarest!r}.")
    if counts.min() < 2 and not allow_single:
        hint = f" {USE_REGRESSOR}" if classes.dtype.kind in "iuf" and len(classes) > 5 else ""
        raise ValueError(f"Class {rarest!r} has only one trial; each needs two or more.{hint}")
    return classes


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
    #: How the trials were cut from their recordings, as far as that is known; see `with_cutting`.
    cutting: dict[str, Any] | None = None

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
            cutting_of(with_cutting(trials, baseline_span=baseline_span(trials))) or None,
        )

    @property
    def baseline_span(self) -> tuple[int, int] | None:
        """The first sample and the end of the baseline, if each window holds its own."""
        span = (self.cutting or {}).get("baseline_span")
        return (span[0], span[1]) if span else None

    def outside_baseline(self) -> str | None:
        """Says so if the windows had a baseline that a window alone does not give."""
        if "baseline" not in (cutting := self.cutting or {}) or self.baseline_span:
            return None
        return f"The decoder's baseline, {tuple(cutting['baseline'])} s from the marker, lies outside its windows"

    def conform(self, X: Any) -> Trials:
        """`X` as trials in the fitted channel order, or an error that names the difference."""
        X, shape = unpacked(X), (self.n_channels, self.n_samples)
        X = with_reference_of(X, self.preprocess) if isinstance(X, Trials) else X
        trials = as_fitted("Decoder", X, self.sfreq, self.channel_names, shape)
        if isinstance(X, Trials) and _steps_of(trials) != self.preprocess:
            warnings.warn(
                f"The decoder was fitted after the preprocessing {self.preprocess}, "
                f"but these trials record {_steps_of(trials)}.",
                stacklevel=3,
            )
        if self.baseline_span:
            starts = [
                own.get("tmin", 0) for own in (self.cutting or {}, cutting_of(trials)) if own.get("marked")
            ]
            if len(starts) == 2 and abs(starts[0] - starts[1]) > 1 / self.sfreq:
                warnings.warn(
                    f"The decoder was fitted with tmin={starts[0]:g}, but these trials have {starts[1]:g}, so it takes "
                    "another part of them for the baseline.",
                    stacklevel=3,
                )
            return less_own_mean(trials, self.baseline_span)
        own, fitted = (cutting.get("baseline") for cutting in (cutting_of(trials), self.cutting or {}))
        if own != fitted and isinstance(X, Trials):
            warnings.warn(
                f"The decoder was fitted with baseline={fitted}, but these trials have {own}.", stacklevel=3
            )
        return trials

    def warn_of_scale(self, trials: Trials, stacklevel: int = 4, only_unit: bool = False) -> bool:
        """Returns whether it warned."""
        amplitude = 0.0 if only_unit else amplitude_of(trials)
        units = {_spelling(unit) for unit in (self.unit, trials.unit) if unit}
        # Files without a unit are read as counts, but older decoders of the same files say uV.
        if len(units) == 2 and units not in ({"uv", "counts"}, {"uv", "a.u."}):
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
            return False
        doubts.tell(f"These trials {difference}. Check their unit and scale, or call calibrate.", stacklevel)
        return True


def amplitude_of(trials: Trials) -> float:
    spread_out = trials[:: max(1, len(trials) // 256)]
    return typical_amplitude(signals for _, signals in spread_out.batches()) if len(trials) else 0.0


def _steps_of(trials: Trials) -> list[dict[str, Any]]:
    return [step.describe() for step in trials.preprocess]


def _spelling(unit: str) -> str:
    return unit.casefold().replace("\N{GREEK SMALL LETTER MU}", "u")


def weights_of_present(class_weight: Any, trials: Trials, is_checked: bool = False) -> Any:
    """Without the classes that a fold lacks. A label that may be a slip stays, to be refused, unless `is_checked`."""
    if not isinstance(class_weight, Mapping) or trials.y is None:
        return class_weight
    present = np.unique(trials.y).tolist()
    # An array knows no other classes than its own, but if these all have a weight, none was misspelt.
    known = (
        class_weight
        if is_checked or set(present) <= set(class_weight)
        else np.asarray(trials.classes).tolist()
    )
    return {label: share for label, share in class_weight.items() if label in present or label not in known}


def sample_weighted(trials: Trials, sample_weight: Any) -> tuple[Trials, np.ndarray | None]:
    """The trials that count, and their weights, whose mean is 1. None if no weights were given."""
    if sample_weight is None:
        return trials, None
    weights = _weights("sample_weight", sample_weight, len(trials))
    if not weights.any():
        raise ValueError("Every trial has a weight of 0.")
    return trials[weights > 0], weights[weights > 0] / weights[weights > 0].mean()


def weighted(trials: Trials, class_weight: Any, sample_weight: Any) -> tuple[Trials, np.ndarray | None]:
    """As `sample_weighted`, for trials of classes, each of which must keep some weight."""
    if class_weight is None and sample_weight is None:
        return trials, None
    weights = _weights(
        "sample_weight", np.ones(len(trials)) if sample_weight is None else sample_weight, len(trials)
    )
    labels, targets = np.asarray(trials.classes).tolist(), trials.targets
    if isinstance(class_weight, Mapping):
        given = {checks.one_of("class_weight", label, labels): share for label, share in class_weight.items()}
        weights = (
            weights
            * _weights("class_weight", [given.get(label, 1) for label in labels], len(labels))[targets]
        )
    elif class_weight is not None and not (isinstance(class_weight, str) and class_weight == "balanced"):
        raise ValueError(
            f'`class_weight` must be "balanced", a dict from label to weight, or None. Received: {class_weight!r}'
        )
    totals = np.bincount(targets, weights, len(labels))
    if not totals.all():
        raise ValueError(
            f"Every trial of class {labels[totals.argmin()]!r} has a weight of 0. Leave the class out."
        )
    if isinstance(class_weight, str):
        weights = weights / totals[targets]
    return sample_weighted(trials, weights)


def _weights(name: str, values: Any, count: int) -> np.ndarray:
    with contextlib.suppress(TypeError, ValueError):
        weights = np.asarray(values, dtype=np.float64)
        if weights.shape == (count,) and np.isfinite(weights).all() and weights.min() >= 0:
            return weights
    raise ValueError(
        f"`{name}` must be {count} finite numbers of at least 0. Received: {reprlib.repr(values)}"
    )
