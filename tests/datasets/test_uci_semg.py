import logging
import shutil
import socket
import subprocess
import sys
import zipfile

import numpy as np
import pooch
import pytest
from scipy.io import loadmat, savemat

import keras_biosig as kb
from keras_biosig.datasets import load_uci_semg, uci_semg

GRASPS = ["cyl", "hook", "lat", "palm", "spher", "tip"]


def variables(n_samples=3000, seed=0):
    rng = np.random.default_rng(seed)
    return {f"{grasp}_ch{n}": rng.normal(size=(2, n_samples)) for grasp in GRASPS for n in (1, 2)}


@pytest.fixture
def folder(tmp_path):
    """Simulated files in the publisher's layout, with what a Mac leaves behind."""
    root = tmp_path / "data" / "uci-semg"
    for name in ("Database 1", "Database 2", "__MACOSX/Database 1"):
        (root / name).mkdir(parents=True)
    for seed, name in enumerate(["female_1", "male_2"]):
        savemat(root / "Database 1" / f"{name}.mat", variables(seed=seed))
    for day in (1, 2, 3):
        savemat(root / "Database 2" / f"male_day_{day}.mat", variables(2500, seed=day))
    for junk in (".DS_Store", "ReadMe.txt", "Database 1/._male_1.mat", "__MACOSX/Database 1/male_1.mat"):
        (root / junk).write_text("junk")
    return root


@pytest.fixture
def archive(folder, tmp_path):
    path = tmp_path / "downloads" / "semg+for+basic+hand+movements.zip"
    path.parent.mkdir()
    with zipfile.ZipFile(path, "w") as packed:
        for file in folder.rglob("*"):
            packed.write(file, file.relative_to(folder))
    return path


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_each_variable_lands_under_its_subject_label_and_channel(folder):
    trials = load_uci_semg(folder)
    assert trials.shape == (24, 2, 3000)
    assert (trials.sfreq, trials.channel_names, trials.classes.tolist()) == (500, ["ch1", "ch2"], GRASPS)
    assert "Database 1" in trials.name
    for name, values in variables(seed=1).items():
        grasp, channel = name.split("_")
        found = trials[(trials.subject == "male_2") & (trials.y == grasp)].pick([channel])
        np.testing.assert_array_equal(found.X[:, 0], values.astype("float32"))


def test_days_of_database_2_are_sessions(folder):
    trials = load_uci_semg(folder, database=2, subjects="male")
    assert trials.shape == (36, 2, 2500)
    assert set(trials.subject) == {"male"}
    assert trials.session.tolist() == ["day_1"] * 12 + ["day_2"] * 12 + ["day_3"] * 12
    assert len(set(trials.source)) == 36
    np.testing.assert_array_equal(trials.X[-2:, 1], variables(2500, seed=3)["tip_ch2"].astype("float32"))


def test_zip_folder_and_parents_give_the_same_trials(folder, archive, tmp_path):
    expected = load_uci_semg(folder)
    for path in (archive, str(archive), archive.parent, folder / "Database 1", folder.parent, tmp_path):
        trials = load_uci_semg(path)
        np.testing.assert_array_equal(trials.X, expected.X)
        np.testing.assert_array_equal(trials.source, expected.source)
    assert files_in(archive.parent) == [archive]


def test_subjects_come_in_the_order_asked_and_keep_distinct_sources(folder):
    both = load_uci_semg(folder, subjects=np.array(["male_2", "female_1", "male_2"]))
    assert both.subject.tolist() == ["male_2"] * 12 + ["female_1"] * 12
    joined = kb.Trials.concatenate([load_uci_semg(folder, subjects=name) for name in ("male_2", "female_1")])
    assert len(set(joined.source)) == 24


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"database": 3}, ValueError, "`database` must be one of 1, 2"),
        ({"subjects": "femal_1"}, ValueError, "Did you mean 'female_1'"),
        ({"subjects": 1}, ValueError, "`subjects` must be one of"),
        ({"subjects": []}, ValueError, "at least one"),
        ({"subjects": ["male_1"]}, FileNotFoundError, "no male_1.mat .* Found: female_1.mat, male_2.mat"),
        ({"path": "nowhere"}, FileNotFoundError, "nowhere does not exist"),
        ({"path": 2}, ValueError, "`path` must be"),
    ],
)
def test_bad_arguments(folder, arguments, error, message):
    with pytest.raises(error, match=message):
        load_uci_semg(**{"path": folder} | arguments)


def test_a_given_path_never_downloads(folder, server):
    with pytest.raises(FileNotFoundError, match="male_day_1"):
        load_uci_semg(folder / "Database 1", database=2)
    assert server.requests == 0


