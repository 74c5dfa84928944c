"""The generator of Hazra, Pratap, Agrawal and Nandy (their Table 3)."""

import math

import keras
from keras import layers

from keras_biosig._base import checks
from keras_biosig.layers.base import full_precision
from keras_biosig.models.inputs import scaled
from keras_biosig.models.seeds import Seeds


def DCGANGenerator(
    n_rows: int = 240,
    n_features: int = 13,
    latent_size: int = 70,
    *,
    width: float = 1.0,
    seed: int | None = None,
    activation: str = "relu",
) -> keras.Model:
    """Turns noise into feature matrices with values between -1 and 1.

    Args:
        n_rows: The number of rows of a matrix.
        n_features: The number of its columns.
        latent_size: The number of values of noise for one matrix.
        width: Scales the hidden maps (240 and 120).
        seed: Fixes the starting weights.
        activation: Of the hidden layers: `"relu"`, or `"leaky_relu"` with a slope of 0.2, as in the paper's text.

    Returns:
        A model from `(batch, latent_size)` to `(batch, n_rows, n_features)`.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.DCGANGenerator().count_params()
        1288093
    """
    n_rows, n_features = (
        checks.positive_int("n_rows", n_rows),
        checks.positive_int("n_features", n_features),
    )
    noise, seeds = keras.Input((checks.positive_int("latent_size", latent_size),), name="noise"), Seeds(seed)
    activation = checks.one_of("activation", activation, ("relu", "leaky_relu"))
    shape = (math.ceil(n_rows / 4), scaled(240, width))

    x = layers.Reshape(shape)(seeds.dense(math.prod(shape), activation)(noise))
    for maps in (240, 120):
        x = seeds.conv(scaled(maps, width), 3, padding="same")(layers.UpSampling1D(2)(x))
        x = layers.Activation(activation)(layers.BatchNormalization(momentum=0.8)(x))
    x = layers.Activation("tanh", dtype=full_precision())(seeds.conv(n_features, 3, padding="same")(x))
    if x.shape[1] > n_rows:
        x = layers.Cropping1D((0, x.shape[1] - n_rows), dtype=full_precision())(x)
    return keras.Model(noise, x, name="generator")
