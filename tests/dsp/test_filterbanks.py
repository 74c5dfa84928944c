import inspect

import librosa
import numpy as np
import pytest
from scipy import signal

import keras_biosig as kb


def test_gammatone_has_the_signature_of_librosas_mel_bank():
    ours, theirs = (
        [(p.name, p.kind, p.default) for p in inspect.signature(bank).parameters.values()]
        for bank in (kb.dsp.gammatone, librosa.filters.mel)
    )
    assert ours == theirs


@pytest.mark.parametrize(
    ("form", "options", "tolerance"), [("fir", {"numtaps": 4000}, 1e-4), ("iir", {}, 0.02)]
)
def test_responses_equal_scipys(form, options, tolerance):
    bank = kb.dsp.gammatone(sr=16000, n_fft=1024, n_mels=12, fmin=200, fmax=6000, norm=None)
    erb_numbers = np.linspace(*np.log(1 + np.array([200, 6000]) / (9.26449 * 24.7)), 14)[1:-1]
    for weights, centre in zip(bank, np.expm1(erb_numbers) * 9.26449 * 24.7, strict=True):
        coefficients = signal.gammatone(centre, form, fs=16000, **options)
        response = np.abs(
            signal.freqz(*coefficients, [*np.fft.rfftfreq(1024, 1 / 16000), centre], fs=16000)[1]
        )
        np.testing.assert_allclose(weights, response[:-1] / response[-1], atol=tolerance)


def test_norms():
    arguments = {"sr": 16000, "n_fft": 4096, "n_mels": 8, "fmin": 300, "fmax": 5000}
    np.testing.assert_allclose(kb.dsp.gammatone(**arguments).sum(axis=1) * 16000 / 4096, 1, atol=0.01)
    np.testing.assert_allclose(np.linalg.norm(kb.dsp.gammatone(**arguments, norm=2), axis=1), 1, atol=1e-5)
    with pytest.raises(ValueError, match="`norm`"):
        kb.dsp.gammatone(**arguments, norm="area")
