"""Pieces of one block of a recording stay on one side of a split, however they were cut."""

import mne
import numpy as np
import pytest

import keras_biosig as kb

SIX_BLOCKS = np.repeat(range(6), 4).tolist()


@pytest.fixture(autouse=True)
def quiet():
    with mne.use_log_level("error"):
        yield


def recording(annotations, seconds=52, sfreq=100):
    noise = np.random.default_rng(0).normal(0, 1e-5, (2, round(seconds * sfreq)))
    raw = mne.io.RawArray(noise, mne.create_info(["C3", "C4"], sfreq, "eeg"), first_samp=70)
    return raw.set_annotations(mne.Annotations(*zip(*annotations, strict=True))) if annotations else raw


def blocks(labels, seconds=8):
    return [(seconds * index, seconds, label) for index, label in enumerate(labels)]


def chunks(raw, tmax=1.99):
    events, names = mne.events_from_annotations(raw, chunk_duration=2)
    return mne.Epochs(raw, events, names, 0, tmax, baseline=None, preload=True)


def sources(epochs, **details):
    return kb.Trials.from_mne(epochs, **details).source.tolist()


@pytest.mark.parametrize("labels", ["ababab", "aabbba"])
@pytest.mark.parametrize("tmax", [2, 1.99, 1.5])
def test_six_blocks_are_six_sources(labels, tmax):
    assert sources(chunks(recording(blocks(labels)), tmax)) == SIX_BLOCKS


@pytest.mark.parametrize("sfreq", [100, 100.3])
@pytest.mark.parametrize("change", ["none", "decimate", "resample", "save"])
def test_touching_epochs_need_no_annotations(change, sfreq, tmp_path):
    epochs = chunks(recording(blocks("ababab"), sfreq=sfreq), 2 - 1 / sfreq).set_annotations(None)
    if change == "decimate":
        epochs.decimate(4)
    elif change == "resample":
        epochs.resample(32)
    elif change == "save":
        epochs.save(tmp_path / "a-epo.fif")
        epochs = mne.read_epochs(tmp_path / "a-epo.fif")
    assert sources(epochs) == SIX_BLOCKS


def test_an_annotation_for_each_epoch_is_no_block():
    assert sources(chunks(recording(blocks(np.repeat(list("ababab"), 4), 2)), 1.5)) == SIX_BLOCKS


def test_fixed_length_epochs_are_one_source_across_rejections_and_other_annotations():
    raw = recording([(0, 20, "awake"), (20, 28, "asleep"), (9, 2, "BAD_blink")], 48)
    assert sources(mne.make_fixed_length_epochs(raw, 2)) == [0] * 22
    assert sources(mne.make_fixed_length_epochs(recording([], 48), 2).drop([3, 4])) == [0] * 22


def test_given_labels_divide_fixed_length_epochs():
    epochs = mne.make_fixed_length_epochs(recording([], 48), 2)
    assert sources(epochs, y=np.repeat(list("ababab"), 4)) == SIX_BLOCKS


def test_choosing_a_class_does_not_join_its_blocks():
    epochs = chunks(recording(blocks("ababab"))).set_annotations(None)
    assert sources(epochs["a"]) == SIX_BLOCKS[:12]


def test_lists_of_rows_and_of_recordings():
    epochs = chunks(recording(blocks("aabbba")))
    rows = [23, 0, 2, 5, 7, 21]
    assert sources([epochs[row] for row in rows]) == [2, 0, 0, 1, 1, 2]
    assert sources([epochs, epochs]) == np.repeat(range(12), 4).tolist()
    counted = mne.EpochsArray(epochs.get_data(), epochs.info, np.c_[1:25, [0] * 24, [1] * 24])
    assert sources([counted[row] for row in rows]) == list(range(6))


def test_random_block_labels_score_chance():
    rng = np.random.default_rng(0)
    raw = recording(blocks(rng.permutation(list("ab") * 20)), 320)
    # Each block has tones of its own, which say nothing of its label.
    tones = np.sin(2 * np.pi * rng.uniform(1, 40, (2, 40, 1)) * np.arange(800) / 100)
    raw[:, :] = raw.get_data() + (1e-4 * rng.uniform(0.2, 1, (2, 40, 1)) * tones).reshape(2, -1)
    trials, model = kb.Trials.from_mne(chunks(raw)), kb.evaluation.RBFSVM(features="band_power", C=100)
    assert kb.evaluate(model, trials).accuracy < 0.6
    assert kb.evaluate(model, trials, "shuffled").accuracy > 0.7  # The leak is there to be found.


def test_cropped_markers_of_one_block_stay_one_source(tmp_path):
    recording(blocks("aaabbb", 2)).save(tmp_path / "a_raw.fif")
    trials = kb.read_trials(tmp_path, tmin=0.5, tmax=1.5)
    assert trials.source.tolist() == ["a_raw.fif@0.5s"] * 3 + ["a_raw.fif@6.5s"] * 3


def test_a_bad_span_does_not_divide_a_block(tmp_path):
    recording([*blocks("aaabbb", 2), (2.5, 1, "BAD_blink")]).save(tmp_path / "a_raw.fif")
    with pytest.warns(UserWarning, match="BAD_blink"):
        trials = kb.read_trials(tmp_path)
    assert trials.source.tolist() == ["a_raw.fif@0s"] * 2 + ["a_raw.fif@6s"] * 3
