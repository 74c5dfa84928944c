"""Sharing graphs between fits must change no result."""

import gc
import weakref

import keras
import numpy as np
import pytest

import keras_biosig as kb
from keras_biosig.training import graphs
from keras_biosig.training.recipes import recipe_for

TRIALS = kb.datasets.simulate_emg(40)


def decoder(**options):
    arguments = {"filters": 3, "dropout": 0.3}
    return kb.Decoder("shallow_convnet", arguments, **{"epochs": 3, "batch_size": 16, "verbose": 0} | options)


@pytest.mark.parametrize("procedure", ["anneal", "two_phase"])
@pytest.mark.slow
def test_a_fit_does_not_depend_on_earlier_fits(procedure, monkeypatch):
    first = decoder(procedure=procedure).fit(TRIALS)
    expected = first.predict_proba(TRIALS)
    twins, traced = list(graphs._TWINS.values()), set(graphs._GRAPHS)
    other = decoder(procedure=procedure, seed=5, epochs=2).fit(TRIALS[:31])
    assert not np.allclose(other.predict_proba(TRIALS), expected)
    np.testing.assert_array_equal(first.predict_proba(TRIALS), expected)
    np.testing.assert_array_equal(decoder(procedure=procedure).fit(TRIALS).predict_proba(TRIALS), expected)
    assert list(graphs._TWINS.values())[-1] is twins[-1]
    assert set(graphs._GRAPHS) == traced

    monkeypatch.setattr(graphs, "_MOST_TWIN_WEIGHTS", 0)
    alone = decoder(procedure=procedure).fit(TRIALS)
    np.testing.assert_allclose(alone.predict_proba(TRIALS), expected, atol=1e-3)


def test_predictions_follow_the_weights_and_keep_no_model_alive():
    fitted = decoder().fit(TRIALS)
    fitted.predict(TRIALS)
    fitted.model_.set_weights([weight * 0.9 for weight in fitted.model_.get_weights()])
    for rows in (1, 7):
        np.testing.assert_allclose(
            fitted.predict_proba(TRIALS[:rows]), fitted.model_(TRIALS.X[:rows]), atol=1e-5
        )
    reference = weakref.ref(fitted.model_)
    del fitted
    gc.collect()
    assert reference() is None


def test_an_architecture_is_all_but_names_seeds_and_weights():
    def design(**options):
        return graphs.architecture(kb.models.EEGNet(4, 128, 2, 128, **options))

    assert design(seed=1) == design(seed=2) is not None
    assert design(dropout=0.1) != design()
    frozen = kb.models.EEGNet(4, 128, 2, 128)
    frozen.get_layer("separable").trainable = False
    assert graphs.architecture(frozen) != design()


@pytest.mark.parametrize("kind", [keras.layers.Lambda, keras.layers.Activation])
def test_a_users_own_function_is_never_shared(kind):
    X = np.ones((2, 3), "float32")
    for gain in (2.0, 3.0):
        signal = keras.Input((3,))
        model = keras.Model(signal, kind(lambda x, gain=gain: x * gain)(signal))
        np.testing.assert_array_equal(graphs.run(model, X), gain * X)


def test_only_epochs_that_nobody_named_are_bounded():
    settings = kb.Decoder("multichannel_cnn").get_params()
    assert [recipe_for(settings).for_size(n).epochs for n in (126, 5309, 10**6)] == [300, 24, 1]
    assert recipe_for(settings | {"epochs": 300}).for_size(5309).epochs == 300
    assert recipe_for(settings | {"procedure": "two_phase"}).for_size(5309).epochs == 800


def test_training_many_architectures_logs_no_warning_of_retracing(caplog):
    X, y = np.zeros((2, 3), "float32"), np.zeros(2, "float32")
    for units in range(1, 8):
        inputs = keras.Input((3,))
        model = keras.Model(inputs, keras.layers.Dense(1)(keras.layers.Dense(units)(inputs)))
        with graphs.compiled(model, "plain", 1, lambda own, _: own.compile("sgd", "mse")) as twin:
            assert twin is not model
            twin.fit(X, y, verbose=0)
    assert "retracing" not in caplog.text
