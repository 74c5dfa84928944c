"""Interrupting a decoder, watching it, searching over it, and running it without its shortcuts."""

import copy
import sys

import keras
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from small_decoders import same_weights, small_decoder

import keras_biosig as kb
from keras_biosig._base.fingerprint import fingerprint
from keras_biosig.evaluation.runner.cache import data_digest
from keras_biosig.layers import base, cpu
from keras_biosig.training import graphs, loop
from keras_biosig.training.recipes import recipe_for

TRAIN, TEST = kb.datasets.simulate_emg(60), kb.datasets.simulate_emg(30, seed=1)
OTHER = kb.Trials(TEST.X * np.array([30, 1, 1, 0.1])[:, None], TEST.y, 250)


def interrupt(*_, **__):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("method", "place"),
    [
        ("fit", (loop.ProgressBar, "on_epoch_end")),
        ("fine_tune", (loop.ProgressBar, "on_epoch_end")),
        ("fine_tune", (kb.layers.Standardize, "estimate")),
        ("calibrate", (kb.layers.Standardize, "estimate")),
    ],
)
def test_an_interrupted_step_changes_nothing(method, place, monkeypatch):
    decoder = small_decoder().fit(TRAIN)
    before = copy.deepcopy(decoder)
    monkeypatch.setattr(*place, interrupt)
    with pytest.raises(KeyboardInterrupt):
        getattr(decoder, method)(OTHER)
    assert same_weights(decoder, before)
    assert (decoder.input_, decoder.history_) == (before.input_, before.history_)


@pytest.mark.parametrize("method", ["fit", "calibrate"])
def test_an_interrupted_feature_set_changes_nothing(method, monkeypatch):
    features = kb.features.FeatureSet("dwt").fit(TRAIN)
    before = features.transform(TEST)
    monkeypatch.setattr(kb.layers.Standardize, "estimate", interrupt)
    with pytest.raises(KeyboardInterrupt):
        getattr(features, method)(OTHER)
    np.testing.assert_array_equal(features.transform(TEST), before)


@pytest.mark.parametrize("procedure", ["two_phase", "rmsprop"])
@pytest.mark.parametrize("name", kb.models.names())
def test_a_procedure_leaves_alignment_and_calibration_alone(name, procedure):
    own, other = (recipe_for(kb.Decoder(name, procedure=given).get_params()) for given in (None, procedure))
    assert (other.shrinkage, other.calibrate_norms) == (own.shrinkage, own.calibrate_norms)
    assert other.epochs == {"two_phase": 800, "rmsprop": 400}[procedure]


def test_callbacks_watch_and_stop_a_fit_and_leave_later_fits_alone():
    arguments = {"model": "shallow_convnet", "model_args": {"filters": 2}, "learning_rate": 0.01, "epochs": 5}
    expected = small_decoder(**arguments).fit(TRAIN)
    stop = keras.callbacks.EarlyStopping(
        "held_out_loss", min_delta=9, patience=1, mode="min", restore_best_weights=True
    )
    stopped = small_decoder(**arguments).fit(TRAIN, held_out=TEST, callbacks=[stop])
    assert len(stopped.history_["loss"]) == 2
    assert stop.model.get_layer("classifier") is stopped.model_.layers[-1].get_layer("classifier")
    assert same_weights(small_decoder(**arguments).fit(TRAIN), expected)


def test_callbacks_see_one_epoch_of_a_solved_model(tmp_path):
    kb.Decoder("time_domain").fit(TRAIN, callbacks=[keras.callbacks.CSVLogger(tmp_path / "log.csv")])
    assert (tmp_path / "log.csv").read_text().splitlines()[1].startswith("0,1.0,")
    with pytest.raises(ValueError, match="`callbacks`"):
        kb.Decoder("time_domain").fit(TRAIN, callbacks=[print])


def test_a_search_sets_one_of_the_models_arguments():
    given = {"shrinkage": 0.02}
    search = GridSearchCV(kb.Decoder("covariance", given), {"model_args__bands": [[(1, 2)], "emg"]}, cv=2)
    assert search.fit(TRAIN, TRAIN.y).best_estimator_.model_args == {"shrinkage": 0.02, "bands": "emg"}
    assert kb.Decoder("covariance", given).set_params(model_args__bands="emg").model_args is not given


def test_a_new_attribute_of_trials_keeps_the_cache():
    later = TRAIN[:]
    later.run = None
    assert data_digest(later, False) == data_digest(TRAIN, False) != data_digest(TRAIN[::-1], False)


@pytest.mark.parametrize("name", ["eegnet", "multichannel_cnn"])
@pytest.mark.slow
def test_the_switch_trains_the_same_model_without_shared_graphs_or_fused_operations(name, monkeypatch):
    def decoder():
        return kb.Decoder(name, {"dropout": 0.0}, epochs=2, verbose=0)

    trials = TRAIN[:12].pick(["EMG1", "EMG2"])
    expected, key = decoder().fit(trials).predict_proba(trials), fingerprint(decoder())
    monkeypatch.setenv("KERAS_BIOSIG_PLAIN", "1")
    monkeypatch.setattr(graphs, "_keep", interrupt)
    for fused in ("tensorflow.raw_ops.ResourceApplyAdam", "tensorflow.custom_gradient"):
        monkeypatch.setattr(fused, interrupt)
    monkeypatch.setattr("keras_biosig.layers.signal_model.branches_of", interrupt)
    np.testing.assert_allclose(decoder().fit(trials).predict_proba(trials), expected, atol=5e-3)
    assert fingerprint(decoder()) != key


def test_export_and_streams_need_no_private_module(monkeypatch, tmp_path):
    decoder = kb.Decoder("time_domain").fit(TRAIN)
    private = ["python.saved_model.loader_impl", "lite.python.convert_phase", "core.protobuf.saved_model_pb2"]
    for name in private:
        monkeypatch.setitem(sys.modules, f"tensorflow.{name}", None)
    # The package is imported afresh, and the first import comes back afterwards.
    monkeypatch.setattr(kb, "serving", kb.serving, raising=False)
    for name in [name for name in sys.modules if name.startswith("keras_biosig.serving")]:
        monkeypatch.delitem(sys.modules, name)
    assert kb.export(decoder, tmp_path).name == "1"
    assert kb.Stream(decoder).push(TEST.X[0])[0].label == TEST.y[0]


def test_adam_falls_back_if_keras_renames_its_state(monkeypatch):
    def moved(self, gradient, variable, learning_rate):
        variable.assign_sub(gradient)

    monkeypatch.setattr(keras.optimizers.Adam, "update_step", moved)
    weight, optimizer = keras.Variable([1.0]), cpu.Adam()
    optimizer.build([weight])
    del optimizer._momentums
    optimizer.apply([keras.ops.ones(1)], [weight])
    assert weight.numpy() == 0


def test_layers_are_found_if_keras_renames_its_walk(monkeypatch):
    model = keras.Sequential([kb.models.EEGNet(2, 128, 2, 128), keras.layers.Dense(2)])
    expected = set(model._flatten_layers())
    monkeypatch.delattr(keras.Layer, "_flatten_layers")
    assert set(base.all_layers(model)) >= expected
