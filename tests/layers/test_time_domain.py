import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from statsmodels.tsa.stattools import acf

import keras_biosig as kb
from keras_biosig.layers.time_domain import FEATURES

COUNTS = np.random.default_rng(0).integers(-6, 7, (4, 3, 50)).astype(float)


def by_definition(x):
    x = x - x.mean()
    steps = np.diff(x)
    return {
        "mav": np.abs(x).mean(),
        "wl": np.abs(steps).sum(),
        "zc": sum(x[i] * x[i + 1] < 0 for i in range(len(x) - 1)),
        "ssc": sum((x[i] - x[i - 1]) * (x[i] - x[i + 1]) >= 0 for i in range(1, len(x) - 1)),
        "rms": x.std(),
        "dasdv": np.sqrt(np.mean(steps**2)),
        "msr": np.sqrt(np.abs(x)).mean(),
    }


@pytest.mark.parametrize("name", FEATURES[:7])
def test_features_follow_their_definitions(name):
    expected = [[by_definition(channel)[name] for channel in window] for window in COUNTS]
    np.testing.assert_allclose(kb.layers.TimeDomain(name, log=False)(COUNTS), expected, rtol=2e-3)


def test_correlations_are_statsmodels_and_numpys():
    ours = kb.layers.TimeDomain(["autocorrelation", "correlation"])(COUNTS)[0]
    lags = np.transpose([acf(channel, adjusted=True, nlags=4)[1:] for channel in COUNTS[0]]).ravel()
    np.testing.assert_allclose(ours, [*lags, *np.corrcoef(COUNTS[0])[np.triu_indices(3, 1)]], atol=1e-5)


@given(st.floats(-7, 4))
def test_counts_do_not_depend_on_the_unit(decades):
    layer = kb.layers.TimeDomain(["zc", "ssc"])
    np.testing.assert_array_equal(layer((COUNTS + 128) * 10**decades), layer(COUNTS))


@pytest.mark.parametrize(("sfreq", "mains", "seconds"), [(200, 50, 0.2), (1000, 60, 0.25), (250, 50, 4)])
def test_the_notch_removes_hum_and_keeps_the_rest(sfreq, mains, seconds):
    time = np.arange(round(sfreq * seconds)) / sfreq
    hum = sum(np.sin(2 * np.pi * f * time + f) for f in np.arange(mains + 0.05, sfreq / 2, mains))[None]
    wanted, layer = 7 + np.sin(2 * np.pi * 20 * time)[None], kb.layers.Notch(sfreq, mains)
    assert np.std(layer(wanted + hum) - layer(wanted)) < 0.01 * hum.std()
    assert np.std(layer(wanted) - wanted) < 0.15
    assert abs(np.mean(layer(wanted)) - wanted.mean()) < 1e-4


def test_the_continuous_notch_is_scipys_in_any_chunks():
    x = np.random.default_rng(0).normal(size=(2, 600))
    x[:, 0] = 0
    expected = x
    for frequency in (50, 100):
        expected = signal.lfilter(*signal.iirnotch(frequency, frequency / 2, 250), expected)
    running = kb.dsp.Notch(50).start(250)
    np.testing.assert_allclose(np.hstack([running(x[:, :7]), running(x[:, 7:])]), expected, atol=1e-9)
    with pytest.raises(ValueError, match="Nyquist"):
        kb.dsp.Notch(60).start(100)
