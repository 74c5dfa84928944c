"""SincNet-R, SincNet and the 1D CNN against stock layers that see one crop at a time."""

import itertools

import keras
import numpy as np
import pytest
import tensorflow as tf
from keras import layers, ops
from layers.stock_layers import Stock

import keras_biosig as kb
from keras_biosig.layers.crop_voting import PickCrops, RandomRun

SMALL = {"filters": 5, "width": 0.005, "dropout": 0, "seed": 0}
OURS = {"layout": "per_channel", "kernel_size": 12, "norm": "batch", "log_power": True}
# A model's name, channels, samples and arguments; then the samples in a crop, and those at which crops begin.
CASES = {
    "SEED": ("sincnet_r", 62, 100, {}, 40, range(61)),
    "every pooling phase": ("sincnet_r", 7, 61, {"kernel_size": 9}, 24, range(38)),
    "few crops": ("sincnet_r", 4, 100, {"n_crops": 4, "bank": "mel"}, 40, [0, 20, 40, 60]),
    "one crop": ("sincnet_r", 3, 50, {"crop": 1}, 50, [0]),
    "per channel": ("sincnet_r", 5, 64, {"layout": "per_channel", "kernel_size": 12}, 25, range(40)),
    "our recipe": ("sincnet_r", 5, 64, OURS, 25, range(40)),
    "SincNet": ("sincnet", 8, 50, {"kernel_size": 31}, 20, range(31)),
    "CNN1D": ("cnn1d", 5, 58, {"kernel_size": 20, "crop": 0.5}, 29, range(30)),
}


def of_kind(model, kind):
    return [layer for layer in model.layers if isinstance(layer, kind)]


class Reference:
    """One of the models with disturbed weights, and its two halves written with stock layers."""

    def __init__(self, case, training):
        self.name, n_channels, n_samples, arguments, instants, starts = CASES[case]
        self.model = kb.models.build(self.name, n_channels, n_samples, 3, 200, **SMALL, **arguments)
        self.size, self.starts = instants * n_channels, np.array(starts) * n_channels
        self.per_channel, self.stock = "layout" in arguments, Stock(training)
        self.is_ours = arguments == OURS
        rng = np.random.default_rng(0)
        self.signals = rng.normal(1, 2, size=(6 if training else 2, n_channels, n_samples)).astype("float32")
        for weight in self.model.weights:
            if weight.name != "edges":
                weight.assign(weight + rng.uniform(-0.2, 0.2, weight.shape))

    def first(self, x, padding):
        if self.name == "cnn1d":
            conv = of_kind(self.model, layers.Conv1D)[0]
            return self.stock.run(layers.Conv1D(5, conv.kernel_size), x, *conv.weights)
        kernel = ops.transpose(self.model.get_layer("sinc").kernel)
        return self.stock.run(layers.Conv1D(5, len(kernel), padding=padding, use_bias=False), x, kernel)

    def sequence(self):
        x = ops.convert_to_tensor(self.signals - self.signals.mean(axis=-1, keepdims=True))[..., None]
        norm = layers.BatchNormalization(center=False, scale=False)
        x = self.stock.run(norm, x, *self.model.get_layer("normalize").weights)
        if self.per_channel:
            x = ops.stack([self.first(channel, "same") for channel in ops.unstack(x, axis=1)], axis=1)
        return ops.concatenate(ops.unstack(x, axis=2 if self.name == "sincnet_r" else 1), axis=1)

    def classify(self, crops):
        model, run, slope = self.model, self.stock.run, 0.0 if self.name == "sincnet_r" else 0.2
        x = crops if self.per_channel else self.first(crops, "valid")
        x = ops.log(ops.maximum(x**2, 1e-4)) if self.is_ours else x
        convolutions = [None, *of_kind(model, layers.Conv1D)[-2:]]
        norms = of_kind(model, layers.LayerNormalization | layers.BatchNormalization)[1:]
        for conv, norm in zip(convolutions, norms[:3], strict=True):
            x = run(layers.Conv1D(conv.filters, 5), x, *conv.weights) if conv else x
            stock = layers.BatchNormalization() if self.is_ours else layers.LayerNormalization(epsilon=1e-6)
            x = run(stock, layers.MaxPooling1D(3)(x), *norm.weights)
            x = ops.leaky_relu(x, slope)
        x = layers.Flatten()(x)
        *hidden, last = of_kind(model, layers.Dense)
        for dense, norm in zip(hidden, norms[3:], strict=True):
            x = run(layers.Dense(dense.units), x, *dense.weights)
            x = ops.leaky_relu(run(layers.BatchNormalization(), x, *norm.weights), slope)
        return run(layers.Dense(3, "softmax"), x, *last.weights)


