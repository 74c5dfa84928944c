"""How each catalogue model is trained when the user does not say."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import keras

from keras_biosig import _checks
from keras_biosig.augment.examples import Examples
from keras_biosig.training.adversarial import run_adversarial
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
    #: RMSprop with a rate that halves midway, in place of Adam along a cosine.
    rmsprop: bool = False
    #: Of the covariance that aligns a session.
    shrinkage: float = 0.0
    contrast_start: bool = False
    #: Scales the last layer's random start, which on few trials is noise that training never quite removes.
    classifier_gain: float = 1.0
    #: Whether `calibrate` also estimates the batch-norm statistics again.
    calibrate_norms: bool = False
    #: Where the decoder departs from the builder's defaults.
    model_args: dict[str, Any] = dataclasses.field(default_factory=dict)

    def train(
        self,
        model: keras.Model,
        augmented: Examples,
        recorded: Examples,
        trials: Trials,
        seed: int | None,
        show: bool,
        *callbacks: keras.callbacks.Callback,
    ) -> History:
        """`recorded` are the model's inputs for `trials`, and `augmented` are those with generated ones."""
        if self.classifier_gain != 1:
            kernel = model.get_layer("classifier").kernel
            kernel.assign(kernel * self.classifier_gain)
        if self.procedure == "two_phase":
            held_out = validation_rows(trials, 0.2, seed)
            self._compile(model, keras.optimizers.Adam(self.learning_rate))
            history = run_two_phase(
                model,
                augmented,
                recorded,
                held_out,
                self.epochs,
                None,
                self.batch_size,
                seed,
                show,
                *callbacks,
            )
        elif self.procedure == "adversarial":
            history = run_adversarial(
                model,
                augmented,
                recorded,
                self.epochs,
                self.batch_size,
                self.learning_rate,
                seed,
                show,
                *callbacks,
            )
        else:
            self._compile(model, self._optimizer(self.epochs * math.ceil(len(augmented) / self.batch_size)))
            history = run_epochs(
                model, augmented, self.epochs, self.batch_size, seed, show, "Training", *callbacks
            )
        refresh_statistics(model, recorded)
        return history

    def _optimizer(self, n_steps: int) -> keras.Optimizer:
        rate, schedules = self.learning_rate, keras.optimizers.schedules
        if self.rmsprop:
            halved = schedules.PiecewiseConstantDecay([n_steps // 2 - 1], [rate, rate / 2])
            return keras.optimizers.RMSprop(halved, rho=0.95, epsilon=1e-8)
        # The rate falls to zero, so that the last epoch is a settled one.
        return keras.optimizers.Adam(schedules.CosineDecay(rate, n_steps))

    def _compile(self, model: keras.Model, optimizer: keras.Optimizer) -> None:
        model.compile(optimizer, _SmoothedCrossentropy(self.label_smoothing), metrics=["accuracy"])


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


_SINC = Recipe(epochs=30, shrinkage=0.1, contrast_start=True, classifier_gain=0.1, calibrate_norms=True)
_WHOLE_EEG = {"band": (2.0, 45.0), "n_selected": None}
RECIPES = {
    "multichannel_cnn": Recipe(epochs=300, batch_size=32, label_smoothing=0.1),
    "fb_sinc_shallownet": _SINC,
    "sinc_shallownet": _SINC,
    **dict.fromkeys(
        ("eegnet", "shallow_convnet", "deep_convnet", "atcnet"), Recipe(epochs=200, shrinkage=0.1)
    ),
    **dict.fromkeys(
        ("sincnet_r", "sincnet", "cnn1d", "lstm"), Recipe(epochs=400, batch_size=128, rmsprop=True)
    ),
    **dict.fromkeys(
        ("casc_cnn_lstm", "casc_cnn_cnn", "cnn2d_v2", "bilstm"), Recipe(epochs=50, learning_rate=1e-4)
    ),
    "cepstral_cnn": Recipe(epochs=30, batch_size=32, learning_rate=3e-4, model_args=_WHOLE_EEG),
    "dcgan": Recipe(
        epochs=20,
        batch_size=32,
        learning_rate=2e-4,
        procedure="adversarial",
        classifier_gain=0,
        model_args=_WHOLE_EEG,
    ),
}
_TWO_PHASE = Recipe(epochs=800, procedure="two_phase")


def recipe_for(settings: dict[str, Any]) -> Recipe:
    """The recipe of a decoder's model, changed by those of its settings that are not None."""
    recipe = RECIPES.get(settings["model"], Recipe()) if isinstance(settings["model"], str) else Recipe()
    if settings["procedure"] is not None:
        procedure = _checks.one_of(
            "procedure", settings["procedure"], dict.fromkeys((recipe.procedure, "anneal", "two_phase"))
        )
        recipe = dataclasses.replace(
            _TWO_PHASE if procedure == "two_phase" else recipe,
            procedure=procedure,
            model_args=recipe.model_args,
        )
    checks: dict[str, Callable[[str, Any], Any]] = {
        "epochs": _checks.positive_int,
        "batch_size": _checks.positive_int,
        "learning_rate": _checks.positive_float,
        "shrinkage": _checks.fraction,
    }
    changes = {
        name: check(name, settings[name]) for name, check in checks.items() if settings[name] is not None
    }
    return dataclasses.replace(recipe, **changes)
