"""Scoring held-out trials after each epoch, without any effect on training."""

from typing import Any

import keras
import numpy as np

from keras_biosig.augment.examples import Examples
from keras_biosig.training import graphs


class HeldOutCurves(keras.callbacks.Callback):
    """Adds `held_out_loss` and `held_out_accuracy` to the history.

    Args:
        classifier: The model that is being trained, or the part of it that gives class probabilities.
        examples: Its inputs. Slices of one trial share an `origin`, and their probabilities are averaged.
        targets: Each trial's class index.
    """

    def __init__(self, classifier: keras.Model, examples: Examples, targets: np.ndarray) -> None:
        super().__init__()
        self._classifier, self._examples, self._targets = classifier, examples, targets

    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        size = int(np.clip(2**19 // np.prod(self._examples.shape), 1, 512))
        outputs = np.concatenate([graphs.run(self._classifier, x) for x in self._examples.batches(size)])
        totals = np.zeros((len(self._targets), outputs.shape[1]))
        np.add.at(totals, self._examples.origin, outputs)
        right = totals[np.arange(len(totals)), self._targets] / np.bincount(self._examples.origin)
        logs["held_out_loss"] = float(-np.log(right.clip(keras.config.epsilon())).mean())
        logs["held_out_accuracy"] = float((totals.argmax(axis=1) == self._targets).mean())