@pytest.mark.parametrize("case", CASES)
def test_shared_voting_is_the_mean_over_separate_crops(case):
    reference = Reference(case, training=False)
    crops = [
        row[start : start + reference.size]
        for row in np.asarray(reference.sequence())
        for start in reference.starts
    ]
    votes = np.reshape(reference.classify(ops.convert_to_tensor(np.array(crops))), (2, -1, 3))
    np.testing.assert_allclose(reference.model(reference.signals), votes.mean(axis=1), atol=2e-6)
    # Crop by crop as well, since a mean could hide a misplaced one.
    before_vote = keras.Model(reference.model.input, reference.model.get_layer("vote").input)
    np.testing.assert_allclose(before_vote(reference.signals), votes.reshape(-1, 3), atol=2e-5)
    assert np.ptp(votes, axis=(0, 1)).max() > 1e-3


@pytest.mark.parametrize("case", ["every pooling phase", "per channel", "our recipe", "SincNet", "CNN1D"])
def test_training_gives_the_outputs_and_gradients_of_stock_layers(case):
    reference = Reference(case, training=True)
    model, signals = reference.model, reference.signals
    period = signals.shape[1] if reference.name == "sincnet_r" else 1
    same_draws = RandomRun(reference.size, period, model.get_layer("crop").seed)
    results = []
    for forward in (
        lambda: reference.classify(same_draws(reference.sequence(), training=True)),
        lambda: model(signals, training=True),
    ):
        with tf.GradientTape() as tape:
            outputs = forward()
            loss = keras.losses.sparse_categorical_crossentropy(np.arange(6) % 3, outputs)
        results.append((outputs, tape.gradient(loss, [weight.value for weight in model.trainable_weights])))
    (expected, expected_gradients), (outputs, gradients) = results
    np.testing.assert_allclose(outputs, expected, atol=1e-4)
    for weight, got, wanted in zip(model.trainable_weights, gradients, expected_gradients, strict=True):
        np.testing.assert_allclose(got, wanted, atol=2e-3 * np.abs(wanted).max() + 1e-4, err_msg=weight.path)


def test_the_default_has_the_papers_sizes():
    model = kb.models.SincNetR(62, 100, 3, 200)
    sinc, edges = model.get_layer("sinc"), 0.1 + np.arange(77) * 69.9 / 76
    bank = [*itertools.pairwise(edges), (4, 7), (8, 13), (14, 30), (31, 50)]
    np.testing.assert_allclose(sinc.cutoffs, bank, atol=1e-4)
    assert (sinc.kernel.shape, sinc.input.shape) == ((80, 124), (None, 2480))
    assert of_kind(model, PickCrops)[0].starts == list(range(0, 61 * 62, 62))
    assert [conv.kernel.shape for conv in of_kind(model, layers.Conv1D)] == [(5, 80, 60), (5, 60, 60)]
    assert [layer.units for layer in of_kind(model, layers.Dense)] == [2048, 2048, 2048, 3]


def test_features_are_a_row_a_trial():
    trials = kb.Trials(np.random.default_rng(0).normal(size=(6, 4, 100)), [0, 1] * 3, 200)
    decoder = kb.Decoder("sincnet_r", {"filters": 5, "width": 0.01}, epochs=1, verbose=0).fit(trials)
    features = decoder.features(trials)
    assert features.shape == (6, 20)
    assert len(np.unique(features, axis=0)) == 6
    np.testing.assert_allclose(decoder.features(trials[[4, 1]]), features[[4, 1]], atol=1e-5)


@pytest.mark.parametrize(
    ("changes", "sees_gain"), [({}, True), ({"norm": "layer", "log_power": False}, False)]
)
@pytest.mark.slow
def test_the_recipe_learns_classes_that_differ_only_in_amplitude(changes, sees_gain):
    y = np.arange(256) % 2
    trials = kb.Trials(
        np.random.default_rng(0).normal(size=(256, 4, 64)) * (1 + 2 * y)[:, None, None], y, 128
    )
    decoder = kb.Decoder("sincnet_r", {"filters": 5, "width": 0.02, "n_crops": 5} | changes, 15, verbose=0)
    score = decoder.fit(trials[:128]).score(trials[128:])
    assert score > 0.9 if sees_gain else score < 0.7


def test_the_recipe_keeps_the_papers_layer_norm_when_it_aligns():
    trials = kb.Trials(np.random.default_rng(0).normal(size=(6, 4, 100)), [0, 1] * 3, 200)
    decoder = kb.Decoder("sincnet_r", {"filters": 5, "width": 0.01}, epochs=1, align=True, verbose=0)
    network = decoder.fit(trials).model_.layers[-1]
    assert len(of_kind(network, layers.LayerNormalization)) == 3
    assert not of_kind(network, kb.layers.LogPower)
