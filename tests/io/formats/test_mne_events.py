import mne
import numpy as np
import pytest

import keras_biosig as kb

EVENTS = np.array([[170, 0, 1], [370, 0, 2]])


def save(path, markers=None):
    """A ramp that starts at sample 70 of its acquisition, and counts its own samples in microvolts."""
    info = mne.create_info(["Oz"], 100, "eeg")
    raw = mne.io.RawArray(np.arange(500.0)[None] * 1e-6, info, first_samp=70, verbose="error")
    raw.set_annotations(markers).save(path, verbose="error")
    return raw


def write_events(path, events=EVENTS):
    mne.write_events(path, events, verbose="error")


@pytest.mark.parametrize(
    "name",
    [
        "a-eve.fif",
        "a_eve.fif",
        "a_raw-eve.fif",
        "a-eve.fif.gz",
        "a-eve.txt",
        "a-eve.lst",
        "a.eve",
        "a-annot.fif",
    ],
)
def test_an_event_file_supplies_the_markers(tmp_path, name):
    save(tmp_path / "a_raw.fif")
    write_events(tmp_path / name)
    trials = kb.read_trials(tmp_path, tmax=1)
    assert (trials.y.tolist(), trials.X[:, 0, 0].round().tolist()) == (["1", "2"], [100, 300])
    with pytest.raises(ValueError, match=r"is an MNE event file.*Pass a_raw\.fif"):
        kb.read_trials(tmp_path / name, tmax=1)


def test_an_annotation_file_keeps_names_and_durations(tmp_path):
    save(tmp_path / "a_raw.fif")
    mne.Annotations([1], [2], ["rest"]).save(tmp_path / "a-annot.fif", verbose="error")
    trials = kb.read_trials(tmp_path)
    assert (trials.y.tolist(), trials.duration, round(trials.X[0, 0, 0])) == (["rest"], 2, 100)


def test_no_marker_counts_twice(tmp_path):
    save(tmp_path / "a_raw.fif", mne.Annotations([1, 3], [0, 0], ["1", "left"]))
    write_events(tmp_path / "a-eve.fif")
    with pytest.warns(UserWarning, match="Left out 1 event.*another name"):
        assert kb.read_trials(tmp_path, tmax=1).y.tolist() == ["1", "left"]


def test_events_outside_the_recording(tmp_path):
    save(tmp_path / "a_raw.fif")
    write_events(tmp_path / "a-eve.fif", np.array([[69, 0, 1], [70, 0, 2], [570, 0, 3]]))
    with pytest.warns(UserWarning, match="Left out 2 event.*outside"):
        assert list(kb.read_recording(tmp_path / "a_raw.fif").annotations.description) == ["2"]


def test_an_event_file_without_its_recording(tmp_path):
    write_events(tmp_path / "b-eve.fif")
    for path in (tmp_path, tmp_path / "b-eve.fif"):
        with pytest.raises(ValueError, match=r"MNE event file.*<name>_raw\.fif"):
            kb.read_trials(path)
    save(tmp_path / "a_raw.fif")
    with pytest.warns(UserWarning, match="without a recording: b-eve.fif"):
        assert len(kb.read_trials(tmp_path, labelled=False)) == 1


def test_a_damaged_event_file_is_named(tmp_path):
    save(tmp_path / "a_raw.fif")
    (tmp_path / "a-eve.txt").write_text("no events")
    with pytest.raises(ValueError, match=r"a-eve\.txt is cut short, damaged"):
        kb.read_recording(tmp_path / "a_raw.fif")


def test_recordings_of_eve_are_recordings(tmp_path):
    save(tmp_path / "rest_eve.fif")
    np.savetxt(tmp_path / "grip_eve.txt", np.arange(500) % 7, "%d", header="Oz", comments="")
    assert kb.read_trials(tmp_path, sfreq=100, pattern="{label}_eve.{}").y.tolist() == ["grip", "rest"]
