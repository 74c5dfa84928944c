"""Each motor-imagery model against its paper's sequence of stock layers."""

import pytest
from keras import layers, ops
from layers.stock_layers import assert_equals_stock

import keras_biosig as kb


def of_kind(model, kind):
    return [layer for layer in model.layers if isinstance(layer, kind)]


def classify(stock, x, model):
    return stock.run(layers.Dense(3, "softmax"), layers.Flatten()(x), *model.get_layer("classifier").weights)


def four_branches(stock, x, model):
    branches = [stock.temporal_spatial(x, model.get_layer("temporal_spatial"), 2 * n, 2) for n in range(4)]
    return classify(stock, layers.Concatenate()(branches), model)


def eegnet(stock, x, model):
    x = stock.temporal_spatial(x, model.get_layer("temporal_spatial"))
    x = stock.norm(
        stock.separable(x, model.get_layer("separable")), *of_kind(model, layers.BatchNormalization)
    )
    return classify(stock, layers.AveragePooling1D(8)(ops.elu(x)), model)


def shallow(stock, x, model):
    x = stock.merged(x, model.get_layer("temporal_spatial"))
    x = stock.norm(x, *of_kind(model, layers.BatchNormalization), momentum=0.9, epsilon=1e-5)
    return classify(stock, ops.log(ops.maximum(layers.AveragePooling1D(30, 6)(x * x), 1e-6)), model)


def deep(stock, x, model):
    convolutions = [None, *of_kind(model, layers.Conv1D)]
    for conv, norm in zip(convolutions, of_kind(model, layers.BatchNormalization), strict=True):
        x = stock.conv(x, conv) if conv else stock.merged(x, model.get_layer("temporal_spatial"))
        x = layers.MaxPooling1D(3)(ops.elu(stock.norm(x, norm, momentum=0.9, epsilon=1e-5)))
    return classify(stock, x, model)


def atcnet(stock, x, model):
    x = stock.temporal_spatial(x, model.get_layer("temporal_spatial"))
    x = stock.norm(stock.conv(x, *of_kind(model, layers.Conv1D)), *of_kind(model, layers.BatchNormalization))
    return ops.softmax(stock.windows(layers.AveragePooling1D(7)(ops.elu(x)), model.get_layer("windows")))


MODELS = {
    "FBSincShallowNet": (four_branches, {"filters": 2}),
    "EEGNet": (eegnet, {"filters": 2, "kernel_size": 16}),
    "ShallowConvNet": (shallow, {"filters": 3, "kernel_size": 15}),
    "DeepConvNet": (deep, {"filters": (2, 3, 4), "pool_size": 3}),
    "ATCNet": (atcnet, {"filters": 2, "n_windows": 2, "attention_dropout": 0}),
}


@pytest.mark.parametrize("training", [True, False], ids=["training", "inference"])
@pytest.mark.parametrize("name", MODELS)
def test_equals_stock_layers(name, training):
    reference, sizes = MODELS[name]
    model = getattr(kb.models, name)(3, 160, 3, 100, dropout=0, seed=0, **sizes)

    def centred(stock, x, model):
        return reference(stock, x - ops.mean(x, axis=-1, keepdims=True), model)

    assert_equals_stock(model, centred, (3, 160), training)
