"""Early stopping, and then more training with the validation set included (Schirrmeister and colleagues)."""

import collections
import math
from collections.abc import Callable
from typing import Any

import keras
import numpy as np
from numpy.typing import ArrayLike

from keras_biosig._base import checks
from keras_biosig.augment import catalogue as augmentations
from keras_biosig.augment.examples import Examples
from keras_biosig.training.batch_norm import refresh_statistics
from keras_biosig.training.checkpoint import Stateful
from keras_biosig.training.loop import History, run_epochs
from keras_biosig.training.validation import validation_rows
from keras_biosig.trials import Trials, check_finite
from keras_biosig.trials.inputs import unpacked


def fit_two_phase(
    model: keras.Model,
    X: Trials | ArrayLike,
    y: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    *,
    epochs: int = 800,
    patience: int | None = None,
    validation_size: float = 0.2,
    batch_size: int = 64,
    augment: Any = None,
    seed: int | None = 0,
    verbose: int = 1,
) -> History:
    """Trains a compiled Keras model in two phases.

    Phase 1 trains on most of the data and goes back to the epoch with the lowest validation loss. Phase 2
    trains on all of it until the validation part's loss falls below that epoch's training loss.

    Args:
        model: Any Keras model, compiled with a loss that takes class indices.
        X: Labelled `Trials`, or an array with one example for each row.
        y: For an array, each row's class index.
        groups: For an array, the recording that each row was cut from. A recording, like a source of
            `Trials`, stays on one side of the validation split.
        epochs: The most epochs of each phase.
        patience: Ends a phase after this many epochs without a new lowest validation loss.
        validation_size: The validation part's share of each class.
        batch_size: The number of examples in a training step.
        augment: For `Trials`, a name or object from `keras_biosig.augment`, or a list of them.
        seed: Fixes the split, the batch order and the augmentation.
        verbose: 0 hides the progress bars.

    Returns:
        The model's losses and metrics by epoch, with `phase` (1 or 2).

    References:
        - Chen, Yi and Wang (2021). Filter bank Sinc-ShallowNet with EMD-based mixed noise adding data augmentation
          for motor imagery classification. EMBC. <https://doi.org/10.1109/EMBC46164.2021.9629728>
        - Schirrmeister and colleagues (2017). Human Brain Mapping. <https://doi.org/10.1002/hbm.23730>

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg(30)
        >>> model = kb.models.ShallowConvNet(4, 250, n_classes=3, sfreq=250, filters=4)
        >>> model.compile("adam", "sparse_categorical_crossentropy")
        >>> kb.training.fit_two_phase(model, trials, epochs=2, verbose=0)["phase"][:3]
        [1, 1, 2]
    """
    if not isinstance(model, keras.Model) or not model.compiled:
        raise ValueError(f"`model` must be a compiled Keras model. Received: {model!r}")
    if not checks.fraction("validation_size", validation_size):
        raise ValueError("`validation_size` must be above 0.")
    X = unpacked(X)
    if isinstance(X, Trials):
        if y is not None or groups is not None:
            raise ValueError("Trials bring their own labels and sources; leave `y` and `groups` out.")
        trials, examples = X, Examples(X.signals, len(X), X.targets)
        check_finite(trials)
    else:
        rows, targets = np.asarray(X, dtype=np.float32), np.asarray(y)
        if augment is not None or targets.dtype.kind not in "iu":
            raise ValueError(
                "With an array, `y` must be class indices and `augment` None. Otherwise pass kb.Trials."
            )
        trials = Trials(np.zeros((len(rows), 1, 1)), targets, 1, source=groups)
        examples = Examples(rows.__getitem__, len(rows), targets)
    if not len(trials):
        raise ValueError("There are no trials to fit on.")
    steps = augmentations.resolve(augment)
    return run_two_phase(
        model,
        augmentations.apply(steps, examples, trials.sfreq),
        augmentations.apply(augmentations.slicing_in(steps), examples, trials.sfreq),
        validation_rows(trials, validation_size, seed),
        checks.positive_int("epochs", epochs),
        None if patience is None else checks.positive_int("patience", patience),
        checks.positive_int("batch_size", batch_size),
        seed,
        bool(verbose),
    )


def run_two_phase(
    model: keras.Model,
    augmented: Examples,
    recorded: Examples,
    held_out: np.ndarray,
    epochs: int,
    patience: int | None,
    batch_size: int,
    seed: int | None,
    show: bool,
    *callbacks: keras.callbacks.Callback,
) -> History:
    """`held_out` masks the recorded trials. What was generated from those stays out of phase 1 too."""
    training = augmented.subset(np.flatnonzero(~held_out[augmented.origin]))
    validate = _validator(model, recorded.subset(np.flatnonzero(held_out[recorded.origin])), batch_size)
    # Moving averages that start at 0 and 1 would distort the validation loss for hundreds of steps.
    refresh_statistics(model, training)
    first = _Watch(validate, patience, keep_best=True)
    history = run_epochs(model, training, epochs, batch_size, seed, show, "Phase 1", first, *callbacks)
    second = _Watch(validate, patience, target=history["loss"][int(np.argmin(history["val_loss"]))])
    more = run_epochs(model, augmented, epochs, batch_size, seed, show, "Phase 2", second, *callbacks)
    phases = [1] * len(history["loss"]) + [2] * len(more["loss"])
    return {name: history[name] + more[name] for name in history} | {"phase": list(phases)}


def _validator(model: keras.Model, examples: Examples, batch_size: int) -> Callable[[], dict[str, float]]:
    """Like `model.evaluate`, which would spend longer on starting an iterator each epoch than on the data."""
    targets = np.asarray(examples.targets)
    weights = None if examples.weights is None else examples.weights[examples.origin].astype(np.float32)

    def validate() -> dict[str, float]:
        totals: dict[str, float] = collections.defaultdict(float)
        for number, batch in enumerate(examples.batches(batch_size)):
            rows = slice(number * batch_size, (number + 1) * batch_size)
            logs = model.test_on_batch(
                batch, targets[rows], None if weights is None else weights[rows], return_dict=True
            )
            for name, value in logs.items():
                totals[f"val_{name}"] += float(value) * len(batch) / len(examples)
        return totals

    return validate


class _Watch(Stateful):
    """Validates after each epoch, and stops at `target` or when out of patience."""

    def __init__(
        self,
        validate: Callable[[], dict[str, float]],
        patience: int | None,
        keep_best: bool = False,
        target: float = -math.inf,
    ) -> None:
        super().__init__()
        self._validate, self._patience, self._keep_best, self._target = validate, patience, keep_best, target
        self._best_loss, self._best_epoch = math.inf, 0
        self._best_state: list[np.ndarray] = []

    def state(self) -> list[np.ndarray]:
        return self._best_state

    def resume(self, history: History, state: list[np.ndarray]) -> None:
        self._best_loss, self._best_epoch = min(history["val_loss"]), int(np.argmin(history["val_loss"]))
        self._best_state = state

    def _variables(self) -> list[keras.Variable]:
        return [*self.model.weights, *self.model.optimizer.variables]

    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        logs.update(self._validate())
        if logs["val_loss"] < self._best_loss:
            self._best_loss, self._best_epoch = logs["val_loss"], epoch
            if self._keep_best:
                self._best_state = [variable.numpy() for variable in self._variables()]
        if logs["val_loss"] < self._target or epoch - self._best_epoch == self._patience:
            self.model.stop_training = True

    def on_train_end(self, logs: Any = None) -> None:
        for variable, value in zip(self._variables(), self._best_state, strict=False):
            variable.assign(value)
