import subprocess
import sys
import threading

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import keras_biosig as kb
from keras_biosig.evaluation import runner

calls = []


@pytest.fixture(autouse=True)
def forget_calls():
    calls.clear()


class Spy(ClassifierMixin, BaseEstimator):
    _accepts_trials = True

    def __init__(self, setting=0, verbose=1):
        self.setting = setting
        self.verbose = verbose

    def fit(self, trials, y=None):
        calls.append(("fit", trials, self.verbose))
        self.classes_ = np.unique(y)
        self.history_ = {"loss": [1.0, 0.5]}
        return self

    def calibrate(self, trials):
        calls.append(("calibrate", trials, self.verbose))

    def predict(self, trials):
        calls.append(("predict", trials, self.verbose))
        return np.repeat(self.classes_[0], len(trials))


def log_power(X):
    return np.log(X.var(axis=2))


def power_lda():
    return make_pipeline(FunctionTransformer(log_power), StandardScaler(), LinearDiscriminantAnalysis())


def loud_and_quiet(n=48):
    y = np.arange(n) % 2
    X = np.random.default_rng(0).normal(size=(n, 2, 40)) * (1 + 3 * y[:, None, None])
    labels = np.array(["rest", "grip"])[y]
    return kb.Trials(X, labels, 40, subject=np.arange(n) * 3 // n, session=np.arange(n) // 2 % 2)


def fingerprinted():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 8, 1)) + 0.05 * rng.normal(size=(200, 8, 20))
    return kb.Trials(X, rng.permutation(200) % 2, 20).windows(0.2)


def test_fingerprints_score_chance_unless_shuffled():
    clean = kb.evaluate(KNeighborsClassifier(1), fingerprinted())
    shuffled = kb.evaluate(KNeighborsClassifier(1), fingerprinted(), split="shuffled")
    assert abs(clean.accuracy - 0.5) < 0.12 and not clean.leaky and "LEAKY" not in str(clean)
    assert shuffled.accuracy > 0.95 and shuffled.leaky
    assert (
        str(shuffled).startswith("LEAKY") and "LEAKY" in repr(shuffled) and "LEAKY" in shuffled._repr_html_()
    )


def test_shuffling_whole_trials_does_not_leak():
    assert not kb.evaluate(power_lda(), loud_and_quiet(), split="shuffled").leaky


@pytest.mark.parametrize("split", ["trial", "session", "subject"])
def test_test_signals_never_reach_training(split):
    trials = loud_and_quiet()
    report = kb.evaluate(Spy(), trials, split=split)
    tested = report.predictions.query("fold == 1")["trial"].to_numpy()
    before = calls[0][1]
    calls.clear()
    trials.X[tested] *= 1000
    if split != "trial":  # The trial split is stratified, so its folds follow the labels.
        trials.y[tested] = np.random.default_rng(0).permutation(trials.y[tested])
    kb.evaluate(Spy(), trials, split=split)
    after = calls[0][1]
    assert np.array_equal(after.X, loud_and_quiet().X[before.source]) and np.array_equal(after.y, before.y)
    assert all(seen.y is None for call, seen, _ in calls if call == "predict")


@pytest.mark.parametrize("split", ["trial", "session", "subject", "shuffled"])
def test_a_real_effect_is_found_and_the_estimator_stays_unfitted(split):
    estimator = power_lda()
    report = kb.evaluate(estimator, loud_and_quiet(), split=split)
    assert report.accuracy == 1 and not report.notes and not hasattr(estimator[-1], "classes_")


def test_mne_estimators_get_three_dimensions():
    import mne

    with mne.use_log_level("error"):
        report = kb.evaluate(
            make_pipeline(mne.decoding.CSP(2), LinearDiscriminantAnalysis()), loud_and_quiet()
        )
    assert report.accuracy == 1 and not report.notes


@pytest.mark.parametrize("searched", [False, True])
def test_flattening_is_noted(searched):
    estimator = GridSearchCV(KNeighborsClassifier(), {"p": [2]}, cv=2) if searched else KNeighborsClassifier()
    printed = str(kb.evaluate(estimator, loud_and_quiet(), n_splits=2))
    assert "laid end to end" in " ".join(printed.split())


@pytest.mark.parametrize("cv", [2, GroupKFold(2)])
def test_a_search_keeps_sources_apart(cv):
    trials = loud_and_quiet().windows(0.25)
    trials = trials[np.random.default_rng(0).permutation(len(trials))]
    report = kb.evaluate(GridSearchCV(Spy(), {"setting": [0, 1]}, cv=cv), trials, n_splits=2)
    assert len(calls) == 2 * (4 + 1) * 2
    for (_, train, _), (_, test, _) in zip(calls[::2], calls[1::2], strict=True):
        assert not set(train.source) & set(test.source)
    assert report.histories == [{"loss": [1.0, 0.5]}] * 2


