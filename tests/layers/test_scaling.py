import numpy as np
import pytest
import tensorflow as tf
from scipy import signal, stats

import keras_biosig as kb


@pytest.fixture
def signals():
    noise = np.random.default_rng(0).normal(size=(20, 3, 50))
    return (noise * [[1], [5], [20]] + [[0], [-7], [30]]).astype(np.float32)


def adapted(layer, data):
    layer.adapt(data)
    return np.asarray(layer(data))


@pytest.mark.parametrize("offset", [0, 4200, 1e6])
def test_remove_mean_keeps_its_precision_under_an_offset(signals, offset):
    signals = signals + np.float32(offset)
    expected = signal.detrend(signals.astype(np.float64), type="constant")
    np.testing.assert_allclose(kb.layers.RemoveMean()(signals), expected, atol=2e-5)


def test_log_power_is_floored_with_finite_gradients():
    power = tf.constant([[-1.0, 0.0, 1e-6, 1.0, 50.0]])
    with tf.GradientTape() as tape:
        tape.watch(power)
        found = kb.layers.LogPower(floor=1e-4)(power)
    np.testing.assert_allclose(found, np.log([[1e-4, 1e-4, 1e-4, 1, 50]]), rtol=1e-6)
    np.testing.assert_allclose(tape.gradient(found, power), [[0, 0, 0, 1, 0.02]], rtol=1e-6)


def test_log_power_needs_a_positive_floor():
    with pytest.raises(ValueError, match="`floor`"):
        kb.layers.LogPower(floor=0)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
@pytest.mark.parametrize(("shared", "pooled"), [((), 0), ((-1,), (0, 2)), ((1, 2), None)])
def test_standardize_matches_scipy(signals, shared, pooled, unit):
    found = adapted(kb.layers.Standardize(shared), signals * unit)
    np.testing.assert_allclose(found, stats.zscore(signals.astype(np.float64), axis=pooled), atol=1e-5)


def test_standardize_does_not_magnify_a_flat_channel(signals):
    signals[:, 0] = 4200
    signals[0, 0] = np.nextafter(np.float32(4200), np.float32(5000))
    assert np.abs(adapted(kb.layers.Standardize(), signals)[:, 0]).max() < 1e-3


@pytest.mark.parametrize("axis", [3, -4, 1.5])
def test_standardize_refuses_an_axis_that_the_input_lacks(signals, axis):
    with pytest.raises(ValueError, match=f"`shared_axes`.*{axis}"):
        kb.layers.Standardize([axis])(signals)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
def test_rescale_divides_by_the_median_deviation(signals, unit):
    expected = signals / np.median(signals.std(axis=-1))
    np.testing.assert_allclose(adapted(kb.layers.Rescale(), signals * unit), expected, rtol=1e-5)


def test_rescale_ignores_flat_channels_and_artefacts(signals):
    signals[:, :2] = 4200.1
    signals[0, 2] *= 1e4
    assert adapted(kb.layers.Rescale(), signals)[1:, 2].std() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["Standardize", "Rescale", "EuclideanAlignment"])
class TestFittedLayers:
    def test_start_as_the_identity_and_are_not_trained(self, name, signals):
        layer = getattr(kb.layers, name)()
        np.testing.assert_array_equal(layer(signals, training=True), signals)
        assert not layer.trainable_weights

    def test_batches_give_the_statistics_of_the_whole(self, name, signals):
        layer = getattr(kb.layers, name)()
        layer.adapt(signals)
        in_batches = layer.estimate(iter(np.split(signals, [1, 8])))
        for found, expected in zip(in_batches, layer.get_weights(), strict=True):
            np.testing.assert_allclose(found, expected, rtol=1e-5)

    def test_silence_stays_silent(self, name):
        assert not adapted(getattr(kb.layers, name)(), np.zeros((4, 2, 10))).any()

    @pytest.mark.parametrize("value", [np.nan, np.inf])
    def test_adapt_names_a_trial_that_is_not_finite(self, name, signals, value):
        signals[4, 1, 9] = value
        with pytest.raises(ValueError, match=r"`data`.*trial 4"):
            getattr(kb.layers, name)().adapt(signals)

    def test_adapt_needs_trials(self, name, signals):
        with pytest.raises(ValueError, match=r"`data`.*\(0, 3, 50\)"):
            getattr(kb.layers, name)().adapt(signals[:0])


@pytest.mark.parametrize("name", ["Standardize", "EuclideanAlignment"])
def test_adapting_again_needs_the_same_layout(name, signals):
    layer = getattr(kb.layers, name)()
    layer.adapt(signals)
    with pytest.raises(ValueError, match=r"\(20, 50, 3\)"):
        layer.adapt(signals.transpose(0, 2, 1))
