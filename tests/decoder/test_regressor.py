import json
import pickle
from pathlib import Path

import keras
import numpy as np
import pytest
import tensorflow as tf
from export_checks import assert_stock_ops
from sklearn.base import clone, is_regressor
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score
from sklearn.model_selection import GroupKFold, cross_val_score

import keras_biosig as kb
from keras_biosig._task.linear import ridge_regression

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCALES, MEANS = np.array([1e-4, 1e4]), np.array([0.0, 1e5])
NEED_CLASSES = ("peaks", "templates", "dcgan")


def efforts(seed, count=160, gains=1.0, n_samples=100):
    """Four muscles, two of which follow targets of very different scales."""
    rng = np.random.default_rng(seed)
    levels = rng.uniform(-1, 1, (count, 2))
    amplitudes = 20 * np.exp(np.c_[levels, 0 * levels]) * gains
    signals = rng.normal(size=(count, 4, n_samples)) * amplitudes[:, :, None]
    values = MEANS + SCALES * levels
    return kb.Trials(
        signals, None, 200, source=np.arange(count) // 20, values=values, value_names=["angle", "force"]
    )


@pytest.fixture(scope="module")
def committee():
    return kb.Regressor(["time_domain", "spectra"], verbose=0).fit(efforts(0))


def test_ridge_equals_scikit_learns():
    rng = np.random.default_rng(0)
    for shape in ((50, 6), (10, 30)):
        features, values, weights = (
            rng.normal(size=shape),
            rng.normal(size=(shape[0], 3)),
            rng.uniform(1, 2, shape[0]),
        )
        weights /= weights.mean()
        norm = weights @ np.sum((features - weights @ features / len(weights)) ** 2, axis=1) / len(weights)
        expected, found = (
            Ridge(norm / 2).fit(features, values, weights),
            ridge_regression(features, values, weights, 2),
        )
        np.testing.assert_allclose(
            features @ found.kernel + found.bias, expected.predict(features), atol=1e-8
        )


def test_auto_answers_each_output_in_its_own_unit():
    regressor, test = kb.Regressor(verbose=0, time_budget=3).fit(efforts(0)), efforts(1)
    assert r2_score(test.values, regressor.predict(test), multioutput="raw_values").min() > 0.9
    assert regressor.value_names_ == ["angle", "force"] and regressor.selection_[
        "weight"
    ].sum() == pytest.approx(1)


def test_auto_answers_about_the_mean_for_unrelated_targets():
    regressor = kb.Regressor(verbose=0, time_budget=3).fit(efforts(0), efforts(2).values)
    assert abs(regressor.score(efforts(1))) < 0.06


def test_it_is_a_scikit_learn_regressor():
    trials, regressor = efforts(0), kb.Regressor("time_domain", sfreq=200, verbose=0)
    assert is_regressor(regressor) and set(kb.Decoder().get_params()) - set(regressor.get_params()) == {
        "class_weight"
    }
    scores = cross_val_score(
        clone(regressor), trials.X, trials.values[:, 1], groups=trials.source, cv=GroupKFold(2)
    )
    assert scores.min() > 0.9
    assert regressor.fit(trials.X, trials.values[:, 1]).predict(trials.X).shape == (160,)
    assert regressor.fit(trials.X, trials.values[:, 1:]).predict(trials.X).shape == (160, 1)
    assert regressor.fit(kb.Trials(trials.X, trials.values[:, 1], 200)).predict(trials.X).shape == (160,)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (np.ones(160), "constant"),
        (np.r_[np.arange(159), np.nan], "`y` has NaN or infinity for 1 trial.*trial 159"),
        (np.arange(150), "each of the 160 trials"),
        (["a", "b"] * 80, "real numbers.*Decoder"),
        (None, "Continuous targets are needed"),
    ],
)
def test_bad_targets_are_named(y, message):
    with pytest.raises(ValueError, match=message):
        kb.Regressor("time_domain", sfreq=200).fit(efforts(0).X, y)


def test_a_constant_output_beside_others_is_kept():
    trials = efforts(0)
    regressor = kb.Regressor("time_domain", verbose=0).fit(trials, np.c_[trials.values, np.full(160, 0.1)])
    np.testing.assert_allclose(regressor.predict(efforts(1))[:, 2], 0.1, rtol=1e-6)


def test_an_offset_that_float32_cannot_hold_is_named():
    with pytest.warns(UserWarning, match="Subtract the mean"):
        kb.Regressor("time_domain", verbose=0).fit(efforts(0), 1e3 + efforts(0).values[:, 0])


