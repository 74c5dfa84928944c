"""Each class's mean response above the window, so that a covariance also measures how alike the two are."""

from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.dsp.covariances import xdawn
from keras_biosig.dsp.whitening import whitener
from keras_biosig.layers.base import Batches, SupervisedLayer, register, starting_at, static_length


@register
class EvokedResponses(SupervisedLayer):
    """`(batch, channels, samples)` to the classes' responses, followed by the window's own channels.

    xDAWN keeps `n_filters` components of each response, and reduces the window to those components if it has
    more channels. Until `adapt(data, y)`, `Decoder` or the first `fit` of a builder's model sets them, slow cosines
    stand in for the responses.
    """

    calibrated = False

    def __init__(self, n_classes: int, n_filters: int = 4, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.n_classes = checks.positive_int("n_classes", n_classes)
        self.n_filters = checks.positive_int("n_filters", n_filters)

    def _sizes(self, n_channels: int) -> tuple[int, int]:
        n_responses = self.n_classes * min(self.n_filters, n_channels)
        return n_responses, min(n_channels, n_responses)

    def build(self, input_shape: tuple) -> None:
        n_channels, n_samples = input_shape[1], static_length(self, input_shape)
        self.input_spec = keras.InputSpec(shape=(None, n_channels, n_samples))
        n_responses, n_kept = self._sizes(n_channels)
        cosines = np.cos(
            np.pi * np.outer(np.arange(1, n_responses + 1), np.arange(n_samples) + 0.5) / n_samples
        )
        # Neighbours in the list are averaged, so that no channel is left out.
        averages = np.eye(n_kept)[:, np.arange(n_channels) * n_kept // n_channels] * n_kept / n_channels
        for name, start in (("responses", cosines), ("filters", averages)):
            setattr(
                self,
                name,
                self.add_weight(
                    shape=start.shape, initializer=starting_at(start), trainable=False, name=name
                ),
            )

    def learn(self, batches: Batches, targets: np.ndarray, sessions: np.ndarray) -> list[list[np.ndarray]]:
        power = np.concatenate([batch.var(axis=-1).mean(axis=-1) for batch in batches()])
        # A trial with a blink counts no more than a typical one.
        trust = np.minimum(1, (np.median(power) + 1e-30) / (power + 1e-30))
        shares = np.eye(self.n_classes)[targets] * trust[:, None]
        shares /= np.maximum(shares.sum(axis=0), 1e-30)
        means, first = np.zeros(()), 0
        for batch in batches():
            centred = batch - batch.mean(axis=-1, keepdims=True)
            means, first = (
                means + np.tensordot(shares[first : first + len(batch)].T, centred, 1),
                first + len(batch),
            )
        whiten = whitener(batches(), shrinkage=0.01)
        filters = [xdawn(mean, whiten, len(self.responses.numpy()) // self.n_classes) for mean in means]
        responses = np.concatenate([own @ mean for own, mean in zip(filters, means, strict=True)])
        return [[responses, whiten if self.filters.shape[0] == len(whiten) else np.concatenate(filters)]]

    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        raise ValueError("Evoked responses are the means of classes, so `adapt` needs the class indices `y`.")

    def transform(self, inputs: Any, *weights: Any) -> Any:
        responses, filters = weights
        return ops.concatenate(
            [responses + ops.zeros_like(inputs[:, :1, :1]), ops.matmul(filters, inputs)], axis=1
        )

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], sum(self._sizes(input_shape[1])), input_shape[2])
