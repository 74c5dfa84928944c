"""All files here are simulated, in the formats of the originals."""

import os
import pickle
import pickletools
import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat, savemat

from keras_biosig.datasets import load_deap, write_simulated
from keras_biosig.dsp import Butterworth, ExponentialStandardize

DATA = np.random.default_rng(0).normal(size=(3, 40, 400))
RATINGS = np.array([[1, 9, 5, 7], [5, 5.01, 6, 2], [5.01, 2, 9, 7.5]])
FORMATS = ("python2", "python3", "mat")


def dump(folder, name="s01.dat", protocol=4, **changes):
    (folder / name).write_bytes(pickle.dumps({"data": DATA, "labels": RATINGS} | changes, protocol))
    return folder


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("deap")
    for kind in FORMATS:
        write_simulated("deap", root / kind, kind, [2, 32], n_trials=4, duration=0.5)
    return root


@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_gives_the_eeg_after_the_baseline(root, kind):
    written, trials = loadmat(root / "mat/s32.mat"), load_deap(root / kind)
    np.testing.assert_array_equal(trials.X[4:], written["data"][:, :32, 384:].astype(np.float32))
    np.testing.assert_array_equal(trials.y[4:] == "high", written["labels"][:, 0] > 5)
    assert (trials.subject.tolist(), set(trials.session)) == ([2] * 4 + [32] * 4, {1})
    assert (trials.source[5], trials.channel_names[16], trials.sfreq, trials.unit) == (
        "s32/02",
        "Fp2",
        128,
        "uV",
    )


@pytest.mark.filterwarnings("ignore:.*(numpy.core|align)")
def test_the_python_2_pickle_is_one(root):
    content = (root / "python2/s02.dat").read_bytes()
    assert not any(
        "UNICODE" in code.name or "BYTES" in code.name for code, _, _ in pickletools.genops(content)
    )
    with pytest.raises(UnicodeDecodeError):
        pickle.loads(content)
    expected = loadmat(root / "mat/s02.mat")["data"]
    np.testing.assert_array_equal(pickle.loads(content, encoding="latin1")["data"], expected)


@pytest.mark.parametrize("protocol", range(6))
@pytest.mark.parametrize("data", [DATA, np.asfortranarray(DATA), DATA.astype(">f4"), DATA[:, :32]])
def test_arrays_saved_again_by_python_3(tmp_path, protocol, data):
    trials = load_deap(dump(tmp_path, protocol=protocol, data=data))
    np.testing.assert_array_equal(trials.X, DATA[:, :32, 384:].astype(np.float32))
    assert trials.name == "DEAP (Koelstra et al.)"


@pytest.mark.parametrize(
    ("label", "threshold", "high"),
    [
        ("valence", 5, [0, 0, 1]),
        ("arousal", 5, [1, 1, 0]),
        ("dominance", 5, [0, 1, 1]),
        ("liking", 7, [0, 0, 1]),
    ],
)
def test_high_is_above_the_threshold(tmp_path, label, threshold, high):
    assert load_deap(dump(tmp_path), 1, label, threshold).y.tolist() == [("low", "high")[h] for h in high]


def test_steps_settle_during_the_baseline(tmp_path):
    steps = (Butterworth((4, 40)), ExponentialStandardize())
    trials = load_deap(dump(tmp_path), preprocess=steps)
    expected = steps[1].apply(steps[0].apply(DATA[1, :32], 128), 128)[:, 384:]
    np.testing.assert_allclose(trials.X[1], expected, atol=1e-5)
    assert (trials.preprocess, trials.unit) == (steps, None)


def test_a_pickle_that_names_a_function_is_refused_unrun(tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    with pytest.raises(ValueError, match=r"Refused .*s01\.dat.*mkdir"):
        load_deap(dump(tmp_path, extra=MakesFolder()))
    assert not (tmp_path / "ran").exists()


@given(kind=st.sampled_from(FORMATS), share=st.floats(0, 0.9999))
def test_a_file_cut_anywhere_is_named(root, tmp_path_factory, kind, share):
    whole = min((root / kind).iterdir())
    cut = tmp_path_factory.mktemp("cut") / whole.name
    cut.write_bytes(whole.read_bytes()[: int(share * whole.stat().st_size)])
    with pytest.raises(ValueError, match=rf"{whole.name} is cut short"):
        load_deap(cut)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": DATA[:, :20]}, r"Found \(3, 20, 400\)"),
        ({"data": DATA[..., :384]}, "more than 384"),
        ({"data": DATA.astype(object)}, "not real numbers"),
        ({"data": None}, "dictionary with the arrays"),
        ({"labels": RATINGS[:2]}, r"must be \(3, 4\)"),
        ({"labels": RATINGS * np.nan}, "from 1 to 9"),
        ({"data": DATA[..., :390]}, "subjects before it"),
    ],
)
def test_other_contents_are_refused(tmp_path, changes, message):
    with pytest.raises(ValueError, match=rf"s02\.dat.*{message}"):
        load_deap(dump(dump(tmp_path), "s02.dat", **changes))


def test_altered_copies_warn(tmp_path):
    with pytest.warns(UserWarning, match=r"below 1 in s01\.dat"):
        load_deap(dump(tmp_path, labels=9 - RATINGS))
    with pytest.warns(UserWarning, match="may lack the baseline"):
        load_deap(dump(tmp_path, data=np.zeros((3, 32, 7680), np.float32)))


def test_only_the_subjects_asked_for_are_read(tmp_path, monkeypatch):
    folder = tmp_path / "unpacked"
    folder.mkdir()
    savemat(folder / "s03.mat", {"data": DATA, "labels": RATINGS})
    (folder / "s04.dat").write_bytes(b"damaged")
    shutil.make_archive(tmp_path / "deap", "zip", dump(folder))
    monkeypatch.setenv("KERAS_BIOSIG_DATA", str(tmp_path))
    assert load_deap(subjects=[3, 1]).subject.tolist() == [3, 3, 3, 1, 1, 1]


def test_missing_files_say_how_to_get_them(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"licence at https://www\.eecs"):
        load_deap()
    with pytest.raises(FileNotFoundError, match=r"no s02\.dat"):
        load_deap(dump(tmp_path), [1, 2])


@pytest.mark.parametrize(
    "arguments", [{"subjects": 33}, {"label": "joy"}, {"threshold": 9}, {"threshold": "5"}], ids=str
)
def test_bad_arguments_are_named_before_any_search(arguments):
    with pytest.raises(ValueError, match=f"`{next(iter(arguments))}`"):
        load_deap(**arguments)
