"""What an estimator does whatever it predicts: fit, calibrate, fine-tune, save and export."""

import dataclasses
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self, cast

import keras
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from keras_biosig import serving
from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig._base.undo import all_or_nothing, restoring
from keras_biosig._task import Task
from keras_biosig.augment.examples import Examples
from keras_biosig.decoder import _file, _selection, _structure
from keras_biosig.decoder._calibration import wearers_input, wearers_variables
from keras_biosig.decoder._member import Member, Settings, Shared, examples_of
from keras_biosig.decoder._memory import Memory
from keras_biosig.decoder._resuming import open_checkpoint
from keras_biosig.decoder._revision import revision_of
from keras_biosig.dsp.continuous import step_from_description
from keras_biosig.layers.base import all_layers
from keras_biosig.layers.ring_rotation import RingRotation
from keras_biosig.models import feature_extractor
from keras_biosig.training import graphs
from keras_biosig.training.checkpoint import Checkpoint
from keras_biosig.training.loop import History
from keras_biosig.training.recipes import recipe_for
from keras_biosig.trials import BAD, NOTHING, UNFAMILIAR, Monitor, Trials
from keras_biosig.trials.inputs import (
    InputContract,
    TrialsEstimator,
    unpacked,
    usable_trials,
    weights_of_present,
)

#: The estimator of each task, by the name that a file gives the task.
_ESTIMATORS: dict[str, type["Core"]] = {}


