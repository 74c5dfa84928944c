"""One run of `model.fit`, with a single progress bar."""

import math
from typing import Any

import keras

from keras_biosig._base.progress import progress
from keras_biosig.augment.examples import Examples
from keras_biosig.pipeline import to_dataset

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
    return model.fit(
        to_dataset(examples, batch_size, shuffle=True, seed=seed, endless=True),
        epochs=epochs,
        steps_per_epoch=math.ceil(len(examples) / batch_size),
        callbacks=[StopOnDivergence(), *callbacks, ProgressBar(description, epochs, show)],
        shuffle=False,
        verbose=0,
    ).history
