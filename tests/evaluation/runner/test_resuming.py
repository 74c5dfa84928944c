"""Studies that resume from a folder, and that spread over a cluster."""

import json
import shutil
import signal
import subprocess
import sys
import threading
import time
from importlib import metadata
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import keras_biosig as kb
from keras_biosig.cli import main
from keras_biosig.evaluation import cross_validation
from keras_biosig.evaluation.runner._fold import Outcome
from keras_biosig.evaluation.runner.cache import FoldEntry

LDA = kb.evaluation.BandPowerLDA
X = np.random.default_rng(0).normal(size=(24, 2, 128))
DETAILS = {"y": ["rest", "grip"] * 12, "sfreq": 128, "channel_names": ["C3", "C4"], "unit": "uV"}


def noise(**changes):
    return kb.Trials(**({"X": X} | DETAILS | changes))


def study(cache, estimator=None, trials=None, **arguments):
    estimator, trials = estimator or LDA(), trials or noise()
    return kb.evaluate(estimator, trials, **({"n_splits": 3, "cache": cache} | arguments))


def assert_same(first, second):
    assert str(first) == str(second)
    assert first.histories == second.histories
    for name in ("table", "predictions", "probabilities"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)


@pytest.fixture
def computed(monkeypatch):
    """The folds that this process has trained."""
    folds, run_fold = [], cross_validation.run_fold
    monkeypatch.setattr(
        cross_validation,
        "run_fold",
        lambda *given, **options: folds.append(given[2]) or run_fold(*given, **options),
    )
    return folds


def test_a_second_run_trains_nothing(tmp_path, computed):
    first = study(tmp_path / "new" / "folds")
    assert_same(study(tmp_path / "new" / "folds", verbose=0, n_jobs=2), first)
    assert_same(study(str(tmp_path / "new" / "folds")), first)
    assert len(computed) == 3
    assert_same(study(None), first)


def test_both_scores_resume(tmp_path, computed):
    first, second = (kb.evaluate_both(LDA(), noise().windows(0.5), n_splits=2, cache=tmp_path) for _ in "12")
    assert len(computed) == 4
    assert_same(first.clean, second.clean)
    assert_same(first.shuffled, second.shuffled)


def test_a_decoder_resumes_with_its_curves(tmp_path, computed):
    def builder(n_channels, n_samples, n_classes, sfreq):
        import keras

        layers = [keras.Input((n_channels, n_samples)), keras.layers.Flatten()]
        return keras.Sequential([*layers, keras.layers.Dense(n_classes, "softmax")])

    first, second = (study(tmp_path, kb.Decoder(builder, epochs=2, verbose=0), n_splits=2) for _ in "12")
    assert len(computed) == 2
    assert len(first.histories[0]["loss"]) == 2
    assert_same(first, second)


