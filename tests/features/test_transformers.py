import pickle

import numpy as np
import pytest
import pywt
from scipy import signal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from statsmodels.regression.linear_model import burg

import keras_biosig as kb
from keras_biosig.features import DWT, GTCC, MFCC, Burg, FeatureSet, Preprocess, Welch

TRANSFORMERS = [Burg(), Welch(), MFCC(), GTCC(frames="all"), DWT(), FeatureSet("mfcc+dwt", n_selected=None)]


@pytest.fixture(scope="module")
def trials():
    X = np.random.default_rng(0).laplace(size=(24, 4, 256)) * 10
    X[12:] *= [[3], [1], [0.5], [2]]
    return kb.Trials(X, ["a", "b"] * 12, 128, ["F3", "F4", "O1", "O2"], subject=np.repeat([1, 2], 12))


def scaled(trials, gain):
    return kb.Trials(trials.X * gain, trials.y, trials.sfreq, trials.channel_names, trials.subject)


def centred(trials, transformer):
    return (trials.X - trials.X.mean(axis=-1, keepdims=True, dtype=float)) / transformer.amplitude_


@pytest.mark.parametrize("template", TRANSFORMERS, ids=repr)
def test_contract(template, trials):
    with pytest.raises(NotFittedError):
        clone(template).transform(trials)
    fitted = clone(template).fit(trials)
    values = fitted.transform(trials)
    assert values.shape == (24, len(set(fitted.get_feature_names_out())))
    in_volts = clone(template).set_params(sfreq=128).fit_transform(trials.X * 1e-6)
    np.testing.assert_allclose(in_volts, values, atol=5e-3)
    reordered = trials[:3].pick(trials.channel_names[::-1])
    np.testing.assert_allclose(pickle.loads(pickle.dumps(fitted)).transform(reordered), values[:3], atol=5e-3)
    assert np.isfinite(fitted.transform(np.zeros((1, 4, 256)))).all()


def test_spectra_match_scipy_and_statsmodels(trials):
    welch, ar = Welch(log=False).fit(trials), Burg().fit(trials)
    expected = signal.welch(centred(trials, welch), 128, "hamming", 64, nfft=128)[1]
    np.testing.assert_allclose(welch.transform(trials), expected.reshape(24, -1), rtol=1e-3)
    coefficients, variance = burg(centred(trials, ar)[0, 0], 10)
    density = 2 * variance / 128 / np.abs(np.fft.rfft(np.r_[1, -coefficients], 256)) ** 2
    np.testing.assert_allclose(ar.transform(trials)[0, 1:128], 10 * np.log10(density[1:128]), atol=1e-2)


@pytest.mark.parametrize(("kind", "layer"), [(MFCC, kb.layers.MFCC), (GTCC, kb.layers.GTCC)])
def test_cepstra_are_the_layers(kind, layer, trials):
    fitted = kind(band=(2, 45)).fit(trials)
    expected = np.asarray(layer(128, band=(2, 45))(centred(trials, fitted))).mean(axis=2)
    np.testing.assert_allclose(fitted.transform(trials), expected.reshape(24, -1), atol=1e-3)


def test_wavelet_energy_lands_in_its_band():
    tone = np.sin(2 * np.pi * 12 * np.arange(512) / 128)
    dwt = DWT(sfreq=128).fit(tone[None, None])
    values = dict(zip(dwt.get_feature_names_out(), dwt.transform(tone[None, None])[0], strict=True))
    assert values["ch0_D3_share"] > 0.7
    detail = pywt.wavedec(tone / tone.std(), "db4", level=4)[2]
    assert values["ch0_D3_energy"] == pytest.approx(10 * np.log10(np.mean(detail**2)), abs=1e-3)


def test_preprocess_matches_scipy_and_feeds_a_pipeline(trials):
    model = make_pipeline(Preprocess(n_selected=2), DWT()).fit(trials)
    expected = trials.X[:, model[0].selected_].astype(float)
    expected -= expected.mean(axis=-1, keepdims=True)
    for order, edges, kind in [(1, 0.16, "highpass"), (3, (8, 30), "bandpass")]:
        expected = signal.sosfiltfilt(signal.butter(order, edges, kind, fs=128, output="sos"), expected)
    np.testing.assert_allclose(model[0].transform(trials).X, expected, atol=2e-2)
    assert model.get_feature_names_out()[0].startswith(trials.channel_names[model[0].selected_[0]])


def test_calibration_repeats_alignment_in_any_unit(trials):
    features = FeatureSet("gtcc+mfcc", align=True)
    aligned = features.fit_transform(trials)
    np.testing.assert_allclose(aligned[12:].mean(axis=0), 0, atol=1e-6)
    np.testing.assert_allclose(aligned[12:].std(axis=0), 1, atol=1e-6)
    in_volts = scaled(trials[12:], 1e-6)
    np.testing.assert_allclose(features.calibrate(in_volts).transform(in_volts), aligned[12:], atol=5e-3)
    with pytest.raises(ValueError, match="one subject and session"):
        features.calibrate(trials)
    with pytest.raises(ValueError, match="flat"):
        features.calibrate(np.zeros((4, 4, 256)))


def test_test_data_never_reaches_ica_or_the_scalers(trials):
    states = []

    class Watched(FeatureSet):
        def transform(self, X):
            values = super().transform(X)
            if X.subject[0] == 2:
                states.append(np.r_[self.preprocess_.selected_, self.amplitude_, self.mean_, self.scale_])
            return values

    tampered = scaled(trials, np.repeat([1, 1000], 12)[:, None, None])
    tampered.y = np.r_[trials.y[:12], trials.y[12:][::-1]]
    for data in (trials, tampered):
        kb.evaluate(make_pipeline(Watched("mfcc", n_selected=2), kb.evaluation.PNN()), data, "subject")
    alone = FeatureSet("mfcc", n_selected=2).fit(trials[:12])
    assert len(states) >= 2
    for state in states:
        np.testing.assert_array_equal(
            state, np.r_[alone.preprocess_.selected_, alone.amplitude_, alone.mean_, alone.scale_]
        )


def test_cnn_features_calibrate_in_any_unit(trials):
    features = FeatureSet("gtcc+mfcc+cnn", cnn_args={"width": 0.1}, epochs=1, sfreq=128, verbose=0)
    values = features.fit_transform(trials.X, trials.y)
    assert values.shape == (24, len(features.get_feature_names_out()))
    assert values.std(axis=0).max() == pytest.approx(1)
    in_volts = trials.X * 1e-6
    np.testing.assert_allclose(features.calibrate(in_volts).transform(in_volts), values, atol=2e-2)


@pytest.mark.parametrize(
    ("transformer", "message"),
    [
        (FeatureSet("gtc"), "Did you mean 'gtcc'"),
        (MFCC(frames="median"), "`frames`"),
        (DWT(wavelet="morse"), "`wavelet`"),
        (DWT(level=9), "at most 5"),
        (Preprocess(band=(8, 90)), "Nyquist"),
        (Welch(sfreq=100), "100 Hz"),
    ],
)
def test_bad_settings(transformer, message, trials):
    with pytest.raises(ValueError, match=message):
        transformer.fit(trials)


def test_bad_signals(trials):
    with pytest.raises(ValueError, match="sfreq"):
        DWT().fit(trials.X)
    with pytest.raises(ValueError, match="swapped"):
        DWT().fit(trials).transform(trials.X.transpose(0, 2, 1))
    with pytest.raises(ValueError, match="NaN"):
        DWT().fit(trials).transform(trials.X * np.nan)
