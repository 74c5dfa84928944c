import mne
import numpy as np
import pytest

import keras_biosig as kb

SIGNALS = np.random.default_rng(0).normal(0, 30, (4, 1000, 2))


def written(folder, files):
    for name, rows in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        np.savetxt(folder / name, rows, "%.5f", ",", header="C3,C4", comments="")
    return folder


@pytest.mark.parametrize("twin", [SIGNALS[0, :-1], SIGNALS[0, 3:], SIGNALS[0, 300:700], SIGNALS[0].round(1)])
def test_a_shortened_or_rounded_copy_is_refused(tmp_path, twin):
    written(tmp_path, {"a/1.csv": SIGNALS[0], "a/2.csv": twin, "b/1.csv": SIGNALS[1]})
    with pytest.raises(ValueError, match=r"1\.csv and .*2\.csv hold the same signals"):
        kb.read_trials(tmp_path, 1, sfreq=250)


def test_files_that_share_only_their_hum_are_no_copies(tmp_path):
    hum = 3000 * np.sin(2 * np.pi * 50 * np.arange(1000) / 250)[:, None]
    written(tmp_path, {"a/1.csv": SIGNALS[0] + hum, "b/1.csv": SIGNALS[1] + hum})
    assert len(kb.read_trials(tmp_path, 1, sfreq=250)) == 8


def test_the_parts_of_a_split_fif_file_are_one_recording(tmp_path):
    for seed, label in enumerate(("rest", "task")):
        signals = np.random.default_rng(seed).normal(0, 1e-5, (8, 100_000))
        (tmp_path / label).mkdir()
        raw = mne.io.RawArray(signals, mne.create_info(8, 1000, "eeg"), verbose="error")
        raw.save(tmp_path / label / "a_raw.fif", split_size="2.5MB", verbose="error")
        assert (tmp_path / label / "a_raw-1.fif").exists()
    trials = kb.read_trials(tmp_path, 1)
    assert (len(trials), len(set(trials.source))) == (200, 2)


def test_runs_come_from_a_pattern_a_manifest_or_the_files_name(tmp_path):
    names = ["a/R1.csv", "a/R2.csv", "b/R1.csv", "b/R2.csv"]
    written(tmp_path, dict(zip(names, SIGNALS, strict=True)))
    assert kb.read_trials(tmp_path, sfreq=250).run.tolist() == names
    trials = kb.read_trials(tmp_path, 2, sfreq=250, pattern="{label}/R{run}.csv")
    assert trials.run.tolist() == ["1", "1", "2", "2"] * 2
    assert kb.Trials.concatenate([trials[:1], trials[2:3]]).run.tolist() == ["1", "2"]
    (tmp_path / "manifest.csv").write_text("file,label,run\na/R1.csv,a,x\nb/R1.csv,b,y\n")
    assert kb.read_trials(tmp_path, sfreq=250).run.tolist() == ["x", "y"]