ONE_SAMPLE = X.copy()
ONE_SAMPLE[-1, -1, -1] += 1e-3
CHANGES = {
    "a sample": {"trials": noise(X=ONE_SAMPLE)},
    "labels": {"trials": noise(y=["rest", "fist"] * 12)},
    "subjects": {"trials": noise(subject=np.arange(24) // 12)},
    "sessions": {"trials": noise(session=np.arange(24) // 12)},
    "sources": {"trials": noise(source=np.arange(24) + 1)},
    "rate": {"trials": noise(sfreq=100)},
    "channel names": {"trials": noise(channel_names=["C4", "C3"])},
    "unit": {"trials": noise(unit="mV")},
    "preprocessing": {"trials": noise(preprocess=[kb.dsp.Butterworth((4, 40))])},
    "crop": {"trials": noise().crop(0.25)},
    "rows": {"test_size": 0.25},
    "setting": {"estimator": LDA(band=(4, 40))},
    "estimator": {"estimator": kb.evaluation.RBFSVM()},
    "calibration": {"calibrate": True},
    "seed": {"seed": 1},
}


@pytest.mark.parametrize("change", CHANGES)
def test_no_fold_is_reused_after_a_change(tmp_path, computed, change):
    study(tmp_path)
    study(tmp_path, **CHANGES[change])
    assert len(computed) == 6
    study(tmp_path)
    assert len(computed) == 6


@pytest.mark.parametrize("package", ["numpy", "mne"])
def test_no_fold_is_reused_after_an_upgrade(tmp_path, computed, monkeypatch, package):
    study(tmp_path)
    version = metadata.version
    monkeypatch.setattr(metadata, "version", lambda name: "99" if name == package else version(name))
    study(tmp_path)
    assert len(computed) == 6


def test_a_search_over_a_pipeline_with_a_lambda_resumes(tmp_path, computed):
    for power in (2, 2, 4):
        steps = FunctionTransformer(lambda x, power=power: (x**power).mean(axis=-1)), GaussianNB()
        study(tmp_path, GridSearchCV(make_pipeline(*steps), {"gaussiannb__var_smoothing": [1e-9, 1]}, cv=2))
    assert len(computed) == 6


def with_other_answer(text):
    content = json.loads(text)
    content["fold"]["predicted"][0] ^= 1
    return json.dumps(content)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:-40],
        lambda _: "",
        lambda _: "[]",
        lambda _: '{"format_version": "x"}',
        with_other_answer,
    ],
)
def test_a_damaged_fold_is_computed_again(tmp_path, computed, damage):
    first = study(tmp_path)
    path = next(tmp_path.iterdir())
    path.write_text(damage(path.read_text()))
    with pytest.warns(UserWarning, match=f"{path.name} is damaged"):
        assert_same(study(tmp_path), first)
    study(tmp_path)
    assert len(computed) == 4


def test_one_fold_cannot_pass_for_another(tmp_path):
    first = study(tmp_path)
    shutil.copy(*sorted(tmp_path.iterdir())[:2])
    with pytest.warns(UserWarning, match="is damaged"):
        assert_same(study(tmp_path), first)


def test_a_newer_format_is_refused_and_kept(tmp_path):
    study(tmp_path)
    path = next(tmp_path.iterdir())
    path.write_text('{"format_version": 2}')
    with pytest.raises(ValueError, match=f"{path.name} has format version 2.*Upgrade"):
        study(tmp_path)
    assert path.read_text() == '{"format_version": 2}'


def test_format_version_1_is_read():
    outcome = FoldEntry(Path(__file__).parents[2] / "fixtures" / "fold_v1.json").load()
    assert outcome.predicted.tolist() == [1, 0]
    assert outcome.probabilities.tolist() == [[0.25, 0.75], [0.9, 0.1]]
    assert (outcome.history, outcome.flattened) == ({"loss": [0.7, 0.4]}, False)


def test_missing_probabilities_and_a_diverged_loss_survive(tmp_path):
    FoldEntry(tmp_path / "fold").store(Outcome(np.array([0]), {"loss": [np.float32(0.1), np.nan]}, True))
    outcome = FoldEntry(tmp_path / "fold").load()
    assert outcome.probabilities is None
    np.testing.assert_array_equal(outcome.history["loss"], [np.float32(0.1), np.nan])


def test_a_full_disk_does_not_end_the_study(tmp_path, monkeypatch):
    def full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.warns(UserWarning, match="could not be stored.*No space"):
        assert_same(study(tmp_path), study(None))
    assert not list(tmp_path.iterdir())


def test_bad_caches_are_refused_before_training(tmp_path, computed):
    (tmp_path / "file").touch()
    for cache in (True, "", tmp_path / "file"):
        with pytest.raises(ValueError, match=r"`cache` must be .*folder"):
            study(cache)
    lock = threading.Lock()
    with pytest.raises(ValueError, match="when `estimator` changes, but the state of a lock"):
        study(tmp_path, make_pipeline(FunctionTransformer(lambda x: lock and x), GaussianNB()))
    assert not computed


SCRIPT = """
import os, pathlib, sys, time
import joblib, numpy as np, keras_biosig as kb
from sklearn.naive_bayes import GaussianNB

class Logged(GaussianNB):
    def fit(self, X, y):
        super().fit(X, y)
        with open("fits", "a") as log:
            log.write("x")
        if os.path.getsize("fits") == 3:
            time.sleep(120)
        self.history_ = {"spread": [float(X.std())]}
        return self

trials = kb.Trials(np.random.default_rng(0).normal(size=(40, 2, 16)), np.arange(40) % 2, 16)
joblib.dump([kb.evaluate(Logged(), trials, cache=cache) for cache in ("folds", None)], "reports")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.slow
def test_a_killed_study_resumes(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    fits = tmp_path / "fits"
    fits.touch()
    with subprocess.Popen([sys.executable, "study.py"], cwd=tmp_path) as process:
        try:
            while fits.stat().st_size < 3 and process.poll() is None:
                time.sleep(0.05)
        finally:
            process.send_signal(signal.SIGKILL)
    assert process.returncode == -signal.SIGKILL
    assert len(list((tmp_path / "folds").iterdir())) == 2

    subprocess.run([sys.executable, "study.py"], cwd=tmp_path, check=True)
    killed, resumed, uncached = 3, 3, 5
    assert fits.stat().st_size == killed + resumed + uncached
    assert_same(*joblib.load(tmp_path / "reports"))


def test_a_fold_is_stored_while_an_earlier_one_runs(tmp_path, monkeypatch):
    run_fold, seen, first = cross_validation.run_fold, [], threading.Lock()

    def slow_at_first(*given, **options):
        if first.acquire(blocking=False):
            for _ in range(600):
                if len(list(tmp_path.glob("fold-*"))) == 2:
                    break
                time.sleep(0.05)
            seen.extend(tmp_path.glob("fold-*"))
        return run_fold(*given, **options)

    monkeypatch.setattr(cross_validation, "run_fold", slow_at_first)
    with joblib.parallel_config(backend="threading"):
        threaded = study(tmp_path, GaussianNB(), n_jobs=2)
    assert len(seen) == 2
    assert_same(threaded, study(None, GaussianNB()))


def test_the_command_resumes(tmp_path, computed):
    command = ["evaluate", "simulated_emg", "--model", "band_power_lda", "--cache", str(tmp_path)]
    first, second = (CliRunner().invoke(main, command) for _ in "12")
    assert first.exit_code == 0, first.output
    assert first.stdout == second.stdout
    assert len(computed) == 5


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_report_and_is_sent_the_data_once(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    expected, sent = study(None, n_splits=6), []
    monkeypatch.setattr(kb.Trials, "__getstate__", lambda self: sent.append(1) or vars(self), raising=False)
    # copy.copy would be counted too.
    monkeypatch.setattr(kb.Trials, "__copy__", shallow_copy, raising=False)
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        spread = study(tmp_path, n_splits=6, n_jobs=-1)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(executed.values()) >= 6
    assert len(sent) == 1
    assert len(list(tmp_path.iterdir())) == 6
    assert_same(spread, expected)


def shallow_copy(original):
    duplicate = object.__new__(type(original))
    vars(duplicate).update(vars(original))
    return duplicate
