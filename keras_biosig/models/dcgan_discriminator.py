"""The discriminator of Hazra, Pratap, Agrawal and Nandy (their Table 4)."""

import keras
from keras import layers

from keras_biosig._base import checks
from keras_biosig.models.seeds import Seeds


def DCGANDiscriminator(
    n_rows: int = 240,
    n_features: int = 13,
    n_classes: int | None = None,
    *,
    dropout: float = 0.25,
    seed: int | None = None,
) -> keras.Model:
    """Tells recorded feature matrices from generated ones and, with `n_classes`, names their class.

    Args:
        n_rows: The number of rows of a matrix.
        n_features: The number of its columns.
        n_classes: Adds a class head on the same trunk, which `DCGAN` needs. The paper's table has none.
        dropout: The dropout rate after each convolution.
        seed: Fixes the starting weights and the dropout.

    Returns:
        A model from `(batch, n_rows, n_features)` to the probability of being real, `(batch, 1)`. With
        `n_classes`, to a list of that and the class probabilities.

    References:
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.DCGANDiscriminator().count_params()
        93217
    """
    shape = (checks.positive_int("n_rows", n_rows), checks.positive_int("n_features", n_features))
    matrix, seeds = keras.Input(shape, name="matrix"), Seeds(seed)
    trunk = discriminator_trunk(matrix, dropout, seeds)
    real = seeds.dense(1, "sigmoid", name="real")(trunk)
    if n_classes is None:
        return keras.Model(matrix, real, name="discriminator")
    classes = seeds.classify(trunk, checks.positive_int("n_classes", n_classes, minimum=2))
    return keras.Model(matrix, [real, classes], name="discriminator")


def discriminator_trunk(x: keras.KerasTensor, dropout: float, seeds: Seeds) -> keras.KerasTensor:
    for maps in (32, 64, 128, 256):
        x = seeds.conv(maps, 2, strides=2, padding="same")(x)
        if maps == 64:
            x = layers.ZeroPadding1D(1, data_format="channels_last")(x)
        if maps > 32:
            x = layers.BatchNormalization(momentum=0.8)(x)
        x = seeds.dropout(dropout)(layers.LeakyReLU(0.2)(x))
    return layers.Flatten(data_format="channels_last", name="features")(x)
