import pickle
import tracemalloc

import mne
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedGroupKFold, cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import keras_biosig as kb
from keras_biosig.trials import Trials, check_finite, group_ids


def counting(*shape):
    """Signals in which every sample is different."""
    return np.arange(np.prod(shape), dtype=np.float32).reshape(shape)


def make(**changes):
    arguments = {"X": counting(4, 3, 20), "y": list("bacb"), "sfreq": 10, "channel_names": ["C3", "Cz", "C4"]}
    return Trials(**arguments | changes)


def test_labels_and_defaults():
    trials = make()
    assert (trials.y.tolist(), trials.classes.tolist()) == (list("bacb"), list("abc"))
    assert trials.targets.tolist() == [1, 0, 2, 1]
    assert (trials.subject.tolist(), trials.source.tolist()) == ([0] * 4, [0, 1, 2, 3])
    assert "4 x 3 channels x 2 s at 10 Hz, 3 classes" in repr(trials)


@pytest.mark.parametrize(
    "y",
    [
        [10, -1, 2, 10],
        [True, False, True, True],
        [0.5, 1.5, 0.5, 2.0],
        pd.Series(list("bacb"), index=[9, 8, 7, 6]),
        pd.Categorical(list("bacb")),
        pd.array([3, 1, 2, 3], dtype="Int64"),
    ],
)
def test_labels_come_back_as_given(y):
    trials = make(y=y)
    assert trials.classes[trials.targets].tolist() == list(y)


def test_float32_is_not_copied_and_the_rest_is_converted():
    X = counting(4, 3, 20)
    assert make(X=X).X is X
    assert make(X=X.astype(int).tolist()).X.dtype == np.float32


