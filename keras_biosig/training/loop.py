"""One run of `model.fit`, with a single progress bar."""

import math
from typing import Any

import keras

from keras_biosig._base.progress import progress
from keras_biosig.augment.examples import Examples
from keras_biosig.pipeline import to_dataset
from keras_biosig.training.checkpoint import Checkpoint

History = dict[str, list[float]]


class ProgressBar(keras.callbacks.Callback):
    def __init__(self, description: str, epochs: int, show: bool) -> None:
        super().__init__()
        self._settings = description, epochs, show

    def on_train_begin(self, logs: Any = None) -> None:
        self._bar = progress(None, *self._settings, unit="epoch")

    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        self._bar.set_postfix({name: f"{value:.3f}" for name, value in logs.items()}, refresh=False)
        self._bar.update()

    def on_train_end(self, logs: Any = None) -> None:
        self._bar.close()


class StopOnDivergence(keras.callbacks.Callback):
    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        if not math.isfinite(logs["loss"]):
            raise ValueError(f"The loss became {logs['loss']} in epoch {epoch + 1}. Lower the learning rate.")


def run_epochs(
    model: keras.Model,
    examples: Examples,
    epochs: int,
    batch_size: int,
    seed: int | None,
    show: bool,
    description: str = "Training",
    *callbacks: keras.callbacks.Callback,
) -> History:
    """A `Checkpoint` among the callbacks resumes the run."""
    n_steps, first, kept = math.ceil(len(examples) / batch_size), 0, None
    # The checkpoint goes last, so that it sees what the others add to the logs.
    callbacks = tuple(sorted(callbacks, key=lambda callback: isinstance(callback, Checkpoint)))
    if callbacks and isinstance(callbacks[-1], Checkpoint):
        kept, first = callbacks[-1].begin(model, epochs, callbacks)
    history = model.fit(
        to_dataset(examples, batch_size, shuffle=True, seed=seed, endless=True, first_epoch=first),
        epochs=epochs,
        initial_epoch=first,
        steps_per_epoch=n_steps,
        callbacks=[StopOnDivergence(), *callbacks, ProgressBar(description, epochs - first, show)],
        shuffle=False,
        verbose=0,
    ).history
    return history if kept is None else kept
