import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import keras_biosig as kb
from keras_biosig.augment import WhiteNoise
from keras_biosig.augment.catalogue import apply
from keras_biosig.augment.examples import Examples

SIGNALS = (np.random.default_rng(0).normal(size=(3, 2, 5000)) * [[1], [50]]).astype(np.float32)


def augmented(augment, signals=SIGNALS):
    examples = apply(augment, Examples(signals.__getitem__, 3, np.array([2, 0, 1])), 250)
    return examples.take(np.arange(len(examples)), np.random.default_rng(1)), examples.targets


@given(st.floats(0.01, 1), st.floats(-10, 10))
def test_deviation_follows_the_equation_on_each_channel(sigma, snr):
    noise = augmented(WhiteNoise(sigma, snr))[0][3:] - SIGNALS
    assert_allclose(noise.std(axis=-1) / SIGNALS.std(axis=-1), sigma / 10 ** (snr / 10), rtol=0.05)


def test_noise_is_white_gaussian_and_independent():
    noise = (augmented(WhiteNoise(copies=2))[0][3:] - np.tile(SIGNALS, (2, 1, 1))).reshape(12, -1)
    noise /= noise.std(axis=-1, keepdims=True)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    assert_allclose(signal.welch(noise.ravel(), nperseg=32, detrend=False)[1][1:-1], 2, rtol=0.1)
    assert_allclose(np.corrcoef(noise), np.eye(12), atol=0.06)


def test_copies_follow_the_untouched_trials_with_their_targets():
    signals = SIGNALS.copy()
    batch, targets = augmented(WhiteNoise(copies=2), signals)
    assert_array_equal([batch[:3], signals], [SIGNALS, SIGNALS])
    assert (batch.dtype, targets.tolist()) == (np.float32, [2, 0, 1] * 3)


def test_the_unit_does_not_matter():
    in_volts = augmented("white_noise", SIGNALS * np.float32(1e-6))[0]
    assert_allclose(in_volts * 1e6, augmented("white_noise")[0], atol=1e-3)


def test_a_flat_channel_stays_flat():
    assert_array_equal(augmented("white_noise", np.full((3, 1, 64), 4200, np.float32))[0], 4200)


def test_names_and_objects_chain():
    assert "white_noise" in kb.augment.names()
    assert augmented(["white_noise", WhiteNoise(copies=2)])[1].tolist() == [2, 0, 1] * 6


@pytest.mark.parametrize(("name", "value"), [("sigma", 0), ("sigma", np.nan), ("copies", 0), ("copies", 1.5)])
def test_bad_arguments(name, value):
    with pytest.raises(ValueError, match=f"`{name}`"):
        WhiteNoise(**{name: value})
