import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import keras
import numpy as np
import pytest
from small_decoders import small_decoder

import keras_biosig as kb

FIXTURES = Path(__file__).parents[1] / "fixtures"
TRIALS = kb.datasets.simulate_emg(30)


@pytest.fixture(scope="module")
def decoder():
    augment = [kb.augment.WhiteNoise(sigma=0.1)]
    return small_decoder(epochs=1, band=(10, None), align=True, augment=augment).fit(TRIALS)


@pytest.fixture(scope="module")
def saved(decoder, tmp_path_factory):
    return decoder.save(tmp_path_factory.mktemp("saved") / "new folder" / "grâsp.keras")


def rewritten(source, target, entry, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(
                name, json.dumps(change(json.loads(old.read(name)))) if name == entry else old.read(name)
            )
    return target


def test_round_trip(decoder, saved):
    loaded = kb.load(saved)
    assert loaded.get_params() == decoder.get_params() | {"model": "spectrum_classifier"}
    assert loaded.history_ == decoder.history_
    np.testing.assert_array_equal(loaded.predict(TRIALS), decoder.predict(TRIALS), strict=True)
    np.testing.assert_array_equal(
        loaded.calibrate(TRIALS).predict_proba(TRIALS), decoder.predict_proba(TRIALS)
    )


def test_format_version_1_still_opens():
    decoder = kb.load(FIXTURES / "decoder_v1.keras")
    with np.load(FIXTURES / "decoder_v1.npz") as expected:
        np.testing.assert_allclose(
            decoder.predict_proba(expected["signals"]), expected["probabilities"], atol=1e-4
        )
    assert decoder.classes_.tolist() == ["fist", "open", "pinch"]
    assert decoder.band == (10, 100)


def test_a_failed_save_keeps_the_earlier_file(decoder, saved, monkeypatch):
    def fail(path):
        Path(path).write_bytes(b"half")
        raise OSError("disk full")

    before = saved.read_bytes()
    monkeypatch.setattr(decoder.model_, "save", fail)
    with pytest.raises(OSError, match="disk full"):
        decoder.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_files_that_cannot_be_opened_say_why(decoder, saved, tmp_path):
    (tmp_path / "cut.keras").write_bytes(saved.read_bytes()[:5000])
    keras.Sequential([keras.Input((2,)), keras.layers.Dense(1)]).save(tmp_path / "plain.keras")
    rewritten(saved, tmp_path / "newer.keras", "keras_biosig.json", lambda old: old | {"format_version": 99})
    for name, message in {
        "cut.keras": "damaged",
        "plain.keras": "no decoder",
        "newer.keras": "Upgrade",
        "": "folder",
    }.items():
        with pytest.raises(ValueError, match=message):
            kb.load(tmp_path / name)
    with pytest.raises(FileNotFoundError):
        kb.load(tmp_path / "absent.keras")
    with pytest.raises(ValueError, match=r"\.keras"):
        decoder.save(tmp_path / "model.h5")


@pytest.mark.parametrize(
    ("module", "kind"), [("this", "Anything"), ("keras.layers", "Lambda"), ("keras.utils", "get_file")]
)
def test_a_file_that_names_code_is_refused_before_anything_is_imported(saved, tmp_path, module, kind):
    def plant(config):
        config["config"]["layers"][1] |= {"module": module, "class_name": kind, "registered_name": None}
        return config

    with pytest.raises(ValueError, match="could run code"):
        kb.load(rewritten(saved, tmp_path / "planted.keras", "config.json", plant))
    assert "this" not in sys.modules


KILLED_WHILE_SAVING = """
import os, signal, sys, zipfile
import keras_biosig as kb
decoder = kb.load(sys.argv[1])
zipfile.ZipFile.writestr = lambda *arguments: os.kill(os.getpid(), signal.SIGKILL)
decoder.save(sys.argv[1])
"""


@pytest.mark.slow
def test_a_kill_while_saving_keeps_the_earlier_file(saved, tmp_path):
    target = shutil.copy(saved, tmp_path)
    assert (
        subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, target], capture_output=True).returncode
        == -9
    )
    assert Path(target).read_bytes() == saved.read_bytes()
