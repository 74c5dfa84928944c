"""A classifier's network, changed to predict continuous values."""

import keras
import numpy as np
from numpy.typing import ArrayLike

from keras_biosig._base import checks
from keras_biosig.layers import InUnits
from keras_biosig.layers.base import SupervisedLayer, all_layers, full_precision
from keras_biosig.layers.crop_voting import Vote
from keras_biosig.layers.signal_model import SignalModel


def with_regression_head(network: keras.Model, outputs: int | ArrayLike) -> keras.Model:
    """Returns the network with a linear layer in place of its softmax, for a loss such as `"mse"`.

    Args:
        network: A builder's model, with any number of classes. The result shares its other layers.
        outputs: The number of outputs. Or the training targets, `(trials,)` or `(trials, outputs)`: the model
            then starts at their mean, and learns in steps that suit each one's spread.

    Returns:
        A model from `(batch, channels, samples)` to `(batch, outputs)`, in the targets' own units.

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.with_regression_head(kb.models.EEGNet(8, 250, n_classes=2, sfreq=250), 3).output_shape
        (None, 3)
    """
    if (features := before_softmax(network)) is None:
        raise ValueError(
            f"`network` must be a Functional or Sequential model that ends in a softmax. Received: {network!r}"
        )
    if taught := [layer.name for layer in all_layers(network) if isinstance(layer, SupervisedLayer)]:
        raise ValueError(
            f"The layer {taught[0]!r} learns each class's response, so it cannot serve continuous values."
        )
    values = (
        np.asarray(outputs, dtype=np.float64).reshape(np.shape(outputs)[0], -1) if np.ndim(outputs) else None
    )
    if values is not None and not np.isfinite(values).all():
        raise ValueError("`outputs` holds NaN or infinity. Leave those trials out.")
    count = checks.positive_int("outputs", outputs) if values is None else values.shape[1]
    # From zeros, the first answer is the mean. The solvers and the recipes find the last layer by this name.
    x = keras.layers.Dense(count, kernel_initializer="zeros", dtype=full_precision(), name="classifier")(
        features
    )
    if values is not None:
        x = InUnits(*means_and_scales(values), name="in_units")(x)
    return SignalModel(network.inputs[0], x, name=network.name)


def means_and_scales(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each output. A constant one gets the scale 1."""
    varies = np.ptp(values, axis=0) > 0
    return np.where(varies, values.mean(axis=0), values[0]), np.where(varies, values.std(axis=0), 1.0)


def before_softmax(network: keras.Model) -> keras.KerasTensor | None:
    """What the last layer reads, with one row for each trial. None if that is no softmax."""
    if not isinstance(network, keras.Model) or not isinstance(network, keras.Function | keras.Sequential):
        return None
    last = network.layers[-2 if isinstance(network.layers[-1], Vote) else -1]
    is_softmax = getattr(last, "activation", None) is keras.activations.softmax
    return last.input if is_softmax or isinstance(last, keras.layers.Softmax) else None
