"""How each catalogue model is trained when the user does not say."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import keras

from keras_biosig import _checks
from keras_biosig.augment.examples import Examples
from keras_biosig.training.batch_norm import refresh_statistics
from keras_biosig.training.loop import History, run_epochs
from keras_biosig.training.two_phase import run_two_phase
from keras_biosig.training.validation import validation_rows
from keras_biosig.trials import Trials


@dataclass(frozen=True)
class Recipe:
    epochs: int = 100
    batch_size: int = 64
    learning_rate: float = 1e-3
    procedure: str = "anneal"
    label_smoothing: float = 0.0

    def train(
        self,
        model: keras.Model,
        augmented: Examples,
        recorded: Examples,
        trials: Trials,
        seed: int | None,
        show: bool,
    ) -> History:
        """`recorded` are the model's inputs for `trials`, and `augmented` are those with generated ones."""
        if self.procedure == "two_phase":
            held_out = validation_rows(trials, 0.2, seed)
            self._compile(model, self.learning_rate)
            history = run_two_phase(
                model, augmented, recorded, held_out, self.epochs, None, self.batch_size, seed, show
            )
        else:
            # The rate falls to zero, so that the last epoch is a settled one.
            n_steps = self.epochs * math.ceil(len(augmented) / self.batch_size)
            self._compile(model, keras.optimizers.schedules.CosineDecay(self.learning_rate, n_steps))
            history = run_epochs(model, augmented, self.epochs, self.batch_size, seed, show)
        refresh_statistics(model, recorded)
        return history

    def _compile(self, model: keras.Model, rate: Any) -> None:
        model.compile(
            keras.optimizers.Adam(rate), _SmoothedCrossentropy(self.label_smoothing), metrics=["accuracy"]
        )


class _SmoothedCrossentropy(keras.losses.Loss):
    """Keras smooths only one-hot labels; ours are indices."""

    def __init__(self, smoothing: float) -> None:
        super().__init__(name="crossentropy")
        self.smoothing = smoothing

    def call(self, y_true: keras.KerasTensor, y_pred: keras.KerasTensor) -> keras.KerasTensor:
        one_hot = keras.ops.one_hot(
            keras.ops.cast(keras.ops.reshape(y_true, (-1,)), "int32"), y_pred.shape[-1]
        )
        return keras.losses.categorical_crossentropy(one_hot, y_pred, label_smoothing=self.smoothing)


RECIPES = {
    "multichannel_cnn": Recipe(epochs=300, batch_size=32, label_smoothing=0.1),
}
_PAPER_PHASE_EPOCHS = 800


def recipe_for(model: Any, epochs: Any, batch_size: Any, learning_rate: Any, procedure: Any) -> Recipe:
    """The model's recipe, changed by those of the user's settings that are not None."""
    changes: dict[str, Any] = {}
    if procedure is not None:
        changes["procedure"] = _checks.one_of("procedure", procedure, ("anneal", "two_phase"))
    if procedure == "two_phase":
        changes |= {
            "epochs": _PAPER_PHASE_EPOCHS,
            "batch_size": 64,
            "learning_rate": 1e-3,
            "label_smoothing": 0.0,
        }
    for name, value in (("epochs", epochs), ("batch_size", batch_size)):
        if value is not None:
            changes[name] = _checks.positive_int(name, value)
    if learning_rate is not None:
        changes["learning_rate"] = _checks.positive_float("learning_rate", learning_rate)
    return dataclasses.replace(
        RECIPES.get(model, Recipe()) if isinstance(model, str) else Recipe(), **changes
    )