def test_unlabelled_trials_have_no_targets():
    trials = make(y=None).windows(1)[:3]
    assert trials.y is None and trials.classes is None
    with pytest.raises(ValueError, match="no labels"):
        _ = trials.targets


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X": np.zeros((4, 20))}, r"X\[:, None\]"),
        ({"X": np.zeros((4, 3, 0))}, "`X` must have shape"),
        ({"X": [np.zeros((3, 5)), np.zeros((3, 6))]}, "from_recordings"),
        ({"X": np.zeros((4, 3, 20), complex)}, "complex"),
        ({"y": ["a"]}, "`y` must have one entry for each of the 4"),
        ({"y": np.eye(4)}, "`y` must have one entry"),
        ({"y": [[1], [1, 2], [1], [1]]}, "`y`"),
        ({"y": ["a", None, "b", "b"]}, "trial 1 has None"),
        ({"y": [1, 2, np.nan, 1]}, "trial 2 has nan"),
        ({"y": ["a", "b", np.nan, "a"]}, "trial 2 has nan"),
        ({"y": ["1", 1, "2", 2]}, "`y` mixes text and numbers"),
        ({"subject": [1, 2]}, "`subject`"),
        ({"sfreq": 0}, "`sfreq`"),
        ({"channel_names": ["a", "b"]}, "all 3 channels"),
        ({"channel_names": ["a", "b", "A"]}, "twice"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(ValueError, match=message):
        make(**changes)


@given(st.integers(1, 40), st.integers(1, 45), st.integers(0, 40), st.sampled_from([1, 128, 173.61, 250]))
def test_windows_equal_numpys(size, hop, extra, sfreq):
    X = counting(3, 2, size + extra)
    windows = Trials(X, list("bab"), sfreq, subject=[7, 8, 9]).windows(size / sfreq, hop / sfreq)
    expected = sliding_window_view(X, size, axis=-1)[:, :, ::hop].transpose(0, 2, 1, 3)
    count = expected.shape[1]
    assert_array_equal(windows.X, expected.reshape(-1, 2, size))
    assert_array_equal(windows.y, np.repeat(list("bab"), count))
    assert_array_equal(windows.subject, np.repeat([7, 8, 9], count))
    assert_array_equal(windows.source, np.repeat([0, 1, 2], count))
    assert_allclose(windows.onset, np.tile(np.arange(count) * hop / sfreq, 3))


@given(st.lists(st.sampled_from(["window", "crop", "pick", "reverse", "compact", "join"]), max_size=6))
def test_any_chain_of_views_equals_the_same_steps_on_an_array(steps):
    X = counting(2, 3, 200)
    trials = make(X=X, y=["a", "b"], sfreq=1)
    for step in steps:
        half = X.shape[2] // 2
        if step == "window":
            trials, X = trials.windows(half), np.stack([x[:, s : s + half] for x in X for s in (0, half)])
        elif step == "crop":
            trials, X = trials.crop(1), X[..., 1:]
        elif step == "pick":
            trials, X = trials.pick(np.roll(trials.channel_names, 1)), np.roll(X, 1, axis=1)
        elif step == "reverse":
            trials, X = trials[::-1], X[::-1]
        elif step == "compact":
            trials = trials.compact()
        else:
            trials, X = Trials.concatenate([trials[1:], trials]), np.concatenate([X[1:], X])
    assert_array_equal(trials.X, X)
    assert_array_equal(trials.source, X[:, 0, 0] // 600)


def test_a_fractional_step_does_not_drift():
    windows = Trials(counting(1, 1, 12800), None, 128).windows(1, step=0.1)
    assert len(windows) == 991
    assert_allclose(windows.X[:, 0, 0], np.arange(991) * 12.8, atol=0.5)


def test_windows_are_lazy():
    trials = Trials(np.zeros((4, 16, 10_000), np.float32), [0, 1, 0, 1], 1000, map(str, range(16)))
    tracemalloc.start()
    windows = trials.windows(2, step=0.01)[::-1].crop(0.5).pick(["3", "1", "2", "0"])
    joined = Trials.concatenate([windows, windows])
    assert sum(len(signals) for _, signals in joined.batches(max_bytes=2**18)) == len(joined)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * np.prod(joined.shape) / 20


def test_pickles_hold_recordings_not_windows():
    trials = Trials(counting(10, 4, 5000), None, 100)
    windows = trials.windows(10, step=0.5)
    assert len(pickle.dumps(windows)) < 1.2 * trials.X.nbytes
    assert len(pickle.dumps(windows[windows.source == 3].compact())) < 0.12 * trials.X.nbytes
    assert_array_equal(pickle.loads(pickle.dumps(windows))[7].X, windows[7].X)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: t.windows(3), "3 s is longer than trial 0, which has 2 s"),
        (lambda t: t.windows(0.01), "`length` must be at least one sample"),
        (lambda t: t.windows(1, step=0.01), "`step` must be at least one sample"),
        (lambda t: t.windows(1, step=-1), "`step`"),
        (lambda t: t.crop(1, 1), "tmin < tmax"),
        (lambda t: t.crop(-1), "tmin < tmax"),
        (lambda t: t.crop(0, np.inf), "tmin < tmax"),
        (lambda t: t.crop("1"), "tmin < tmax"),
        (lambda t: t.pick(["Fz"]), "lacks the channel.* Fz"),
        (lambda t: t.pick([]), "`channel_names`"),
        (lambda t: t.pick([0]), "`channel_names`"),
        (lambda t: t.pick(["Cz", "cz"]), "twice"),
    ],
)
def test_bad_views(call, message):
    with pytest.raises(ValueError, match=message):
        call(make())


def test_pick_takes_one_name_in_any_case():
    picked = make().pick("cz")
    assert picked.channel_names == ["Cz"]
    assert_array_equal(picked.X, make().X[:, 1:2])


@pytest.mark.parametrize(
    "key",
    [2, -1, slice(1, 3), [3, 0, 0], [], [True, False, False, True], pd.Series([False, True, True, False])],
)
def test_subsets_follow_numpy_and_keep_classes(key):
    trials = make(session=list("wxyz"))
    subset = trials[key]
    assert subset.classes.tolist() == list("abc")
    assert_array_equal(subset.X, trials.X[key].reshape(-1, 3, 20))
    assert_array_equal(subset.targets, np.ravel(trials.targets[key]))
    assert_array_equal(subset.session, np.ravel(trials.session[key]))
    assert len(subset.windows(1)) == 2 * len(subset)


