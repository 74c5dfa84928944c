import keras
import numpy as np
import pytest

from keras_biosig.layers.signal_model import SignalModel

X, Y = np.random.default_rng(0).normal(size=(50, 2, 3)), np.arange(50) % 2


def compiled(kind):
    signal = keras.Input((2, 3))
    dense = keras.layers.Dense(2, "softmax", kernel_initializer=keras.initializers.GlorotUniform(0))
    model = kind(signal, dense(keras.layers.Flatten()(signal)))
    model.compile("sgd", "sparse_categorical_crossentropy")
    return model


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"batch_size": 7, "validation_data": (X, Y)},
        {"validation_split": 0.2},
        {"class_weight": {0: 1, 1: 3}},
    ],
)
def test_fit_equals_that_of_keras(options):
    ours, stock = (
        compiled(kind).fit(X, Y, epochs=2, shuffle=False, verbose=0, **options)
        for kind in (SignalModel, keras.Model)
    )
    assert ours.history == stock.history


def test_shuffling_is_on_by_default_and_follows_the_global_seed():
    losses = []
    for seed in (0, 0, 1):
        keras.utils.set_random_seed(seed)
        losses.append(compiled(SignalModel).fit(X, Y, 5, 2, 0).history["loss"])
    assert losses[0] == losses[1] != losses[2]
