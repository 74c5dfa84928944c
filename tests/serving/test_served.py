"""Exports, run by programs that never import this package."""

import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import keras
import numpy as np
import pytest
from export_checks import assert_stock_ops, run_exports
from keras import layers
from scipy.special import softmax
from tensorflow.core.protobuf.saved_model_pb2 import SavedModel

import keras_biosig as kb

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "export_v1" / "1"
CASES = ["dropout_batch_norm", "lstm", "grouped_convolution", "our_layers", "sigmoid", "decoder", "format_1"]


class Case(NamedTuple):
    folder: Path
    signals: np.ndarray
    probabilities: np.ndarray
    classes: list[str]


def keras_cases(root):
    rng = np.random.default_rng(0)
    signals = rng.normal(1, 2, size=(7, 4, 24)).astype(np.float32)
    fitted = [kb.layers.Rescale(), kb.layers.EuclideanAlignment(), kb.layers.Standardize()]
    for layer in fitted:
        layer.adapt(signals)
    bodies = {
        "dropout_batch_norm": [layers.BatchNormalization(momentum=0.5), layers.Dropout(0.5, seed=0)],
        "lstm": [layers.Bidirectional(layers.LSTM(3, dropout=0.3))],
        "grouped_convolution": [layers.Conv1D(4, 2, groups=2)],
        "our_layers": [*fitted, kb.layers.BandPass(100, (4, 30))],
        "sigmoid": [],
    }
    for name, body in bodies.items():
        binary = name == "sigmoid"
        head = layers.Dense(1, "sigmoid") if binary else layers.Dense(3, "softmax")
        model = keras.Sequential([keras.Input((4, 24)), *body, layers.Flatten(), head])
        for weight in model.trainable_weights:
            weight.assign(rng.normal(scale=0.2, size=weight.shape))
        if name == "dropout_batch_norm":
            # Moves the statistics, and adds optimizer variables that the export must do without.
            model.compile("adam", "sparse_categorical_crossentropy", run_eagerly=True)
            model.train_on_batch(signals, np.arange(7) % 3)
        output = np.asarray(model(signals))
        classes = ["rest", "poing fermé", "握る"][: 2 if binary else 3]
        folder = kb.export(model, root / name, classes=classes)
        yield name, Case(folder, signals, np.hstack([1 - output, output]) if binary else output, classes)


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    root = tmp_path_factory.mktemp("exports")
    cases = dict(keras_cases(root))

    trials = kb.datasets.simulate_emg()
    decoder = kb.Decoder("multichannel_cnn", epochs=1, verbose=0).fit(trials[:30])
    folder, unseen = kb.export(decoder, root / "decoder"), trials[30:37]
    cases["decoder"] = Case(folder, unseen.X, decoder.predict_proba(unseen), list(map(str, decoder.classes_)))

    signals = np.random.default_rng(0).normal(size=(7, 2, 4))
    cases["format_1"] = Case(FORMAT_1, signals, softmax(signals.sum(axis=2), axis=1), ["rest", "grasp"])
    return cases


@pytest.fixture(scope="module")
def served(cases):
    return dict(zip(cases, run_exports((case.folder, case.signals) for case in cases.values()), strict=True))


@pytest.mark.parametrize("name", CASES)
def test_the_graph_loader_gives_the_same_answers_in_batches_of_1_and_7(cases, served, name):
    case, result = cases[name], served[name]
    np.testing.assert_allclose(result["probabilities"], case.probabilities, rtol=0, atol=1e-5)
    np.testing.assert_allclose(result["single"], case.probabilities, rtol=0, atol=1e-5)
    assert result["label"] == [case.classes[best] for best in case.probabilities.argmax(axis=1)]
    assert_stock_ops(case.folder)


@pytest.mark.slow
def test_saved_model_cli_matches_predict_proba(cases, tmp_path):
    case = cases["decoder"]
    np.save(tmp_path / "signal.npy", case.signals)
    command = [sys.executable, "-m", "tensorflow.python.tools.saved_model_cli", "run", "--dir", case.folder]
    command += ["--tag_set", "serve", "--signature_def", "serving_default"]
    command += ["--inputs", "signal=signal.npy", "--outdir", "out"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]
    np.testing.assert_allclose(np.load(tmp_path / "out/probabilities.npy"), case.probabilities, 0, 1e-5)


def metadata(folder):
    return json.loads((folder / "assets.extra" / "keras_biosig.json").read_text(encoding="utf-8"))


def signature(folder):
    (graph,) = SavedModel.FromString((folder / "saved_model.pb").read_bytes()).meta_graphs
    serving = graph.signature_def["serving_default"]
    tensors = {**serving.inputs, **serving.outputs}
    return {name: (info.dtype, [dim.size for dim in info.tensor_shape.dim]) for name, info in tensors.items()}


def test_a_decoder_describes_its_own_input(cases):
    trials, found = kb.datasets.simulate_emg(), metadata(cases["decoder"].folder)
    assert (found["n_channels"], found["n_samples"]) == trials.shape[1:]
    assert (found["sfreq"], found["unit"]) == (trials.sfreq, trials.unit)
    assert found["channel_names"] == trials.channel_names
    assert found["classes"] == trials.classes.tolist()


def test_new_exports_keep_the_promises_of_format_1(linear_model, tmp_path):
    old = metadata(FORMAT_1)
    assert (old["format_version"], old["window"]) == (1, 0.008)
    details = {name: old[name] for name in ("classes", "sfreq", "channel_names", "unit", "preprocess")}
    with pytest.warns(UserWarning, match="client must apply.*notch"):
        folder = kb.export(linear_model, tmp_path, **details)
    assert metadata(folder).items() >= (old | {"package_version": kb.__version__}).items()
    assert signature(folder) == signature(FORMAT_1)
