import keras
import numpy as np
import pytest
import tensorflow as tf
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import signal

from keras_biosig.layers import SincConv


@pytest.mark.parametrize("kernel_size", [2, 32, 65])
def test_kernels_equal_firwin(kernel_size):
    bands = [(0.5, 4), (8, 30), (100, 124)]
    expected = [signal.firwin(kernel_size, band, pass_zero=False, scale=False, fs=250) for band in bands]
    np.testing.assert_allclose(SincConv(3, kernel_size, 250, init=bands).kernel, expected, atol=1e-6)


@pytest.mark.parametrize("padding", ["valid", "same"])
@pytest.mark.parametrize(
    ("kernel_size", "shape"), [(9, (2, 9)), (8, (2, 3, 75)), (7, (1, 301)), (140, (1, 1300))]
)
def test_output_equals_numpy(kernel_size, shape, padding):
    signals = np.random.default_rng(0).normal(size=shape).astype("float32")
    layer = SincConv(2, kernel_size, 100, padding=padding)
    # With an even kernel, Keras pads one sample more at the end and NumPy one more at the start.
    start, stop = (
        (kernel_size // 2, shape[-1] + kernel_size // 2)
        if padding == "same"
        else (kernel_size - 1, shape[-1])
    )
    expected = [
        np.apply_along_axis(np.convolve, -1, signals, k)[..., start:stop] for k in np.asarray(layer.kernel)
    ]
    np.testing.assert_allclose(layer(signals), np.stack(expected, axis=-1), atol=1e-5)


@pytest.mark.parametrize("kernel_size", [16, 17])
@pytest.mark.parametrize("band", [(0, 10), (10, 50), (0, 50), (10, 10), (0, 0), (50, 50)])
def test_extreme_cutoffs_give_finite_outputs_and_gradients(kernel_size, band):
    layer = SincConv(1, kernel_size, 100, init=[band])
    with tf.GradientTape() as tape:
        outputs = layer(np.random.default_rng(0).normal(size=(2, 40)))
    gradient = tape.gradient(outputs, layer.edges.value)
    assert np.isfinite(outputs).all() and np.isfinite(gradient).all() and np.all(gradient != 0)
    np.testing.assert_allclose(layer.cutoffs, [band], atol=0.01)


@pytest.mark.parametrize("sfreq", [128, 200, 250, 500])
@pytest.mark.parametrize("init", ["uniform", "mel", "random", "gamma"])
def test_default_bands_lie_below_nyquist(sfreq, init):
    low, high = SincConv(16, 33, sfreq, init=init, seed=0).cutoffs.T
    assert (low > 0).all() and (low < high).all() and (high < sfreq / 2).all()


def test_a_cutoff_moves_to_a_signal_outside_its_band():
    rng, labels = np.random.default_rng(0), np.arange(64) % 2
    tone = np.sin(2 * np.pi * 16 * np.arange(160) / 250 + rng.uniform(0, 7, (64, 1)))
    signals = (rng.normal(size=tone.shape) + labels[:, None] * tone).astype("float32")
    layer, inputs = SincConv(1, 129, 250, init=[(6, 14)]), keras.Input((160,))
    power = keras.ops.mean(keras.ops.square(layer(inputs)), axis=1)
    model = keras.Model(inputs, 10 * (power - 0.25))
    model.compile("adam", keras.losses.BinaryCrossentropy(from_logits=True))
    for _ in range(100):
        model.train_on_batch(signals, labels)
    assert layer.cutoffs[0, 1] > 16
    passed = np.fft.rfftfreq(4096, 1 / 250)[np.abs(np.fft.rfft(layer.kernel[0], 4096)) > 0.5]
    np.testing.assert_allclose(passed[[0, -1]], layer.cutoffs[0], atol=0.3)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"band": (4, 40)}, [(4, 22), (22, 40)]),
        ({"init": "alpha"}, [(8, 11), (11, 14)]),
        ({"init": ["theta", (20, 24)]}, [(4, 8), (20, 24)]),
        ({"init": ["delta", "beta"]}, [(0.5, 4), (14, 30)]),
        ({"init": np.array([[1, 2], [3, 9]])}, [(1, 2), (3, 9)]),
    ],
)
def test_starting_bands(arguments, expected):
    layer = SincConv(2, 9, 100, **arguments)
    np.testing.assert_allclose(layer.cutoffs, expected, rtol=1e-5)
    layer.build((None, 20))
    np.testing.assert_allclose(layer.cutoffs, expected, rtol=1e-5)


def test_mel_bands_are_equally_wide_in_mels():
    mels = 2595 * np.log10(1 + SincConv(5, 9, 8000, (0, 3000), "mel").cutoffs / 700)
    np.testing.assert_allclose(np.diff(mels), 2595 * np.log10(1 + 3000 / 700) / 5, rtol=1e-4)


def test_random_bands_follow_the_seed():
    first, again, other = (SincConv(8, 9, 100, (4, 40), "random", seed=seed).cutoffs for seed in (0, 0, 1))
    assert (first == again).all() and (first != other).all() and first.min() >= 4 and first.max() <= 40


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"filters": 0}, "filters"),
        ({"kernel_size": 1}, "kernel_size"),
        ({"kernel_size": 21}, "at least 21 samples"),
        ({"sfreq": -1}, "sfreq"),
        ({"padding": "causal"}, "padding"),
        ({"band": (4, 60)}, "Nyquist"),
        ({"band": (30, 4)}, "low <= high"),
        ({"band": (4, np.nan)}, "band"),
        ({"band": ("4", "40")}, "band"),
        ({"band": 4}, "band"),
        ({"init": "alfa"}, "Did you mean 'alpha'"),
        ({"init": "alpha", "band": (4, 40)}, "goes with"),
        ({"init": (4, 40)}, "pairs"),
        ({"init": []}, "pairs"),
        ({"init": ["theta", "alpha", "beta"]}, "multiple of the 3"),
        ({"init": "gamma", "sfreq": 64}, "Nyquist"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        SincConv(**{"filters": 2, "kernel_size": 9, "sfreq": 100} | change)(np.zeros((1, 20)))


@given(st.lists(st.floats(width=32, allow_nan=False, allow_infinity=False), min_size=2, max_size=2))
@example([2.5, 2.5])
@example([-2.4999, 2.4999])
@example([12497.0, 3e38])
def test_cutoffs_stay_ordered_and_under_nyquist(weights):
    layer = SincConv(1, 9, 100)
    layer.build((None, 20))
    layer.set_weights([np.array([weights])])
    ((low, high),) = layer.cutoffs
    assert 0 <= low < high < 50


def test_cutoffs_stay_under_nyquist_for_weights_of_every_size():
    layer = SincConv(20_000, 9, 100)
    layer.build((None, 20))
    layer.set_weights([np.geomspace(1e-3, 1e38, 40_000).reshape(-1, 2) * [1, -1]])
    low, high = layer.cutoffs.T
    assert (low >= 0).all() and (low < high).all() and (high < 50).all()
