"""The ending of every model whose only trained layer is the last."""

import keras

from keras_biosig._base import checks
from keras_biosig.layers import GaussianKernel
from keras_biosig.models.inputs import normalized
from keras_biosig.models.seeds import Seeds


def linear_head(
    features: keras.KerasTensor, n_classes: int, seed: int | None, kernel: bool | int = False
) -> keras.KerasTensor:
    """From standardised `(batch, features)` to probabilities, in the form that `Decoder` can solve at once."""
    if kernel:
        size = {} if kernel is True else {"n_landmarks": checks.positive_int("kernel", kernel)}
        features = GaussianKernel(**size, name="kernel")(features)
    return Seeds(seed).classify(normalized(features, axes=(1,)), n_classes)
