"""Batch-norm statistics that belong to the final weights."""

import math

import keras
import numpy as np

from keras_biosig.augment.examples import Examples
from keras_biosig.layers.base import all_layers

_MOST_BATCHES = 16


def refresh_statistics(
    model: keras.Model, examples: Examples, batch_size: int = 128, dropout: bool = True
) -> None:
    """Replaces the moving averages, which lag behind after a short training, by plain ones over `examples`.

    Dropout adds variance to the layers after it, which prediction lacks. `dropout=False` leaves that out.
    """
    norms = [
        layer
        for layer in all_layers(model)
        if isinstance(layer, keras.layers.BatchNormalization) and layer.trainable
    ]
    if not norms:
        return
    rng = np.random.default_rng(0)
    order = rng.permutation(len(examples))[: _MOST_BATCHES * batch_size]
    momenta = [norm.momentum for norm in norms]
    rates = [(layer, layer.rate) for layer in all_layers(model) if isinstance(layer, keras.layers.Dropout)]
    try:
        for layer, rate in rates:
            layer.rate = rate if dropout else 0.0
        for seen, indices in enumerate(np.array_split(order, math.ceil(len(order) / batch_size))):
            for norm in norms:
                norm.momentum = seen / (seen + 1)
            model(examples.take(indices, rng), training=True)
    finally:
        for norm, momentum in zip(norms, momenta, strict=True):
            norm.momentum = momentum
        for layer, rate in rates:
            layer.rate = rate
