import shutil

import numpy as np
import pytest
from scipy.io import savemat

import keras_biosig as kb

TASKS = ["Arithmetic", "Mirror_image", "Relax", "Stroop"]
SIGNALS = np.random.default_rng(0).normal(size=(32, 3200)).astype(np.float32)


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "sam40" / "filtered_data").mkdir(parents=True)
    for subject in (2, 10):
        for task in TASKS:
            for trial in (1, 2, 3):
                savemat(folder / f"{task}_sub_{subject}_trial{trial}.mat", {"Clean_data": SIGNALS + trial})
    return folder


def test_one_trial_for_each_file(folder, tmp_path, monkeypatch):
    (raw := folder.with_name("raw_data")).mkdir()
    savemat(raw / "Relax_sub_2_trial1.mat", {"Data": SIGNALS})
    monkeypatch.setenv("KERAS_BIOSIG_DATA", str(tmp_path))
    for path in (None, folder, shutil.make_archive(tmp_path / "packed", "zip", folder.parent)):
        trials = kb.datasets.load_sam40(path)
        assert (trials.shape, trials.sfreq, trials.unit) == ((24, 32, 3200), 128, "uV")
        assert trials.y.tolist() == [task.lower() for task in TASKS for _ in range(3)] * 2
        assert (trials.subject.tolist(), set(trials.session)) == ([2] * 12 + [10] * 12, {1})
        assert (len(set(trials.source)), trials.source[4]) == (24, "Mirror_image_sub_2_trial2")
        np.testing.assert_array_equal(trials.X[4], SIGNALS + 2)


def test_subjects_and_preprocessing(folder):
    step = kb.dsp.Butterworth((4, 40))
    trials = kb.datasets.load_sam40(folder, 10, preprocess=[step])
    assert set(trials.subject) == {10}
    np.testing.assert_allclose(trials.X[0], step.apply(SIGNALS + 1, 128), atol=1e-5)


def test_what_is_refused(folder):
    with pytest.raises(ValueError, match="from 1 to 40"):
        kb.datasets.load_sam40(folder, 41)
    with pytest.raises(FileNotFoundError, match="arithmetic_sub_3_trial1"):
        kb.datasets.load_sam40(folder, 3)
    with pytest.raises(FileNotFoundError, match="not downloaded for you"):
        kb.datasets.load_sam40()
    for signals, message in ((SIGNALS[:5], r"shape \(5, 3200\)"), (SIGNALS * np.nan, "missing or infinite")):
        savemat(folder / "Relax_sub_2_trial1.mat", {"Clean_data": signals})
        with pytest.raises(ValueError, match=f"Relax_sub_2_trial1.*{message}"):
            kb.datasets.load_sam40(folder)


@pytest.fixture(scope="module")
def published(real_data):
    return real_data("sam40")


def test_real_recordings(published):
    trials = kb.datasets.load_sam40(published, [1, 2])
    names = [line.split()[-1] for line in (published / "Coordinates.locs").read_text().strip().splitlines()]
    assert (trials.shape, trials.channel_names) == ((24, 32, 3200), names)
    assert 1 < trials.X.std() < 100
