"""A short check of another set of library versions, which needs no test tools.

`write FOLDER` saves decoders in one environment. `check FOLDER` opens those, the pretrained ones and the release's
in another, and there trains, saves, loads and exports.
"""

import json
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import keras
import numpy as np
import tensorflow as tf
from release.stored import DECODERS, as_trials
from sklearn.exceptions import InconsistentVersionWarning

import keras_biosig as kb

ROOT = Path(__file__).parents[2]
RELEASE = ROOT / "tests" / "fixtures" / "release-0.1.0"
TRIALS = as_trials(np.load(RELEASE / "signals.npy"))


def fitted(name, **changes):
    return kb.Decoder(name, epochs=1, verbose=0, **DECODERS.get(name, {}) | changes).fit(TRIALS)


def assert_close(found, expected, what):
    np.testing.assert_allclose(found, expected, atol=1e-4, err_msg=str(what))


def served(folder, signals):
    loaded = tf.saved_model.load(str(folder))
    return loaded.signatures["serving_default"](signal=tf.constant(signals, tf.float32))["probabilities"]


def write(folder):
    # Loading and saving again gives today's file for every kind of layer, without training.
    decoders = {name: kb.load(RELEASE / f"{name}.keras") for name in DECODERS}
    for name, decoder in (decoders | {"covariance": fitted("covariance")}).items():
        decoder.save(folder / f"{name}.keras")
        np.save(folder / name, decoder.predict_proba(TRIALS))


def check(folder):
    for name in (*DECODERS, "covariance"):
        model = keras.saving.load_model(folder / f"{name}.keras")
        assert_close(model(TRIALS.X), np.load(folder / f"{name}.npy"), name)

    expected = json.loads((RELEASE / "expected.json").read_text())
    for name in DECODERS:
        assert_close(
            kb.load(RELEASE / f"{name}.keras").predict_proba(TRIALS), expected[f"{name}.keras"], name
        )
    with warnings.catch_warnings(action="ignore", category=InconsistentVersionWarning):
        decoder = pickle.loads((RELEASE / "Decoder.pickle").read_bytes())
    assert_close(decoder.predict_proba(TRIALS), expected["Decoder.pickle"], "the pickle")

    for name in ("uci_grasps", "physionet_left_right", "mental_arithmetic"):
        path = ROOT / "saved_models" / name
        decoder = kb.load(path / "decoder.keras")
        shape = (3, *decoder.model_.input_shape[1:])
        signals = np.random.default_rng(0).normal(0, decoder.input_.amplitude, shape)
        assert_close(decoder.predict_proba(signals), served(path / "1", signals), name)

    with tempfile.TemporaryDirectory() as scratch:
        for decoder in (fitted("fb_sinc_shallownet", augment="emd"), fitted("covariance", band=(4, 40))):
            loaded = kb.load(decoder.save(Path(scratch, "decoder.keras")))
            found = served(loaded.export(Path(scratch, "export")), TRIALS.X)
            assert_close(found, decoder.predict_proba(TRIALS), decoder.model)
    assert 0 <= kb.evaluate(kb.evaluation.CSPLDA(), TRIALS, n_splits=2, verbose=0).accuracy <= 1
    print(f"Keras {keras.__version__} and TensorFlow {tf.__version__} pass.")


if __name__ == "__main__":
    {"write": write, "check": check}[sys.argv[1]](Path(sys.argv[2]))
