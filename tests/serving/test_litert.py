import json
import sys

import keras
import numpy as np
import pytest
import tensorflow as tf
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter
from sweeps import every_model_slowly

import keras_biosig as kb
from keras_biosig.layers.burg_psd import without_float64
from keras_biosig.serving import litert


def run(folder, signals):
    runner = Interpreter(str(folder / "model.tflite")).get_signature_runner()
    return np.concatenate([runner(signal=np.float32(row[None]))["probabilities"] for row in signals])


def assert_built_in_and_without_float64(folder):
    model = schema.ModelT.InitFromPackedBuf((folder / "model.tflite").read_bytes())
    assert not any(code.customCode for code in model.operatorCodes)
    types = {tensor.type for graph in model.subgraphs for tensor in graph.tensors}
    assert not types & {schema.TensorType.FLOAT64, schema.TensorType.RESOURCE}


def ending_in(function):
    class Step(keras.layers.Layer):
        def call(self, inputs):
            return function(inputs)

    return keras.Sequential([keras.Input((2, 2)), Step(), keras.layers.Flatten(), keras.layers.Softmax()])


@every_model_slowly
def test_a_decoder_with_band_pass_and_alignment_matches_keras(name, tmp_path):
    trials = kb.datasets.simulate_emg(36, duration=2)
    trials.channel_names = ["C3", "C4", "Fz", "Pz"]
    # A narrow model has the same operations as a wide one.
    narrow = {"width": 0.05} if "width" in kb.models.BUILDERS[name].__kwdefaults__ else None
    decoder = kb.Decoder(name, narrow, epochs=2, band=(4, 60), align=True, verbose=0).fit(trials[:24])
    folder = decoder.export(tmp_path, format="litert")
    assert_built_in_and_without_float64(folder)
    signals = trials.X[24:].copy()
    signals[0], signals[1, 2], signals[2] = 0, 7, signals[2] + 4200
    with pytest.warns(UserWarning, match="is flat"):
        expected = decoder.predict_proba(signals)
    np.testing.assert_allclose(run(folder, signals), expected, rtol=0, atol=1e-4)


@pytest.mark.slow
def test_matches_keras_on_every_real_uci_trial(real_data, tmp_path):
    trials = kb.datasets.load_uci_semg(real_data("uci-semg"))
    decoder = kb.Decoder("multichannel_cnn", epochs=15, verbose=0).fit(trials[::3])
    found = run(decoder.export(tmp_path, format="litert"), trials.X)
    np.testing.assert_allclose(found, decoder.predict_proba(trials), rtol=0, atol=1e-4)


def test_burg_without_float64_agrees_and_is_switched_back():
    signals, layer = kb.datasets.simulate_emg(6).X, kb.layers.BurgPSD(250)
    expected = np.asarray(layer(signals))
    with without_float64():
        np.testing.assert_allclose(layer(signals), expected, rtol=1e-4)
    np.testing.assert_array_equal(layer(signals), expected)


def test_versions_have_metadata_and_are_kept_apart_from_saved_models(linear_model, tmp_path):
    root = tmp_path / "größe"
    first = kb.export(linear_model, root, format="litert")
    before = (first / "model.tflite").read_bytes()
    linear_model.set_weights([-linear_model.get_weights()[0]])
    second = kb.export(linear_model, root, format="litert", classes=["rest", "grasp"])
    assert (first.name, second.name, (first / "model.tflite").read_bytes()) == ("1", "2", before)
    assert {path.name for path in second.rglob("*")} == {"model.tflite", "assets.extra", "keras_biosig.json"}
    assert json.loads((second / "assets.extra/keras_biosig.json").read_text())["classes"] == ["rest", "grasp"]
    with pytest.raises(ValueError, match=r"one format.*'litert'"):
        kb.export(linear_model, root)
    with pytest.raises(ValueError, match="itself a model"):
        kb.export(linear_model, first, format="litert")


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (tf.linalg.inv, "no built-in op for its MatrixInverse"),
        (lambda x: x - tf.reduce_mean(x, 0), "differ by"),
    ],
)
def test_a_model_that_does_not_convert_is_refused_and_leaves_nothing(function, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        kb.export(ending_in(function), tmp_path / "new", format="litert")
    assert not list(tmp_path.iterdir())


def test_a_small_error_of_conversion_is_caught(linear_model, tmp_path, monkeypatch):
    def write_changed(model, *arguments, write=litert.write):
        model.set_weights([model.get_weights()[0] * 1.005])
        write(model, *arguments)

    monkeypatch.setattr(litert, "write", write_changed)
    with pytest.raises(ValueError, match=r"differ by 0\.00"):
        kb.export(linear_model, tmp_path, format="litert")


def test_a_missing_runtime_names_the_extra(linear_model, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    with pytest.raises(ImportError, match=r"pip install .*\[litert\]"):
        kb.export(linear_model, tmp_path, format="litert")
