"""Putting a decoder's Keras model together."""

import inspect
import random
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import keras

from keras_biosig import models
from keras_biosig._base import checks
from keras_biosig.augment.examples import Examples
from keras_biosig.augment.window_slicing import sliced
from keras_biosig.layers import BandPass, EuclideanAlignment, Notch, RemoveMean, Rescale
from keras_biosig.layers.base import FixedLayer
from keras_biosig.layers.ring_rotation import RingRotation
from keras_biosig.layers.signal_model import SignalModel
from keras_biosig.layers.slices import AverageSlices, CutSlices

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
    count = arguments["n_classes"]
    if "n_outputs" in accepted and "n_classes" not in accepted:
        arguments["n_outputs"] = arguments.pop("n_classes")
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
    if output.shape[1:] != (count,):
        raise ValueError(f"The model must return {count} probabilities or values. It returns {output.shape}.")
    return network


def preparation(
    sfreq: float,
    band: Any,
    shrinkage: float | None,
    notch: float | None = None,
    ring_classes: int | None = None,
) -> list[FixedLayer]:
    """The layers that a decoder puts before the network. A stage whose argument is None is left out."""
    return [
        RemoveMean(name="remove_offset"),
        *([] if notch is None else [Notch(sfreq, checks.positive_float("notch", notch), name="notch")]),
        *([] if band is None else [BandPass(sfreq, band, name="band_pass")]),
        Rescale(name="rescale"),
        *([] if ring_classes is None else [RingRotation(ring_classes, name="ring")]),
        *([] if shrinkage is None else [EuclideanAlignment(shrinkage, name="align")]),
    ]


class Stages(NamedTuple):
    """The parts of a decoder's model, in order."""

    preparation: list[FixedLayer]
    slices: CutSlices | None
    network: keras.Model

    @classmethod
    def of(cls, model: keras.Model) -> "Stages":
        """Found by their positions, as is needed for a file that does not name them."""
        *before, network = (layer for layer in model.layers[1:] if not isinstance(layer, AverageSlices))
        slices = before.pop() if isinstance(before[-1], CutSlices) else None
        return cls(before, slices, network)

    def assemble(
        self, shape: tuple[int, int], name: str = "decoder", last: Sequence[keras.Layer] = ()
    ) -> keras.Model:
        chain = [self.network]
        if self.slices is not None:
            chain = [self.slices, *chain, AverageSlices(len(self.slices.starts), name="average_slices")]
        x = signal = keras.Input(shape, name="signal")
        for layer in (*self.preparation, *chain, *last):
            x = layer(x)
        return SignalModel(signal, x, name=name)

    def cut(self, prepared: Examples) -> Examples:
        """The network's inputs."""
        return prepared if self.slices is None else sliced(prepared, self.slices.size, self.slices.starts)


# Released under this name.
feature_extractor = models.feature_extractor