@pytest.mark.parametrize("key", [4, [True, False], (0, 1), "a", None, True, [[0, 1]]])
def test_bad_indices(key):
    with pytest.raises(IndexError):
        make()[key]


def test_numpy_conversion_copies_only_when_asked():
    trials = make()
    assert np.shares_memory(np.asarray(trials), trials.X)
    assert not np.shares_memory(np.array(trials), trials.X)
    assert_array_equal(np.asarray(trials[::2], dtype=float), trials.X[::2])


def test_scikit_learn_splits_trials_as_it_does_arrays():
    trials = kb.datasets.simulate_emg(n_trials=30).windows(0.5)
    parts = train_test_split(trials, trials.X, stratify=trials.y, random_state=0)
    assert_array_equal(parts[0].X, parts[2])
    assert_array_equal(parts[1].X, parts[3])
    model = make_pipeline(FunctionTransformer(lambda part: np.log(part.X.std(axis=-1))), LogisticRegression())
    assert (
        cross_val_score(model, trials, trials.y, groups=trials.source, cv=StratifiedGroupKFold(3)).min() > 0.9
    )


def test_recordings_of_different_lengths():
    recordings = [counting(2, 25), -counting(2, 10)]
    trials = Trials.from_recordings(recordings, ["a", "b"], 10, window=1, step=0.5, subject=["p", "q"])
    assert (trials.source.tolist(), trials.subject.tolist()) == ([0, 0, 0, 0, 1], list("ppppq"))
    assert_array_equal(trials.X[3:], [recordings[0][:, 15:], recordings[1]])


@pytest.mark.parametrize(
    ("recordings", "window", "message"),
    [
        ([], 1, "empty"),
        ([np.zeros((2, 20)), np.zeros((3, 20))], 1, "recording 1 is"),
        ([np.zeros(20)], 1, "recording 0 is"),
        ([np.zeros((2, 20), complex)], 1, "Recording 0 .* complex"),
        ([np.zeros((2, 20)), np.zeros((2, 5))], 1, "longer than trial 1"),
        ([np.zeros((2, 20))], 0, "`window`"),
    ],
)
def test_bad_recordings(recordings, window, message):
    with pytest.raises(ValueError, match=message):
        Trials.from_recordings(recordings, None, 10, window)


def test_concatenate_unites_classes_and_names():
    joined = Trials.concatenate(
        [make(name="one")[:1], make(y=["rest"] * 4, name="two"), make(name="one")[:0]]
    )
    assert joined.classes.tolist() == ["a", "b", "c", "rest"]
    assert joined.targets.tolist() == [1, 3, 3, 3, 3]
    assert joined.name == "one + two"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sfreq": 20}, "`sfreq`"),
        ({"channel_names": ["C4", "Cz", "C3"]}, "`channel_names`"),
        ({"unit": "V"}, "`unit`"),
        ({"y": None}, "all labelled"),
        ({"y": [1, 2, 1, 2]}, "text and numbers"),
    ],
)
def test_concatenate_refuses_mismatches(changes, message):
    with pytest.raises(ValueError, match=message):
        Trials.concatenate([make(), make(**changes)])


def test_check_finite_names_the_place():
    X = counting(4, 3, 20)
    check_finite(make(X=X))
    X[2, 1, 5] = np.nan
    with pytest.raises(ValueError, match=r"Trial 2, channel 1 \(Cz\) has NaN at sample 5"):
        check_finite(make(X=X))


def test_group_ids():
    assert group_ids(np.array(list("aabba")), np.array([1, 2, 1, 1, 1])).tolist() == [0, 1, 2, 2, 0]


@pytest.fixture
def raw():
    info = mne.create_info(["C3", "C4", "arm", "eye", "trigger"], 100, ["eeg", "eeg", "emg", "eog", "stim"])
    info["bads"] = ["C4"]
    with mne.use_log_level("error"):
        yield mne.io.RawArray(counting(5, 2000).astype(float) * 1e-6, info)


