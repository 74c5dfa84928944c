import numpy as np
import pandas as pd
import pytest

import keras_biosig as kb
from keras_biosig.datasets import write_simulated


def test_subjects_written_in_turn_are_read_as_emotivpro_exports(tmp_path):
    for subject in (12, 3):
        write_simulated("emotiv", tmp_path, subjects=subject, n_trials=6, duration=2)
    trials = kb.read_trials(tmp_path)
    assert (trials.shape, trials.sfreq, set(trials.subject)) == ((12, 14, 256), 128, {"3", "12"})
    assert trials.classes.tolist() == ["EOS", "IOS", "MOS", "ROS", "SROS", "TOS"]
    columns = pd.read_csv(tmp_path / trials.source[0], skiprows=1)
    np.testing.assert_allclose(
        trials.X[0].T, columns[[f"EEG.{name}" for name in trials.channel_names]], rtol=1e-6
    )


def test_the_electrodes_are_those_of_a_real_export(tmp_path, real_data):
    real = pd.read_csv(real_data("devices") / "emotivpro" / "export.csv", skiprows=1)
    ours = pd.read_csv(
        write_simulated("emotiv", tmp_path, n_trials=6, duration=1) / "s01/EOS_1.csv", skiprows=1
    )
    assert list(ours) == list(real.drop(columns="OriginalTimestamp"))


def test_nothing_is_written_beside_a_users_manifest_or_for_uneven_states(tmp_path):
    (tmp_path / "manifest.csv").write_text("file,label\n")
    with pytest.raises(ValueError, match=r"manifest\.csv exists and is not simulated"):
        write_simulated("emotiv", tmp_path)
    with pytest.raises(ValueError, match="`n_trials` must be a multiple of 6"):
        write_simulated("emotiv", tmp_path / "new", n_trials=8)
    assert [path.name for path in tmp_path.iterdir()] == ["manifest.csv"]
