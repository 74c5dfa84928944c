import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from keras_biosig.layers import WelchPSD


def assert_equals_scipy(shape, size, repeated, n_fft, band=None, sfreq=128):
    X = np.random.default_rng(0).normal(40, 10, shape).astype("float32")
    layer = WelchPSD(sfreq, size / sfreq, (repeated + 0.25) / size, n_fft, band)
    frequencies, expected = signal.welch(X.astype(float), sfreq, "hamming", size, repeated, n_fft or 2 * size)
    kept = slice(None) if band is None else (band[0] <= frequencies) & (frequencies <= band[1])
    np.testing.assert_allclose(layer.frequencies, frequencies[kept])
    np.testing.assert_allclose(layer(X), expected[..., kept], rtol=1e-3, atol=1e-5 * expected.max())
    assert layer.compute_output_shape(shape) == expected[..., kept].shape


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(((2, 3, 128), 64, 32, None), id="the cascades"),
        pytest.param(((2, 101), 33, 16, 47), id="odd sizes"),
        pytest.param(((2, 1, 2, 700), 16, 8, 16), id="many frames"),
        pytest.param(((2, 2500), 1000, 500, None), id="FFT"),
        pytest.param(((2, 2500), 1001, 0, 2049, (3, 50)), id="FFT, odd, band"),
        pytest.param(((2, 3, 128), 64, 32, None, (8, 13)), id="band"),
    ],
)
def test_equals_scipy(case):
    assert_equals_scipy(*case)


@given(st.integers(2, 40), st.floats(0, 0.95), st.integers(0, 9), st.integers(0, 90))
def test_equals_scipy_at_any_size(size, overlap, padding, extra):
    assert_equals_scipy((2, size + extra), size, int(overlap * size), size + padding)


def test_bad_input():
    for message, call in {
        "at least 64 samples": lambda: WelchPSD(128)(np.zeros((1, 63))),
        "`n_fft`.*at least 64": lambda: WelchPSD(128, n_fft=32),
        "`overlap`": lambda: WelchPSD(128, overlap=1),
        "Nyquist": lambda: WelchPSD(128, band=(1, 70)),
        "1 Hz apart": lambda: WelchPSD(128, band=(1.2, 1.8)),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()
