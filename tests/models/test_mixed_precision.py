"""Every model under Keras's two mixed policies. Most fits run eagerly, since tracing would take minutes."""

import re

import keras
import numpy as np
import pytest
import tensorflow as tf
from export_checks import assert_stock_ops
from models.test_contract import SMALL, TEST, TRAIN, build, keeps_mean
from sweeps import every_model, every_model_slowly

import keras_biosig as kb
from keras_biosig.layers.base import FixedLayer

POLICIES = ["mixed_bfloat16", "mixed_float16"]
FEW = TRAIN[np.unique(TRAIN.targets, return_index=True)[1].repeat(2)]


@pytest.fixture(params=POLICIES)
def policy(request):
    keras.config.set_dtype_policy(request.param)
    yield request.param
    keras.config.set_dtype_policy("float32")


@pytest.fixture
def eagerly():
    tf.config.run_functions_eagerly(True)
    yield
    tf.config.run_functions_eagerly(False)


@every_model
def test_plain_fit_and_an_offset(name, policy):
    model = build(name)
    optimizer = keras.optimizers.SGD(1e-3)
    if policy == "mixed_float16":
        # From its usual start, the loss scale takes several steps to come down.
        optimizer = keras.optimizers.LossScaleOptimizer(optimizer, initial_scale=8.0)
    model.compile(optimizer, "sparse_categorical_crossentropy", run_eagerly=True)
    before = [weight.numpy() for weight in model.trainable_weights]
    assert np.isfinite(model.fit(FEW.X, FEW.targets, verbose=0).history["loss"]).all()
    changed = [(old != new.numpy()).any() for old, new in zip(before, model.trainable_weights, strict=True)]
    assert np.mean(changed) > 0.5

    # In these steps, float32 holds the offset signal exactly.
    signals = np.round(FEW.X * 64) / 64
    probabilities = model(signals)
    assert probabilities.dtype == "float32"
    np.testing.assert_allclose(np.sum(probabilities, axis=1), 1, atol=1e-6)
    assert np.array_equal(model(signals + 4200), probabilities) or keeps_mean(name)
    fixed = [layer for layer in model._flatten_layers() if isinstance(layer, FixedLayer)]
    assert {layer.compute_dtype for layer in fixed} == {"float32"}


@every_model_slowly
@pytest.mark.filterwarnings("ignore:Even though the `tf.config.experimental_run_functions_eagerly`")
@pytest.mark.usefixtures("eagerly")
def test_a_decoder_trains_saves_and_exports(name, policy, tmp_path):
    decoder = kb.Decoder(name, SMALL[name][0], epochs=1, band=(4, 60), verbose=0).fit(FEW)
    tf.config.run_functions_eagerly(False)
    assert np.isfinite(decoder.history_["loss"]).all()
    expected = decoder.predict_proba(FEW)
    keras.config.set_dtype_policy("float32")
    loaded = kb.load(decoder.save(tmp_path / "decoder.keras"))
    np.testing.assert_array_equal(loaded.predict_proba(FEW), expected)

    # The export is the same float32 graph under both policies, so the models take turns.
    if policy == POLICIES[kb.models.names().index(name) % 2]:
        keras.config.set_dtype_policy(policy)
        folder = decoder.export(tmp_path / "export")
        assert_stock_ops(folder)
        np.testing.assert_array_equal(decoder.predict_proba(FEW), expected)


def test_a_traced_fit_learns_in_16_bits_and_is_served_in_float32(policy, tmp_path):
    arguments, epochs = SMALL["deep_convnet"]
    decoder = kb.Decoder("deep_convnet", arguments, epochs, batch_size=16, learning_rate=2e-3, verbose=0)
    assert decoder.fit(TRAIN).score(TEST) > 0.8
    served = tf.saved_model.load(str(decoder.export(tmp_path))).signatures["serving_default"]
    found = served(signal=tf.constant(TEST.X))["probabilities"]
    np.testing.assert_allclose(found, decoder.predict_proba(TEST), atol=0.03)
    assert not re.search(r"DT_(HALF|BFLOAT16)", str(served.graph.as_graph_def()))
    assert decoder.model_.layers[-1].get_layer("temporal_spatial").dtype_policy.name == policy
