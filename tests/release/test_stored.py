"""What a release stored opens today, and gives the values that it gave then."""

import json
import pickle
import platform
import re
import shutil
import subprocess
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import keras
import numpy as np
import pytest
from export_checks import run_exports
from release.stored import DECODERS, LATER_DECODERS, as_trials, cached_work, use
from sklearn.base import clone

import keras_biosig as kb
import keras_biosig.models

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("release-*"))

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)


def each_file(*patterns):
    paths = [path for folder in RELEASES for pattern in patterns for path in sorted(folder.glob(pattern))]
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parent.name}/{path.name}")


def expected_in(folder):
    return json.loads((folder / "expected.json").read_text())


def trials_in(folder):
    return as_trials(np.load(folder / "signals.npy"))


@each_release
def test_the_saved_models_use_every_layer_of_the_release(folder):
    used = set()
    for path in folder.glob("*.keras"):
        used.update(layer.__class__.__name__ for layer in keras.saving.load_model(path)._flatten_layers())
        with zipfile.ZipFile(path) as archive:
            used.update(re.findall(r"keras_biosig>(\w+)", archive.read("config.json").decode()))
    released = json.loads((folder / "surface.json").read_text())["layers"]
    assert {name.partition(">")[2] for name in released} - used == set()


@each_file(*(f"{name}.keras" for name in [*DECODERS, *LATER_DECODERS, "committee", "cleaned"]))
def test_saved_decoders(path):
    decoder, trials = kb.load(path), trials_in(path.parent)
    np.testing.assert_allclose(use(decoder, trials), expected_in(path.parent)[path.name], atol=1e-4)
    assert decoder.classes_.tolist() == ["grip", "rest"]
    if path.stem in DECODERS:
        assert len(decoder.history_["loss"]) == 2
    if path.stem == "auto":
        assert decoder.selection_["chosen"].sum() == 1
    assert decoder.calibrate(trials).predict(trials).shape == (len(trials),)


@each_file("regressor.keras")
def test_a_saved_regressor(path):
    np.testing.assert_allclose(
        use(kb.load(path), trials_in(path.parent)), expected_in(path.parent)[path.name], 1e-3
    )


@each_file("gan.keras")
def test_a_saved_gan(path):
    gan, matrices = keras.saving.load_model(path), np.tanh(trials_in(path.parent).X[:, :, :2])
    np.testing.assert_allclose(gan(matrices), expected_in(path.parent)[path.name], atol=1e-4)


@each_file("compiled*.keras")
def test_a_compiled_model_keeps_its_optimizer(path):
    model = keras.saving.load_model(path)
    np.testing.assert_allclose(
        model(trials_in(path.parent).X), expected_in(path.parent)[path.name], atol=1e-4
    )
    assert model.optimizer.iterations == 1


@each_release
@pytest.mark.slow
def test_an_export_runs_and_takes_a_next_version(folder, tmp_path):
    versions, signals = shutil.copytree(folder / "export", tmp_path / "export"), trials_in(folder).X
    second = kb.load(folder / "multichannel_cnn.keras").export(versions)
    assert second.name == "2"
    expected = expected_in(folder)["multichannel_cnn.keras"]
    for result in run_exports([(versions / "1", signals), (second, signals)]):
        np.testing.assert_allclose(result["probabilities"], expected, atol=1e-4)


@each_file("*.pickle")
def test_pickles(path):
    item, trials = pickle.loads(path.read_bytes()), trials_in(path.parent)
    for own in (item, pickle.loads(pickle.dumps(item))):
        np.testing.assert_allclose(use(own, trials), expected_in(path.parent)[path.name], atol=1e-3)
    assert str(item) and repr(item)
    if hasattr(item, "get_params"):
        assert clone(item).get_params().keys() == item.get_params().keys()


@each_release
@pytest.mark.slow
def test_pickles_open_before_the_package_is_imported(folder):
    code = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    paths = [folder / f"{name}.pickle" for name in ("BandPowerLDA", "Report", "Trials", "Decoder")]
    done = subprocess.run([sys.executable, "-c", code, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a cached fold belongs to one version of Python")
@each_release
def test_cached_folds_and_results_are_found_and_nothing_is_trained(folder, tmp_path, monkeypatch):
    expected = expected_in(folder)
    # A fold is reused only under the versions that computed it.
    monkeypatch.setattr(metadata, "version", expected["packages"].__getitem__)
    monkeypatch.setattr(platform, "python_version", lambda: expected["python"])
    cache = shutil.copytree(folder / "cache", tmp_path / "cache")
    files = {path: path.stat().st_mtime_ns for path in cache.iterdir()}
    assert cached_work(trials_in(folder), cache) == expected["cache"]
    assert {path: path.stat().st_mtime_ns for path in cache.iterdir()} == files