def epochs_at(raw, onsets, **options):
    events = np.array([[onset, 0, 5 + index % 2] for index, onset in enumerate(onsets)])
    return mne.Epochs(raw, events, {"left": 5, "right": 6}, tmin=0, tmax=1, baseline=None, **options)


def test_from_mne_takes_good_channels_in_microvolts(raw):
    trials = Trials.from_mne(epochs_at(raw, [100, 400, 700, 1990]), name="mine")
    assert (trials.channel_names, trials.unit, trials.sfreq, trials.name) == (
        ["C3", "arm"],
        "uV",
        100,
        "mine",
    )
    assert trials.y.tolist() == ["left", "right", "left"]  # The last epoch runs past the end.
    assert_allclose(trials.X[1], counting(5, 2000)[[0, 2], 400:501], rtol=1e-6)


@pytest.mark.parametrize("change", ["none", "decimate", "resample", "save"])
def test_from_mne_gives_overlapping_epochs_one_source(raw, tmp_path, change):
    epochs = epochs_at(raw, [100, 160, 220, 500, 600, 900], preload=True)
    if change == "decimate":
        epochs.decimate(2)
    elif change == "resample":
        epochs.resample(50)
    elif change == "save":
        epochs.save(tmp_path / "a-epo.fif")
        epochs = mne.read_epochs(tmp_path / "a-epo.fif")
    assert Trials.from_mne(epochs).source.tolist() == [0, 0, 0, 1, 2, 3]


@pytest.mark.parametrize("change", ["none", "subset", "save", "join", "count from one"])
def test_from_mne_keeps_epochs_built_from_arrays_apart(raw, tmp_path, change):
    events = np.array([[index, 0, 1] for index in range(1, 7)]) if change == "count from one" else None
    epochs = mne.EpochsArray(np.random.default_rng(0).normal(size=(6, 5, 50)), raw.info, events)
    if change == "subset":
        epochs = epochs[::2]
    elif change == "save":
        epochs.save(tmp_path / "a-epo.fif")
        epochs = mne.read_epochs(tmp_path / "a-epo.fif")
    elif change == "join":
        epochs = mne.concatenate_epochs([epochs, epochs])
    assert len(set(Trials.from_mne(epochs).source)) == len(epochs)


def test_from_mne_sees_overlap_at_a_step_of_one_sample(raw):
    raw.apply_function(lambda x: np.sin(1e12 * x**2), picks="all")
    epochs = epochs_at(raw, range(6), preload=True)
    rebuilt = mne.EpochsArray(epochs.get_data(), epochs.info, epochs.events)
    assert set(Trials.from_mne(epochs).source) == set(Trials.from_mne(rebuilt).source) == {0}


def test_from_mne_reads_metadata_and_arguments_win(raw):
    metadata = pd.DataFrame({"subject": list("pqr"), "session": [1, 2, 3]})
    trials = Trials.from_mne(epochs_at(raw, [100, 400, 1990], metadata=metadata), session="x")
    assert (trials.subject.tolist(), trials.session.tolist()) == (["p", "q"], ["x", "x"])


def test_from_mne_refuses_what_has_no_trials(raw):
    with pytest.raises(ValueError, match=r"`epochs` must be mne\.Epochs.* RawArray"):
        Trials.from_mne(raw)
    with pytest.raises(ValueError, match="no good channel"):
        Trials.from_mne(epochs_at(raw, [100, 400], picks=["eye"]))
    with pytest.raises(ValueError, match="`epochs` is empty"):
        Trials.from_mne(epochs_at(raw, [1980, 1990]))


def test_resampling_keeps_slow_waves_and_offsets_and_removes_fast_ones():
    def waves(sfreq, *frequencies):
        return (
            4200 + sum(np.sin(2 * np.pi * f * np.arange(4 * sfreq) / sfreq) for f in frequencies)[None, None]
        )

    resampled = kb.Trials(waves(500, 10, 150), ["a"], 500, subject="ada").resample(200)
    assert (resampled.sfreq, resampled.duration, resampled.subject[0]) == (200, 4, "ada")
    np.testing.assert_allclose(resampled.X[..., 20:-20], waves(200, 10)[..., 20:-20], atol=0.01)
