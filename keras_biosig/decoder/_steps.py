"""The steps of a fit. `Decoder.calibrate` and `Decoder.fine_tune` reuse them."""

import dataclasses
from typing import Any, NamedTuple

import keras
import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig._base.fingerprint import fingerprint
from keras_biosig.augment import catalogue as augmentations
from keras_biosig.augment.examples import Examples
from keras_biosig.augment.window_slicing import slice_layout
from keras_biosig.layers.base import FixedLayer
from keras_biosig.layers.slices import CutSlices
from keras_biosig.layers.standardize import Standardize
from keras_biosig.training import closed_form, graphs
from keras_biosig.training.assembly import Stages, build_network, preparation
from keras_biosig.training.checkpoint import Checkpoint
from keras_biosig.training.front_end import FrontEnd, split_network
from keras_biosig.training.held_out import HeldOutCurves
from keras_biosig.training.loop import History
from keras_biosig.training.recipes import Recipe
from keras_biosig.training.spatial_start import start_at_class_contrasts
from keras_biosig.trials import Trials, group_ids, positions, session_ids, source_ids
from keras_biosig.trials.inputs import InputContract

#: The decoder's parameters, by name.
Settings = dict[str, Any]
# Features of up to this many bytes, or the size of the recordings if that is more, are kept in memory.
_FEATURE_BUDGET = 2**27


class Inputs(NamedTuple):
    """What the trained layers receive for some trials, without and with the generated examples."""

    trials: Trials
    recorded: Examples
    augmented: Examples


@graphs.plain_variable_names()
def build(settings: Settings, recipe: Recipe, trials: Trials) -> tuple[Stages, keras.Model]:
    """An untrained model from raw windows to probabilities, and its parts."""
    slices = None
    for slicing in augmentations.slicing_in(augmentations.resolve(settings["augment"])):
        slices = CutSlices(*slice_layout(slicing, trials.n_samples, trials.sfreq), name="cut_slices")
    arguments: dict[str, Any] = {
        "n_channels": trials.n_channels,
        "n_samples": trials.n_samples if slices is None else slices.size,
        "n_classes": len(np.asarray(trials.classes)),
        "sfreq": trials.sfreq,
        "channel_names": trials.channel_names,
    }
    align = bool(settings["align"])
    arguments |= recipe.model_args | ({"per_session": align} if recipe.aligns_itself else {})
    arguments |= recipe.aligned_args if align else {}
    network = build_network(settings["model"], settings["seed"], **arguments | (settings["model_args"] or {}))
    if align and recipe.standardizes_sessions:
        for layer in network.layers:
            if isinstance(layer, Standardize):
                layer.per_session = True
    shrinkage = recipe.shrinkage if align and not recipe.aligns_itself else None
    ring_classes = arguments["n_classes"] if checks.one_of("ring", settings["ring"], (False, True)) else None
    before = preparation(trials.sfreq, settings["band"], shrinkage, settings["notch"], ring_classes)
    stages = Stages(before, slices, network)
    return stages, stages.assemble(trials.shape[1:])


def examples_of(trials: Trials, targets: np.ndarray | None, weights: np.ndarray | None = None) -> Examples:
    examples = Examples(trials.signals, len(trials), targets)
    examples.weights = weights
    return examples


def front_end_of(layers: list[FixedLayer], trials: Trials) -> FrontEnd:
    return FrontEnd(layers, session_ids(trials), _budget(trials))


def adapt(
    stages: Stages, trials: Trials, signals: Examples, augment: Any = None, calibrating: bool = False
) -> Inputs:
    """Estimates the front end, which is all layers before the first trained one, and runs it on the signals."""
    front_end = front_end_of(split_network(stages.network)[0], trials)
    signals = front_end_of(stages.preparation, trials).fit(signals, calibrating)
    if augment:
        signals = front_end.keep(signals)
        recorded = front_end.fit(stages.cut(signals))
        return Inputs(trials, recorded, front_end.apply(augmentations.apply(augment, signals, trials.sfreq)))
    recorded = front_end.fit(stages.cut(signals), calibrating)
    recorded = recorded if signals.targets is None else front_end.keep(recorded)
    return Inputs(trials, recorded, recorded)


def train(
    settings: Settings,
    recipe: Recipe,
    stages: Stages,
    inputs: Inputs,
    watched: Examples | None = None,
    checkpoint: Checkpoint | None = None,
) -> History:
    """Trains the layers after the front end. `watched` are raw windows to score after each epoch."""
    fixed, head = split_network(stages.network)
    if recipe.contrast_start:
        start_at_class_contrasts(head, inputs.recorded, settings["align"])
    solved = recipe.procedure in closed_form.PROCEDURES
    callbacks: list[keras.callbacks.Callback] = [] if checkpoint is None or solved else [checkpoint]
    if watched is not None:
        sessions, budget = np.zeros(len(watched), dtype=int), _budget(inputs.trials)
        prepared = FrontEnd(stages.preparation, sessions, budget).apply(watched)
        front_end = FrontEnd(fixed, sessions, budget)
        features = front_end.keep(front_end.apply(stages.cut(prepared)))
        callbacks.append(HeldOutCurves(head, features, np.asarray(watched.targets)))
    seed, show = settings["seed"], bool(settings["verbose"])
    if settings["align"] and session_ids(inputs.trials).any():
        recipe = dataclasses.replace(recipe, epochs=recipe.aligned_epochs or recipe.epochs)
    recipe = recipe.for_size(len(inputs.augmented))
    return recipe.train(head, inputs.augmented, inputs.recorded, inputs.trials, seed, show, *callbacks)


def open_checkpoint(
    folder: PathLike, settings: Settings, trials: Trials, weights: np.ndarray | None, held_out: Trials | None
) -> Checkpoint:
    def signals(own: Trials) -> list[Any]:
        return [own.sfreq, own.channel_names, *(fingerprint(batch) for _, batch in own.batches())]

    parts = {
        "the signals": signals(trials),
        "the labels": trials.y,
        "the subjects, sessions or sources": [session_ids(trials), source_ids(trials)],
        "the trials' weights": weights,
        "`held_out`": held_out and [signals(held_out), held_out.y],
    }
    # Saved decoders and the command line spell a pair as a list, and Python code as a tuple.
    parts |= {f"`{name}`": list(value) if type(value) is tuple else value for name, value in settings.items()}
    try:
        identity = {name: fingerprint(value) for name, value in parts.items() if name != "`verbose`"}
    except (TypeError, RecursionError) as error:
        raise ValueError(
            f"`checkpoint` must be able to tell when the decoder changes, but {error}."
        ) from error
    return Checkpoint(folder, identity)


def held_out_examples(held_out: Trials, contract: InputContract, training: Trials) -> Examples:
    if not isinstance(held_out, Trials) or held_out.y is None or not len(held_out):
        raise ValueError(f"`held_out` must be one or more labelled Trials. Received: {held_out!r}")
    index_of = {label: index for index, label in enumerate(np.asarray(training.classes).tolist())}
    targets = [index_of[checks.one_of("held_out.y", label, index_of)] for label in held_out.y.tolist()]
    return Examples(contract.conform(held_out).signals, len(held_out), np.array(targets))


def _budget(trials: Trials) -> int:
    # Overlapping windows that start within one window's length count once.
    recordings, starts = positions(trials)
    stretches = group_ids(recordings, starts // trials.n_samples).max() + 1
    return max(_FEATURE_BUDGET, 4 * int(stretches) * trials.n_channels * trials.n_samples)
