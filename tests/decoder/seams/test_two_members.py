"""A model of two members with their own front ends, added from this file alone."""

import copy
import pickle
from pathlib import Path

import keras
import numpy as np
import pytest
from decoder.seams.round_trip import assert_saves_loads_and_exports
from small_decoders import same_weights, spectrum_classifier

import keras_biosig as kb
from keras_biosig.decoder._calibration import Calibration

FIXTURES = Path(__file__).parents[2] / "fixtures"
TRAIN, TEST = kb.datasets.simulate_emg(60), kb.datasets.simulate_emg(30, seed=1)
OTHER = kb.Trials(TEST.X * np.array([30, 1, 1, 0.1])[:, None], TEST.y, 250)
MEMBERS = [
    {"model": spectrum_classifier, "epochs": 10, "learning_rate": 0.1},
    {"model": "covariance", "model_args": {"bands": "emg"}},
]


@pytest.fixture(scope="module")
def committee():
    return kb.Decoder([MEMBERS[0] | {"weight": 0.3}, MEMBERS[1] | {"weight": 0.6}], verbose=0).fit(TRAIN)


def test_it_is_the_weighted_geometric_mean_of_its_members_before_and_after_calibration(committee):
    alone, together = [kb.Decoder(**own, verbose=0).fit(TRAIN) for own in MEMBERS], copy.deepcopy(committee)
    for test in (TEST, OTHER):
        product = alone[0].predict_proba(test) ** 0.3 * alone[1].predict_proba(test) ** 0.6
        np.testing.assert_allclose(
            together.predict_proba(test), product / product.sum(1, keepdims=True), atol=1e-4
        )
        np.testing.assert_allclose(
            together.features(test), np.hstack([own.features(test) for own in alone]), atol=1e-4
        )
        for decoder in (*alone, together):
            decoder.calibrate(OTHER)


def test_it_is_calibrated_saved_loaded_and_exported(committee, tmp_path):
    decoder = copy.deepcopy(committee)
    assert decoder.calibrate(OTHER).score(OTHER) > 0.95 and not same_weights(decoder, committee)
    loaded, _ = assert_saves_loads_and_exports(decoder, OTHER, tmp_path, kb.Decoder.predict_proba)
    assert same_weights(loaded.calibrate(TEST), decoder.calibrate(TEST))
    assert loaded.fine_tune(OTHER, epochs=2).score(OTHER) > 0.95
    plain = keras.saving.load_model(tmp_path / "saved.keras")
    assert (np.argmax(plain(OTHER.X), axis=1) == OTHER.targets).mean() > 0.95


def test_a_calibration_is_a_value_that_another_copy_can_apply(committee):
    sender, receiver = copy.deepcopy(committee), copy.deepcopy(committee)
    sent = pickle.dumps(Calibration.estimate(sender._members(), sender.input_, OTHER))
    assert same_weights(sender, committee)
    seen = pickle.loads(sent).apply(receiver._members(), receiver.input_)
    assert same_weights(receiver, sender.calibrate(OTHER)) and seen == sender.input_
    with pytest.raises(ValueError, match="another model"):
        pickle.loads(sent).apply(receiver._members()[:1], receiver.input_)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (["covariance"], "two or more"),
        (["covariance", {"model": "time_domain", "wieght": 1}], "Did you mean 'weight'"),
        (["covariance", {"model": "time_domain", "weight": -1}], "`weight` must be a positive"),
        (["eegnet", "lstm"], "one network"),
    ],
)
def test_a_bad_committee_is_named(model, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        kb.Decoder(model).fit(TRAIN, checkpoint=tmp_path)


def test_format_version_3_opens():
    decoder = kb.load(FIXTURES / "decoder_v3.keras")
    with np.load(FIXTURES / "decoder_v3.npz") as expected:
        signals = expected["signals"]
        np.testing.assert_allclose(decoder.predict_proba(signals), expected["probabilities"], atol=1e-4)
        with pytest.warns(UserWarning, match="only 6 window"):
            decoder.calibrate(signals)
        np.testing.assert_allclose(decoder.predict_proba(signals), expected["calibrated"], atol=1e-3)
