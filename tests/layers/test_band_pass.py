import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import keras_biosig as kb


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape).astype(np.float32)


def scipy_filter(signals, sfreq, band, order=3, **options):
    low, high = band
    edges, kind = (high, "lowpass") if not low else (low, "highpass") if not high else (band, "bandpass")
    sections = signal.butter(order, edges, kind, fs=sfreq, output="sos")
    return signal.sosfiltfilt(sections, signals.astype(np.float64), **options)


@pytest.mark.parametrize("order", [1, 3, 4, 8])
@pytest.mark.parametrize("band", [(4, 40), (0.1, 124), (49, 51), (None, 30), (0, 30), (0.5, None)])
def test_matches_scipy(band, order):
    signals = noise(2, 3, 1000) + 3
    found = kb.layers.BandPass(250, band, order)(signals)
    np.testing.assert_allclose(found, scipy_filter(signals, 250, band, order), atol=1e-4)


@given(n_samples=st.integers(2, 700), low=st.floats(0.5, 50), width=st.floats(1, 70))
def test_matches_scipy_at_any_length(n_samples, low, width):
    signals, band = noise(2, n_samples), (low, low + width)
    expected = scipy_filter(signals, 250, band, padlen=min(21, n_samples - 1))
    np.testing.assert_allclose(kb.layers.BandPass(250, band)(signals), expected, atol=1e-4)


def test_matches_scipy_on_real_emg(real_data):
    signals = kb.datasets.load_uci_semg(real_data("uci-semg"))[::30].X
    found = kb.layers.BandPass(500, (20, 200))(signals)
    np.testing.assert_allclose(found, scipy_filter(signals, 500, (20, 200)), atol=1e-4)


def test_a_large_offset_changes_nothing():
    signals, layer = noise(2, 500), kb.layers.BandPass(250, (1, 40))
    np.testing.assert_allclose(layer(signals + 4200), layer(signals), atol=5e-3)


def test_the_gradient_is_the_transposed_filter():
    signals, weights = tf.zeros((1, 100)), noise(1, 100)
    with tf.GradientTape() as tape:
        tape.watch(signals)
        total = tf.reduce_sum(kb.layers.BandPass(250, (4, 40))(signals) * weights)
    expected = weights @ scipy_filter(np.eye(100), 250, (4, 40)).T
    np.testing.assert_allclose(tape.gradient(total, signals), expected, atol=1e-4)


@pytest.mark.parametrize("band", [(40, 4), (4, 125), (-1, 40), (None, None), (4, np.nan), 40, (1, 2, 3)])
def test_bad_bands_are_refused(band):
    with pytest.raises(ValueError, match="`band`"):
        kb.layers.BandPass(250, band)


def test_the_length_must_be_known():
    with pytest.raises(ValueError, match="fixed last axis"):
        kb.layers.BandPass(250, (4, 40)).build((None, 2, None))
