"""What every model in the catalogue promises."""

import copy
import functools
import json
import re
import subprocess
import sys

import keras
import numpy as np
import pytest
import tensorflow as tf
from export_checks import assert_stock_ops, run_exports
from kinds_of_signal import planted
from sweeps import every_model, selected_names

import keras_biosig as kb
from keras_biosig.layers._first_fit import adapt_if_blank
from keras_biosig.layers.base import FittedLayer
from keras_biosig.layers.cpu import trains_on_cpu
from keras_biosig.training.graphs import architecture
from keras_biosig.training.recipes import RECIPES

# Arguments that keep each model quick, and the epochs that it needs.
SMALL = {
    "multichannel_cnn": ({"filters": (4, 8), "n_fft": 64}, 8),
    "fb_sinc_shallownet": ({"filters": 2, "bands": ((4, 16), (16, 36), (36, 60))}, 15),
    "sinc_shallownet": ({"filters": 6, "band": (4, 60)}, 15),
    "eegnet": ({"filters": 4, "dropout": 0.1}, 15),
    "shallow_convnet": ({"filters": 8}, 8),
    "deep_convnet": ({"filters": (8, 8), "dropout": 0.1}, 15),
    "atcnet": ({"filters": 4, "n_windows": 2, "dropout": 0.1}, 15),
    "sincnet_r": ({"filters": 12, "width": 0.03, "n_crops": 5, "dropout": 0.1}, 25),
    "sincnet": ({"filters": 8, "kernel_size": 33, "width": 0.03, "n_crops": 5, "dropout": 0.1}, 15),
    "cnn1d": ({"filters": 8, "kernel_size": 16, "width": 0.03, "n_crops": 5, "dropout": 0.1}, 20),
    "lstm": ({"units": 24}, 25),
    "casc_cnn_lstm": ({"width": 0.02, "dropout": 0.1}, 6),
    "casc_cnn_cnn": ({"width": 0.02, "dropout": 0.1}, 6),
    "cnn2d_v2": ({"width": 0.1}, 6),
    "bilstm": ({"width": 0.1}, 6),
    "cepstral_cnn": ({"width": 0.05, "band": (4, 60), "n_selected": 3}, 8),
    "dcgan": ({"band": (4, 60), "n_selected": 3}, 8),
    "covariance": ({"bands": ((4, 16), (16, 36), (36, 60))}, 8),
    "time_domain": ({}, 25),
    "time_covariance": ({}, 15),
    "levels": ({"kernel": True}, 8),
    "waveform": ({"n_bins": 4}, 50),
    "spectra": ({"band": (4, 60)}, 8),
    "peaks": ({}, 40),
    "templates": ({}, 80),
    "part_covariance": ({"bands": ((4, 16), (16, 36), (36, 60))}, 8),
}
#: The models for other signals than raw EMG. The first two keep the mean, so an offset changes them.
KINDS = {"levels": "envelopes", "waveform": "slow", "peaks": "flicker", "templates": "codes"}
CHANNELS = ["C3", "C4", "Fz", "Pz"]
SHAPE = {"n_channels": 4, "n_samples": 256, "n_classes": 3, "sfreq": 128, "channel_names": CHANNELS}


def simulated(n_trials, seed):
    trials = kb.datasets.simulate_emg(n_trials, duration=2, sfreq=128, seed=seed)
    return kb.Trials(trials.X, trials.y, 128, CHANNELS, unit="uV")


TRAIN, TEST = simulated(96, seed=0), simulated(60, seed=1)


def data_for(name):
    return (planted(KINDS[name], 0), planted(KINDS[name], 1, 60)) if name in KINDS else (TRAIN, TEST)


def keeps_mean(name):
    return KINDS.get(name) in ("envelopes", "slow")


def build(name, **changes):
    return kb.models.build(name, **(SHAPE | SMALL[name][0] | {"seed": 0} | changes))


def adapted(model):
    adapt_if_blank(model, TRAIN.X, TRAIN.targets, 0)
    return model


def as_numpy_scalars(value):
    if isinstance(value, tuple):
        return tuple(map(as_numpy_scalars, value))
    return {int: np.int64, float: np.float32}.get(type(value), type(value))(value)


