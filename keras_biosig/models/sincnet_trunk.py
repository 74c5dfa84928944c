"""What SincNet-R, SincNet and the plain 1D CNN have in common."""

import math
from collections.abc import Callable
from typing import NamedTuple

import keras
import numpy as np
from keras import layers

from keras_biosig._base import checks
from keras_biosig.layers import Dense, LayerNormalization
from keras_biosig.layers.crop_voting import PhasedMaxPool, PickCrops, Vote, classify_crops
from keras_biosig.layers.folded_norm import BatchNormalization
from keras_biosig.models.inputs import require_length, scaled
from keras_biosig.models.seeds import Seeds

_POOL, _KERNEL = 3, 5
# What the three poolings and two convolutions need to leave one step.
_FEWEST_STEPS = ((_POOL + _KERNEL - 1) * _POOL + _KERNEL - 1) * _POOL


class Crops(NamedTuple):
    """In values of the flattened window."""

    size: int
    starts: list[int]


def plan_crops(
    model: str, signal: keras.KerasTensor, sfreq: float, share: float, most: int, lost: int
) -> Crops:
    """Crops of `share` of the window, evenly spread. The first convolution shortens each by `lost` values."""
    _, n_channels, n_samples = signal.shape
    if checks.positive_float("crop", share) > 1:
        raise ValueError(f"`crop` must be a share of the window, at most 1. Received: {share!r}")
    needed = math.ceil((_FEWEST_STEPS + lost) / n_channels)
    require_length(model, signal, math.ceil(needed / share - 1e-4), sfreq)
    instants = math.floor(share * (n_samples + 1e-4))
    count = min(checks.positive_int("n_crops", most), n_samples - instants + 1)
    starts = np.linspace(0, n_samples - instants, count).round().astype(int)
    return Crops(instants * n_channels, (starts * n_channels).tolist())


def vote_on_crops(
    filtered: keras.KerasTensor,
    crops: Crops,
    n_classes: int,
    activation: Callable[[], layers.Layer],
    width: float,
    dropout: float,
    seeds: Seeds,
    norm: str = "layer",
) -> keras.KerasTensor:
    """From the first convolution's output to class probabilities."""

    def finish_block(x: keras.KerasTensor) -> keras.KerasTensor:
        # Both treat every step alike, so no crop's position can change the result.
        scale = BatchNormalization(momentum=0.95) if norm == "batch" else LayerNormalization(epsilon=1e-6)
        return activation()(scale(PhasedMaxPool(_POOL)(x)))

    x = finish_block(filtered)
    for _ in range(2):
        x = finish_block(seeds.conv(scaled(60, width), _KERNEL)(x))
    x = PickCrops(x.shape[1], crops.starts, [_POOL] * 3)(x)
    for _ in range(3):
        x = layers.BatchNormalization(momentum=0.95)(
            Dense(scaled(2048, width), kernel_initializer=seeds.glorot())(x)
        )
        x = seeds.dropout(dropout)(activation()(x))
    return classify_crops(x, seeds.classifier(n_classes), Vote(len(crops.starts), name="vote"))
