import re

import librosa
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, signal

import keras_biosig as kb

both = pytest.mark.parametrize("kind", [kb.layers.MFCC, kb.layers.GTCC])
NOISE = np.random.default_rng(0).normal(size=(2, 3, 8000)).astype(np.float32)


@pytest.mark.parametrize(
    ("sfreq", "size", "hop", "n_bands"), [(16000, 512, 160, 40), (22050, 2048, 512, 64), (8000, 385, 129, 26)]
)
def test_mfcc_with_audio_settings_equals_librosa(sfreq, size, hop, n_bands):
    layer = kb.layers.MFCC(sfreq, 13, n_bands, frame=size / sfreq, step=hop / sfreq, frequency_scale=1)
    expected = librosa.feature.mfcc(
        y=NOISE,
        sr=sfreq,
        n_mfcc=13,
        n_mels=n_bands,
        n_fft=size,
        hop_length=hop,
        window="hamming",
        center=False,
    )
    np.testing.assert_allclose(layer(NOISE), expected.swapaxes(-1, -2), atol=1e-3)


@pytest.mark.parametrize(
    ("compression", "function"), [(None, np.cbrt), ("log", lambda power: 10 * np.log10(power))]
)
def test_gtcc_equals_its_definition(compression, function):
    window = signal.get_window("hamming", 385)
    frames = np.lib.stride_tricks.sliding_window_view(NOISE[..., :2191], 385, axis=-1)[..., ::129, :]
    bands = np.abs(np.fft.rfft(frames * window)) ** 2 @ kb.dsp.gammatone(sr=12800, n_fft=385, n_mels=26).T
    expected = fft.dct(function(bands), norm="ortho")[..., :13]
    np.testing.assert_allclose(
        kb.layers.GTCC(128, compression=compression)(NOISE[..., :2191]), expected, atol=1e-3
    )


@both
def test_tones_of_10_and_12_hz_peak_in_different_bands(kind):
    layer = kind(128)
    tones = np.sin(2 * np.pi * np.array([[10], [12]]) * np.arange(385) / 128) * np.hamming(385)
    low, high = (np.abs(np.fft.rfft(tones)) ** 2 @ layer.filterbank.T).argmax(axis=1)
    assert low < high
    assert len(set(layer.filterbank.argmax(axis=1))) == layer.n_bands


@both
def test_too_many_bands_are_told_a_count_that_works(kind):
    with pytest.raises(ValueError, match=r"n_bands=\d+") as error:
        kind(128, 2, n_bands=40, frame=0.25)
    count = int(re.search(r"n_bands=(\d+)", str(error.value))[1])
    assert kind(128, 2, n_bands=count, frame=0.25).filterbank.any(axis=1).all()


@both
def test_nyquist_silence_and_short_input(kind):
    with pytest.raises(ValueError, match="Nyquist"):
        kind(128, band=(8, 70))
    assert np.isfinite(kind(128)(np.zeros((1, 512)))).all()
    with pytest.raises(ValueError, match="at least 256 samples"):
        kind(128, frame=2)(np.zeros((1, 200)))


@given(st.sampled_from([125, 128, 250, 500]), st.floats(0.25, 17))
def test_short_windows_still_give_fifteen_frames(sfreq, seconds):
    n_samples = round(sfreq * seconds)
    size, hop, count = kb.layers.MFCC(sfreq).framing(n_samples)
    assert count == 15
    assert hop < size <= n_samples - 14 * hop
