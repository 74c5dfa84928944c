"""One model within a decoder, with its own front end, and the steps that build, adapt and train it."""

import dataclasses
import functools
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import keras
import numpy as np

from keras_biosig._base import checks
from keras_biosig._task import Task
from keras_biosig.augment import catalogue as augmentations
from keras_biosig.augment.examples import Examples
from keras_biosig.augment.window_slicing import slice_layout
from keras_biosig.layers import EuclideanAlignment, RemoveMean, Rescale
from keras_biosig.layers.base import all_layers
from keras_biosig.layers.slices import CutSlices
from keras_biosig.layers.standardize import Standardize
from keras_biosig.training import Fork, front_and_head, graphs
from keras_biosig.training.assembly import Stages, build_network, preparation
from keras_biosig.training.checkpoint import Checkpoint
from keras_biosig.training.front_end import FrontEnd, split_network
from keras_biosig.training.held_out import HeldOutCurves
from keras_biosig.training.loop import History
from keras_biosig.training.recipes import Recipe, recipe_for
from keras_biosig.training.spatial_start import start_at_class_contrasts
from keras_biosig.trials import Trials, n_distinct, session_ids, thinned

#: The decoder's parameters, by name.
Settings = dict[str, Any]
#: For each design of the layers before a network, those layers fitted to some trials, and their output.
Shared = dict[str, tuple[list[Any], Examples]]
# Features of up to this many bytes, or the size of the recordings if that is more, are kept in memory.
_FEATURE_BUDGET = 2**27
# The logistic regression, unlike the other solvers, makes no copies of them, and so can take more.
_SOLVER_BUDGET = 2**29


class Inputs(NamedTuple):
    """What the trained layers receive for some trials, without and with the generated examples."""

    trials: Trials
    recorded: Examples
    augmented: Examples


