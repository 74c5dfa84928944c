"""All files here are simulated, in the formats of the originals."""

import shutil
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat, savemat
from scipy.io.matlab import matfile_version

from keras_biosig.datasets import load_seed, write_simulated
from keras_biosig.dsp import Butterworth

FORMATS = ("v5", "v7.3")
CODES = [1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1]
DATES = ("20131027", "20131130", "20140105")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("seed")
    for kind in FORMATS:
        write_simulated("seed", root / kind, kind, [2, 10], duration=0.5)
    return root


def save(folder, subject=1, dates=DATES, **changes):
    """Compressed files, with variables in the order of text. Clip 7 of the second day is all 207."""
    folder.mkdir(exist_ok=True)
    for day, date in enumerate(dates, start=1):
        clips = {f"ab_eeg{n}": np.full((62, 10 + n), 100.0 * day + n) for n in sorted(range(1, 16), key=str)}
        clips = {name: clip for name, clip in (clips | changes).items() if clip is not None}
        savemat(folder / f"{subject}_{date}.mat", clips, do_compression=True)
    return folder


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_gives_clips_cropped_to_the_shortest(root, kind):
    written, trials = loadmat(root / "v5/10_20000115.mat"), load_seed(root / kind)
    expected = [written[f"sim_eeg{number}"][:, :100] for number in range(1, 16)]
    np.testing.assert_array_equal(trials.X[-15:], np.float32(expected))
    assert trials.subject.tolist() == [2] * 45 + [10] * 45
    assert (trials.channel_names[-1], trials.sfreq, trials.unit) == ("CB2", 200, "uV")
    assert matfile_version(root / kind / "label.mat")[0] == 1 + FORMATS.index(kind)


def test_sessions_follow_dates_and_clips_their_numbers(tmp_path):
    trials = load_seed(save(tmp_path), sessions=[3, 1])
    assert trials.X[:, 0, 0].tolist() == [*range(301, 316), *range(101, 116)]
    assert trials.session.tolist() == [3] * 15 + [1] * 15
    assert trials.y.tolist() == [("negative", "neutral", "positive")[code + 1] for code in CODES] * 2
    assert (trials.source[9], trials.name) == ("1_20140105/10", "SEED (Zheng and Lu)")


def test_labels_come_from_their_file(tmp_path):
    savemat(save(tmp_path) / "label.mat", {"label": np.int16([CODES[::-1]])})
    assert load_seed(tmp_path).y[0] == "negative"
    savemat(tmp_path / "label.mat", {"label": [[2] * 15]})
    with pytest.raises(ValueError, match=r"label\.mat must be -1, 0 or 1"):
        load_seed(tmp_path)


def test_windows_cover_whole_processed_clips(root):
    step = Butterworth((4, 40))
    windows = load_seed(root / "v7.3", 2, 1, window=0.25, step=0.05, preprocess=step)
    clip = step.apply(loadmat(root / "v5/2_20000101.mat")["sim_eeg5"], 200)
    expected = [clip[:, start : start + 50] for start in range(0, 91, 10)]
    np.testing.assert_allclose(windows[windows.source == "2_20000101/05"].X, expected, atol=1e-4)
    assert windows.preprocess == (step,)


@pytest.mark.parametrize("kind", FORMATS)
def test_no_session_is_held_in_float64(tmp_path, kind):
    folder = write_simulated("seed", tmp_path, kind)
    load_seed(folder, sessions=1)  # Imports are not part of the peak.
    tracemalloc.start()
    try:
        load_seed(folder, sessions=1, window=0.5, step=0.05)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1.7 * (15 * 62 * 960 * 4)


def test_feature_files_and_other_subjects_are_not_read(tmp_path):
    (tmp_path / "SEED").mkdir()
    save(tmp_path / "SEED/ExtractedFeatures", ab_eeg1=None)
    (save(tmp_path / "SEED/Preprocessed_EEG") / "11_20140618.mat").write_bytes(b"damaged")
    for path in (tmp_path / "SEED", shutil.make_archive(tmp_path / "all", "zip", tmp_path / "SEED")):
        assert load_seed(path, subjects=1).shape == (45, 62, 11)


@given(kind=st.sampled_from(FORMATS), share=st.floats(0, 0.9999))
def test_a_file_cut_anywhere_is_named(root, tmp_path_factory, kind, share):
    folder, whole = tmp_path_factory.mktemp("cut"), (root / kind / "2_20000101.mat").read_bytes()
    for date in DATES:
        (folder / f"2_{date}.mat").write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(ValueError, match=r"2_20131027\.mat is cut short"):
        load_seed(folder)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ab_eeg15": None}, "each of the 15 labels"),
        ({"cd_eeg3": np.zeros((62, 9))}, "each of the 15 labels"),
        ({"ab_eeg3": np.zeros((9, 62))}, r"Found \(9, 62\)"),
        ({"ab_eeg3": "text"}, "real numbers"),
    ],
)
def test_other_contents_are_refused(tmp_path, changes, message):
    with pytest.raises(ValueError, match=rf"1_20131027\.mat.*{message}"):
        load_seed(save(tmp_path, **changes))


def test_too_few_or_too_many_sessions(tmp_path):
    with pytest.warns(UserWarning, match="Subject 1 has 2 file.*numbered from 1"):
        assert set(load_seed(save(tmp_path, dates=DATES[1:])).session) == {1, 2}
    with pytest.raises(FileNotFoundError, match="none for session 3"):
        load_seed(tmp_path, sessions=3)
    with pytest.raises(ValueError, match="has 4 file"):
        load_seed(save(tmp_path, dates=("20150101", "20150102")))


def test_missing_files_say_how_to_get_them(root):
    for path, subjects in ((None, None), (root / "v5", 1), (root / "v5/label.mat", None)):
        with pytest.raises(FileNotFoundError, match=r"_<date>\.mat.*apply at https://bcmi"):
            load_seed(path, subjects)


@pytest.mark.parametrize(
    "arguments", [{"subjects": 16}, {"sessions": 0}, {"window": -1}, {"step": 1}], ids=str
)
def test_bad_arguments_are_named_before_any_search(arguments):
    with pytest.raises(ValueError, match=f"`{next(iter(arguments))}`"):
        load_seed(**arguments)
