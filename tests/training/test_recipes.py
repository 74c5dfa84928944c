"""Where `Decoder` departs from the papers, so that their networks learn from a few hundred windows."""

import keras
import numpy as np
import pytest

import keras_biosig as kb
from keras_biosig._base.fingerprint import fingerprint
from keras_biosig.augment.examples import Examples
from keras_biosig.layers.base import all_layers
from keras_biosig.layers.pool_frames import PoolFrames
from keras_biosig.training.batch_norm import refresh_statistics
from keras_biosig.training.recipes import recipe_for

FRAMES = np.random.default_rng(0).normal(size=(50, 2, 6, 3)).astype(np.float32)


def recipe(*arguments, **settings):
    return recipe_for(kb.Decoder(*arguments, **settings).get_params())


def test_prediction_pools_all_frames():
    np.testing.assert_allclose(PoolFrames(0.5)(FRAMES), FRAMES.mean(axis=2, keepdims=True), atol=1e-6)


def test_training_pools_a_share_of_the_frames_that_differs_by_window():
    layer, marks = PoolFrames(1 / 3, seed=0), np.tile(np.eye(6, dtype=np.float32), (50, 2, 1, 1))
    for weights in layer(marks, training=True), layer(layer.thinned(marks, np.random.default_rng(0))):
        weights = np.asarray(weights)[:, :, 0]
        np.testing.assert_allclose(np.sort(weights), np.broadcast_to([0, 0, 0, 0, 0.5, 0.5], weights.shape))
        np.testing.assert_array_equal(weights[:, 0], weights[:, 1])
        assert len(np.unique(weights[:, 0], axis=0)) > 10


@pytest.mark.parametrize("share", [0, 1.5, "half"])
def test_a_share_of_frames_is_checked(share):
    with pytest.raises(ValueError, match="pool_frames"):
        kb.models.DCGANClassifier(4, 256, 2, 128, pool_frames=share)


def test_norms_can_be_estimated_as_prediction_will_meet_them():
    X = np.random.default_rng(0).normal(3, 1, (1024, 4)).astype(np.float32)
    dropout, norm = keras.layers.Dropout(0.5, seed=0), keras.layers.BatchNormalization()
    model, examples = (
        keras.Sequential([keras.Input((4,)), dropout, norm]),
        Examples(X.__getitem__, len(X), None),
    )
    refresh_statistics(model, examples)
    assert np.min(norm.moving_variance) > 8
    refresh_statistics(model, examples, dropout=False)
    np.testing.assert_allclose(norm.moving_variance, X.var(axis=0), rtol=0.03)
    assert dropout.rate == 0.5


def test_the_cascades_average_neighbouring_frequencies():
    X = np.random.default_rng(0).normal(size=(3, 2, 128)).astype(np.float32)
    models = [kb.models.CascCNNLSTM(2, 128, 2, 128, ["C3", "C4"], width=0.05, pool_bins=n) for n in (1, 4)]
    single, pooled = (np.asarray(keras.Model(own.input, own.get_layer("mesh").input)(X)) for own in models)
    np.testing.assert_allclose(pooled, single.reshape(3, 2, 16, 4).mean(axis=-1), atol=1e-4)


@pytest.mark.parametrize(
    ("name", "arguments"), [("cepstral_cnn", {"width": 0.05}), ("bilstm", {"width": 0.05})]
)
def test_aligned_networks_standardise_each_persons_features(name, arguments):
    trials = kb.datasets.simulate_eeg(n_trials=48, n_subjects=3)
    decoder = kb.Decoder(name, arguments, epochs=1, align=True, verbose=0).fit(
        trials[trials.subject != trials.subject[0]]
    )
    (standardize,) = (
        layer for layer in all_layers(decoder.model_) if isinstance(layer, kb.layers.Standardize)
    )
    assert standardize.per_session

    new = trials[trials.subject == trials.subject[0]]
    *before, network = decoder.calibrate(new).model_.layers[1:]
    scores = np.asarray(keras.Model(network.input, standardize.output)(keras.Sequential(before)(new.X)))
    axes = (0, 2) if name == "cepstral_cnn" else 0
    np.testing.assert_allclose(scores.mean(axis=axes), 0, atol=0.02)
    np.testing.assert_allclose(np.median(scores.std(axis=axes)), 1, atol=0.02)


def test_narrow_networks_get_a_higher_rate_unless_the_user_names_one():
    rates = [recipe("sincnet_r", {"width": width}).learning_rate for width in (1, 0.25, 0.01)]
    assert rates == pytest.approx([5e-4, 2e-3, 3e-3])
    assert recipe("sincnet_r", {"width": 0.25}, learning_rate=0.1).learning_rate == 0.1


def test_rmsprop_is_the_procedure_of_the_sincnet_r_paper():
    own = recipe("sincnet_r", {"width": 0.125}, procedure="rmsprop")
    assert (own.epochs, own.batch_size, own.learning_rate) == (400, 128, 1e-3)
    assert isinstance(own.optimizer(10), keras.optimizers.RMSprop)


@pytest.mark.parametrize(
    ("estimator", "changed"),
    [
        (kb.Decoder("dcgan"), True),
        (kb.Decoder("sincnet_r"), True),
        (kb.features.FeatureSet("gtcc+mfcc+cnn"), True),
        (kb.Decoder("eegnet"), False),
        (kb.features.FeatureSet("gtcc"), False),
    ],
)
def test_folds_of_an_earlier_recipe_are_not_reused(estimator, changed, monkeypatch):
    now = fingerprint(estimator)
    monkeypatch.delattr(
        next(own for own in type(estimator).__mro__ if "__revision__" in vars(own)), "__revision__"
    )
    assert (fingerprint(estimator) != now) == changed


@pytest.mark.slow
def test_the_cepstral_cnn_beats_band_power_on_real_recordings(real_data):
    recordings = kb.datasets.load_mental_arithmetic(real_data("mental-arithmetic"), subjects=range(18))
    windows, split = recordings.resample(125).windows(4), {"n_splits": 1, "test_size": 0.3, "verbose": 0}
    network, power = (
        kb.evaluate(estimator, windows, "shuffled", **split).accuracy
        for estimator in (kb.Decoder("cepstral_cnn", {"width": 0.25}), kb.evaluation.BandPowerLDA())
    )
    assert network > power


@pytest.mark.parametrize(
    ("settings", "epochs"), [({"align": True}, 15), ({"align": True, "epochs": 16}, 16), ({}, 50)]
)
def test_a_cascade_trains_for_fewer_epochs_across_aligned_people(settings, epochs):
    trials = kb.datasets.simulate_eeg(16, duration=1, n_subjects=2)
    decoder = kb.Decoder("cnn2d_v2", {"width": 0.05}, verbose=0, **settings).fit(trials)
    assert len(decoder.history_["loss"]) == epochs
    assert any(layer.name == "shortcut" for layer in decoder.model_.layers[-1].layers) == (
        "align" in settings
    )


def test_the_shortcut_gives_the_classifier_the_spectra():
    plain, short = (kb.models.BiLSTM(3, 128, 2, 128, width=0.1, shortcut=own) for own in (False, True))
    assert short.count_params() - plain.count_params() == 3 * 64 * 2
