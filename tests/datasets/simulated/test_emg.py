import numpy as np
import pytest
from scipy.signal import welch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from keras_biosig.datasets import simulate_emg


def amplitude(trials):
    return np.log(trials.X.std(axis=-1))


def spectral_shape(trials):
    power = welch(trials.X, nperseg=32)[1]
    return np.log(power / power.sum(axis=-1, keepdims=True)).mean(axis=1)


@pytest.mark.parametrize("features", [amplitude, spectral_shape])
@pytest.mark.parametrize("settings", [{}, {"n_channels": 1, "n_classes": 2, "sfreq": 128}])
def test_either_effect_alone_carries_over_to_another_seed(features, settings):
    train, test = simulate_emg(seed=0, **settings), simulate_emg(seed=1, **settings)
    assert LinearDiscriminantAnalysis().fit(features(train), train.y).score(features(test), test.y) > 0.95


def test_shape_labels_and_name():
    trials = simulate_emg(n_trials=16, n_channels=2, n_classes=8, duration=0.5, sfreq=202)
    assert (trials.shape, trials.channel_names) == ((16, 2, 101), ["EMG1", "EMG2"])
    assert np.bincount(trials.targets).tolist() == [2] * 8
    assert (trials.name, trials.y.dtype.kind) == ("simulated EMG", "U")


def test_the_seed_fixes_the_noise():
    np.testing.assert_array_equal(simulate_emg(seed=3).X, simulate_emg(seed=3).X)
    assert not np.array_equal(simulate_emg(seed=3).X, simulate_emg(seed=4).X)


@pytest.mark.parametrize(
    ("name", "value"),
    [("n_trials", 2), ("n_channels", 0), ("n_classes", 1.5), ("duration", 0.001), ("sfreq", 0)],
)
def test_bad_arguments(name, value):
    with pytest.raises(ValueError, match=f"`{name}`"):
        simulate_emg(**{name: value})
