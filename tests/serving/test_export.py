import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import keras
import numpy as np
import pytest
import tensorflow as tf
from keras import layers
from sklearn.exceptions import NotFittedError
from tensorflow.python.eager import context

import keras_biosig as kb
from keras_biosig.serving import metadata, versions


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def classifier(*body, shape=(2, 4)):
    head = layers.Dense(2, "softmax", kernel_initializer=keras.initializers.GlorotUniform(0))
    return keras.Sequential(
        [keras.Input(shape), *body, layers.GlobalAveragePooling1D("channels_first"), head]
    )


class Callback(layers.Layer):
    def call(self, inputs):
        return tf.ensure_shape(tf.numpy_function(np.abs, [inputs], tf.float32), inputs.shape)


class MixesTrials(layers.Layer):
    def call(self, inputs):
        return inputs - tf.reduce_mean(inputs, axis=0)


class Subclassed(keras.Model):
    def call(self, inputs):
        return tf.nn.softmax(inputs[:, :, 0])


def test_versions_count_on_from_the_highest_and_are_never_overwritten(linear_model, tmp_path):
    root = tmp_path / "my models" / "größe"
    assert kb.export(linear_model, str(root)) == root / "1"
    for name in ("9", "10", "notes"):
        (root / name).mkdir()
    before = contents(root)
    assert kb.export(linear_model, root, classes=["a", "b"]) == root / "11"
    assert contents(root).items() >= before.items()
    assert {path.name for path in root.iterdir()} == {"1", "9", "10", "11", "notes"}


def test_simultaneous_writers_each_get_a_version(tmp_path):
    def write(number):
        with versions.staging_folder(tmp_path) as folder:
            (folder / "writer").write_text(str(number))
            return versions.publish(folder)

    with ThreadPoolExecutor(8) as pool:
        folders = list(pool.map(write, range(24)))
    assert sorted(int(folder.name) for folder in folders) == list(range(1, 25))
    assert [int((folder / "writer").read_text()) for folder in folders] == list(range(24))


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_an_interrupted_export_is_never_visible_and_leaves_nothing(
    linear_model, tmp_path, monkeypatch, error
):
    def fail(folder, description):
        assert (folder / "saved_model.pb").exists() and not list(tmp_path.glob("[0-9]*/saved_model.pb"))
        raise error

    monkeypatch.setattr(metadata, "write", fail)
    with pytest.raises(error):
        kb.export(linear_model, tmp_path)
    assert tmp_path.is_dir() and not contents(tmp_path)


