"""All files here are simulated, in the formats of the originals."""

import hashlib
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from keras_biosig.datasets import bci_iv_2a, load_bci_iv_2a, write_simulated
from keras_biosig.datasets.simulated._bci_iv_2a import simulate_session, write_gdf, write_mat
from keras_biosig.dsp import Butterworth, ExponentialStandardize

LABELS = np.array(["", "left_hand", "right_hand", "feet", "tongue"])
STEPS = (Butterworth((4, 40)), ExponentialStandardize())
WRITERS = {"mat": write_mat, "gdf": write_gdf}
each_format = pytest.mark.parametrize("kind", WRITERS)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("2a")
    for kind in WRITERS:
        write_simulated("bci_iv_2a", root / kind, kind, subjects=(1, 4), n_trials=12)
    return root


def task_runs(subject=1, session="T"):
    return simulate_session(subject, session, trials_per_run=2)[-6:]


def zipped(folder, target):
    return Path(shutil.make_archive(target, "zip", folder))


@each_format
@pytest.mark.parametrize(("subject", "session"), [(1, "T"), (1, "E"), (4, "T")])
def test_trials_are_the_written_samples_after_each_cue(root, kind, subject, session):
    trials, runs = load_bci_iv_2a(root / kind, subject, session), task_runs(subject, session)
    expected = [run.signals[:22, cue + 125 : cue + 625] for run in runs for cue in run.cues]
    np.testing.assert_allclose(trials.X, expected, atol=1e-5)
    assert trials.y.tolist() == [LABELS[label] for run in runs for label in run.classes]
    assert (set(trials.subject), set(trials.session)) == ({subject}, {session})
    assert (trials.sfreq, trials.unit, trials.source[-1]) == (250, "uV", f"A0{subject}{session}/run6/02")
    assert [trials.channel_names[index] for index in (0, 7, 9, 11, 21)] == ["Fz", "C3", "Cz", "C4", "POz"]


def test_the_files_have_the_described_layout_and_quirks(root):
    cells = loadmat(root / "mat/A01T.mat", simplify_cells=True)["data"]
    assert (len(cells), loadmat(root / "mat/A04T.mat")["data"].size) == (9, 7)
    first = cells[3]["trial"][0] - 1 + 500
    trial = load_bci_iv_2a(root / "mat", 1, "T", tmin=0, tmax=1).X[0]
    np.testing.assert_allclose(trial, cells[3]["X"][first : first + 250, :22].T)

    usual, odd, hidden = (
        mne.io.read_raw_gdf(root / f"gdf/{stem}.gdf", verbose="error") for stem in ("A01T", "A04T", "A01E")
    )
    assert usual.ch_names[:2] == ["EEG-Fz", "EEG-0"]
    assert np.isclose(usual.get_data(0), -1600e-6).sum() == 8 * 100
    assert len({mne.events_from_annotations(raw, verbose="error")[1]["769"] for raw in (usual, odd)}) == 2
    assert set(hidden.annotations.description) & {"769", "783"} == {"783"}


def test_both_formats_agree_and_steps_restart_in_each_run(root):
    mat, gdf = (load_bci_iv_2a(root / kind, tmin=-3, preprocess=STEPS) for kind in WRITERS)
    assert (mat.shape, mat.preprocess, mat.unit, len(set(mat.source))) == ((48, 22, 1375), STEPS, None, 48)
    np.testing.assert_allclose(mat.X, gdf.X, atol=1e-4)
    for field in ("y", "subject", "session", "source"):
        np.testing.assert_array_equal(getattr(mat, field), getattr(gdf, field))
    alone = STEPS[1].apply(STEPS[0].apply(task_runs()[1].signals[:22], 250), 250)
    np.testing.assert_allclose(gdf.X[2], alone[:, :1375], atol=1e-4)


def test_the_simulated_classes_carry_over_between_days(tmp_path):
    trials = load_bci_iv_2a(
        write_simulated("bci_iv_2a", tmp_path, n_trials=72), preprocess=Butterworth((8, 12))
    )
    power, train = np.log(trials.X.var(axis=2)), trials.session == "T"
    model = LinearDiscriminantAnalysis().fit(power[train], trials.y[train])
    assert model.score(power[~train], trials.y[~train]) > 0.8


@each_format
def test_rejected_trials_are_dropped_on_request(root, kind):
    rejected = np.hstack([run.rejected for session in "TE" for run in task_runs(1, session)])
    every, clean = (load_bci_iv_2a(root / kind, 1, drop_rejected=drop) for drop in (False, True))
    assert 0 < len(clean) < len(every) == 24
    np.testing.assert_array_equal(clean.source, every.source[~rejected])
    np.testing.assert_array_equal(clean.X, every.X[~rejected])


@each_format
@pytest.mark.parametrize("span", [(-3.1, 0), (0, 5.1)])
def test_a_trial_never_reaches_into_a_separator_or_another_run(root, kind, span):
    with pytest.warns(UserWarning, match=r"Left out 6 trial.*A01T/run1/0"):
        assert len(load_bci_iv_2a(root / kind, 1, "T", *span)) == 6