def test_weights_of_zero_leave_trials_out():
    trials, is_spoilt = efforts(0), np.arange(160) < 60
    values = np.where(is_spoilt[:, None], efforts(2).values, trials.values)
    assert (
        kb.Regressor("time_domain", verbose=0).fit(trials, values, sample_weight=~is_spoilt).score(efforts(1))
        > 0.9
    )


@pytest.mark.parametrize("name", NEED_CLASSES)
def test_models_that_need_classes_say_so(name):
    with pytest.raises(ValueError, match="class"):
        kb.Regressor(name, verbose=0).fit(efforts(0, n_samples=400))


def test_a_decoder_sends_measurements_to_the_regressor():
    trials, decoder = efforts(0), kb.Decoder("time_domain", sfreq=200, verbose=0)
    for arguments in ((trials,), (trials.X, trials.values[:, 0]), (trials.X, trials.values)):
        with pytest.raises(ValueError, match=r"kb\.Regressor"):
            decoder.fit(*arguments)
    with pytest.warns(UserWarning, match="look continuous"):
        decoder.fit(trials.X, np.repeat(trials.values[:40, 0], 4))
    for rates in ([6.67, 7.5, 8.57, 12.0], 8 + 0.2 * np.arange(40)):
        assert len(decoder.fit(trials.X, np.resize(rates, 160)).classes_) == len(rates)


def test_calibration_and_fine_tuning_recover_a_new_wearer(committee):
    regressor, gains = pickle.loads(pickle.dumps(committee)), np.array([4, 3, 4, 3])
    test = efforts(1, gains=gains)
    assert regressor.calibrate(efforts(2, gains=gains).X).score(test) > 0.85
    sample = efforts(3, gains=gains)
    regressor.fine_tune(sample.X, sample.values + SCALES)
    assert regressor.score(test, test.values + SCALES) > 0.85


def test_a_turned_ring_is_found():
    def ring(seed):
        angles = np.random.default_rng(seed).uniform(0, 2, 300)
        amplitudes = 5 + 50 * np.exp(-((np.arange(8) - 2 - angles[:, None]) ** 2))
        return np.random.default_rng(seed).normal(size=(300, 8, 50)) * amplitudes[:, :, None], angles

    regressor, (signals, angles) = (
        kb.Regressor("time_domain", sfreq=200, ring=True, verbose=0).fit(*ring(0)),
        ring(1),
    )
    turned = np.roll(signals, 3, axis=1)
    assert regressor.calibrate(turned).turn_ == 3 and regressor.score(turned, angles) > 0.9


def test_outputs_are_matched_by_name(committee):
    test = efforts(1)
    swapped = kb.Trials(test.X, None, 200, values=test.values[:, ::-1], value_names=["force", "angle"])
    assert committee.score(swapped) == committee.score(test) > 0.9
    swapped.value_names = ["speed", "angle"]
    with pytest.raises(ValueError, match="must hold the outputs"):
        committee.score(swapped)


def test_saving_and_both_exports_keep_the_answers(committee, tmp_path):
    signals = efforts(1).X[:4]
    expected, loaded = committee.predict(signals), kb.load(committee.save(tmp_path / "a.keras"))
    assert isinstance(loaded, kb.Regressor) and loaded.features(signals).shape[0] == 4
    np.testing.assert_array_equal(loaded.predict(signals), expected)
    version, broken = loaded.export(tmp_path / "served"), signals.copy()
    assert_stock_ops(version)
    broken[3, 1] = 0
    answer = tf.saved_model.load(str(version)).signatures["serving_default"](signal=broken)
    np.testing.assert_allclose(answer["values"][:3] / SCALES, expected[:3] / SCALES, atol=1e-4)
    assert answer["usable"].numpy().tolist() == [True, True, True, False]
    about = json.loads((version / "assets.extra/keras_biosig.json").read_text())
    assert about["value_names"] == ["angle", "force"] and "classes" not in about
    litert = pytest.importorskip("ai_edge_litert.interpreter")
    run = litert.Interpreter(
        str(loaded.export(tmp_path / "device", "litert") / "model.tflite")
    ).get_signature_runner()
    np.testing.assert_allclose(run(signal=signals[:1])["values"] / SCALES, expected[:1] / SCALES, atol=1e-3)


def test_a_stored_regressor_opens():
    with np.load(FIXTURES / "regressor_v3.npz") as stored:
        found = kb.load(FIXTURES / "regressor_v3.keras").predict(stored["signals"])
        np.testing.assert_allclose(found / SCALES, stored["values"] / SCALES, atol=1e-3)


