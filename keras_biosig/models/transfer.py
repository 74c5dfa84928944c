"""A model without its classifier, for features and for transfer learning."""

import keras

from keras_biosig.layers import Blend, InUnits, WeightedMean
from keras_biosig.layers.base import FixedLayer, full_precision
from keras_biosig.layers.crop_voting import Vote
from keras_biosig.layers.signal_model import SignalModel


def feature_extractor(network: keras.Model) -> keras.Model:
    """Returns the model up to its layer named "features", or else up to its last layer with trained weights.

    `model.get_layer("classifier").input` also has one row for each trial, in every builder's model except
    `atcnet`, which has no such layer. Earlier layers may have a row for each crop or mesh. On `sincnet_r`,
    `sincnet` and `cnn1d`, a new classifier trains on one random crop and predicts from the mean of the crops'
    features. Each crop's own probabilities are `model.get_layer("vote").input`.

    Args:
        network: A builder's model, a fitted decoder's `model_`, or any Functional or Sequential model.

    Returns:
        A model from raw windows to one row of features for each. Features of a window's crops or slices are
        averaged, and those of a committee's members stand side by side. It shares its layers with `network`,
        so training or freezing it changes both.

    Examples:
        >>> import keras_biosig as kb
        >>> kb.models.feature_extractor(kb.models.EEGNet(22, 500, n_classes=4, sfreq=250)).output_shape
        (None, 240)
    """
    if not isinstance(network, keras.Function | keras.Sequential) or not isinstance(network, keras.Model):
        raise ValueError(
            "Features can be read only from a Functional or Sequential model, such as a decoder's `model_`. "
            f"Received: {type(network).__name__}"
        )
    layers = [layer for layer in network.layers if not isinstance(layer, InUnits)]
    if isinstance(layers[-1], Blend | WeightedMean):
        signal = keras.Input(network.input_shape[1:], name="signal")
        parts = [feature_extractor(member)(signal) for member in layers[1:-1]]
        features = keras.layers.Concatenate(dtype=full_precision())(parts)
        return SignalModel(signal, features, name="feature_extractor")
    trained = [layer for layer in network.layers if _is_trained(layer)]
    if not trained:
        raise ValueError(f"{network.name} has no layer with trained weights, and so no classifier to remove.")
    classifier, last = trained[-1], network.layers[-1]
    if isinstance(network, SignalModel) and isinstance(classifier, keras.Model):
        # A decoder's model is a chain, with the network as one link.
        x = signal = keras.Input(network.input_shape[1:], name="signal")
        for layer in layers[1:]:
            x = (feature_extractor(layer) if layer is classifier else layer)(x)
        return SignalModel(signal, x, name=f"{network.name}_extractor")
    named = [layer.output for layer in network.layers if layer.name == "features"]
    # An automatic name could be that of a layer which was loaded from a file.
    flatten = keras.layers.Reshape((-1,), dtype=full_precision(), name=f"{network.name}_features")
    features = flatten(named[0] if named else classifier.input)
    if isinstance(last, Vote) and last.input is classifier.output:
        features = Vote(last.count, name="crop_mean")(features)
    return SignalModel(network.inputs[0], features, name=f"{network.name}_extractor")


def _is_trained(layer: keras.Layer) -> bool:
    is_frozen = bool(layer.weights) and not layer.trainable and not isinstance(layer, FixedLayer)
    return is_frozen or bool(layer.trainable_weights)