@functools.cache
def fitted(name):
    arguments, epochs = SMALL[name]
    arguments = {key: as_numpy_scalars(value) for key, value in arguments.items()}
    return kb.Decoder(name, arguments, epochs, batch_size=16, learning_rate=2e-3, verbose=0).fit(
        data_for(name)[0]
    )


def test_no_model_is_left_out():
    assert sorted(SMALL) == sorted(kb.models.names())


@every_model
@pytest.mark.parametrize(("channels", "sfreq", "seconds"), [(1, 200, 3), (3, 500, 2.5), (2, 250, 2.004)])
def test_builds_at_other_sizes(name, channels, sfreq, seconds):
    n_samples = round(sfreq * seconds)
    sizes = {"n_channels": channels, "n_samples": n_samples, "channel_names": CHANNELS[:channels]}
    model = build(name, n_classes=2, sfreq=sfreq, **sizes)
    output = np.asarray(model(np.random.default_rng(0).normal(size=(2, channels, n_samples))))
    assert output.shape == (2, 2)
    np.testing.assert_allclose(output.sum(axis=1), 1, atol=1e-5)
    assert not any(isinstance(layer, keras.layers.Lambda) for layer in model._flatten_layers())


@every_model
def test_plain_fit_learns_on_microvolts_with_a_silent_trial_and_a_flat_channel(name):
    train = data_for(name)[0]
    signals = train.X.copy()
    signals[0], signals[1, 2] = 0, 7
    model = build(name)
    model.compile(keras.optimizers.Adam(2e-3), "sparse_categorical_crossentropy", metrics=["accuracy"])
    history = model.fit(signals, train.targets, 16, SMALL[name][1], verbose=0, shuffle=False).history
    assert np.isfinite(history["loss"]).all()
    assert history["accuracy"][-1] > 0.7
    for layer, fresh in zip(model._flatten_layers(), build(name)._flatten_layers(), strict=True):
        if isinstance(layer, FittedLayer):
            assert not all(map(np.array_equal, layer.get_weights(), fresh.get_weights())), layer.name


@every_model
def test_the_forms_for_a_gpu_train_as_those_for_a_cpu_do(name, monkeypatch):
    def step():
        model = build(name)
        with tf.GradientTape() as tape:
            outputs = model(tf.constant(TRAIN.X[:6]), training=True)
            loss = tf.reduce_sum(keras.losses.sparse_categorical_crossentropy(TRAIN.targets[:6], outputs))
        gradients = tape.gradient(loss, model.trainable_weights, unconnected_gradients="zero")
        return [
            np.concatenate([np.ravel(own) for own in part])
            for part in ([outputs], gradients, model.get_weights())
        ]

    on_cpu = step()
    monkeypatch.setattr(tf.config, "get_visible_devices", lambda kind=None: ["a GPU"])
    assert not trains_on_cpu(True)
    for own, expected in zip(step(), on_cpu, strict=True):
        np.testing.assert_allclose(own, expected, atol=2e-3 * np.abs(expected).max() + 1e-6)


@every_model
def test_decoder_learns(name):
    assert fitted(name).score(data_for(name)[1]) > 0.8


@every_model
def test_offset_and_silence(name):
    network = fitted(name).model_.layers[-1]
    signals = np.round(data_for(name)[1].X[:6] / 40 * 64) / 64
    if keeps_mean(name):
        signals = data_for(name)[1].X[:6] / fitted(name).input_.amplitude
    assert np.allclose(network(signals + 4200), network(signals), 1e-7, 1e-5) != keeps_mean(name)
    assert np.isfinite(network(np.zeros_like(signals))).all()


@every_model
def test_swapped_axes_are_recognised(name):
    with pytest.raises(ValueError, match="transpose"):
        fitted(name).model_.layers[-1](TEST.X.transpose(0, 2, 1))


@every_model
def test_a_short_window_is_told_the_shortest_that_works(name):
    with pytest.raises(ValueError, match=r"at least \d+ samples") as error:
        build(name, n_samples=1)
    shortest = int(re.search(r"at least (\d+) samples", str(error.value))[1])
    assert np.isfinite(build(name, n_samples=shortest)(TEST.X[:2, :, :shortest])).all()
    with pytest.raises(ValueError, match=f"at least {shortest} samples"):
        build(name, n_samples=shortest - 1)


