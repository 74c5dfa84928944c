import numpy as np
import pytest
import tensorflow as tf
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from statsmodels.regression.linear_model import burg

import keras_biosig as kb


def density(polynomial, variance, sfreq, n_fft):
    frequencies = np.fft.rfftfreq(n_fft, 1 / sfreq)
    _, response = signal.freqz(1, polynomial, worN=frequencies, fs=sfreq)
    is_edge = (frequencies == 0) | np.isclose(frequencies, sfreq / 2)
    return np.where(is_edge, 1, 2) * variance * np.abs(response) ** 2 / sfreq


def statsmodels_psd(signals, sfreq, order=10, n_fft=256):
    fits = (burg(row.astype(np.float64), order) for row in signals)
    return np.array([density(np.r_[1, -ar], variance, sfreq, n_fft) for ar, variance in fits])


def simulated_ar(radius, shape):
    """Noise through two resonances, as float32, and their polynomial."""
    polynomial = np.poly(radius * np.exp(1j * np.array([0.6, -0.6, 1.9, -1.9]))).real
    noise = np.random.default_rng(0).normal(size=shape)
    return signal.lfilter([1], polynomial, noise).astype(np.float32), polynomial


def test_matches_statsmodels_on_every_real_uci_signal(real_data):
    signals = kb.datasets.load_uci_semg(real_data("uci-semg")).X.reshape(-1, 3000)
    assert len(signals) == 1800
    np.testing.assert_allclose(kb.layers.BurgPSD(500)(signals), statsmodels_psd(signals, 500), rtol=0.01)


@pytest.mark.parametrize("radius", [0.5, 0.95, 0.999])
@pytest.mark.parametrize(("order", "n_fft", "n_samples"), [(10, 256, 3000), (1, 33, 50), (24, 16, 200)])
def test_matches_statsmodels_on_simulated_ar_signals(radius, order, n_fft, n_samples):
    signals, _ = simulated_ar(radius, (6, n_samples))
    found = kb.layers.BurgPSD(250, order, n_fft)(signals)
    np.testing.assert_allclose(found, statsmodels_psd(signals, 250, order, n_fft), rtol=0.01)


def test_matches_statsmodels_when_mains_hum_or_drift_dwarfs_the_signal():
    noise, time = np.random.default_rng(0).normal(size=(2, 3000)), np.arange(3000)
    signals = (noise + 1e4 * np.array([np.sin(2 * np.pi * time / 10), time / 3000])).astype(np.float32)
    np.testing.assert_allclose(kb.layers.BurgPSD(500)(signals), statsmodels_psd(signals, 500), rtol=1e-3)


@given(order=st.integers(1, 20), spare=st.integers(10, 60))
def test_matches_statsmodels_on_short_windows(order, spare):
    signals, _ = simulated_ar(0.9, (2, order + spare))
    found = kb.layers.BurgPSD(250, order)(signals)
    np.testing.assert_allclose(found, statsmodels_psd(signals, 250, order), rtol=1e-3)


def test_recovers_a_known_spectrum_and_the_variance():
    signals, polynomial = simulated_ar(0.9, (1, 100_000))
    layer = kb.layers.BurgPSD(200, order=4)
    found = np.asarray(layer(signals))[0]
    np.testing.assert_allclose(found, density(polynomial, 1, 200, 256), rtol=0.1)
    assert found.sum() * layer.frequencies[1] == pytest.approx(signals.var(), rel=0.01)


@given(exponent=st.integers(-7, 5), offset=st.floats(-4200, 4200))
def test_follows_the_unit_and_ignores_an_offset(exponent, offset):
    signals, _ = simulated_ar(0.9, (2, 300))
    layer, gain = kb.layers.BurgPSD(250), 10.0**exponent
    np.testing.assert_allclose(layer((signals + offset) * gain), layer(signals) * gain**2, rtol=0.01)


@pytest.mark.parametrize("level", [0.0, 4200.1])
def test_silence_has_no_power_and_finite_gradients(level):
    signals = tf.fill((2, 3, 100), level)
    with tf.GradientTape() as tape:
        tape.watch(signals)
        found = kb.layers.BurgPSD(250)(signals)
    np.testing.assert_array_equal(found, np.zeros((2, 3, 129)))
    assert np.isfinite(tape.gradient(found, signals)).all()


def test_perfectly_predictable_signals_stay_finite():
    time = np.arange(512)
    signals = np.array([np.sin(2 * np.pi * time / 8), (-1.0) ** time, time, time == 7])
    found = np.asarray(kb.layers.BurgPSD(256)(signals))
    assert np.isfinite(found).all() and found.min() >= 0
    assert found.max(axis=1).min() > 0 and found[1].argmax() == 128


@pytest.mark.parametrize(("name", "value"), [("sfreq", 0), ("order", 2.5), ("n_fft", 1)])
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=f"`{name}`.*{value}"):
        kb.layers.BurgPSD(**{"sfreq": 250, name: value})


def test_a_short_window_is_told_the_shortest_that_works():
    with pytest.raises(ValueError, match="at least 12 samples"):
        kb.layers.BurgPSD(250)(np.ones((1, 11)))
    assert np.isfinite(kb.layers.BurgPSD(250)(simulated_ar(0.5, (1, 12))[0])).all()
