"""How each catalogue model is trained when the user does not say."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import keras
import numpy as np

from keras_biosig._base import checks
from keras_biosig._task import Classification, Task
from keras_biosig.augment.examples import Examples
from keras_biosig.layers.cpu import Adam, RMSprop
from keras_biosig.models.catalogue import CATALOGUE
from keras_biosig.training import closed_form, graphs
from keras_biosig.training.adversarial import run_adversarial
from keras_biosig.training.batch_norm import refresh_statistics
from keras_biosig.training.checkpoint import Checkpoint
from keras_biosig.training.held_out import HeldOutCurves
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
    #: Whether `align` goes to the builder as `per_session`, in place of whitening the signals.
    aligns_itself: bool = False
    #: The inverse penalty of a regression. None is 1, or 0.03 for a logistic one across people.
    C: float | None = None
    #: Whether a closed-form solution starts from the model's present weights.
    adjust: bool = False
    #: Fewer epochs are run if they would take more updates than this, unless the user names `epochs`.
    most_updates: int | None = 10_000
    #: Whether `align` also standardises the network's features for each subject and session.
    standardizes_sessions: bool = False
    #: The rate is divided by the builder's `width`, up to this limit, since narrow layers bear larger steps.
    narrow_rate: float | None = None
    #: Whether the final batch-norm statistics are estimated with dropout off, as it will be in prediction.
    norms_without_dropout: bool = False
    #: The default epochs when several sessions are aligned. Longer training learns each one's own patterns.
    aligned_epochs: int | None = None
    #: The builder's further arguments under `align`.
    aligned_args: dict[str, Any] = dataclasses.field(default_factory=dict)
    #: Counts the changes of this recipe between releases, so that folds cached under an earlier one are not reused.
    revision: int = 0
    #: Of the adversarial procedure: arguments for `DCGANGenerator`, and the name of the discriminator's optimiser.
    generator_args: dict[str, Any] = dataclasses.field(default_factory=dict)
    discriminator_optimizer: str = "adam"
    #: Whether the network receives each window's mean, which is the signal of envelopes and slow potentials.
    keeps_mean: bool = False

    def train(
        self,
        model: keras.Model,
        augmented: Examples,
        recorded: Examples,
        trials: Trials,
        seed: int | None,
        show: bool,
        *callbacks: keras.callbacks.Callback,
        task: Task | None = None,
    ) -> History:
        """`recorded` are the model's inputs for `trials`, and `augmented` are those with generated ones."""
        task = task or Classification(np.asarray(trials.classes))
        if self.is_solved:
            is_pooled = self.procedure == "logistic" and (trials.subject != trials.subject[0]).any()
            C = self.C or (0.03 if is_pooled else 1.0)
            return closed_form.run_closed_form(
                model, augmented, self.procedure, C, self.adjust, *callbacks, task=task
            )
        if self.classifier_gain != 1:
            kernel = model.get_layer("classifier").kernel
            kernel.assign(kernel * self.classifier_gain)
        if self.procedure == "adversarial":
            schedule = self.epochs, self.batch_size, self.learning_rate
            history = run_adversarial(
                model,
                augmented,
                recorded,
                *schedule,
                seed,
                show,
                *callbacks,
                generator_args=self.generator_args,
                optimizer=self.discriminator_optimizer,
            )
        else:
            # A user's callback may change the model that it is given, so that must be no shared one.
            shares = all(isinstance(callback, Checkpoint | HeldOutCurves) for callback in callbacks)
            settings = type(task), self.procedure, self.learning_rate, self.rmsprop, self.label_smoothing
            horizon = self._horizon(self.epochs * math.ceil(len(augmented) / self.batch_size))
            with graphs.compiled(
                model, settings if shares else None, horizon, partial(self._compile, task)
            ) as twin:
                if callbacks:  # They may watch `model`.
                    callbacks = (_EachEpoch(lambda: graphs.copy_state(twin, model)), *callbacks)
                run = self.batch_size, seed, show
                if self.procedure == "two_phase":
                    held_out = validation_rows(trials, 0.2, seed, task.strata(task.encode(trials)))
                    history = run_two_phase(
                        twin, augmented, recorded, held_out, self.epochs, None, *run, *callbacks
                    )
                else:
                    history = run_epochs(twin, augmented, self.epochs, *run, "Training", *callbacks)
        self.refresh_norms(model, recorded)
        return history

    @property
    def is_solved(self) -> bool:
        """Whether the last layer is solved at once, without gradient descent."""
        return self.procedure in closed_form.PROCEDURES

    def refresh_norms(self, model: keras.Model, examples: Examples) -> None:
        refresh_statistics(model, examples, dropout=not self.norms_without_dropout)

    def for_size(self, n_examples: int) -> "Recipe":
        """With as many epochs as `most_updates` allows, and one at least."""
        allowed = (self.most_updates or math.inf) / math.ceil(n_examples / self.batch_size)
        return dataclasses.replace(self, epochs=max(1, int(min(self.epochs, allowed))))

    def optimizer(self, n_steps: int) -> keras.Optimizer:
        return self._optimizer(self._horizon(n_steps))

    def _horizon(self, n_steps: int) -> int:
        return n_steps // 2 - 1 if self.rmsprop else n_steps

    def _optimizer(self, horizon: Any) -> keras.Optimizer:
        rate, schedules = self.learning_rate, keras.optimizers.schedules
        if self.rmsprop:
            halved = schedules.PiecewiseConstantDecay([horizon], [rate, rate / 2])
            return RMSprop(halved, rho=0.95, epsilon=1e-8)
        # The rate falls to zero, so that the last epoch is a settled one.
        return Adam(schedules.CosineDecay(rate, horizon))

    def _compile(self, task: Task, model: keras.Model, horizon: Any) -> None:
        optimizer = Adam(self.learning_rate) if self.procedure == "two_phase" else self._optimizer(horizon)
        model.compile(
            optimizer, task.loss(self.label_smoothing), metrics=list(task.metrics), jit_compile=False
        )


