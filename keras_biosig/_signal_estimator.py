"""How the decoder, the baselines and the transformers check their input. Nothing here needs TensorFlow."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from keras_biosig import _checks
from keras_biosig.trials import Trials, check_finite, group_ids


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

    def _training_input(self, X: Trials | ArrayLike) -> Trials:
        sfreq = rate_of(type(self).__name__, X, self.sfreq)
        return _usable(as_trials(X, sfreq))

    def _keep_layout(self, trials: Trials) -> None:
        self._sfreq, self._channel_names, self._shape = trials.sfreq, trials.channel_names, trials.shape[1:]

    def _conform(self, X: Trials | ArrayLike) -> Trials:
        check_is_fitted(self)
        trials = _usable(as_trials(X, self._sfreq))
        return as_fitted(type(self).__name__, trials, self._sfreq, self._channel_names, self._shape)


def as_trials(X: Trials | ArrayLike, sfreq: float) -> Trials:
    return X if isinstance(X, Trials) else Trials(X, None, sfreq)


def rate_of(owner: str, X: Trials | ArrayLike, sfreq: float | None) -> float:
    """The rate of training data, which must agree with the estimator's own `sfreq` if it has one."""
    if not isinstance(X, Trials):
        if sfreq is None:
            raise ValueError(f"An array does not say its rate: pass {owner}(sfreq=...), or fit on kb.Trials.")
        return sfreq
    if sfreq is not None and not _same_rate(sfreq, X.sfreq):
        raise ValueError(f"{owner} has sfreq={sfreq:g} Hz, but the trials are at {X.sfreq:g} Hz.")
    return X.sfreq


def as_fitted(
    owner: str, trials: Trials, sfreq: float, channel_names: list[str] | None, shape: tuple[int, int]
) -> Trials:
    """The trials in the fitted channel order, or an error that names the difference."""
    if not _same_rate(sfreq, trials.sfreq):
        raise ValueError(f"{owner} was fitted at {sfreq:g} Hz, but the trials are at {trials.sfreq:g} Hz.")
    if channel_names and trials.channel_names:
        trials = trials.pick(channel_names)
    if trials.shape[1:] != shape:
        raise ValueError(
            f"{owner} takes {shape[0]} channels of {shape[1]} samples, but the trials have "
            f"{trials.n_channels} channels of {trials.n_samples} samples."
            f"{_checks.transpose_hint(trials.shape, *shape)}"
        )
    return trials


def checked_labels(y: ArrayLike | None, n_trials: int) -> np.ndarray | None:
    """`y` as `Trials` would hold it."""
    return Trials(np.zeros((n_trials, 1, 1)), y, 1).y


def training_labels(y: ArrayLike | None, n_trials: int) -> np.ndarray:
    labels = checked_labels(y, n_trials)
    if labels is None:
        raise ValueError("Fitting needs labels, but `y` is None.")
    if len(classes := np.unique(labels)) < 2:
        raise ValueError(
            f"Fitting needs two classes or more, but all trials are of class {classes.item()!r}."
        )
    return labels


def check_not_empty(trials: Trials) -> None:
    if not len(trials):
        raise ValueError("`X` holds no trials.")


def check_calibration(trials: Trials) -> None:
    n_sessions = group_ids(trials.subject, trials.session).max() + 1 if len(trials) else 0
    if len(trials) < 2 or n_sessions > 1:
        raise ValueError(
            "Calibration takes two or more trials of one subject and session. "
            f"Received {len(trials)} trial(s) from {n_sessions} session(s)."
        )


def _usable(trials: Trials) -> Trials:
    check_not_empty(trials)
    check_finite(trials)
    return trials


def _same_rate(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-4)