@every_model
def test_seed_and_global_image_format(name):
    expected = adapted(build(name))(TEST.X[:3])
    keras.config.set_image_data_format("channels_first")
    try:
        np.testing.assert_array_equal(adapted(build(name))(TEST.X[:3]), expected)
    finally:
        keras.config.set_image_data_format("channels_last")
    assert not np.array_equal(adapted(build(name, seed=1))(TEST.X[:3]), expected)


def seven(name):
    return data_for(name)[1].X[:7]


RELOAD = """
import json, sys
import keras, keras_biosig, numpy as np
for name in json.loads(sys.argv[1]):
    np.save(name, keras.saving.load_model(name + ".keras", safe_mode=True)(np.load(name + ".npy")))
"""


@pytest.fixture(scope="module")
def reloaded(request, tmp_path_factory):
    folder, names = tmp_path_factory.mktemp("saved"), selected_names(request)
    for name in names:
        np.save(folder / f"{name}.npy", seven(name))
        fitted(name).save(folder / f"{name}.keras")
    done = subprocess.run(
        [sys.executable, "-c", RELOAD, json.dumps(names)], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return {name: np.load(folder / f"{name}.npy") for name in names}


@every_model
def test_keras_reloads_it_in_a_new_process(name, reloaded):
    np.testing.assert_allclose(reloaded[name], fitted(name).predict_proba(seven(name)), atol=1e-6)


@pytest.fixture(scope="module")
def served(request, tmp_path_factory):
    folders = {name: fitted(name).export(tmp_path_factory.mktemp(name)) for name in selected_names(request)}
    results = run_exports((folder, seven(name)) for name, folder in folders.items())
    return {name: (folders[name], result) for name, result in zip(folders, results, strict=True)}


@every_model
def test_the_export_runs_without_this_package(name, served):
    folder, result = served[name]
    assert_stock_ops(folder)
    np.testing.assert_allclose(result["probabilities"], fitted(name).predict_proba(seven(name)), atol=1e-5)
    np.testing.assert_allclose(result["single"], result["probabilities"], atol=1e-5)
    assert result["label"] == fitted(name).predict(seven(name)).tolist()


@every_model
def test_folds_can_share_its_graphs(name):
    assert architecture(build(name, seed=1)) == architecture(build(name, seed=2)) is not None


@every_model
def test_it_streams_calibrates_fine_tunes_and_is_explained(name):
    decoder, test = copy.deepcopy(fitted(name)), data_for(name)[1]
    (answer,) = kb.Stream(decoder).push(test.X[0])
    np.testing.assert_allclose(answer.probabilities, decoder.predict_proba(test[:1])[0], atol=1e-5)
    if RECIPES[name].is_solved:  # The networks share one way to do these, which other tests cover.
        louder = kb.Trials(7 * test.X, test.y, 128, CHANNELS)
        assert decoder.calibrate(louder).score(louder) > 0.8
        assert decoder.fine_tune(louder[:12]).score(louder[12:]) > 0.8
        assert kb.explain(decoder, louder, n_pairs=6, verbose=0).channels.to_numpy().max() > 0.02


def test_near_misses_get_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'multichannel_cnn'"):
        kb.models.build("multichanel_cnn", **SHAPE)
    with pytest.raises(ValueError, match="Did you mean 'order'"):
        kb.models.build("multichannel_cnn", **SHAPE, ordre=4)


@pytest.mark.parametrize("optimizer", ["adam", "rmsprop"])
def test_a_compiled_model_trains_on_after_loading(optimizer, tmp_path):
    model = build("time_domain")
    model.compile(optimizer, "sparse_categorical_crossentropy", metrics=["accuracy"])
    model.fit(TRAIN.X, TRAIN.targets, verbose=0)
    model.save(tmp_path / "model.keras")
    loaded = keras.saving.load_model(tmp_path / "model.keras")
    for own in (model, loaded):
        own.fit(TRAIN.X, TRAIN.targets, shuffle=False, verbose=0)
    for found, expected in zip(loaded.get_weights(), model.get_weights(), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-6)
