"""The mesh cascades and their two baselines."""

import math

import keras
import numpy as np
import pytest
import tensorflow as tf
from keras import layers
from scipy import signal, stats

import keras_biosig as kb
from keras_biosig.dsp.montages import DEAP_CHANNELS, SEED_CHANNELS
from keras_biosig.layers.steps import MergeSteps, SplitSteps

NAMES = ["Fp1", "C3", "T4"]


def trainable_sizes(builder):
    # In this scope weights get a shape but no value.
    with keras.StatelessScope(initialize_variables=False):
        model = builder(32, 128, 2, 128, DEAP_CHANNELS)
    return [math.prod(weight.shape) for weight in model.trainable_weights]


def test_the_defaults_have_the_papers_sizes():
    assert sum(trainable_sizes(kb.models.CascCNNLSTM)) == 11_284_866
    assert max(trainable_sizes(kb.models.CascCNNCNN)) == (64 // 4) * (1024 // 4) * 64 * 512 == 134_217_728


@pytest.mark.parametrize("features", ["raw", "norm", "psd"])
@pytest.mark.parametrize("name", ["casc_cnn_lstm", "casc_cnn_cnn", "cnn2d_v2", "bilstm"])
def test_each_feature_reaches_every_weight(name, features):
    X = np.random.default_rng(0).normal(5, [[1], [10], [30]], size=(8, 3, 12)).astype("float32")
    model = kb.models.build(name, 3, 12, 2, 16, NAMES, features=features, width=0.01, dropout=0, seed=0)
    reader = next(
        layer for layer in model.layers if isinstance(layer, kb.layers.ElectrodeMesh | layers.Permute)
    )
    with tf.GradientTape() as tape:
        seen, outputs = keras.Model(model.input, [reader.input, model.output])(X, training=True)
        loss = keras.losses.sparse_categorical_crossentropy(np.arange(8) % 2, outputs)

    centred = X - X.mean(axis=-1, keepdims=True)
    expected = {
        "raw": stats.zscore(centred, axis=None),
        "norm": stats.zscore(centred, axis=(0, 2)),
        "psd": stats.zscore(np.log(signal.welch(X, 16, "hamming", 8, nfft=16)[1][..., 1:])),
    }
    np.testing.assert_allclose(seen, expected[features], atol=0.02)
    assert outputs.shape == (8, 2)
    for gradient in tape.gradient(loss, [weight.value for weight in model.trainable_weights]):
        assert 0 < np.abs(gradient).max() < np.inf


def test_the_shared_encoder_equals_time_distributed():
    meshes = np.random.default_rng(0).normal(size=(3, 4, 9, 9)).astype("float32")
    encoder = keras.Sequential([layers.Conv2D(2, 3), layers.Flatten(), layers.Dense(5)])
    shared = SplitSteps(4)(encoder(MergeSteps()(meshes)))
    np.testing.assert_allclose(shared, layers.TimeDistributed(encoder)(meshes[..., None]), atol=1e-5)


@pytest.mark.parametrize(
    ("data_set", "names", "sfreq"), [("DEAP", DEAP_CHANNELS, 128), ("SEED", SEED_CHANNELS, 200)]
)
def test_a_montage_is_assumed_only_with_a_warning(data_set, names, sfreq):
    with pytest.warns(UserWarning, match=data_set):
        model = kb.models.CascCNNCNN(len(names), sfreq, 2, sfreq, width=0.01, normalize_mesh=True)
    mesh = model.get_layer("mesh")
    assert (tuple(mesh.channel_names), mesh.output.shape, mesh.normalize) == (names, (None, 64, 9, 9), True)


def test_bad_input():
    with pytest.raises(ValueError, match="`channel_names` must name all 3"):
        kb.models.CascCNNLSTM(3, 128, 2, 128)
    with pytest.raises(ValueError, match="Did you mean 'psd'"):
        kb.models.BiLSTM(3, 128, 2, 128, features="PSD")


@pytest.mark.parametrize("builder", [kb.models.CascCNNLSTM, kb.models.CascCNNCNN])
def test_names_may_come_from_an_iterator(builder):
    assert list(builder(3, 12, 2, 16, iter(NAMES), width=0.01).get_layer("mesh").cells) == NAMES