def test_a_stream_equals_predict_and_withholds_a_broken_window(committee):
    signals = efforts(1).X[:4].copy()
    expected = committee.predict(signals)
    signals[2, 0] = 0
    estimates = kb.Stream(committee, step=0.5).push(np.hstack(signals))
    assert [own.status == "bad signal" for own in estimates] == [False, False, True, False]
    assert estimates[2].values is None
    np.testing.assert_allclose(estimates[3].values / SCALES, expected[3] / SCALES, atol=1e-4)
    smoothed = kb.Stream(committee, step=0.5, smoothing=0.5 / np.log(2)).push(np.hstack(signals[:2]))
    np.testing.assert_allclose(smoothed[1].values / SCALES, expected[:2].mean(axis=0) / SCALES, atol=1e-4)
    with pytest.raises(ValueError, match="`threshold`"):
        kb.Stream(committee, threshold=0.5)


def own_builder(n_channels, n_samples, n_outputs, activation=None):
    layers = [kb.layers.TimeDomain(), kb.layers.Standardize(), keras.layers.Dense(n_outputs, activation)]
    return keras.Sequential([keras.Input((n_channels, n_samples)), *layers])


def test_a_users_builder_trains_and_resumes(tmp_path):
    class Interrupt(keras.callbacks.Callback):
        def on_epoch_begin(self, epoch, logs=None):
            if epoch == 20:
                raise KeyboardInterrupt

    regressor, trials = kb.Regressor(own_builder, epochs=40, learning_rate=0.05, verbose=0), efforts(0)
    whole, values = clone(regressor).fit(trials, trials.values[:, 1]), trials.values[:, 1]
    assert whole.score(efforts(1), efforts(1).values[:, 1]) > 0.9
    with pytest.raises(KeyboardInterrupt):
        regressor.fit(trials, values, checkpoint=tmp_path, callbacks=[Interrupt()])
    with pytest.raises(ValueError, match="the labels"):
        regressor.fit(trials, -values, checkpoint=tmp_path)
    np.testing.assert_allclose(
        regressor.fit(trials, values, checkpoint=tmp_path).predict(trials), whole.predict(trials), rtol=1e-5
    )
    with pytest.raises(ValueError, match="no activation"):
        kb.Regressor(own_builder, {"activation": "sigmoid"}).fit(trials)


@pytest.mark.slow
def test_a_plain_fit_with_a_regression_head(tmp_path):
    trials, test = efforts(0), efforts(1)
    trials.values, true = trials.values[:, 1], test.values[:, 1:]
    model = kb.models.with_regression_head(kb.models.MultichannelCNN(4, 100, 2, 200, seed=0), trials.values)
    model.compile("adam", "mse")
    model.fit(trials.to_tf_dataset(16, shuffle=True, seed=0), epochs=25, shuffle=False, verbose=0)
    assert r2_score(true, model.predict(test.X, verbose=0)) > 0.7
    served = tf.saved_model.load(str(kb.export(model, tmp_path)))
    assert r2_score(true, served.signatures["serving_default"](signal=test.X)["values"]) > 0.7


def test_a_users_own_model_is_exported_once_its_values_are_named(tmp_path):
    model = keras.Sequential([keras.Input((4, 100)), keras.layers.Flatten(), keras.layers.Dense(1)])
    with pytest.raises(ValueError, match="value_names"):
        kb.export(model, tmp_path)
    served, signals = (
        tf.saved_model.load(str(kb.export(model, tmp_path, value_names=["force"]))),
        efforts(0).X[:3],
    )
    np.testing.assert_allclose(
        served.signatures["serving_default"](signal=signals)["values"], model(signals), atol=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in kb.models.names() if name not in NEED_CLASSES])
def test_every_model_takes_a_regression_head(name):
    names, signals = (
        ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"],
        np.random.default_rng(0).normal(size=(3, 8, 512)),
    )
    narrow = {"width": 0.05} if "width" in kb.models.BUILDERS[name].__kwdefaults__ else {}
    model = kb.models.with_regression_head(
        kb.models.build(name, 8, 512, 2, 128, names, **narrow), [[1, 10], [3, 30]]
    )
    np.testing.assert_allclose(model(signals), [[2, 20]] * 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"), [("fb_sinc_shallownet", {}), ("sincnet_r", {"model_args": {"width": 0.05}})]
)
def test_a_network_learns_and_is_saved(name, options, tmp_path):
    regressor = kb.Regressor(name, epochs=30, batch_size=16, verbose=0, **options).fit(
        efforts(0, n_samples=200)
    )
    test = efforts(1, n_samples=200)
    assert kb.load(regressor.save(tmp_path / "a.keras")).score(test) == pytest.approx(regressor.score(test))
    assert regressor.score(test) > 0.3
