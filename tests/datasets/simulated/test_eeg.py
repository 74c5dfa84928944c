import shutil

import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from keras_biosig import datasets
from keras_biosig.datasets import simulate_eeg, write_simulated
from keras_biosig.evaluation import evaluate


def log_power(signals):
    return np.log(np.diff(signals).var(axis=-1))


def transfer(train, test):
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.5).fit(log_power(train.X), train.y)
    return classifier.score(log_power(test.X), test.y)


def test_the_noise_is_one_over_f_at_ten_microvolts():
    trials = simulate_eeg(effect=0, fingerprint=0)
    hertz, power = welch(trials.X, 128, nperseg=128)
    slope = np.polyfit(np.log(hertz[3:60]), np.log(power.mean(axis=(0, 1))[3:60]), 1)[0]
    assert (slope, np.sqrt(np.mean(trials.X**2))) == pytest.approx((-1, 10), rel=0.05)


@pytest.mark.parametrize("seed", [0, 1])
def test_each_class_has_its_rhythm_on_its_channels(seed):
    trials = simulate_eeg(60, ["C3", "Cz", "C4", "Pz"], n_classes=3, seed=seed)
    power = welch(trials.X, 128, nperseg=128)[1]
    peaks = [(4 + power[trials.targets == k].mean(axis=0)[:, 4:].argmax(axis=1)) for k in range(3)]
    assert [peaks[0][0], peaks[0][3], peaks[1][1], peaks[2][2]] == [10, 10, 20, 30]
    assert peaks[2][0] < 8


def test_the_effect_carries_over_to_another_seed_unless_removed():
    def score(effect):
        return transfer(*(simulate_eeg(400, n_subjects=20, effect=effect, seed=seed) for seed in (0, 1)))

    assert score(1) > 0.9
    assert score(0) == pytest.approx(0.5, abs=0.08)


def test_fingerprints_leak_through_shuffled_windows_alone():
    classifier = make_pipeline(FunctionTransformer(log_power), KNeighborsClassifier(1))

    def report(fingerprint, **options):
        windows = simulate_eeg(200, duration=5, effect=0, fingerprint=fingerprint).windows(1.0)
        return evaluate(classifier, windows, verbose=0, **options)

    clean, shuffled = report(1), report(1, split="shuffled")
    assert (clean.accuracy, clean.leaky) == (pytest.approx(0.5, abs=0.1), False)
    assert shuffled.accuracy > 0.85 and shuffled.leaky
    assert report(0, split="shuffled").accuracy == pytest.approx(0.5, abs=0.06)


def test_every_session_has_every_class_and_the_seed_fixes_all():
    settings = {"n_trials": 20, "n_classes": 3, "n_subjects": 3, "n_sessions": 2, "sfreq": 20}
    trials = simulate_eeg(**settings)
    assert len(set(zip(trials.subject, trials.session, trials.y, strict=True))) == 18
    np.testing.assert_array_equal(trials.X, simulate_eeg(**settings).X)
    assert not np.array_equal(trials.X, simulate_eeg(**settings, seed=1).X)


@pytest.mark.parametrize(
    ("name", "value"),
    [("n_trials", 1), ("channel_names", 4), ("effect", -1), ("fingerprint", np.nan), ("n_sessions", 0)],
)
def test_bad_simulator_arguments(name, value):
    with pytest.raises(ValueError, match=f"`{name}`"):
        simulate_eeg(**{name: value})


@pytest.mark.parametrize(
    ("dataset", "kind"),
    [
        *[("deap", "python2"), ("deap", "python3"), ("deap", "mat"), ("seed", "v5"), ("seed", "v7.3")],
        *[("bci_iv_2a", "mat"), ("bci_iv_2a", "gdf")],
    ],
)
def test_written_files_load_as_simulated_even_from_a_zip(tmp_path, dataset, kind):
    folder = write_simulated(dataset, tmp_path / "data", kind, n_trials=6)
    for path in (folder, shutil.make_archive(tmp_path / "packed", "zip", folder)):
        assert getattr(datasets, f"load_{dataset}")(path).name.startswith("simulated EEG")


@pytest.mark.parametrize(("dataset", "options"), [("deap", {}), ("deap", {"label": "arousal"}), ("seed", {})])
def test_written_classes_can_be_learned(tmp_path, dataset, options):
    trials = getattr(datasets, f"load_{dataset}")(write_simulated(dataset, tmp_path, None, [1, 2]), **options)
    assert transfer(trials[trials.subject == 1], trials[trials.subject == 2]) > 0.85


def test_a_recording_is_never_replaced_and_a_mixture_is_named(tmp_path):
    for _ in range(2):
        write_simulated("deap", tmp_path, "mat", n_trials=2)
    content = loadmat(tmp_path / "s01.mat")
    savemat(tmp_path / "s02.mat", {name: content[name] for name in ("data", "labels")})
    before = (tmp_path / "s02.mat").read_bytes()
    with pytest.raises(ValueError, match=r"s02\.mat exists and is not simulated"):
        write_simulated("deap", tmp_path, "mat", 2)
    assert (tmp_path / "s02.mat").read_bytes() == before
    assert datasets.load_deap(tmp_path).name.startswith("partly simulated")


@pytest.mark.parametrize(
    ("name", "value"),
    [("dataset", "dreamer"), ("file_format", "v5"), ("subjects", 10), ("n_trials", 7), ("duration", 1)],
)
def test_bad_writer_arguments_write_nothing(tmp_path, name, value):
    with pytest.raises(ValueError, match=f"`{name}`"):
        write_simulated(**{"dataset": "bci_iv_2a", "folder": tmp_path, name: value})
    assert not any(tmp_path.iterdir())
