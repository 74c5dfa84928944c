"""A scikit-learn classifier around a Keras model."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Self

import keras
import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from keras_biosig import _checks, _decoder_file
from keras_biosig._decoder_inputs import InputContract, amplitude_of, class_indices, training_trials
from keras_biosig._files import PathLike
from keras_biosig._progress import progress
from keras_biosig._signal_estimator import TrialsEstimator, check_calibration
from keras_biosig.augment import catalogue as augmentations
from keras_biosig.augment.examples import Examples
from keras_biosig.layers.slices import CutSlices
from keras_biosig.training import assembly
from keras_biosig.training.batch_norm import refresh_statistics
from keras_biosig.training.front_end import FrontEnd, split_network
from keras_biosig.training.held_out import HeldOutCurves
from keras_biosig.training.recipes import recipe_for
from keras_biosig.training.spatial_start import start_at_class_contrasts
from keras_biosig.trials import Trials, group_ids

# Features of up to this many bytes, or the size of the recordings if that is more, are kept in memory.
_FEATURE_BUDGET = 2**27


class Decoder(ClassifierMixin, TrialsEstimator):
    """Trains a model by its own recipe, with all preprocessing inside the Keras model.

    Args:
        model: A name from `keras_biosig.models.names()`, or a function of `n_channels`, `n_samples`,
            `n_classes` and `sfreq` that returns a new Keras model with probabilities as its output.
        model_args: Further arguments for the builder.
        epochs: Training epochs. None takes the model's recipe.
        band: `(low, high)` in Hz for a zero-phase band-pass on each window.
        align: Whether to whiten each subject and session by its own mean covariance. Call `calibrate`
            before predicting for anyone, unless the decoder was fitted on that one session alone.
        augment: A name or object from `keras_biosig.augment`, or a list of them.
        sfreq: Sampling rate in Hz. Needed for arrays; `Trials` know theirs.
        channel_names: The names of an array's channels, or the channels to take from `Trials`.
        seed: Fixes the starting weights, dropout, batch order and augmentation.
        verbose: 0 hides the progress bars.
        batch_size: Trials in a training step. None takes the model's recipe.
        learning_rate: The optimiser's starting rate. None takes the model's recipe.
        procedure: `"anneal"` trains once on all trials by the model's recipe, with a falling rate.
            `"two_phase"` replaces the recipe by that of Chen, Yi and Wang: the early stopping of
            `keras_biosig.training.fit_two_phase`, with at most 800 epochs a phase. None is `"adversarial"` for
            `"dcgan"`, and `"anneal"` for all other models.
        shrinkage: How far the covariance of `align` is moved toward the identity. None takes the recipe's.

    Attributes:
        model_: The Keras model, from raw windows to probabilities.
        classes_: The labels, in the order of `predict_proba`'s columns.
        history_: Loss and accuracy by epoch.

    Example:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg()
        >>> decoder = kb.Decoder("multichannel_cnn", epochs=5, verbose=0).fit(trials[:90])
        >>> decoder.predict_proba(trials[90:]).shape
        (30, 3)
    """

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

    def fit(
        self,
        X: Trials | ArrayLike,
        y: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        held_out: Trials | None = None,
    ) -> Self:
        """Trains a new model.

        Args:
            X: `Trials`, or signals of shape `(trials, channels, samples)` in any one unit.
            y: One label a trial. `Trials` bring their own.
            groups: The recording that each trial was cut from, like `Trials.source`.
            held_out: Labelled trials to score after each epoch, as `held_out_loss` and `held_out_accuracy`
                in `history_`. They have no effect on the model.
        """
        trials = training_trials(X, y, groups, self.sfreq, self.channel_names)
        contract = InputContract.of(trials)
        watched = None if held_out is None else _held_out_examples(held_out, contract, trials)
        recipe = recipe_for(self.get_params(deep=False))
        augment, classes = augmentations.resolve(self.augment), np.asarray(trials.classes)
        slices = None
        for slicing in augmentations.slicing_in(augment):
            slices = CutSlices(*slicing._layout(trials.n_samples, trials.sfreq), name="cut_slices")
        arguments = {
            "n_channels": trials.n_channels,
            "n_samples": trials.n_samples if slices is None else slices.size,
            "n_classes": len(classes),
            "sfreq": trials.sfreq,
            "channel_names": trials.channel_names,
        }
        network = assembly.build_network(
            self.model, self.seed, **(arguments | recipe.model_args | (self.model_args or {}))
        )
        fixed, head = split_network(network)
        stages = assembly.Stages(
            assembly.preparation(trials.sfreq, self.band, recipe.shrinkage if self.align else None),
            slices,
            network,
        )
        model = stages.assemble(trials.shape[1:])

        sessions, budget = group_ids(trials.subject, trials.session), _budget(trials)
        front_end = FrontEnd(fixed, sessions, budget)
        signals = FrontEnd(stages.preparation, sessions, budget).fit(
            Examples(trials.signals, len(trials), trials.targets)
        )
        if augment:
            signals = front_end.keep(signals)
            recorded = front_end.fit(stages.cut(signals))
            augmented = front_end.apply(augmentations.apply(augment, signals, trials.sfreq))
        else:
            recorded = augmented = front_end.keep(front_end.fit(signals))
            del signals
        if recipe.contrast_start:
            start_at_class_contrasts(head, recorded, self.align)
        callbacks = []
        if watched is not None:
            callbacks.append(
                HeldOutCurves(head, _head_inputs(stages, watched, budget), np.asarray(watched.targets))
            )
        history = recipe.train(head, augmented, recorded, trials, self.seed, bool(self.verbose), *callbacks)

        self.model_, self.classes_, self.history_ = model, classes, history
        self._input = contract
        return self

    def predict_proba(self, X: Trials | ArrayLike) -> np.ndarray:
        """Probabilities of shape `(trials, classes)`. Channels of `Trials` are matched by name."""
        check_is_fitted(self)
        return self._run(self.model_, self._input.conform(X))

    def predict(self, X: Trials | ArrayLike) -> np.ndarray:
        """One label a trial, of the kind given to `fit`."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def score(self, X: Trials | ArrayLike, y: ArrayLike | None = None, sample_weight: Any = None) -> float:
        """Accuracy. `Trials` bring their own labels."""
        y = X.y if y is None and isinstance(X, Trials) else y
        if y is None:
            raise ValueError("Scoring needs labels, but `y` is None.")
        return float(super().score(X, y, sample_weight))

    def features(self, X: Trials | ArrayLike) -> np.ndarray:
        """The output of the layer named "features", or else what the classifier sees, as `(trials, features)`."""
        check_is_fitted(self)
        stages = assembly.Stages.of(self.model_)
        stages = stages._replace(network=assembly.feature_extractor(stages.network))
        return self._run(stages.assemble(self.model_.input_shape[1:]), self._input.conform(X))

    def calibrate(self, X: Trials | ArrayLike) -> Self:
        """Adapts scale, alignment and feature statistics to one new person or day, without reading labels.

        The signals should cover the classes about as evenly as the training data did. Each call replaces the
        last, and trained weights do not change.
        """
        check_is_fitted(self)
        self._calibrate(self._input.conform(X))
        return self

    def _calibrate(self, trials: Trials) -> None:
        check_calibration(trials)
        sessions = np.zeros(len(trials), dtype=int)
        amplitude = amplitude_of(trials)
        if not amplitude:
            raise ValueError("The calibration signals are flat on every channel.")
        stages, budget = assembly.Stages.of(self.model_), _budget(trials)
        signals = Examples(trials.signals, len(trials), None)
        signals = FrontEnd(stages.preparation, sessions, budget).fit(signals, calibrating=True)
        fixed, head = split_network(stages.network)
        features = FrontEnd(fixed, sessions, budget).fit(stages.cut(signals), calibrating=True)
        if recipe_for(self.get_params(deep=False)).calibrate_norms:
            refresh_statistics(head, features)
        self._input = dataclasses.replace(
            self._input, amplitude=amplitude, unit=trials.unit or self._input.unit
        )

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
            X: `Trials`, or signals of shape `(trials, channels, samples)`, with some trials of every class.
            y: One label a trial. `Trials` bring their own.
            epochs: Passes over these trials.
            learning_rate: The starting rate.
        """
        check_is_fitted(self)
        trials = self._input.conform(X)
        targets = class_indices(trials.y if y is None else y, len(trials), self.classes_)
        changes = {"epochs": epochs, "learning_rate": learning_rate, "procedure": "anneal"}
        recipe = dataclasses.replace(recipe_for(self.get_params(deep=False) | changes), classifier_gain=1)
        self._calibrate(trials)
        stages = assembly.Stages.of(self.model_)
        _, head = split_network(stages.network)
        features = _head_inputs(stages, Examples(trials.signals, len(trials), targets), _budget(trials))
        self.history_ = recipe.train(head, features, features, trials, self.seed, bool(self.verbose))
        return self

    def save(self, path: PathLike) -> Path:
        """Writes one `.keras` file, for `keras_biosig.load` or `keras.saving.load_model`."""
        check_is_fitted(self)
        details = {
            "parameters": self.get_params(deep=False),
            "classes": self.classes_,
            "history": self.history_,
            "input": dataclasses.asdict(self._input),
        }
        return _decoder_file.write(path, self.model_, details)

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
        size = int(np.clip(2**19 // (trials.n_channels * trials.n_samples), 1, 128))
        batches = Examples(trials.signals, len(trials), None).batches(size)
        for batch in progress(batches, "Predicting", -(-len(trials) // size), bool(self.verbose)):
            outputs.append(np.asarray(model(batch, training=False)))
        return np.concatenate(outputs)


def load(path: PathLike) -> Decoder:
    """Opens a file written by `Decoder.save`, in Keras's safe mode."""
    model, details = _decoder_file.read(path)
    try:
        decoder = Decoder(**details["parameters"])
        decoder.model_, decoder.classes_, decoder.history_ = model, details["classes"], details["history"]
        decoder._input = InputContract(**details["input"])
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: its description lacks or mistakes {error}.") from None
    return decoder


