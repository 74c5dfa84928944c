"""Users' builders, whose layers may hide state, or be fitted beyond a fork."""

import keras
import numpy as np
import pytest
from keras import layers
from small_decoders import small_decoder

import keras_biosig as kb
from keras_biosig.layers.base import all_layers

TRAIN, TEST = kb.datasets.simulate_emg(60), kb.datasets.simulate_emg(30, seed=1)


def test_an_adapted_normalization_is_trained_with_and_stays_each_decoders_own():
    def adapted_to(shift):
        def build(n_channels, n_samples, n_classes):
            signal, norm = keras.Input((n_channels, n_samples)), layers.Normalization()
            norm.adapt(np.random.default_rng(0).normal(shift, 1, (50, 4)))
            features = norm(kb.layers.TimeDomain(["mav"])(signal))
            return keras.Model(signal, layers.Dense(n_classes, "softmax")(features))

        return build

    for shift in (3, -3):
        decoder = small_decoder(model=adapted_to(shift), epochs=100, learning_rate=0.2).fit(TRAIN)
        assert decoder.history_["accuracy"][-1] > 0.9 and decoder.score(TRAIN) > 0.9
        np.testing.assert_allclose(decoder.predict_proba(TEST), decoder.model_(TEST.X), atol=1e-5)


def forked(branch):
    def build(n_channels, n_samples, n_classes):
        signal = keras.Input((n_channels, n_samples))
        ends = [branch(kb.layers.TimeDomain([name], log=False)(signal)) for name in ("mav", "wl")]
        return keras.Model(signal, layers.Dense(n_classes, "softmax")(layers.Concatenate()(ends)))

    return build


def standardize(**options):
    return kb.layers.Standardize(**options)


def assert_standardised(decoder, trials):
    """Watches what each `Standardize` gives while the whole model runs."""
    found = [layer for layer in all_layers(decoder.model_) if isinstance(layer, kb.layers.Standardize)]
    outputs, transform = [], kb.layers.Standardize.transform
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            kb.layers.Standardize,
            "transform",
            lambda *given: outputs.append(transform(*given)) or outputs[-1],
        )
        decoder.model_(trials.X)
    assert len(outputs) == len(found) > 0
    for output in outputs:
        np.testing.assert_allclose([np.mean(output, axis=0), np.std(output, axis=0) - 1], 0, atol=1e-3)


def in_a_sequence(n_channels, n_samples, n_classes):
    steps = [
        kb.layers.BurgPSD(250, 2, 8),
        layers.Flatten(),
        standardize(),
        layers.Dense(n_classes, "softmax"),
    ]
    return keras.Sequential([keras.Input((n_channels, n_samples)), *steps])


@pytest.mark.parametrize(
    "builder",
    [
        forked(lambda x: standardize()(x)),
        forked(lambda x: layers.Dense(4)(standardize()(x[:, :3] * 2))),
        forked(lambda x: standardize()(layers.Dropout(0.01)(x))),
        forked(lambda x: keras.Sequential([standardize(), layers.Dense(4)])(x)),
        in_a_sequence,
    ],
    ids=["branches", "trained branches", "after dropout", "nested", "after a stock layer"],
)
def test_fitted_layers_beyond_a_fork_are_fitted_and_calibrated(builder, tmp_path):
    decoder = small_decoder(model=builder).fit(TRAIN, held_out=TEST)
    assert_standardised(decoder, TRAIN)
    assert decoder.history_["held_out_accuracy"][-1] == decoder.score(TEST) > 0.9
    other = kb.Trials(TEST.X * np.array([9, 1, 1, 0.1])[:, None], TEST.y, 250)
    loaded = kb.load(decoder.save(tmp_path / "forked.keras")).calibrate(other)
    assert_standardised(loaded, other)
    assert loaded.score(other) > 0.9


def two_people():
    gains = np.where(np.arange(60)[:, None] < 30, [1, 1, 1, 1], [9, 0.1, 5, 0.2])
    return kb.Trials(TRAIN.X * gains[..., None], TRAIN.y, 250, subject=np.arange(60) // 30)


def test_each_session_gets_its_own_statistics_beyond_a_fork():
    builder = forked(lambda x: layers.Dense(4)(standardize(per_session=True)(x)))
    decoder = small_decoder(model=builder).fit(two_people())
    assert decoder.history_["loss"][-1] < 0.02 and decoder.calibrate(TEST).score(TEST) > 0.95
    assert_standardised(decoder, TEST)


@pytest.mark.parametrize(
    ("branch", "message"),
    [
        (lambda x: standardize()(layers.Dense(4)(x)), "cannot be fitted"),
        (
            lambda x: keras.Sequential([standardize(per_session=True), layers.Dense(4)])(x),
            "all sessions together",
        ),
    ],
)
def test_what_cannot_be_fitted_is_said(branch, message):
    with pytest.warns(UserWarning, match=message):
        small_decoder(model=forked(branch), epochs=1).fit(two_people())


def test_a_frozen_layer_is_left_alone_without_a_word():
    decoder = small_decoder(model=forked(lambda x: standardize(trainable=False)(x)), epochs=1).fit(TRAIN)
    found = [layer for layer in all_layers(decoder.model_) if isinstance(layer, kb.layers.Standardize)]
    assert [np.ptp(layer.mean) for layer in found] == [0, 0]


def test_a_stored_decoder_that_trained_without_its_forks_is_calibrated_without_them():
    decoder = small_decoder(model=forked(lambda x: standardize()(x)), epochs=1).fit(TRAIN)
    del decoder._layout
    before = decoder.model_.layers[-1].get_weights()
    assert all(map(np.array_equal, decoder.calibrate(TEST).model_.layers[-1].get_weights(), before))
