"""`predict` and `calibrate` cut new recordings as the training data was cut."""

import json

import mne
import numpy as np
import pytest
from click.testing import CliRunner

import keras_biosig as kb
from keras_biosig.cli import main

CUTTING = ["--events", "T1=left,T2=right", "--tmin", 1, "--tmax", 3, "--resample", 50]


def run(*arguments):
    result = CliRunner().invoke(main, [*map(str, arguments), "--json"])
    assert result.exit_code == 0, result.output or result.exception
    return json.loads(result.stdout)


def onsets(*arguments):
    return [row["onset"] for row in run("predict", *arguments)["predictions"]]


def recording(path, names, seed=0):
    noise = np.random.default_rng(seed).normal(0, 1e-5, (2, 4000))
    raw = mne.io.RawArray(noise, mne.create_info(["C3", "C4"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(5.0 * np.arange(len(names)), 4, names))
    path.parent.mkdir(exist_ok=True)
    raw.save(path, verbose="error")
    return path


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cutting")
    file = recording(folder / "a_raw.fif", ["T1", "T2", "T0"] * 2)
    run("train", file, *CUTTING, "-m", "time_domain", "-o", folder / "a.keras")
    return folder / "a.keras", file


def test_the_cutting_need_not_be_repeated(trained, tmp_path):
    assert onsets(*trained) == [1, 6, 16, 21]
    assert run("predict", *trained) == run("predict", *trained, *CUTTING)
    assert run("calibrate", *trained, "-o", tmp_path / "b.keras")["data"]["n_trials"] == 4
    assert onsets(tmp_path / "b.keras", trained[1]) == [1, 6, 16, 21]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--tmin", 0], [0, 5, 15, 20]),
        (["--tmin", 2], [2, 7, 17, 22]),
        (["--events", "T0"], [11, 26]),
        (["--events", "T0", "--tmax", 5], [11, 13, 26, 28]),
        (["--whole"], list(range(0, 40, 2))),
    ],
)
def test_an_option_overrides_it(trained, options, expected):
    assert onsets(*trained, *options) == expected


def test_a_recording_may_lack_some_markers_or_all(trained, tmp_path):
    assert onsets(trained[0], recording(tmp_path / "a_raw.fif", ["T0", "T2"])) == [6]
    result = run("predict", trained[0], recording(tmp_path / "b_raw.fif", []))
    assert len(result["predictions"]) == 20 and "markers T1, T2" in result["warnings"][0]


def test_a_decoder_from_python_remembers_later_crops_and_resampling(trained, tmp_path):
    trials = kb.read_trials(trained[1], tmin=0.5).resample(50).crop(1, 2)
    path = kb.Decoder("time_domain", verbose=0).fit(trials).save(tmp_path / "a.keras")
    assert onsets(path, trained[1]) == [1.5 + 5 * index for index in range(6)]


def test_times_within_whole_files_are_remembered(tmp_path):
    files = [recording(tmp_path / label / "a_raw.fif", ["T1"], seed) for seed, label in enumerate("ab")]
    trials = kb.read_trials(tmp_path, 2, tmin=10, tmax=16)
    path = kb.Decoder("time_domain", verbose=0).fit(trials).save(tmp_path / "a.keras")
    assert onsets(path, files[0]) == [10, 12, 14]
    assert onsets(path, files[0], "--events", "T1") == [0, 2]


def test_a_data_set_is_cut_as_in_training(tmp_path):
    run(
        "train",
        "simulated_emg",
        "--tmin",
        0.4,
        "--tmax",
        0.8,
        "-m",
        "time_domain",
        "-o",
        tmp_path / "a.keras",
    )
    assert set(onsets(tmp_path / "a.keras", "simulated_emg")) == {0.4}


def test_whole_covers_the_changes_of_label(tmp_path):
    noise, cues = np.random.default_rng(0).normal(size=(2000, 2)), np.repeat(["rest", "grip"] * 4, 250)
    file = tmp_path / "cued.csv"
    file.write_text(
        "a,b,cue\n" + "".join(f"{a},{b},{cue}\n" for (a, b), cue in zip(noise, cues, strict=True))
    )
    reading = [file, "--sfreq", 100, "--label-column", "cue"]
    run("train", *reading, "--window", 1, "-m", "time_domain", "-o", tmp_path / "a.keras")
    rows = run("predict", tmp_path / "a.keras", *reading, "--step", 0.5, "--whole")["predictions"]
    assert [row["onset"] for row in rows] == [half / 2 for half in range(39)]
    assert [row["true"] for row in rows[:10]] == ["rest"] * 4 + [""] + ["grip"] * 4 + [""]
    assert {row["file"] for row in rows} == {"cued.csv"}