def _held_out_examples(held_out: Trials, contract: InputContract, training: Trials) -> Examples:
    if not isinstance(held_out, Trials) or held_out.y is None or not len(held_out):
        raise ValueError(f"`held_out` must be one or more labelled Trials. Received: {held_out!r}")
    index_of = {label: index for index, label in enumerate(np.asarray(training.classes).tolist())}
    targets = [index_of[_checks.one_of("held_out.y", label, index_of)] for label in held_out.y.tolist()]
    return Examples(contract.conform(held_out).signals, len(held_out), np.array(targets))


def _head_inputs(stages: assembly.Stages, signals: Examples, budget: int) -> Examples:
    """What the trained layers receive, with the stages before them left as they are."""
    sessions = np.zeros(len(signals), dtype=int)
    prepared = FrontEnd(stages.preparation, sessions, budget).apply(signals)
    front_end = FrontEnd(split_network(stages.network)[0], sessions, budget)
    return front_end.keep(front_end.apply(stages.cut(prepared)))


def _budget(trials: Trials) -> int:
    # Overlapping windows that start within one window's length count once.
    stretches = group_ids(trials._row, trials._start // trials.n_samples).max() + 1
    return max(_FEATURE_BUDGET, 4 * int(stretches) * trials.n_channels * trials.n_samples)
