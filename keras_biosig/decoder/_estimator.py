"""A scikit-learn classifier around a Keras model."""

import functools
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from keras_biosig._base.files import PathLike
from keras_biosig._task import Classification
from keras_biosig.decoder._core import Core, open_saved
from keras_biosig.trials import Trials, doubt_of_mix
from keras_biosig.trials.inputs import TrialsClassifier

#: The arguments that the first release lacked, and their defaults.
_LATER_ARGUMENTS = {
    "ring": False,
    "class_weight": None,
    "notch": None,
    "C": None,
    "time_budget": 90.0,
    "calibrate_norms": None,
}


class Decoder(TrialsClassifier, Core):
    """Trains a model by its own recipe, with all preprocessing inside the Keras model.

    Args:
        model: `"auto"`, which compares candidates within the training data and fits the best few; a name from
            `keras_biosig.models.names()`; or a function of `n_channels`, `n_samples`, `n_classes` and `sfreq`
            that returns a new Keras model with probabilities as its output. A list of names or functions is a
            committee. A member can also be a dict of its `model`, `model_args`, `procedure`, `C` and `weight`.
        model_args: Further arguments for the builder. A search can set one of them, as `model_args__bands`.
        epochs: The number of training epochs. None takes the model's recipe, with fewer epochs on a large set of
            trials.
        band: `(low, high)` in Hz for a zero-phase band-pass on each window.
        align: Whether to adapt to each subject and session on its own, which for a network means whitening
            its signals. Call `calibrate` before predicting for anyone, unless the decoder was fitted on that
            one session alone.
        augment: A name or object from `keras_biosig.augment`, or a list of them.
        sfreq: The sampling rate in Hz. Needed for arrays; `Trials` know theirs.
        channel_names: The names of an array's channels, or the channels to take from `Trials`.
        seed: Fixes the starting weights, dropout, batch order and augmentation.
        verbose: 0 hides the progress bars.
        batch_size: The number of trials in a training step. None takes the model's recipe.
        learning_rate: The optimiser's starting rate. None takes the model's recipe.
        procedure: `"anneal"` trains once on all trials by the model's recipe, with a falling rate.
            `"two_phase"` replaces the recipe by that of Chen, Yi and Wang: the early stopping of
            `keras_biosig.training.fit_two_phase`, with at most 800 epochs per phase. `"rmsprop"` replaces it by
            that of Zeng and colleagues: 400 epochs of RMSprop, whose rate halves midway. `"lda"`, `"ridge"` and
            `"logistic"` solve a model such as `"covariance"` at once. None takes the model's own.
        shrinkage: How far the covariance of `align` is moved toward the identity. None takes the recipe's.
        ring: Whether the channels circle a limb in their given order, as on an armband. `calibrate` then
            finds how far the band has turned and whether it is upside down, and the model puts the channels back.
        class_weight: `"balanced"` to make every class count equally, or a dict from label to weight.
        notch: The mains frequency in Hz, to remove its hum from each window.
        C: The inverse penalty of `"ridge"` and `"logistic"`. None is 1, or 0.03 for `"logistic"` across people.
        time_budget: The most seconds that `"auto"` may take. It warns at the start if no model is that quick.
        calibrate_norms: Whether `calibrate` also estimates a network's batch-norm statistics. None takes the recipe's.

    Attributes:
        model_: The Keras model, from raw windows to probabilities.
        classes_: The labels, in the order of `predict_proba`'s columns.
        history_: Loss and accuracy by epoch. A committee has those of the first member that trained longest.
        selection_: After `"auto"`, a DataFrame of the candidates with their inner scores and times. `weight` is
            each one's share of the vote, `chosen` marks the largest, and `method` describes each in words.

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg()
        >>> decoder = kb.Decoder("multichannel_cnn", epochs=5, verbose=0).fit(trials[:90])
        >>> decoder.predict_proba(trials[90:]).shape
        (30, 3)
    """

    # With scikit-learn's metadata routing on, the groups of an outer split also keep the inner splits apart.
    __metadata_request__fit: ClassVar = {"groups": True}

    _task_type = Classification

    def __getstate__(self) -> dict[str, Any]:
        # Without the later arguments that are unused, a decoder finds the folds that the first release cached.
        state = super().__getstate__()
        return {name: value for name, value in state.items() if not _is_unused(name, value)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(_LATER_ARGUMENTS | state)

    def predict_proba(self, X: Trials | ArrayLike) -> np.ndarray:
        """Probabilities of shape `(trials, classes)`. Channels of `Trials` are matched by name."""
        check_is_fitted(self)
        return self._run(self.model_, self._input.conform(X))

    def _doubt_of_mix(self, sample: Trials, shares: np.ndarray | None, is_pooled: bool) -> str:
        predict = functools.partial(self._outputs, self.model_)
        return doubt_of_mix(self.classes_.tolist(), predict, sample, shares, is_pooled)


def _is_unused(name: str, value: Any) -> bool:
    return name in _LATER_ARGUMENTS and repr(value) == repr(_LATER_ARGUMENTS[name])


def load(path: PathLike) -> Any:
    """Opens the `Decoder` or `Regressor` that `save` wrote, in Keras's safe mode."""
    return open_saved(path)
