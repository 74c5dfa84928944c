"""Scoring held-out trials after each epoch, without any effect on training."""

from typing import Any

import keras
import numpy as np

from keras_biosig._task import Classification, Task
from keras_biosig.augment.examples import Examples
from keras_biosig.training import graphs


class HeldOutCurves(keras.callbacks.Callback):
    """Adds `held_out_loss` and `held_out_accuracy` to the history.

    Args:
        classifier: The model that is being trained, or the part of it that gives class probabilities.
        examples: Its inputs. Slices of one trial share an `origin`, and their probabilities are averaged.
        targets: Each trial's target.
        task: What is predicted. By default, the targets are class indices.
    """

    def __init__(
        self, classifier: keras.Model, examples: Examples, targets: np.ndarray, task: Task | None = None
    ) -> None:
        super().__init__()
        self._classifier, self._examples, self._targets = classifier, examples, targets
        self._task = task or Classification(np.unique(targets))

    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        size = int(np.clip(2**19 // np.prod(self._examples.shape), 1, 512))
        outputs = np.concatenate([graphs.run(self._classifier, x) for x in self._examples.batches(size)])
        totals = np.zeros((len(self._targets), outputs.shape[1]))
        np.add.at(totals, self._examples.origin, outputs)
        scores = self._task.scores(totals / np.bincount(self._examples.origin)[:, None], self._targets)
        logs.update({f"held_out_{name}": value for name, value in scores.items()})