KILLED = """
import os, signal, sys
import keras, keras_biosig as kb
from keras_biosig.serving import metadata
metadata.write = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
kb.export(keras.Sequential([keras.Input((2, 4)), keras.layers.Flatten(), keras.layers.Softmax()]), sys.argv[1])
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
@pytest.mark.slow
def test_a_kill_leaves_earlier_versions_whole_and_the_next_export_works(linear_model, tmp_path):
    first = kb.export(linear_model, tmp_path)
    before = contents(first)
    done = subprocess.run([sys.executable, "-c", KILLED, tmp_path], capture_output=True, text=True)
    assert done.returncode == -signal.SIGKILL, done.stderr[-2000:]
    (partial,) = set(tmp_path.iterdir()) - {first}
    assert partial.name.startswith(".partial-") and (partial / "saved_model.pb").exists()
    assert kb.export(linear_model, tmp_path) == tmp_path / "2"
    assert contents(first) == before


def with_weights(value):
    model = classifier()
    model.set_weights([np.full_like(weight, value) for weight in model.get_weights()])
    return model


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: "model.keras", "Keras model or a fitted Decoder"),
        (lambda: keras.Sequential([layers.Dense(2)]), "must be built"),
        (lambda: classifier(shape=(2, None)), r"fixed.*\(None, 2, None\)"),
        (lambda: keras.Sequential([keras.Input((4,)), layers.Softmax()]), r"\(batch, channels, samples\)"),
        (lambda: keras.Sequential([keras.Input((2, 4)), layers.Softmax()]), r"\(batch, classes\)"),
        (lambda: keras.Sequential([keras.Input((2, 4)), layers.Flatten()]), "softmax"),
        (lambda: with_weights(np.nan), "NaN"),
        (lambda: classifier(Callback()), "Python callbacks.*PyFunc"),
        (lambda: classifier(MixesTrials()), "each trial alone"),
    ],
)
def test_a_model_that_cannot_be_served_is_refused_and_leaves_nothing(build, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        kb.export(build(), tmp_path / "new" / "grasp")
    assert not contents(tmp_path)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("classes", ["a", "b", "c"]),
        ("classes", [1, "1"]),
        ("classes", "ab"),
        ("classes", 2),
        ("format", "onnx"),
        ("sfreq", -1),
        ("channel_names", ["C3"]),
        ("channel_names", ["C3", "c3"]),
        ("unit", 1e-6),
        ("preprocess", ["notch"]),
        ("preprocess", [{"notch": np.nan}]),
        ("preprocess", [{"notch": print}]),
        ("preprocess", 50),
    ],
)
def test_bad_details_are_named(linear_model, tmp_path, name, value):
    with pytest.raises(ValueError, match=f"`{name}`"):
        kb.export(linear_model, tmp_path, **{name: value})
    assert not contents(tmp_path)


@pytest.mark.parametrize(("path", "message"), [(".", "itself a model"), ("saved_model.pb/a", "is a file")])
def test_bad_paths_are_refused(linear_model, tmp_path, path, message):
    (tmp_path / "saved_model.pb").write_text("kept")
    with pytest.raises(ValueError, match=f"`path`.*{message}"):
        kb.export(linear_model, tmp_path / path)
    assert contents(tmp_path) == {tmp_path / "saved_model.pb": b"kept"}


def test_a_decoder_must_be_fitted_and_brings_its_own_details(tmp_path):
    with pytest.raises(NotFittedError):
        kb.export(kb.Decoder("multichannel_cnn"), tmp_path)
    with pytest.raises(ValueError, match="`sfreq` must be left out"):
        kb.export(kb.Decoder("multichannel_cnn"), tmp_path, sfreq=500)


def test_a_subclassed_model_exports_with_numpy_details(tmp_path):
    model = Subclassed()
    model(np.zeros((1, 2, 4), np.float32))
    with pytest.warns(UserWarning, match=r'client must apply.*"band": \[1, 40\]'):
        folder = kb.export(
            model, tmp_path, classes=np.array([7, 3]), preprocess=[{"band": np.array([1, 40])}]
        )
    found = json.loads((folder / "assets.extra" / "keras_biosig.json").read_text())
    assert (found["classes"], found["preprocess"]) == ([7, 3], [{"band": [1, 40]}])
    assert (found["n_channels"], found["n_samples"], found["sfreq"], found["window"]) == (2, 4, None, None)


class RoundsLikeAGpu(layers.Layer):
    """Keeps the 10 bits of TF32 when it runs eagerly, unless it was told to run on the CPU."""

    def call(self, inputs):
        if not tf.executing_eagerly() or context.context().device_spec.device_type == "CPU":
            return inputs
        return tf.bitcast(tf.bitcast(inputs, tf.int32) & -(2**13), tf.float32)


@pytest.mark.parametrize("format", ["saved_model", "litert"])
def test_a_sound_model_passes_the_check_on_a_machine_that_rounds_to_tf32(linear_model, format, tmp_path):
    model = keras.Sequential(
        [keras.Input((2, 4)), layers.Rescaling(1.0, 5.0), RoundsLikeAGpu(), linear_model]
    )
    signals = np.random.default_rng(0).normal(size=(8, 2, 4)).astype(np.float32)
    assert np.abs(model(signals) - linear_model(signals + 5)).max() > 5e-4
    assert kb.export(model, tmp_path, format=format) == tmp_path / "1"


@pytest.mark.parametrize("method", ["__call__", "call"])
def test_autograph_can_convert_our_models_and_so_has_no_warning_to_log(method):
    function = getattr(type(kb.models.TimeDomainNet(2, 50, 2, 200)), method)
    assert f"def tf__{method}" in tf.autograph.to_code(function)


@pytest.mark.parametrize("shape", [(4, 50, 2), (4, 2, 100), (4, 2, 25), (4, 1, 100)])
def test_an_export_refuses_windows_of_another_shape(shape, tmp_path):
    loaded = tf.saved_model.load(str(kb.export(kb.models.TimeDomainNet(2, 50, 2, 200), tmp_path)))
    with pytest.raises(tf.errors.InvalidArgumentError, match=r"expected shape \[\?,2,50\]"):
        loaded.signatures["serving_default"](signal=tf.ones(shape))