@each_format
def test_missing_samples_cost_only_the_trials_that_they_touch(tmp_path, kind):
    runs = task_runs()
    runs[0].signals[:, 1000:1010] = np.nan
    runs[1].signals[:] = np.nan
    WRITERS[kind](tmp_path / f"A01T.{kind}", runs)
    with pytest.warns(UserWarning, match="A01T/run1/01, A01T/run2/01, A01T/run2/02$"):
        trials = load_bci_iv_2a(tmp_path, sessions="T", preprocess=STEPS)
    assert len(trials) == 9 and np.isfinite(trials.X).all()


def test_labels_are_told_from_recordings_by_content(root, tmp_path):
    expected = load_bci_iv_2a(root / "mat")
    zipped(root / "gdf/true_labels", tmp_path / "true_labels")
    with pytest.raises(FileNotFoundError, match="no recordings"):
        load_bci_iv_2a(tmp_path)
    shutil.copy(root / "gdf/A01E.gdf", tmp_path)
    assert load_bci_iv_2a(tmp_path, sessions="E").y.tolist() == expected.y[12:24].tolist()
    # `root` holds both kinds of A01E.mat.
    for path in (root, zipped(root / "gdf", tmp_path / "gdf")):
        np.testing.assert_array_equal(load_bci_iv_2a(path).y, expected.y)


def test_missing_or_wrong_labels_are_refused(root, tmp_path):
    shutil.copy(root / "gdf/A01E.gdf", tmp_path)
    with pytest.raises(FileNotFoundError, match=r"a01e labels.*Session E needs"):
        load_bci_iv_2a(tmp_path, sessions="E")
    for labels in (np.ones(11), np.zeros(12), "text"):
        savemat(tmp_path / "A01E.mat", {"classlabel": labels})
        with pytest.raises(ValueError, match=r"A01E\.mat must be .* 12 cues"):
            load_bci_iv_2a(tmp_path, sessions="E")


@each_format
@pytest.mark.parametrize("kept", [0, 128, 3000, 500_000, -150, -40, -2])
def test_a_file_cut_short_is_named(root, tmp_path, kind, kept):
    (tmp_path / f"A01T.{kind}").write_bytes((root / kind / f"A01T.{kind}").read_bytes()[:kept])
    with pytest.raises(ValueError, match=f"A01T.{kind}"):
        load_bci_iv_2a(tmp_path, sessions="T")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"signals": np.zeros((6, 4000))}, "`X` must be"),
        ({"classes": np.array([1, 5])}, "`y` must be"),
        ({"classes": np.array([1])}, "2, 1 and 2 entries"),
        ({"cues": np.array([750, 10**6])}, "`trial` must be"),
        (None, "struct with the fields"),
    ],
)
def test_other_mat_contents_are_refused(tmp_path, change, message):
    if change:
        write_mat(tmp_path / "A01T.mat", [task_runs()[0]._replace(**change)])
    else:
        savemat(tmp_path / "A01T.mat", {"data": np.zeros((3, 3))})
    with pytest.raises(ValueError, match=f"A01T.mat.*{message}"):
        load_bci_iv_2a(tmp_path, sessions="T")


@pytest.mark.parametrize(
    "arguments",
    [
        *({"subjects": value} for value in (0, 10, "A01", [], True)),
        *({"sessions": value} for value in ("TE", [], 1)),
        {"tmin": 3},
        {"tmax": None},
        {"preprocess": (4, 40)},
        {"drop_rejected": "no"},
    ],
    ids=str,
)
def test_bad_arguments_are_named_before_any_download(arguments):
    with pytest.raises(ValueError, match=f"`{next(iter(arguments))}`"):
        load_bci_iv_2a(**{"subjects": 1} | arguments)


def test_only_missing_files_are_downloaded(root, server):
    server.files = {f"/{file.name}": file.read_bytes() for file in (root / "mat").iterdir()}
    with pytest.raises(FileNotFoundError, match=r"range\(1, 10\)"):
        load_bci_iv_2a()
    load_bci_iv_2a(subjects=4, sessions="T")
    np.testing.assert_array_equal(load_bci_iv_2a().X, load_bci_iv_2a(root / "mat", 4).X)
    assert server.paths == ["/A04T.mat", "/A04E.mat"]


@pytest.mark.parametrize("kept", [0, 128, 100_000])
def test_a_broken_download_is_not_kept(root, server, cache, kept):
    server.body = (root / "mat/A01T.mat").read_bytes()[:kept]
    with pytest.raises(FileNotFoundError, match=r"A01T\.mat .*whole MAT file"):
        load_bci_iv_2a(subjects=1, sessions="T")
    assert not list((cache / "bci-iv-2a").iterdir())


def test_gdf_files_on_disk_need_only_their_labels_downloaded(root, tmp_path, server, monkeypatch):
    shutil.copytree(root / "gdf", tmp_path / "bci-iv-2a", ignore=shutil.ignore_patterns("true_labels"))
    monkeypatch.setenv("KERAS_BIOSIG_DATA", str(tmp_path))
    server.body = zipped(root / "gdf/true_labels", tmp_path / "served").read_bytes()
    with pytest.raises(FileNotFoundError, match="checksum"):
        load_bci_iv_2a()
    monkeypatch.setattr(bci_iv_2a, "_LABELS_SHA256", hashlib.sha256(server.body).hexdigest())
    for _ in range(2):
        np.testing.assert_array_equal(load_bci_iv_2a().y, load_bci_iv_2a(root / "mat").y)
    assert server.paths == ["/true_labels.zip"] * 2