class _EachEpoch(keras.callbacks.Callback):
    def __init__(self, action: Callable[[], None]) -> None:
        super().__init__()
        self._action = action

    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        self._action()


class _Recipes(dict[str, Recipe]):
    def __missing__(self, name: str) -> Recipe:
        """For an entry that joined the catalogue after this module was loaded."""
        return Recipe(**CATALOGUE[name].recipe)


RECIPES = _Recipes({name: Recipe(**entry.recipe) for name, entry in CATALOGUE.items()})
#: The papers' procedures. They replace the schedule, and leave the model, its alignment and its calibration alone.
_PUBLISHED = {
    "two_phase": Recipe(epochs=800, procedure="two_phase", most_updates=None),
    "rmsprop": dataclasses.replace(RECIPES["sincnet"], most_updates=None),
}
_SCHEDULE = """procedure epochs aligned_epochs most_updates batch_size learning_rate rmsprop label_smoothing
contrast_start classifier_gain"""


def recipe_for(settings: dict[str, Any]) -> Recipe:
    """The recipe of a decoder's model, changed by those of its settings that are not None."""
    model = settings["model"]
    recipe = RECIPES[model] if isinstance(model, str) and model in CATALOGUE else Recipe()
    if recipe.narrow_rate and (width := (settings["model_args"] or {}).get("width")):
        rate = recipe.learning_rate / checks.positive_float("width", width)
        recipe = dataclasses.replace(recipe, learning_rate=min(rate, recipe.narrow_rate))
    if model == "dcgan" and (given := (settings["model_args"] or {}).get("generator_args")):
        recipe = dataclasses.replace(recipe, generator_args=given)
    if settings["procedure"] is not None:
        own = closed_form.PROCEDURES if recipe.is_solved else [recipe.procedure]
        procedure = checks.one_of(
            "procedure", settings["procedure"], dict.fromkeys((*own, "anneal", *_PUBLISHED))
        )
        schedule = _PUBLISHED.get(procedure, dataclasses.replace(recipe, procedure=procedure))
        recipe = dataclasses.replace(recipe, **{name: getattr(schedule, name) for name in _SCHEDULE.split()})
    rules: dict[str, Callable[[str, Any], Any]] = {
        "epochs": checks.positive_int,
        "batch_size": checks.positive_int,
        "learning_rate": checks.positive_float,
        "shrinkage": checks.fraction,
        "C": checks.positive_float,
        "calibrate_norms": partial(checks.one_of, options=(False, True)),
    }
    changes = {
        name: check(name, settings[name]) for name, check in rules.items() if settings.get(name) is not None
    }
    if "epochs" in changes:
        changes |= {"most_updates": None, "aligned_epochs": None}
    return dataclasses.replace(recipe, **changes)