@pytest.mark.parametrize("cv", [GroupKFold(2), KFold(2)])
def test_a_search_may_end_a_pipeline(cv):
    search = GridSearchCV(KNeighborsClassifier(), {"n_neighbors": [1, 3]}, cv=cv)
    assert kb.evaluate(make_pipeline(FunctionTransformer(log_power), search), loud_and_quiet()).accuracy == 1


@pytest.mark.parametrize("estimator", [Spy(), make_pipeline(Spy())])
def test_each_test_sitting_is_calibrated_without_labels(estimator):
    report = kb.evaluate(estimator, loud_and_quiet(), split="subject", calibrate=True)
    assert [call for call, *_ in calls] == ["fit", "calibrate", "predict", "calibrate", "predict"] * 3
    tests = [seen for call, seen, _ in calls if call != "fit"]
    for calibrated, predicted in zip(tests[::2], tests[1::2], strict=True):
        assert calibrated.y is None and np.array_equal(calibrated.X, predicted.X)
        assert len(set(zip(calibrated.subject, calibrated.session, strict=True))) == 1
    assert report.calibrated and "calibrated" in str(report)


def test_a_class_missing_from_training_is_named():
    trials = loud_and_quiet()
    y = np.where(np.arange(48) < 2, "pinch", trials.y)
    with pytest.warns(UserWarning, match="'pinch'.* 1 of 3 folds"):
        report = kb.evaluate(power_lda(), kb.Trials(trials.X, y, 40, subject=trials.subject), "subject")
    assert report.per_class.loc["pinch", "recall"] == 0 and "'pinch' is tested" in str(report)


def test_parallel_folds_repeat_serial_ones_for_an_unseeded_estimator():
    serial, parallel = (
        kb.evaluate(RandomForestClassifier(3), fingerprinted(), n_splits=2, n_jobs=n_jobs)
        for n_jobs in (1, 2)
    )
    assert serial.predictions.equals(parallel.predictions)


@pytest.mark.parametrize("verbose", [0, 1])
def test_verbose_reaches_the_decoder(verbose):
    spy = Spy()
    kb.evaluate(spy, loud_and_quiet(), verbose=verbose)
    assert {level for *_, level in calls} == {verbose} and spy.verbose == 1


def test_the_bar_moves_during_a_single_long_fold(monkeypatch):
    from tqdm import tqdm

    moved = threading.Event()

    class Bar(tqdm):
        def update(self, n=1):
            moved.set()

    class Slow(DummyClassifier):
        def fit(self, X, y):
            assert moved.wait(60)
            return super().fit(X, y)

    monkeypatch.setattr(runner, "progress", lambda *_, **__: Bar(disable=True))
    kb.evaluate(Slow(), loud_and_quiet(), n_splits=1, test_size=0.3)


def test_scikit_learn_estimators_and_plots_do_not_load_tensorflow():
    code = """
import sys, numpy as np, keras_biosig as kb
from sklearn.dummy import DummyClassifier
kb.plots.confusion(kb.evaluate(DummyClassifier(), kb.Trials(np.zeros((10, 1, 4)), [0, 1] * 5, 4)))
assert not {"tensorflow", "keras"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout == b""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": "subjects"}, "Did you mean 'subject'"),
        ({"split": "subject", "per_subject": True}, "per_subject"),
        ({"n_splits": 1}, "n_splits"),
        ({"test_size": 30}, "test_size"),
        ({"test_size": 0}, "test_size"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"seed": -1}, "seed"),
        ({"calibrate": True}, "DummyClassifier has none"),
        ({"estimator": "eegnet"}, "kb.Decoder"),
        ({"estimator": DummyClassifier}, "scikit-learn classifier"),
        ({"estimator": LinearRegression(), "trials": fingerprinted()}, "must be a classifier"),
        ({"trials": np.zeros((4, 1, 4))}, "kb.Trials"),
        ({"trials": kb.Trials(np.zeros((4, 1, 4)), None, 4)}, "labels"),
        ({"trials": loud_and_quiet()[:0]}, "empty"),
        ({"trials": kb.Trials([[[0.0]], [[np.nan]]], [0, 1], 4)}, "Trial 1, channel 0"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        kb.evaluate(**({"estimator": DummyClassifier(), "trials": loud_and_quiet()} | options))
