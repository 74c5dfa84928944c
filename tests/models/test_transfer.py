"""A new classifier on a model's features gives one row for each trial."""

import pickle
from pathlib import Path

import keras
import numpy as np
import pytest
from models.test_contract import TRAIN, adapted, build
from sweeps import every_model

import keras_biosig as kb

RELEASE = Path(__file__).parents[1] / "fixtures" / "release-0.1.0"
X, Y = TRAIN.X[:6], np.arange(6) % 5


def with_new_head(signal, features):
    return keras.Model(signal, keras.layers.Dense(5, "softmax", name="new_classifier")(features))


def assert_a_row_for_each_trial(model):
    rows = np.asarray(model(X))
    assert rows.shape == (6, 5)
    np.testing.assert_allclose(model(X[4:5]), rows[4:5], atol=1e-4)


@every_model
def test_the_documented_recipe(name):
    base = kb.models.feature_extractor(adapted(build(name)))
    base.trainable = False
    model = with_new_head(base.input, base.output)
    before = model.get_weights()
    model.compile("adam", "sparse_categorical_crossentropy", run_eagerly=True)
    history = model.fit(X, Y, validation_data=(X, Y), verbose=0).history
    assert np.isfinite(history["val_loss"]).all()
    changed = [not np.array_equal(*pair) for pair in zip(before, model.get_weights(), strict=True)]
    assert changed == [False] * (len(changed) - 2) + [True, True]
    assert_a_row_for_each_trial(model)


@pytest.mark.parametrize("name", ["sincnet_r", "sincnet", "cnn1d"])
def test_a_head_on_the_input_of_a_crop_classifier(name, tmp_path):
    built = build(name)
    expected = built(X)
    for network in (built, pickle.loads(pickle.dumps(built))):
        np.testing.assert_array_equal(network(X), expected)
        model = with_new_head(network.input, network.get_layer("classifier").input)
        assert_a_row_for_each_trial(model)
        assert model(X, training=True).shape == (6, 5)
    model.save(tmp_path / "new.keras")
    np.testing.assert_array_equal(keras.saving.load_model(tmp_path / "new.keras")(X), model(X))


def test_a_head_on_a_released_crop_classifier():
    network = kb.load(RELEASE / "sincnet_r.keras").model_.layers[-1]
    assert_a_row_for_each_trial(with_new_head(network.input, network.get_layer("classifier").input))


@pytest.mark.parametrize("name", ["eegnet", "sincnet_r", "atcnet"])
def test_the_recipe_on_a_saved_decoder_keeps_its_preparation(name, tmp_path):
    decoder = kb.load(RELEASE / f"{name}.keras")
    features = decoder.features(X)
    decoder.model_.trainable = False
    base = kb.models.feature_extractor(decoder.model_)
    np.testing.assert_array_equal(base(X), features)
    model = with_new_head(base.input, base.output)
    assert_a_row_for_each_trial(model)
    model.save(tmp_path / "new.keras")
    np.testing.assert_array_equal(keras.saving.load_model(tmp_path / "new.keras")(X), model(X))


@pytest.mark.slow
def test_features_of_a_loaded_decoder_whose_layers_have_the_first_automatic_names(tmp_path):
    keras.backend.clear_session()
    decoder = kb.Decoder("bilstm", {"width": 0.01}, epochs=1, verbose=0).fit(TRAIN[:6])
    assert decoder.model_.layers[-1].get_layer("reshape")
    path = decoder.save(tmp_path / "decoder.keras")
    keras.backend.clear_session()
    np.testing.assert_array_equal(kb.load(path).features(X), decoder.features(X))


def test_what_has_no_features_is_refused():
    with pytest.raises(ValueError, match=r"`model_`.*Decoder"):
        kb.models.feature_extractor(kb.Decoder())
    with pytest.raises(ValueError, match="no layer with trained weights"):
        kb.models.feature_extractor(keras.Sequential([keras.Input((2, 4)), kb.layers.Rescale()]))