@dataclasses.dataclass
class Member:
    settings: Settings
    task: Task
    stages: Stages
    #: Whether its fitted layers beyond a fork were fitted. Those of a file before version 3 must stay as they are.
    fits_forks: bool = True

    @classmethod
    @graphs.plain_variable_names()
    def build(cls, settings: Settings, task: Task, trials: Trials) -> Self:
        """An untrained one for these trials."""
        recipe, align, slices = recipe_for(settings), bool(settings["align"]), None
        for slicing in augmentations.slicing_in(augmentations.resolve(settings["augment"])):
            slices = CutSlices(*slice_layout(slicing, trials.n_samples, trials.sfreq), name="cut_slices")
        arguments: dict[str, Any] = {
            "n_channels": trials.n_channels,
            "n_samples": trials.n_samples if slices is None else slices.size,
            "sfreq": trials.sfreq,
            "channel_names": trials.channel_names,
        }
        arguments |= recipe.model_args | ({"per_session": align} if recipe.aligns_itself else {})
        arguments |= (recipe.aligned_args if align else {}) | (settings["model_args"] or {})
        network = task.network(
            lambda count: build_network(
                settings["model"], settings["seed"], **{"n_classes": count} | arguments
            )
        )
        if align and recipe.standardizes_sessions:
            for layer in network.layers:
                if isinstance(layer, Standardize):
                    layer.per_session = True
        shrinkage = recipe.shrinkage if align and not recipe.aligns_itself else None
        is_ring = checks.one_of("ring", settings["ring"], (False, True))
        ring_classes = int(task.strata(task.encode(trials)).max()) + 1 if is_ring else None
        before = preparation(trials.sfreq, settings["band"], shrinkage, settings["notch"], ring_classes)
        before = [layer for layer in before if not (recipe.keeps_mean and isinstance(layer, RemoveMean))]
        for layer in before:
            layer.build((None, *trials.shape[1:]))
        return cls(settings, task, Stages(before, slices, network))

    @property
    def recipe(self) -> Recipe:
        return recipe_for(self.settings)

    @functools.cached_property
    @graphs.plain_variable_names()
    def parts(self) -> tuple[list[Any], keras.Model]:
        """The network's front end, and its head, which is trained."""
        if not self.fits_forks:
            return split_network(self.stages.network)
        return front_and_head(self.stages.network)

    def prepare(
        self, trials: Trials, signals: Examples, calibrating: bool, shared: Shared | None
    ) -> Examples:
        """Estimates the layers before the network, and runs them. Members that are given one `shared` do so once."""
        layers = self.stages.preparation
        front_end = front_end_of(layers, trials)
        if shared is None:
            return front_end.fit(signals, calibrating)
        design = repr([layer.get_config() for layer in layers])
        if design not in shared:
            shared[design] = layers, front_end.keep(front_end.fit(signals, calibrating))
        for layer, fitted in zip(layers, shared[design][0], strict=True):
            layer.set_weights(fitted.get_weights())
        return shared[design][1]

    def adapt(
        self,
        trials: Trials,
        signals: Examples,
        augment: Any = None,
        calibrating: bool = False,
        shared: Shared | None = None,
    ) -> Inputs:
        """Estimates the front end, which is all layers before the first trained one, and runs it on the signals."""
        front_end = front_end_of(self.parts[0], trials)
        signals = self.prepare(trials, signals, calibrating, shared)
        if not calibrating:
            self._warn_of_unfitted(trials)
        if augment:
            signals = front_end.keep(signals)
            recorded = front_end.fit(self.stages.cut(signals))
            return Inputs(
                trials, recorded, front_end.apply(augmentations.apply(augment, signals, trials.sfreq))
            )
        recorded = front_end.fit(self.stages.cut(signals), calibrating)
        recorded = recorded if signals.targets is None else front_end.keep(recorded)
        return Inputs(trials, recorded, recorded)

    def calibrate(self, trials: Trials, signals: Examples) -> Inputs:
        """Changes `wearers_variables`, and no other weights."""
        inputs = self.adapt(trials, signals, calibrating=True)
        if self.recipe.calibrate_norms:
            self.recipe.refresh_norms(self.parts[1], inputs.recorded)
        return inputs

    def adjust(self, gain: float, turn_on: Trials | None) -> None:
        """The part of calibration that needs no statistics: a known gain, and a ring's turn if trials show it."""
        before = self.stages.preparation
        rescale = next(layer for layer in before if isinstance(layer, Rescale))
        amplitude = rescale.amplitude.numpy()
        if turn_on is not None:
            until_turned = [layer for layer in before if not isinstance(layer, EuclideanAlignment)]
            front_end_of(until_turned, turn_on).fit(examples_of(turn_on, None), calibrating=True)
        rescale.amplitude.assign(gain * amplitude)

    @property
    def wearers_variables(self) -> list[keras.Variable]:
        """The weights that depend on who wears the electrodes, and on the day."""
        fitted = [
            layer for part in (*self.stages.preparation, self.stages.network) for layer in all_layers(part)
        ]
        variables = [
            weight for layer in fitted if getattr(layer, "calibrated", False) for weight in layer.weights
        ]
        for layer in fitted if self.recipe.calibrate_norms else ():
            if isinstance(layer, keras.layers.BatchNormalization):
                variables += [layer.moving_mean, layer.moving_variance]
        return variables

    def train(
        self,
        recipe: Recipe,
        inputs: Inputs,
        watched: Examples | None = None,
        checkpoint: Checkpoint | None = None,
        callbacks: Sequence[keras.callbacks.Callback] = (),
    ) -> History:
        """Trains the head. `watched` are raw windows to score after each epoch."""
        (fixed, head), trials, align = self.parts, inputs.trials, self.settings["align"]
        if recipe.contrast_start:
            start_at_class_contrasts(head, inputs.recorded, align)
        if watched is not None:
            sessions, budget = np.zeros(len(watched), dtype=int), _budget(trials)
            prepared = FrontEnd(self.stages.preparation, sessions, budget).apply(watched)
            front_end = FrontEnd(fixed, sessions, budget)
            features = front_end.keep(front_end.apply(self.stages.cut(prepared)))
            callbacks = [HeldOutCurves(head, features, np.asarray(watched.targets), self.task), *callbacks]
        if checkpoint is not None and not recipe.is_solved:
            callbacks = [*callbacks, checkpoint]
        if align and session_ids(trials).any():
            recipe = dataclasses.replace(recipe, epochs=recipe.aligned_epochs or recipe.epochs)
        examples = self._solvable(recipe, inputs) if recipe.is_solved else inputs.augmented
        recipe = recipe.for_size(len(examples))
        seed, show = self.settings["seed"], bool(self.settings["verbose"])
        return recipe.train(head, examples, inputs.recorded, trials, seed, show, *callbacks, task=self.task)

    def _solvable(self, recipe: Recipe, inputs: Inputs) -> Examples:
        """A solver holds all its examples at once. If they are too many, it gets those that overlap least."""
        examples, trials = inputs.augmented, inputs.trials
        most = most_solvable(recipe, examples.nbytes / len(trials), n_distinct(trials))
        if most >= len(trials):
            return examples
        rows, counts = thinned(session_ids(trials), self.task.strata(self.task.encode(trials)), most)
        weights, kept = np.zeros(len(trials)), examples.subset(np.flatnonzero(np.isin(examples.origin, rows)))
        weights[rows] = counts if examples.weights is None else counts * examples.weights[rows]
        kept.weights = weights / weights[rows].mean()
        return kept

    def _warn_of_unfitted(self, trials: Trials) -> None:
        fork = self.parts[0][-1] if self.parts[0] else None
        if not isinstance(fork, Fork):
            return
        if fork.unreached:
            warnings.warn(
                f"The layers {[layer.name for layer in fork.unreached]} cannot be fitted, because they follow a "
                "trained layer or lie within a subclass. Move them to the start of the model, or call their `adapt` "
                "yourself and set `trainable=False` on them.",
                stacklevel=5,
            )
        pooled = [layer.name for layer in fork.pooled if layer.per_session]
        if pooled and session_ids(trials).any():
            warnings.warn(
                f"The layers {pooled} are fitted on all sessions together, and not on each, because they follow a "
                "random layer or lie within a nested model. Move them to the start of the outer model.",
                stacklevel=5,
            )


def examples_of(trials: Trials, targets: np.ndarray | None, weights: np.ndarray | None = None) -> Examples:
    examples = Examples(trials.signals, len(trials), targets)
    examples.weights = weights
    # On short windows, starting a layer's graph takes longer than running it.
    examples.at_once = int(np.clip(2**18 // (trials.n_channels * trials.n_samples), 128, 1024))
    return examples


def front_end_of(layers: Sequence[Any], trials: Trials) -> FrontEnd:
    return FrontEnd(layers, session_ids(trials), _budget(trials))


def most_solvable(recipe: Recipe, bytes_a_window: float, distinct: int) -> int:
    """How many windows a solver is given at the most. It always gets as many as do not overlap."""
    budget = _SOLVER_BUDGET if recipe.procedure == "logistic" else _FEATURE_BUDGET
    return max(int(budget / bytes_a_window), distinct)


def _budget(trials: Trials) -> int:
    return max(_FEATURE_BUDGET, 4 * n_distinct(trials) * trials.n_channels * trials.n_samples)
