"""Putting a decoder's Keras model together."""

import inspect
import random
import threading
from collections.abc import Callable
from typing import Any

import keras

from keras_biosig import models
from keras_biosig.layers import BandPass, EuclideanAlignment, RemoveMean, Rescale
from keras_biosig.layers.base import FixedLayer
from keras_biosig.layers.signal_model import SignalModel

_SEEDING = threading.Lock()


def build_network(model: str | Callable[..., keras.Model], seed: int | None, **arguments: Any) -> keras.Model:
    """A catalogue model, or the result of a user's builder, with seeded starting weights."""
    if isinstance(model, str):
        arguments.setdefault("seed", seed)
        return models.build(model, **arguments)
    if isinstance(model, keras.Model) or not callable(model):
        raise ValueError(
            "`model` must be a name from kb.models.names(), or a function of (n_channels, n_samples, n_classes, "
            f"sfreq) that returns a new Keras model for each fit. Received: {model!r}"
        )
    accepted = inspect.signature(model).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        unused = {"sfreq", "channel_names"} - set(accepted)
        arguments = {name: value for name, value in arguments.items() if name not in unused}
    # Keras layers without a seed draw one from `random`, whose state the caller gets back.
    with _SEEDING:
        state = random.getstate()
        random.seed(None if seed is None else int(seed))
        try:
            network = model(**arguments)
            output = network(keras.Input((arguments["n_channels"], arguments["n_samples"])))
        finally:
            random.setstate(state)
    if output.shape[1:] != (arguments["n_classes"],):
        raise ValueError(
            f"The model must return {arguments['n_classes']} probabilities. It returns {output.shape}."
        )
    return network


def preparation(sfreq: float, band: Any, align: bool) -> list[FixedLayer]:
    """The layers that a decoder puts before the network."""
    return [
        RemoveMean(name="remove_offset"),
        *([] if band is None else [BandPass(sfreq, band, name="band_pass")]),
        Rescale(name="rescale"),
        *([EuclideanAlignment(name="align")] if align else []),
    ]


def assemble(shape: tuple[int, int], stages: list[keras.layers.Layer]) -> keras.Model:
    x = signal = keras.Input(shape, name="signal")
    for stage in stages:
        x = stage(x)
    return SignalModel(signal, x, name="decoder")


def disassemble(model: keras.Model) -> tuple[list[FixedLayer], keras.Model]:
    """The preparation layers and the network of an assembled model."""
    return model.layers[1:-1], model.layers[-1]


def feature_extractor(network: keras.Model) -> keras.Model:
    """The network up to the input of its last layer with trained weights."""
    if not isinstance(network, keras.Function | keras.Sequential):
        raise ValueError("Features can be read only from a Functional or Sequential model.")
    classifier = [layer for layer in network.layers if layer.trainable_weights][-1]
    return keras.Model(network.inputs[0], classifier.input)
