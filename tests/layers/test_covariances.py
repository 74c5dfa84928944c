import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.estimation import Covariances, Shrinkage, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy import linalg, signal
from sklearn.covariance import ledoit_wolf_shrinkage

import keras_biosig as kb
from keras_biosig._task.linear import _ledoit_wolf
from keras_biosig.layers.evoked_responses import EvokedResponses


def mixed(n_trials, n_channels, n_samples, seed=0):
    rng = np.random.default_rng(seed)
    sources = rng.normal(size=(n_trials, n_channels, n_samples)) * rng.lognormal(
        0, 0.4, (n_trials, n_channels, 1)
    )
    return (np.eye(n_channels) + 0.4 * rng.normal(size=(n_channels, n_channels)) / n_channels**0.5) @ sources


@pytest.mark.parametrize("n_samples", [64, 201, 3000])
def test_the_whole_spectrum_gives_pyriemanns_shrunk_covariance(n_samples):
    X = mixed(5, 6, n_samples) + 30
    expected = Shrinkage(0.1).transform(Covariances("scm").transform(X))
    ours = kb.layers.BandCovariance(100, [(0, 50)], shrinkage=0.1, taper=0)(X)
    np.testing.assert_allclose(ours[:, 0], expected, atol=1e-4)


@pytest.mark.parametrize(("n_samples", "n_fft"), [(256, 256), (3000, 4096)])
def test_a_band_is_scipys_cross_spectrum_summed_over_it(n_samples, n_fft):
    X, bands = mixed(2, 3, n_samples), [(8, 13), (13, 30)]
    f, cross = signal.csd(X[:, :, None], X[:, None], 128, ("tukey", 0.2), n_samples, 0, n_fft)
    expected = np.stack([cross.real[..., (f >= a) & (f < b)].sum(-1) * 128 / n_fft for a, b in bands], 1)
    np.testing.assert_allclose(kb.layers.BandCovariance(128, bands, 0)(X), expected, atol=1e-5)


@pytest.mark.parametrize("n_channels", [2, 22, 64])
def test_tangent_vectors_are_pyriemanns(n_channels):
    matrices = Shrinkage(0.01).transform(Covariances("scm").transform(mixed(20, n_channels, 300)))
    layer = kb.layers.TangentSpace(standardize=False)
    layer.adapt(matrices)
    expected = TangentSpace({"mean": "logeuclid", "map": "riemann"}).fit_transform(matrices)
    np.testing.assert_allclose(layer(matrices), expected, atol=2e-3)


@given(st.integers(1, 12), st.floats(0, 4), st.floats(-14, 8), st.integers(0, 99))
def test_the_logarithm_is_scipys_at_any_scale_and_condition(size, decades, scale, seed):
    axes = linalg.qr(np.random.default_rng(seed).normal(size=(size, size)))[0]
    matrix = axes * np.logspace(scale, scale - decades, size) @ axes.T
    # The layer raises the eigenvalues by a millionth of their sum.
    values, vectors = linalg.eigh(matrix + 1e-6 * np.trace(matrix) * np.eye(size))
    rows, columns = np.triu_indices(size)
    expected = (vectors * np.log(values) @ vectors.T)[rows, columns] * np.where(rows == columns, 1, 2**0.5)
    np.testing.assert_allclose(kb.layers.TangentSpace()(matrix[None])[0], expected, atol=3e-3)


def test_adapted_vectors_are_centred_and_scaled_even_beside_a_silent_window():
    X = mixed(41, 5, 256)
    X[0] = 0
    matrices, layer = kb.layers.BandCovariance(128, "motor")(X), kb.layers.TangentSpace()
    layer.adapt(matrices)
    vectors = np.reshape(layer(matrices), (41, 2, 15))
    assert np.isfinite(vectors).all()
    np.testing.assert_allclose(vectors[1:].mean(axis=0), 0, atol=1e-3)
    np.testing.assert_allclose(np.mean(np.sum(vectors[1:] ** 2, axis=2), axis=0), 5, rtol=1e-3)


def test_the_gradient_is_right_at_equal_eigenvalues():
    identity = tf.eye(3, batch_shape=[1])
    with tf.GradientTape() as tape:
        tape.watch(identity)
        trace = tf.reduce_sum(tf.gather(kb.layers.TangentSpace()(identity), [0, 3, 5], axis=1))
    np.testing.assert_allclose(tape.gradient(trace, identity), identity, atol=1e-2)


def test_xdawn_finds_pyriemanns_component():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    X = mixed(200, 12, 100) + (2 * y[:, None, None] - 1) * np.outer(
        rng.normal(size=12), np.sin(np.arange(100) / 8)
    )
    layer = EvokedResponses(2, n_filters=1)
    layer.adapt(X, y)
    assert layer(X).shape == (200, 4, 100)
    theirs = XdawnCovariances(1).fit(X, y).P_
    assert (
        min(abs(np.corrcoef(a, b)[0, 1]) for a, b in zip(layer.responses.numpy(), theirs, strict=True)) > 0.99
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bands": "rythms"}, "Did you mean 'rhythms'"),
        ({"bands": [(8, 70)]}, "Nyquist"),
        ({"bands": []}, "one or more"),
        ({"bands": (8, 13)}, "pair"),
        ({"shrinkage": [0.1]}, "each of 6 bands"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        kb.layers.BandCovariance(128, **arguments)


@pytest.mark.parametrize("emphasis", [0, 0.1])
def test_the_quick_way_of_a_fit_equals_the_exported_one(emphasis):
    factors = np.random.default_rng(0).normal(size=(30, 2, 20, 25)) * np.geomspace(1, 30, 20)[:, None]
    matrices, layer = (
        (factors @ factors.swapaxes(2, 3)).astype("float32"),
        kb.layers.TangentSpace(emphasis=emphasis),
    )
    layer.adapt(matrices)
    np.testing.assert_allclose(layer._on_arrays(matrices), layer(matrices), atol=2e-3)
    estimates, outputs = layer._fit_arrays(matrices, [np.arange(30), np.arange(10), np.arange(10, 30)])
    layer.set_weights(layer.estimate([matrices[10:]]))
    np.testing.assert_allclose(outputs[10:], layer(matrices[10:]), atol=2e-3)
    np.testing.assert_allclose(estimates[2][0], layer.whitener, atol=1e-5)


@pytest.mark.parametrize("shape", [(200, 12), (9, 40)])
def test_the_discriminants_shrinkage_is_scikit_learns(shape):
    rows = np.random.default_rng(0).normal(size=shape).cumsum(axis=1)
    for products in (rows @ rows.T, rows.T @ rows):
        assert _ledoit_wolf(rows, products) == pytest.approx(
            ledoit_wolf_shrinkage(rows, assume_centered=True)
        )
