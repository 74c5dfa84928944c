import functools
import subprocess
import sys

import mne.decoding
import numpy as np
import pyriemann
import pytest
from scipy import linalg, signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import keras_biosig as kb
from keras_biosig.evaluation import CSPLDA, RBFSVM, BandPowerLDA, TangentSpace

both = pytest.mark.parametrize("kind", [CSPLDA, TangentSpace])
every = pytest.mark.parametrize(
    "kind", [CSPLDA, TangentSpace, BandPowerLDA, functools.partial(RBFSVM, features="band_power")]
)


def simulated(gain=2.0, n_classes=2):
    """Three people with very different electrode gains. The class makes one channel louder."""
    rng = np.random.default_rng(0)
    y, subject = np.arange(72) % n_classes, np.arange(72) // 24
    X = rng.normal(size=(72, 4, 100))
    X[np.arange(72), y] *= gain
    X *= np.array([[1, 1, 2, 1], [1, 1, 1, 3], [20, 1, 1, 1]])[subject, :, None]
    return kb.Trials(X, np.array(["left", "right", "feet"])[y], 100, list("abcd"), subject=subject)


@both
def test_equals_the_libraries_on_signals_prepared_by_scipy(kind):
    trials = simulated(gain=1.15)
    X = signal.sosfiltfilt(
        signal.butter(3, (4, 40), "bandpass", fs=100, output="sos"), trials.X.astype(float)
    )
    for own in np.split(X, 3):
        own[:] = linalg.inv(linalg.sqrtm(np.mean([np.cov(x, bias=True) for x in own], axis=0))) @ own
    steps = {
        CSPLDA: [mne.decoding.CSP(4), LinearDiscriminantAnalysis()],
        TangentSpace: [
            pyriemann.estimation.Covariances("oas"),
            pyriemann.tangentspace.TangentSpace(),
            LogisticRegression(),
        ],
    }
    expected = make_pipeline(*steps[kind]).fit(X[:48], trials.y[:48]).predict_proba(X[48:])
    ours = kind((4, 40), align=True).fit(trials[:48]).calibrate(trials.X[48:])
    np.testing.assert_allclose(ours.predict_proba(trials[48:]), expected, atol=2e-3)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_band_power_and_svm_equal_the_libraries(n_classes):
    trials = simulated(gain=1.2, n_classes=n_classes)[:48]
    X, y = trials.X - trials.X.mean(axis=-1, keepdims=True), trials.y[:36]
    density = signal.welch(X, 100, nperseg=100)[1]
    power = np.log(np.add.reduceat(density[..., :40], [1, 4, 8, 14, 30], axis=-1)).reshape(48, -1)
    expected = LinearDiscriminantAnalysis("lsqr", "auto").fit(power[:36], y).predict_proba(power[36:])
    np.testing.assert_allclose(
        BandPowerLDA().fit(trials[:36]).predict_proba(trials[36:]), expected, atol=1e-3
    )
    for name, features in {"raw": X.reshape(48, -1), "band_power": power}.items():
        svm = make_pipeline(StandardScaler(), SVC(C=3, break_ties=True)).fit(features[:36], y)
        ours = RBFSVM(features=name, C=3).fit(trials[:36])
        np.testing.assert_array_equal(ours.predict(trials), svm.predict(features))
    with pytest.raises(ValueError, match="Did you mean 'band_power'"):
        RBFSVM(features="bandpower").fit(trials)


def test_band_power_of_short_windows_at_a_low_rate():
    trials = simulated(gain=6)[:24]
    assert BandPowerLDA(sfreq=40).fit(trials.X[..., :10], trials.y).score(trials.X[..., -10:], trials.y) > 0.9


@both
def test_calibration_adapts_to_a_new_person(kind):
    trials = simulated()
    assert kb.evaluate(kind(align=True), trials, split="subject", calibrate=True, verbose=0).accuracy > 0.95
    with pytest.warns(UserWarning, match="channel a is far"):
        assert kind(align=True).fit(trials[:48]).score(trials[48:]) < 0.7


@every
@pytest.mark.parametrize("align", [False, True])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_singular_covariances_in_volts(kind, align, n_classes):
    trials = simulated(n_classes=n_classes)[:24]
    X = np.pad(trials.X - trials.X.mean(axis=1, keepdims=True), ((0, 0), (0, 1), (0, 0))) * 1e-6
    fitted = kind(align=align, sfreq=100).fit(X, trials.y)
    assert fitted.score(X, trials.y) > 0.9
    X[0] = 0
    with pytest.warns(UserWarning, match="In 1 of 24 windows, channel 0 is flat"):
        assert np.isfinite(fitted.fit(X, trials.y).predict_proba(X)).all()


@every
def test_channels_are_matched_by_name_and_the_input_is_untouched(kind):
    trials = simulated()
    fitted = kind(align=True).fit(trials)
    np.testing.assert_allclose(fitted.predict_proba(trials.pick(list("dcba"))), fitted.predict_proba(trials))
    np.testing.assert_array_equal(trials.X, simulated().X)


@every
def test_bad_input(kind):
    trials = simulated()
    fitted = kind().fit(trials)
    for message, call in {
        "sfreq": lambda: kind().fit(trials.X, trials.y),
        "100 Hz": lambda: kind(sfreq=50).fit(trials),
        "labels": lambda: kind(sfreq=100).fit(trials.X),
        "two classes": lambda: kind().fit(trials[::2]),
        "Nyquist": lambda: kind(band=(4, 60)).fit(trials),
        "one subject": lambda: fitted.calibrate(trials),
        "flat": lambda: fitted.calibrate(trials.X * 0),
        "swapped": lambda: fitted.predict(trials.X.transpose(0, 2, 1)),
        "NaN": lambda: fitted.predict(trials.X * np.nan),
        "not fitted": lambda: kind().predict(trials),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()


def test_a_missing_extra_gives_its_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyriemann", None)
    with pytest.raises(ImportError, match=r"pip install .*\[riemann\]"):
        TangentSpace().fit(simulated())


def test_prints_nothing_and_needs_no_tensorflow():
    code = """
import sys, keras_biosig as kb
trials = kb.datasets.simulate_emg()[:30]
for kind in (kb.evaluation.CSPLDA, kb.evaluation.TangentSpace, kb.evaluation.BandPowerLDA, kb.evaluation.RBFSVM):
    kind(band=(20, 90), align=True).fit(trials).predict(trials)
assert "tensorflow" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
