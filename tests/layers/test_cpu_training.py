"""The forms that layers take for training on a CPU, against Keras's own."""

import keras
import numpy as np
import pytest
import tensorflow as tf

import keras_biosig as kb
from keras_biosig.layers import _fused, branches, cpu
from keras_biosig.layers.crop_voting import PhasedMaxPool
from keras_biosig.layers.folded_norm import BatchNormalization
from keras_biosig.layers.long_conv import LongConv1D


def outputs_and_gradients(layer, X):
    inputs = tf.constant(X, tf.float32)
    with tf.GradientTape() as tape:
        tape.watch(inputs)
        outputs = layer(inputs, training=True)
        loss = tf.reduce_sum(outputs * np.random.default_rng(1).normal(size=outputs.shape))
    return [outputs, *tape.gradient(loss, [inputs, *layer.trainable_weights])]


def assert_alike(ours, theirs, X):
    for own, expected in zip(outputs_and_gradients(ours, X), outputs_and_gradients(theirs, X), strict=True):
        np.testing.assert_allclose(own, expected, atol=2e-4 * np.abs(expected).max() + 1e-7)


@pytest.mark.parametrize("seed", range(24))
def test_convolutions_equal_keras(seed):
    rng = np.random.default_rng(seed)
    taps, padding = int(rng.choice([1, 2, 5, 10, 16, 20, 25, 64, 70])), str(rng.choice(["valid", "same"]))
    X = rng.normal(size=(3, taps + rng.choice([0, 1, 30, 411]), rng.integers(1, 5)))
    filters = int(rng.integers(1, 20))
    ours, theirs = (kind(filters, taps, padding=padding) for kind in (LongConv1D, keras.layers.Conv1D))
    ours.build(X.shape), theirs.build(X.shape)
    ours.set_weights(theirs.get_weights())
    assert_alike(ours, theirs, X)


def test_batch_norm_equals_keras_and_opens_its_weight_files(tmp_path):
    X = np.random.default_rng(0).normal(3, 2, size=(2, 5, 4))
    kinds = BatchNormalization, keras.layers.BatchNormalization
    ours, theirs = (keras.Sequential([keras.Input((5, 4)), kind(momentum=0.5)]) for kind in kinds)
    theirs.set_weights([np.arange(4.0) + number for number in range(4)])
    theirs.save_weights(tmp_path / "a.weights.h5")
    ours.load_weights(tmp_path / "a.weights.h5")
    assert_alike(ours, theirs, X)
    np.testing.assert_allclose(ours.get_weights(), theirs.get_weights(), rtol=1e-5)


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("arguments", [{}, {"filters": [3], "pool_size": 3, "kernel_size": 4, "n_fft": 50}])
def test_branches_train_like_their_layers(arguments, grouped, monkeypatch):
    monkeypatch.setattr(branches, "uses_onednn", lambda: grouped)
    model = kb.models.MultichannelCNN(3, 60, 4, 200, dropout=0, seed=0, **arguments)
    assert branches.branches_of(model) is not None
    X = np.random.default_rng(0).normal(size=(6, 3, 60))
    assert_alike(model, keras.Model(model.input, model.output), X)


def test_a_rewired_model_runs_layer_by_layer():
    model = kb.models.MultichannelCNN(2, 60, 4, 200)
    (join,) = (layer for layer in model.layers if isinstance(layer, keras.layers.Concatenate))
    skipping = keras.layers.Add()([keras.layers.Dense(128)(join.output), join.output])
    assert branches.branches_of(type(model)(model.input, skipping)) is None


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("Adam", {}),
        ("Adam", {"weight_decay": 0.1, "clipnorm": 0.5}),
        ("Adam", {"amsgrad": True}),
        ("RMSprop", {"rho": 0.95, "epsilon": 0.1}),
        ("RMSprop", {"momentum": 0.5}),
        ("RMSprop", {"centered": True}),
    ],
)
def test_the_optimisers_equal_those_of_keras(name, options):
    gradients, ends = np.random.default_rng(0).normal(size=(20, 5)).astype("float32"), []
    for kind in (getattr(cpu, name), getattr(keras.optimizers, name)):
        optimizer = kind(keras.optimizers.schedules.CosineDecay(0.1, 20), **options)
        weight = keras.Variable(np.ones(5, "float32"))
        for gradient in gradients:
            optimizer.apply([tf.constant(gradient)], [weight])
        ends.append(weight.numpy())
    np.testing.assert_allclose(*ends, atol=1e-5)


@pytest.mark.parametrize("onednn", [False, True])
@pytest.mark.parametrize("n_samples", [40, 200, 201, 202])
def test_fused_layers_equal_the_stock_layers(n_samples, onednn, monkeypatch):
    monkeypatch.setattr(_fused, "uses_onednn", lambda: onednn)
    rng = np.random.default_rng(0)
    signals = tf.constant(rng.normal(size=(3, n_samples)), tf.float32)
    sinc, ours, stock = (
        kb.layers.SincConv(5, 12, 100),
        _fused.LayerNormalization(),
        keras.layers.LayerNormalization(),
    )
    weights, results = list(rng.normal(size=(2, 5))), []
    for pool, norm, kind in (
        (PhasedMaxPool(3), ours, _fused.Dense),
        (keras.layers.MaxPooling1D(3), stock, keras.layers.Dense),
    ):
        dense = kind(4, "tanh", kernel_initializer=keras.initializers.GlorotUniform(0))
        norm.build((None, None, 5))
        norm.set_weights(weights)
        with tf.GradientTape() as tape:
            tape.watch(signals)
            filtered = sinc(signals, training=True)
            outputs = pool(norm(pool(filtered, training=True), training=True), training=True)
            outputs = dense(tf.reshape(outputs, (3, -1)), training=True)
            loss = tf.reduce_sum(tf.sin(outputs))
        results.append(
            [outputs, *tape.gradient(loss, [signals, *sinc.weights, *norm.weights, *dense.weights])]
        )
    assert hasattr(filtered, "pooled_by")
    for own, expected in zip(*results, strict=True):
        np.testing.assert_allclose(own, expected, atol=1e-3 * np.abs(expected).max())
