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
from release.stored import DECODERS, as_trials, cached_work, use
from sklearn.base import clone

import keras_biosig as kb
import keras_biosig.models

FOLDER = Path(__file__).parents[1] / "fixtures" / "release-0.1.0"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
TRIALS = as_trials(np.load(FOLDER / "signals.npy"))
PICKLES = sorted(name for name in EXPECTED if name.endswith(".pickle"))

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def test_the_saved_models_use_every_layer_of_the_release():
    used = set()
    for path in FOLDER.glob("*.keras"):
        used.update(layer.__class__.__name__ for layer in keras.saving.load_model(path)._flatten_layers())
        with zipfile.ZipFile(path) as archive:
            used.update(re.findall(r"keras_biosig>(\w+)", archive.read("config.json").decode()))
    released = json.loads((FOLDER / "surface.json").read_text())["layers"]
    assert {name.partition(">")[2] for name in released} - used == set()


@pytest.mark.parametrize("name", DECODERS)
def test_saved_decoders(name):
    decoder = kb.load(FOLDER / f"{name}.keras")
    np.testing.assert_allclose(use(decoder, TRIALS), EXPECTED[f"{name}.keras"], atol=1e-4)
    assert decoder.classes_.tolist() == ["grip", "rest"]
    assert len(decoder.history_["loss"]) == 2
    assert decoder.calibrate(TRIALS).predict(TRIALS).shape == (len(TRIALS),)


def test_a_saved_gan():
    gan = keras.saving.load_model(FOLDER / "gan.keras")
    np.testing.assert_allclose(gan(np.tanh(TRIALS.X[:, :, :2])), EXPECTED["gan.keras"], atol=1e-4)


def test_an_export_runs_and_takes_a_next_version(tmp_path):
    folder = shutil.copytree(FOLDER / "export", tmp_path / "export")
    second = kb.load(FOLDER / "multichannel_cnn.keras").export(folder)
    assert second.name == "2"
    for result in run_exports([(folder / "1", TRIALS.X), (second, TRIALS.X)]):
        np.testing.assert_allclose(result["probabilities"], EXPECTED["multichannel_cnn.keras"], atol=1e-4)


@pytest.mark.parametrize("name", PICKLES)
def test_pickles(name):
    item = pickle.loads((FOLDER / name).read_bytes())
    np.testing.assert_allclose(use(item, TRIALS), EXPECTED[name], atol=1e-3)
    np.testing.assert_allclose(use(pickle.loads(pickle.dumps(item)), TRIALS), EXPECTED[name], atol=1e-3)
    assert str(item) and repr(item)
    if hasattr(item, "get_params"):
        assert clone(item).get_params().keys() == item.get_params().keys()


def test_pickles_open_before_the_package_is_imported():
    code = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    paths = [FOLDER / f"{name}.pickle" for name in ("BandPowerLDA", "Report", "Trials", "Decoder")]
    done = subprocess.run([sys.executable, "-c", code, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a cached fold belongs to one version of Python")
def test_cached_folds_and_results_are_found_and_nothing_is_trained(tmp_path, monkeypatch):
    # A fold is reused only under the versions that computed it.
    monkeypatch.setattr(metadata, "version", EXPECTED["packages"].__getitem__)
    monkeypatch.setattr(platform, "python_version", lambda: EXPECTED["python"])
    cache = shutil.copytree(FOLDER / "cache", tmp_path / "cache")
    files = {path: path.stat().st_mtime_ns for path in cache.iterdir()}
    assert cached_work(TRIALS, cache) == EXPECTED["cache"]
    assert {path: path.stat().st_mtime_ns for path in cache.iterdir()} == files
