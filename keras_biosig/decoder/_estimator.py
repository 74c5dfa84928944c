"""A scikit-learn classifier around a Keras model."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import keras
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig.augment.examples import Examples
from keras_biosig.decoder import _file, _selection, _steps
from keras_biosig.layers.ring_rotation import RingRotation
from keras_biosig.models import feature_extractor
from keras_biosig.training import closed_form, graphs
from keras_biosig.training.assembly import Stages
from keras_biosig.training.checkpoint import Checkpoint
from keras_biosig.training.front_end import split_network
from keras_biosig.training.loop import History
from keras_biosig.training.recipes import RECIPES, recipe_for
from keras_biosig.trials import Trials
from keras_biosig.trials.inputs import (
    InputContract,
    TrialsClassifier,
    amplitude_of,
    check_calibration,
    class_indices,
    training_trials,
    unpacked,
    weighted,
)

#: The arguments that the first release lacked, and their defaults.
_LATER_ARGUMENTS = {"ring": False, "class_weight": None, "notch": None, "C": None, "time_budget": 90.0}


class Decoder(TrialsClassifier):
    """Trains a model by its own recipe, with all preprocessing inside the Keras model.

    Args:
        model: `"auto"`, which compares candidates within the training data and fits the best; a name from
            `keras_biosig.models.names()`; or a function of `n_channels`, `n_samples`, `n_classes` and `sfreq`
            that returns a new Keras model with probabilities as its output.
        model_args: Further arguments for the builder.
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
            that of Zeng and colleagues: 400 epochs of RMSprop, whose rate halves midway. `"lda"` and
            `"logistic"` solve `"time_domain"` and `"covariance"` at once. None takes the model's own.
        shrinkage: How far the covariance of `align` is moved toward the identity. None takes the recipe's.
        ring: Whether the channels circle a limb in their given order, as on an armband. `calibrate` then
            finds how far the band has turned, and the model turns the channels back.
        class_weight: `"balanced"` to make every class count equally, or a dict from label to weight.
        notch: The mains frequency in Hz, to remove its hum from each window.
        C: The inverse penalty of `"logistic"`. None is 1 within a person, and 0.03 across people.
        time_budget: The seconds that `"auto"` plans for, on two cores.

    Attributes:
        model_: The Keras model, from raw windows to probabilities.
        classes_: The labels, in the order of `predict_proba`'s columns.
        history_: Loss and accuracy by epoch.
        selection_: After `"auto"`, a DataFrame of the candidates, their inner scores and times, and the choice.

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg()
        >>> decoder = kb.Decoder("multichannel_cnn", epochs=5, verbose=0).fit(trials[:90])
        >>> decoder.predict_proba(trials[90:]).shape
        (30, 3)
    """

    # With scikit-learn's metadata routing on, the groups of an outer split also keep the inner splits apart.
    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        model: str | Callable[..., keras.Model] = "fb_sinc_shallownet",
        model_args: dict[str, Any] | None = None,
        epochs: int | None = None,
        band: tuple[float | None, float | None] | None = None,
        align: bool = False,
        augment: Any = None,
        sfreq: float | None = None,
        channel_names: Sequence[str] | None = None,
        seed: int | None = 0,
        verbose: int = 1,
        *,
        batch_size: int | None = None,
        learning_rate: float | None = None,
        procedure: str | None = None,
        shrinkage: float | None = None,
        ring: bool = False,
        class_weight: str | dict[Any, float] | None = None,
        notch: float | None = None,
        C: float | None = None,
        time_budget: float = 90.0,
    ) -> None:
        self.model = model
        self.model_args = model_args
        self.epochs = epochs
        self.band = band
        self.align = align
        self.augment = augment
        self.sfreq = sfreq
        self.channel_names = channel_names
        self.seed = seed
        self.verbose = verbose
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.procedure = procedure
        self.shrinkage = shrinkage
        self.ring = ring
        self.class_weight = class_weight
        self.notch = notch
        self.C = C
        self.time_budget = time_budget

    def __getstate__(self) -> dict[str, Any]:
        # Without the later arguments that are unused, a decoder finds the folds that the first release cached.
        state = super().__getstate__()
        return {name: value for name, value in state.items() if not _is_unused(name, value)}

    def __revision__(self) -> int:
        return RECIPES[self.model].revision if isinstance(self.model, str) and self.model in RECIPES else 0

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(_LATER_ARGUMENTS | state)

    def fit(
        self,
        X: Trials | ArrayLike,
        y: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        held_out: Trials | None = None,
        sample_weight: ArrayLike | None = None,
        checkpoint: PathLike | None = None,
    ) -> Self:
        """Trains a new model.

        Args:
            X: `Trials`, `mne.Epochs`, or signals of shape `(trials, channels, samples)` in any one unit.
            y: One label for each trial. `Trials` bring their own.
            groups: The recording that each trial was cut from, like `Trials.source`.
            held_out: Labelled trials to score after each epoch, as `held_out_loss` and `held_out_accuracy`
                in `history_`. They have no effect on the model.
            sample_weight: How much each trial counts. A trial of weight 0 is left out.
            checkpoint: A folder that keeps the state of training. The same call goes on from there, and ends
                with the weights that an unbroken fit would have. Other data or settings are refused.
        """
        trials = training_trials("Decoder", X, self.sfreq, y, groups, self.channel_names)
        trials, weights = weighted(trials, self.class_weight, sample_weight)
        contract, held_out = InputContract.of(trials), unpacked(held_out)
        watched = None if held_out is None else _steps.held_out_examples(held_out, contract, trials)
        settings = self.get_params(deep=False)
        kept = (
            None
            if checkpoint is None
            else _steps.open_checkpoint(checkpoint, settings, trials, weights, held_out)
        )
        choice, selection = self._decide(trials, weights, kept)
        settings |= choice
        recipe = recipe_for(settings)
        stages, model = _steps.build(settings, recipe, trials)
        inputs = _steps.adapt(
            stages, trials, _steps.examples_of(trials, trials.targets, weights), self.augment
        )
        history = _steps.train(settings, recipe, stages, inputs, watched, kept)
        self._record(model, np.asarray(trials.classes), history, contract)
        if selection is not None:
            self._choice, self.selection_ = choice, selection
        return self

    def _decide(
        self, trials: Trials, weights: np.ndarray | None, kept: Checkpoint | None
    ) -> tuple[_steps.Settings, pd.DataFrame | None]:
        """The settings that the parameters leave open, and the reasons of `"auto"`. A checkpoint keeps both."""
        if kept is not None and kept.decisions:
            return kept.decisions["choice"], _selection.from_plain(kept.decisions["selection"])
        choice: _steps.Settings = {}
        selection = None
        if self.model == "auto":
            choice, selection = _selection.choose(self.get_params(deep=False), trials, weights, Decoder)
        if kept is not None:
            if self.seed is None:
                choice["seed"] = int(np.random.default_rng().integers(2**31))
            kept.decisions.update(choice=choice, selection=_selection.as_plain(selection))
            kept.save({})
        return choice, selection

    def _settings(self) -> _steps.Settings:
        """The parameters, with what `"auto"` chose."""
        return self.get_params(deep=False) | getattr(self, "_choice", {})

    def _record(self, model: keras.Model, classes: np.ndarray, history: History, seen: InputContract) -> None:
        self.model_, self.classes_, self.history_, self._input = model, classes, history, seen
        for earlier in ("_choice", "selection_"):
            self.__dict__.pop(earlier, None)

    @property
    def turn_(self) -> int:
        """With `ring`, by how many electrodes the last calibration found the band turned."""
        check_is_fitted(self)
        rings = [layer for layer in self.model_.layers if isinstance(layer, RingRotation)]
        if not rings:
            raise AttributeError("Only a decoder fitted with ring=True has a `turn_`.")
        return rings[0].turn

    @property
    def input_(self) -> InputContract:
        """The signals that the fitted decoder takes: `n_channels`, `channel_names`, `n_samples`, `sfreq`, `unit`."""
        check_is_fitted(self)
        return self._input

    def predict_proba(self, X: Trials | ArrayLike) -> np.ndarray:
        """Probabilities of shape `(trials, classes)`. Channels of `Trials` are matched by name."""
        check_is_fitted(self)
        return self._run(self.model_, self._input.conform(X))

    def features(self, X: Trials | ArrayLike) -> np.ndarray:
        """Returns `(trials, features)` from the layer named "features", or else what the classifier sees."""
        check_is_fitted(self)
        stages = Stages.of(self.model_)
        stages = stages._replace(network=feature_extractor(stages.network))
        return self._run(stages.assemble(self.model_.input_shape[1:]), self._input.conform(X))

    def calibrate(self, X: Trials | ArrayLike) -> Self:
        """Adapts scale, alignment, a ring's turn and feature statistics to a new person or day, without labels.

        The signals should cover the classes about as evenly as the training data did. Each call replaces the
        last, and trained weights do not change.
        """
        self._calibrate(self.input_.conform(X))
        return self

    def _calibrate(self, trials: Trials, targets: Any = None, weights: Any = None) -> _steps.Inputs:
        check_calibration(trials)
        amplitude = amplitude_of(trials)
        if not amplitude:
            raise ValueError("The calibration signals are flat on every channel.")
        stages = Stages.of(self.model_)
        inputs = _steps.adapt(stages, trials, _steps.examples_of(trials, targets, weights), calibrating=True)
        if (recipe := recipe_for(self._settings())).calibrate_norms:
            recipe.refresh_norms(split_network(stages.network)[1], inputs.recorded)
        unit = trials.unit or self._input.unit
        self._input = dataclasses.replace(self._input, amplitude=amplitude, unit=unit)
        return inputs

    def fine_tune(
        self,
        X: Trials | ArrayLike,
        y: ArrayLike | None = None,
        *,
        epochs: int = 100,
        learning_rate: float = 1e-3,
    ) -> Self:
        """Calibrates on a few labelled trials of one new person or day, and trains further on them.

        Args:
            X: `Trials`, `mne.Epochs`, or signals `(trials, channels, samples)`, with some trials of every class.
            y: One label for each trial. `Trials` bring their own.
            epochs: The number of passes over these trials. A model that is solved at once is adjusted at once,
                without them.
            learning_rate: The starting rate.
        """
        trials = self.input_.conform(X)
        targets = class_indices(trials.y if y is None else y, len(trials), self.classes_)
        settings = self._settings() | {"epochs": epochs, "learning_rate": learning_rate}
        if recipe_for(settings).procedure not in closed_form.PROCEDURES:
            settings["procedure"] = "anneal"
        recipe = dataclasses.replace(
            recipe_for(settings), adjust=True, classifier_gain=1, contrast_start=False
        )
        trials = trials[:]
        trials.y, trials.classes = self.classes_[targets], self.classes_
        trials, weights = weighted(trials, self.class_weight, None)
        inputs = self._calibrate(trials, trials.targets, weights)
        self.history_ = _steps.train(settings, recipe, Stages.of(self.model_), inputs)
        return self

    def save(self, path: PathLike) -> Path:
        """Writes one `.keras` file, for `keras_biosig.load` or `keras.saving.load_model`."""
        check_is_fitted(self)
        details = {
            "parameters": self._settings(),
            "selection": _selection.as_plain(getattr(self, "selection_", None)),
            "classes": self.classes_,
            "history": self.history_,
            "input": dataclasses.asdict(self._input),
        }
        return _file.write(path, self.model_, details)

    def export(self, path: PathLike, format: str = "saved_model") -> Path:
        """Writes the next version under `path`, for TF Serving or as `"litert"`, and returns its folder."""
        from keras_biosig.serving import export

        check_is_fitted(self)
        return export(
            self.model_,
            path,
            format=format,
            classes=self.classes_,
            sfreq=self._input.sfreq,
            channel_names=self._input.channel_names,
            unit=self._input.unit,
            preprocess=self._input.preprocess,
        )

    def _run(self, model: keras.Model, trials: Trials) -> np.ndarray:
        self._input.warn_of_scale(trials)
        outputs = [np.empty((0, model.output_shape[-1]), dtype=np.float32)]
        # Some models hold a hundred values for each of their input's.
        size = int(np.clip(2**19 // (trials.n_channels * trials.n_samples), 1, 2048))
        batches = Examples(trials.signals, len(trials), None).batches(size)
        for batch in progress(batches, "Predicting", -(-len(trials) // size), bool(self.verbose)):
            outputs.append(graphs.run(model, batch))
        return np.concatenate(outputs)


def _is_unused(name: str, value: Any) -> bool:
    return name in _LATER_ARGUMENTS and repr(value) == repr(_LATER_ARGUMENTS[name])


def load(path: PathLike) -> Decoder:
    """Opens a file written by `Decoder.save`, in Keras's safe mode."""
    model, details = _file.read(path)
    try:
        decoder = Decoder(**details["parameters"])
        contract = InputContract(**details["input"])
        decoder._record(model, details["classes"], details["history"], contract)  # noqa: SLF001
        if details.get("selection"):
            decoder.selection_ = _selection.from_plain(details["selection"])
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: its description lacks or mistakes {error}.") from None
    return decoder
