import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.exceptions import NotFittedError
from small_decoders import small_decoder

import keras_biosig as kb

STEPS = [kb.dsp.Butterworth((10, 100)), kb.dsp.ExponentialStandardize()]
SIGNAL = np.concatenate(kb.datasets.simulate_emg(6, seed=1).X, axis=1) + 4200


def offline(signal, y=None):
    for step in STEPS:
        signal = step.apply(signal, 250)
    return kb.Trials(
        signal[None] if y is None else np.split(signal, len(y), axis=1), y, 250, preprocess=STEPS
    )


@pytest.fixture(scope="module")
def decoder(tmp_path_factory):
    trials = kb.datasets.simulate_emg(60)
    fitted = small_decoder().fit(offline(np.concatenate(trials.X, axis=1), trials.y))
    return kb.load(fitted.save(tmp_path_factory.mktemp("stream") / "decoder.keras"))


def pushed(stream, signal, size):
    return [
        p for first in range(0, signal.shape[1], size) for p in stream.push(signal[:, first : first + size])
    ]


@pytest.mark.parametrize("size", [1, 7, 250, 1500])
@pytest.mark.parametrize("step", [0.13, 1.7])
def test_any_chunking_gives_the_offline_predictions(decoder, size, step):
    windows, stream = offline(SIGNAL).windows(1, step), kb.Stream(decoder, step)
    predictions = pushed(stream, SIGNAL, size)
    np.testing.assert_allclose(
        [p.probabilities for p in predictions], decoder.predict_proba(windows), atol=1e-5
    )
    assert [p.label for p in predictions] == decoder.predict(windows).tolist()
    np.testing.assert_allclose([p.time for p in predictions], windows.onset + 1)
    assert stream._recent.shape == (4, 250)


def test_later_samples_never_change_earlier_predictions(decoder):
    changed = SIGNAL.copy()
    changed[:, 750:] *= -3
    first, second = (
        [p.probabilities for p in kb.Stream(decoder, 0.5).push(signal)] for signal in (SIGNAL, changed)
    )
    np.testing.assert_array_equal(first[:5], second[:5])
    assert not np.allclose(first[5], second[5])


def test_smoothing_threshold_and_timestamps(decoder):
    plain = np.array([p.probabilities for p in kb.Stream(decoder).push(SIGNAL)])
    stream = kb.Stream(decoder, smoothing=0.5, threshold=0.6)
    smooth = stream.push(SIGNAL[:, :300], 100 + np.arange(300)) + stream.push(
        SIGNAL[:, 300:], 400 + np.arange(1200)
    )
    kept = np.exp(-0.1 / 0.5)
    expected = lfilter([1 - kept], [1, -kept], plain - plain[0], axis=0) + plain[0]
    np.testing.assert_allclose([p.probabilities for p in smooth], expected, atol=1e-5)
    unsure = [p.label is None for p in smooth]
    assert unsure == (expected.max(axis=1) < 0.6).tolist() and 0 < sum(unsure) < len(unsure)
    assert [p.time for p in smooth] == list(range(349, 1600, 25))


def test_a_refused_chunk_changes_nothing_and_reset_starts_again(decoder):
    stream = kb.Stream(decoder, 1)
    expected = [p.confidence for p in stream.push(SIGNAL)]
    stream.reset()
    for chunk, message in (
        (SIGNAL.T, "Transpose"),
        (SIGNAL * np.nan, "nan in channel 0"),
        (SIGNAL[:2], "4 channels"),
    ):
        with pytest.raises(ValueError, match=message):
            stream.push(chunk)
    assert stream.push(SIGNAL[:, :0]) == []
    assert [p.confidence for p in stream.push(SIGNAL)] == expected
    with pytest.raises(NotFittedError):
        kb.Stream(small_decoder())
