"""A decoder that one version of Keras saved opens in another."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import keras
import numpy as np
import pytest

import keras_biosig as kb

RELEASE = Path(__file__).parents[1] / "fixtures" / "release-0.1.0"
SIGNALS = np.load(RELEASE / "signals.npy")
EXPECTED = json.loads((RELEASE / "expected.json").read_text())


def replaced(old, new, target):
    """The release's EEGNet, with other text in its configuration."""
    with zipfile.ZipFile(RELEASE / "eegnet.keras") as source, zipfile.ZipFile(target, "w") as archive:
        assert old in source.read("config.json")
        for name in source.namelist():
            content = source.read(name)
            archive.writestr(name, content.replace(old, new) if name == "config.json" else content)
    return target


@pytest.fixture
def without_renorm(monkeypatch):
    """Batch norm as Keras 3.12 and 3.13 have it."""
    today = keras.layers.BatchNormalization.__init__

    def earlier(self, axis=-1, momentum=0.99, epsilon=1e-3, **kwargs):
        if unknown := {name: value for name, value in kwargs.items() if name.startswith("renorm")}:
            raise ValueError(f"Unrecognized keyword arguments passed to BatchNormalization: {unknown}")
        today(self, axis, momentum, epsilon, **kwargs)

    earlier.__module__ = today.__module__
    monkeypatch.setattr(keras.layers.BatchNormalization, "__init__", earlier)


@pytest.mark.usefixtures("without_renorm")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_released_files_open_in_a_keras_without_renorm():
    path = RELEASE / "eegnet.keras"
    unpickled = pickle.loads((RELEASE / "Decoder.pickle").read_bytes())
    for model in (kb.load(path).model_, keras.saving.load_model(path), unpickled.model_):
        np.testing.assert_allclose(model(SIGNALS), EXPECTED["eegnet.keras"], atol=1e-4)


def test_an_unset_setting_of_a_later_keras_is_dropped(tmp_path):
    path = replaced(b'"units": 2', b'"units": 2, "sparsity": null', tmp_path / "later.keras")
    np.testing.assert_allclose(kb.load(path).predict_proba(SIGNALS), EXPECTED["eegnet.keras"], atol=1e-4)


@pytest.mark.usefixtures("without_renorm")
@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (b'"renorm": false', b'"renorm": true', r"BatchNormalization\(renorm=True\)"),
        (b'"units": 2', b'"units": 2, "use_kernel": false', r"Dense\(use_kernel=False\)"),
        (b'"max_value": 0.25', b'"max_value": 0.25, "order": 1', r"MaxNorm\(order=1\)"),
    ],
)
def test_an_unknown_setting_that_may_have_an_effect_is_named(old, new, named, tmp_path):
    with pytest.raises(ValueError, match=f"{named}, a setting that Keras {keras.__version__} does not have"):
        kb.load(replaced(old, new, tmp_path / "later.keras"))


def test_what_we_write_holds_no_setting_that_older_versions_lack(tmp_path):
    decoder = kb.load(RELEASE / "multichannel_cnn.keras")
    (pickled,) = decoder.model_.__reduce__()[1]
    for file in (decoder.save(tmp_path / "new.keras"), io.BytesIO(pickled.getvalue())):
        with zipfile.ZipFile(file) as archive:
            config = archive.read("config.json").decode()
        for name in ("renorm", "quantization_config", "input_axes", "output_axes", "optional"):
            assert name not in config
        assert '"center": false' in config
