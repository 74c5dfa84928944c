"""The features, the mesh encoder and the two heads from which the cascades and their baselines are made."""

import math
import warnings
from collections.abc import Iterable

import keras
from keras import layers

from keras_biosig._base import checks
from keras_biosig.dsp.montages import DEAP_CHANNELS, SEED_CHANNELS
from keras_biosig.layers import ElectrodeMesh, LogPower, RemoveMean, Standardize, WelchPSD
from keras_biosig.layers.base import full_precision
from keras_biosig.layers.steps import MergeSteps, SplitSteps
from keras_biosig.models.inputs import normalized, require_length, scaled
from keras_biosig.models.seeds import Seeds

_N_FREQUENCIES = 64


def channel_features(
    model: str,
    signal: keras.KerasTensor,
    sfreq: float,
    features: str,
    pool_bins: int = 1,
    noise: float = 0.0,
    seeds: Seeds | None = None,
    band: tuple[float, float] | None = None,
) -> keras.KerasTensor:
    """`(batch, channels, steps)`, where a step is a sample or, for `"psd"`, a frequency."""
    x, dtype = RemoveMean(name="centre")(signal), full_precision()
    pool_bins = checks.positive_int("pool_bins", pool_bins)
    if not 0 <= checks.finite_float("noise", noise) <= 1:
        raise ValueError(f"`noise` must be a deviation from 0 to 1. Received: {noise!r}")
    if checks.one_of("features", features, ("raw", "norm", "psd")) == "psd":
        welch = _spectrum(sfreq, band)
        require_length(model, signal, welch.size, sfreq)
        x = Standardize(name="standardize")(LogPower(name="log")(welch(x)))
        if pool_bins > 1:
            pool = layers.AveragePooling1D(
                pool_bins, padding="same", data_format="channels_last", dtype=dtype
            )
            x = layers.Permute((2, 1), dtype=dtype)(pool(layers.Permute((2, 1), dtype=dtype)(x)))
        x = normalized(x, axes=(1, 2))
        return (
            layers.GaussianNoise(float(noise), seed=seeds.next() if seeds else None, dtype=dtype)(x)
            if noise
            else x
        )
    require_length(model, signal, 2, sfreq)
    if features == "norm":
        return normalized(Standardize(shared_axes=[2], name="standardize")(x), axes=(1,))
    return normalized(x, axes=())


def _spectrum(sfreq: float, band: tuple[float, float] | None) -> WelchPSD:
    if band is None:
        return WelchPSD(sfreq, band=(0.5, min(64, sfreq / 2)), name="welch")
    low, high = checks.frequency_range("band", band, sfreq)
    n_fft = max(round(_N_FREQUENCIES * sfreq / (high - low)), math.ceil(sfreq / 2))
    return WelchPSD(sfreq, n_fft=n_fft, band=(low, high), name="welch")


def encode_meshes(
    x: keras.KerasTensor,
    channel_names: Iterable[str] | None,
    normalize: bool,
    width: float,
    dropout: float,
    seeds: Seeds,
) -> keras.KerasTensor:
    """`(batch, channels, steps)` to `(batch, steps, 1024 * width)`, by one CNN for the meshes of all steps."""
    n_steps = x.shape[2]
    names = _assumed_montage(x.shape[1]) if channel_names is None else channel_names
    x = MergeSteps()(ElectrodeMesh(names, normalize, name="mesh")(x))
    for maps in (32, 64, 128):
        x = _conv(scaled(maps, width), seeds)(x)
    x = seeds.dense(scaled(1024, width), "elu")(layers.Flatten(data_format="channels_last")(x))
    return SplitSteps(n_steps)(seeds.dropout(dropout)(x))


def lstm_head(sequence: keras.KerasTensor, width: float, dropout: float, seeds: Seeds) -> keras.KerasTensor:
    # Already small, these layers shrink more slowly than the encoder.
    units = scaled(64, width**0.5)
    x = layers.Bidirectional(seeds.lstm(units), backward_layer=seeds.lstm(units, go_backwards=True))(sequence)
    return seeds.dropout(dropout)(seeds.dense(2 * units, "elu")(x))


def cnn_head(sequence: keras.KerasTensor, width: float, dropout: float, seeds: Seeds) -> keras.KerasTensor:
    """Reads `(batch, steps, values)` as an image."""
    x = layers.Reshape((*sequence.shape[1:], 1))(sequence)
    for maps in (32, 64):
        x = layers.MaxPooling2D(2, padding="same", data_format="channels_last")(
            _conv(scaled(maps, width), seeds)(x)
        )
    x = seeds.dense(scaled(512, width), "elu")(layers.Flatten(data_format="channels_last")(x))
    return seeds.dropout(dropout)(x)


def _conv(maps: int, seeds: Seeds) -> layers.Conv2D:
    return layers.Conv2D(
        maps,
        3,
        padding="same",
        activation="elu",
        data_format="channels_last",
        kernel_initializer=seeds.glorot(),
    )


def _assumed_montage(n_channels: int) -> tuple[str, ...]:
    for data_set, names in (("DEAP", DEAP_CHANNELS), ("SEED", SEED_CHANNELS)):
        if len(names) == n_channels:
            warnings.warn(
                f"Without `channel_names`, the {n_channels} channels are taken to be in {data_set}'s order.",
                stacklevel=4,
            )
            return names
    raise ValueError(
        f"A mesh places electrodes by name, so `channel_names` must name all {n_channels}. Received: None"
    )