@pytest.mark.parametrize("kept", [0, 10, 127, 140, 5000, 570_000])
def test_a_truncated_file_is_named(folder, kept):
    path = folder / "Database 1" / "male_2.mat"
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(ValueError, match=r"male_2\.mat is damaged"):
        load_uci_semg(folder)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (None, r"male_2.mat lacks the variable\(s\) lat_ch2"),
        (np.zeros((3000, 2)), r"`lat_ch2` of .*male_2.mat must be .* \(3000, 2\)"),
        ("text", "`lat_ch2` of .* must be numbers"),
        (np.zeros((3, 3000)), "2 trials in `lat_ch1` but 3 in `lat_ch2`"),
    ],
)
def test_a_bad_variable_is_named(folder, values, message):
    changed = variables() | {"lat_ch2": values}
    savemat(folder / "Database 1" / "male_2.mat", {k: v for k, v in changed.items() if v is not None})
    with pytest.raises(ValueError, match=message):
        load_uci_semg(folder)


def test_the_data_folder_comes_before_the_cache(folder, archive, cache, server, monkeypatch):
    (cache / "uci-semg").mkdir(parents=True)
    savemat(cache / "uci-semg" / "female_1.mat", variables(seed=9))
    assert len(load_uci_semg()) == 12
    for root in (folder.parent, archive.rename(archive.with_name("uci-semg.zip")).parent):
        monkeypatch.setenv("KERAS_BIOSIG_DATA", str(root))
        np.testing.assert_array_equal(load_uci_semg().X, load_uci_semg(folder).X)
    assert server.requests == 0


def test_downloads_once_and_quietly(folder, archive, cache, server, caplog, capsys, monkeypatch):
    monkeypatch.setattr(pooch.get_logger(), "handlers", [caplog.handler])
    caplog.set_level(logging.INFO)
    server.body = archive.read_bytes()
    np.testing.assert_array_equal(load_uci_semg().X, load_uci_semg(folder).X)
    assert len(load_uci_semg(database=2)) == 36
    with pytest.raises(FileNotFoundError, match=r"male_1\.mat"):
        load_uci_semg(subjects="male_1")
    assert server.requests == 1
    assert files_in(cache) == [cache / "uci-semg" / "uci-semg.zip"]
    assert (capsys.readouterr().out, caplog.text) == ("", "")


def test_downloads_the_database_that_the_data_folder_lacks(folder, archive, server, monkeypatch):
    server.body = archive.read_bytes()
    shutil.rmtree(folder / "Database 2")
    monkeypatch.setenv("KERAS_BIOSIG_DATA", str(folder.parent))
    assert len(load_uci_semg(database=2)) == 36


@pytest.mark.parametrize("fault", ["dropped", "truncated", "flipped", "web page", "not found"])
def test_a_bad_download_is_not_kept(archive, cache, server, fault):
    whole = archive.read_bytes()
    middle = len(whole) // 2
    server.status, server.length, server.body = {
        "dropped": (200, len(whole), whole[:middle]),
        "truncated": (200, None, whole[:middle]),
        "flipped": (200, None, whole[:middle] + bytes(8) + whole[middle + 8 :]),
        "web page": (200, None, b"<html>Sign in to the network</html>"),
        "not found": (404, None, whole),
    }[fault]
    with pytest.raises(FileNotFoundError, match=f"Could not download {server.url}"):
        load_uci_semg()
    assert files_in(cache) == []
    server.status, server.length, server.body = 200, len(whole), whole
    assert len(load_uci_semg()) == 24


def test_with_no_network_the_error_says_what_to_do(archive, cache, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/data.zip"
    monkeypatch.setattr(uci_semg, "_URL", url)
    with pytest.raises(FileNotFoundError) as raised:
        load_uci_semg()
    target = cache / "uci-semg" / "uci-semg.zip"
    assert url in str(raised.value) and str(target) in str(raised.value)
    assert "ConnectionPool" not in str(raised.value)
    shutil.copy(archive, target)
    assert len(load_uci_semg()) == 24


def test_loading_does_not_import_tensorflow(folder):
    code = (
        "import sys, keras_biosig as kb; kb.datasets.load_uci_semg(sys.argv[1]); kb.datasets.simulate_emg();"
        "assert not {'tensorflow', 'keras'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, folder], check=True)


def test_real_database_1(real_data):
    folder = real_data("uci-semg")
    trials = load_uci_semg(folder)
    assert trials.shape == (900, 2, 3000)
    assert np.bincount(trials.targets).tolist() == [150] * 6
    assert len(set(trials.source)) == 900
    expected = loadmat(next(folder.rglob("female_3.mat")))["palm_ch2"]
    found = trials[(trials.subject == "female_3") & (trials.y == "palm")].X[:, 1]
    np.testing.assert_array_equal(found, expected.astype("float32"))