class Core(TrialsEstimator):
    """A subclass names its `_task_type`, and turns the model's outputs into predictions."""

    _task_type: ClassVar[type[Task]]
    #: Decoders that were stored before they named their parts have none.
    _layout: _structure.Layout | None = None
    _memory = Memory()

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "_task_type" in vars(cls):
            _ESTIMATORS[cls._task_type.__name__] = cls

    def __init__(
        self,
        model: str | Callable[..., keras.Model] | Sequence[Any] = "fb_sinc_shallownet",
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
        calibrate_norms: bool | None = None,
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
        self.calibrate_norms = calibrate_norms

    def __revision__(self) -> Any:
        return revision_of(self.get_params(deep=False))

    def set_params(self, **params: Any) -> Self:
        """As in scikit-learn. `model_args__bands` sets one of `model_args`, and keeps the others."""
        inner = {name: params.pop(name) for name in list(params) if name.startswith("model_args__")}
        super().set_params(**params)
        for name, value in inner.items():
            self.model_args = (self.model_args or {}) | {name.removeprefix("model_args__"): value}
        return self

    @all_or_nothing
    def fit(
        self,
        X: Trials | ArrayLike,
        y: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        held_out: Trials | None = None,
        sample_weight: ArrayLike | None = None,
        checkpoint: PathLike | None = None,
        callbacks: Sequence[keras.callbacks.Callback] | None = None,
    ) -> Self:
        """Trains a new model.

        Args:
            X: `Trials`, `mne.Epochs`, or signals of shape `(trials, channels, samples)` in any one unit.
            y: One label for each trial or, for a `Regressor`, a number or a row of numbers. `Trials` bring their own.
            groups: The recording that each trial was cut from, like `Trials.source`.
            held_out: Labelled trials to score after each epoch, as `held_out_loss` and `held_out_accuracy`
                in `history_`. They have no effect on the model.
            sample_weight: How much each trial counts. A trial of weight 0 is left out.
            checkpoint: A folder that keeps the state of training. The same call goes on from there, and ends
                with the weights that an unbroken fit would have. Other data or settings are refused.
            callbacks: Keras callbacks. Their `model` is the part of the network that is trained, which starts
                after the front end. To them, a model that is solved at once has one epoch, and each phase or
                member is a run of its own.
        """
        trials = self._training_trials(X, y, groups)
        settings, class_weight = self.get_params(deep=False), weights_of_present(self.class_weight, trials)
        task, callbacks = self._task_type.of(trials), _checked(callbacks)
        trials, weights = task.weighted(trials, settings | {"class_weight": class_weight}, sample_weight)
        seen, held_out = InputContract.of(trials), unpacked(held_out)
        watched = None if held_out is None else _held_out_examples(held_out, seen, task)
        kept = (
            None if checkpoint is None else open_checkpoint(checkpoint, settings, trials, weights, held_out)
        )
        choice, selection = self._decide(task, trials, weights, kept)
        members = [Member.build(own, task, trials) for own in _structure.member_settings(settings | choice)]
        if kept is not None and sum(not member.recipe.is_solved for member in members) > 1:
            raise ValueError("A `checkpoint` can hold one network, but this committee has several.")
        signals, histories = examples_of(trials, task.encode(trials), weights), []
        model, layout = _structure.assemble(members, signals)
        shared: Shared | None = {} if len(members) > 1 else None
        for member in members:
            inputs = member.adapt(trials, signals, self.augment, shared=shared)
            histories.append(member.train(member.recipe, inputs, watched, kept, callbacks))
        self._record(model, layout, task, _longest(histories), seen, selection)
        self._choice = choice if selection is not None else {}
        self._memory = Memory.of(members, trials)
        return self

    def _training_trials(
        self, X: Trials | ArrayLike, y: ArrayLike | None, groups: ArrayLike | None
    ) -> Trials:
        return usable_trials(type(self).__name__, X, self.sfreq, y, groups, self.channel_names)

    def _set_targets(self, trials: Trials, y: ArrayLike) -> None:
        trials.y = y

    def _decide(
        self, task: Task, trials: Trials, weights: np.ndarray | None, kept: Checkpoint | None
    ) -> tuple[Settings, pd.DataFrame | None]:
        """The settings that the parameters leave open, and the reasons of `"auto"`. A checkpoint keeps both."""
        if kept is not None and kept.decisions:
            return kept.decisions["choice"], _selection.from_plain(kept.decisions["selection"])
        choice: Settings = {}
        selection = None
        if self.model == "auto":
            choice, selection = _selection.choose(
                self.get_params(deep=False), task, trials, weights, type(self)
            )
        if kept is not None:
            if self.seed is None:
                choice["seed"] = int(np.random.default_rng().integers(2**31))
            kept.decisions.update(choice=choice, selection=_selection.as_plain(selection))
            kept.save({})
        return choice, selection

    def _record(
        self,
        model: keras.Model,
        layout: _structure.Layout | None,
        task: Task,
        history: History,
        seen: InputContract,
        selection: pd.DataFrame | None,
    ) -> None:
        self.model_, self._layout, self.history_, self._input = model, layout, history, seen
        self.__dict__.update({f"{name}_": value for name, value in vars(task).items()})
        self.__dict__.pop("selection_", None)
        if selection is not None:
            self.selection_ = selection

    def _settings(self) -> Settings:
        """The parameters, with what `"auto"` chose."""
        return self.get_params(deep=False) | getattr(self, "_choice", {})

    def _task(self) -> Task:
        check_is_fitted(self)
        return _task_from(self._task_type, lambda name: getattr(self, f"{name}_"))

    def _members(self) -> list[Member]:
        task = self._task()
        return _structure.members_of(self.model_, self._layout, self._settings(), task)

    @property
    def turn_(self) -> int:
        """With `ring`, by how many electrodes the last calibration found the band turned."""
        return self._ring("turn_").turn

    @property
    def flipped_(self) -> bool:
        """With `ring`, whether the last calibration found the band upside down."""
        return self._ring("flipped_").is_flipped

    def _ring(self, attribute: str) -> RingRotation:
        check_is_fitted(self)
        rings = [layer for layer in all_layers(self.model_) if isinstance(layer, RingRotation)]
        if not rings:
            raise AttributeError(f"Only a decoder fitted with ring=True has a `{attribute}`.")
        return rings[0]

    @property
    def input_(self) -> InputContract:
        """The signals that the fitted decoder takes: `n_channels`, `channel_names`, `n_samples`, `sfreq`, `unit`."""
        check_is_fitted(self)
        return self._input

    def features(self, X: Trials | ArrayLike) -> np.ndarray:
        """Returns `(trials, features)` from the layer named "features", or else what the classifier sees."""
        check_is_fitted(self)
        return self._run(feature_extractor(self.model_), self._input.conform(X))

    def status(self, X: Trials | ArrayLike) -> np.ndarray:
        """For each window, `"ok"`, `"bad signal"` or `"unfamiliar"`.

        A bad window has a channel that is flat, clipped, humming or far too large, compared with the training
        signals. An unfamiliar one is sound, but its channels' amplitudes are like those of no training class.
        """
        trials, monitor = self.input_.conform(X), cast(Monitor, self._memory.monitor_for(UNFAMILIAR))
        verdicts = [verdict for _, signals in trials.batches() for verdict in monitor.judge(signals, None)]
        return np.array([verdict.status for verdict in verdicts], dtype=str)

    @all_or_nothing
    def calibrate(self, X: Trials | ArrayLike) -> Self:
        """Adapts scale, alignment, a ring's turn and feature statistics to a new person or day, without labels.

        The signals should hold some of every class. If the channels' amplitudes tell the classes apart, as in EMG,
        the shares do not matter, and most of the sample may be rest. A sample that is too small or lacks classes
        then gives a warning, and leaves the statistics as training made them. In most EEG the shares should be as in
        training, and an uneven sample is not always noticed unless it has labels.
        Each call replaces the last, and trained weights do not change.
        """
        trials, members = self.input_.conform(X), self._members()
        with restoring(wearers_variables(members)):
            self._input, self._memory = self._memory.calibrate(
                members, self._input, trials, self._doubt_of_mix
            )
        return self

    @property
    def calibration_(self) -> np.ndarray:
        """All that `calibrate` has learned, as one float32 vector for the export's `calibrated` signature.

        Assign such a vector to put it in force. One of another trained model is refused.
        """
        members = self._members()
        return serving.vector_of(
            self.model_, wearers_variables(members), self._memory.wearer(members, self._input)
        )

    @calibration_.setter
    def calibration_(self, vector: ArrayLike) -> None:
        wearer = serving.checked_vector(vector, self.calibration_, self._input.n_channels)
        self._input, self._memory = self._memory.worn_by(self._members(), self._input, wearer)

    def _doubt_of_mix(self, sample: Trials, shares: np.ndarray | None, is_pooled: bool) -> str:
        """What the model's own answers say against calibrating on this sample."""
        return ""

    @all_or_nothing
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
            y: The targets, as in `fit`. `Trials` bring their own.
            epochs: The number of passes over these trials. A model that is solved at once is adjusted at once,
                without them.
            learning_rate: The starting rate.
        """
        trials, task = self.input_.conform(X)[:], self._task()
        if y is not None:
            self._set_targets(trials, y)
        task.check_tuning(trials)
        class_weight = weights_of_present(self.class_weight, trials, is_checked=True)
        trials, weights = task.weighted(trials, self._settings() | {"class_weight": class_weight}, None)
        self._input = wearers_input(self._input, trials)
        signals, histories = examples_of(trials, task.encode(trials), weights), []
        with restoring(self.model_.variables):
            for member in self._members():
                changes: Settings = {"epochs": epochs, "learning_rate": learning_rate}
                changes |= {} if member.recipe.is_solved else {"procedure": "anneal"}
                recipe = recipe_for(member.settings | changes)
                recipe = dataclasses.replace(recipe, adjust=True, classifier_gain=1, contrast_start=False)
                histories.append(member.train(recipe, member.calibrate(trials, signals)))
            self.history_ = _longest(histories)
            self._memory = self._memory.tuned(self._members(), self._input, trials)
        return self

    def save(self, path: PathLike) -> Path:
        """Writes one `.keras` file, for `keras_biosig.load` or `keras.saving.load_model`."""
        task = self._task()
        details = {
            "parameters": self._settings(),
            "selection": _selection.as_plain(getattr(self, "selection_", None)),
            "task": type(task).__name__,
            **vars(task),
            "layout": self._layout,
            "history": self.history_,
            "input": dataclasses.asdict(self._input),
            "memory": dataclasses.asdict(self._memory),
        }
        return _file.write(path, self.model_, details)

    def export(self, path: PathLike, format: str = "saved_model", *, withhold: str | None = None) -> Path:
        """Writes the next version under `path`, for TF Serving or as `"litert"`, and returns its folder.

        Args:
            path: The folder that holds the versions.
            format: `"saved_model"` or `"litert"`.
            withhold: Which windows get an empty label: those of the `status` `"bad signal"`, those and the
                `"unfamiliar"` ones, or `"nothing"`. None is `"bad signal"` for a SavedModel. A LiteRT file has no
                labels, so it checks nothing unless you name this, and then has a second output, `usable`. A
                `Regressor` has no labels either, so its SavedModel always has that output.
        """
        seen, memory = self.input_, self._memory
        monitor = memory.monitor_for(withhold or BAD)
        withhold = withhold or (BAD if format == "saved_model" else NOTHING)
        signature = serving.Signature(
            (seen.n_channels, seen.n_samples), self._task(), monitor, withhold, seen.baseline_span
        )
        if outside := seen.outside_baseline():
            warnings.warn(f"{outside}. The client must subtract it.", stacklevel=2)
        memory.warn_if_uncalibrated(stacklevel=2)
        details = {name: getattr(seen, name) for name in ("sfreq", "channel_names", "unit", "preprocess")}
        state = {"aligned": bool(self.align), "calibrated": memory.is_calibrated, "withhold": withhold}
        state |= {
            name: own for name, own in (seen.cutting or {}).items() if name in ("baseline", "baseline_span")
        }
        further = [serving.Calibrated(signature, wearers_variables(self._members()), self.calibration_)]
        return serving.write_version(self.model_, signature, path, format, state, further, **details)

    def _run(self, model: keras.Model, trials: Trials) -> np.ndarray:
        self._memory.warn(self._input, trials)
        return self._outputs(model, trials)

    def _outputs(self, model: keras.Model, trials: Trials) -> np.ndarray:
        outputs = [np.empty((0, model.output_shape[-1]), dtype=np.float32)]
        # Some models hold a hundred values for each of their input's.
        size = int(np.clip(2**19 // (trials.n_channels * trials.n_samples), 1, 2048))
        batches = Examples(trials.signals, len(trials), None).batches(size)
        for batch in progress(batches, "Predicting", -(-len(trials) // size), bool(self.verbose)):
            outputs.append(graphs.run(model, batch))
        return np.concatenate(outputs)


def _task_from(kind: Any, value_of: Callable[[str], Any]) -> Task:
    return kind(*(value_of(field.name) for field in dataclasses.fields(kind)))


def _longest(histories: list[History]) -> History:
    return max(histories, key=lambda history: len(history["loss"]))


def _checked(callbacks: Any) -> list[keras.callbacks.Callback]:
    listed = (
        list(callbacks) if isinstance(callbacks, list | tuple) else [] if callbacks is None else [callbacks]
    )
    if not all(isinstance(callback, keras.callbacks.Callback) for callback in listed):
        raise ValueError(f"`callbacks` must be a list of keras.callbacks.Callback. Received: {callbacks!r}")
    return listed


def _held_out_examples(held_out: Trials, seen: InputContract, task: Task) -> Examples:
    if (
        not isinstance(held_out, Trials)
        or (held_out.y is None and held_out.values is None)
        or not len(held_out)
    ):
        raise ValueError(f"`held_out` must be one or more labelled Trials. Received: {held_out!r}")
    return Examples(seen.conform(held_out).signals, len(held_out), task.encode(held_out, "held_out.y"))


def _check_whole(estimator: Any) -> None:
    """A description that does not fit its model would fail only later, or mislabel the outputs."""
    seen, model, monitor = estimator.input_, estimator.model_, estimator._memory.monitor
    checks.positive_float("sfreq", seen.sfreq)
    checks.finite_float("amplitude", seen.amplitude)
    checks.channel_list(seen.channel_names, seen.n_channels)
    for step in seen.preprocess:
        step_from_description(step)
    if (seen.n_channels, seen.n_samples) != model.input_shape[1:]:
        raise ValueError("the model's input")
    if estimator._task().n_outputs != model.output_shape[-1]:
        raise ValueError("the model's outputs")
    if monitor:
        monitor.judge(np.zeros((1, seen.n_channels, seen.n_samples), np.float32), seen.channel_names)


def open_saved(path: PathLike) -> Any:
    """The estimator of the file's task."""
    model, details = _file.read(path)
    task_name = str(details.get("task", "Classification"))
    kind = _ESTIMATORS[checks.one_of(f"The task in {path}", task_name, _ESTIMATORS)]
    try:
        estimator, task = kind(**details["parameters"]), _task_from(kind._task_type, details.__getitem__)
        selection = _selection.from_plain(details.get("selection") or None)
        estimator._record(
            model,
            details.get("layout"),
            task,
            details["history"],
            InputContract(**details["input"]),
            selection,
        )
        estimator._memory = Memory.from_plain(details.get("memory", {}))
        _check_whole(estimator)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged: its description lacks or mistakes {error}.") from None
    return estimator
