import numpy as np
import pytest
from export_checks import run_exports
from small_decoders import same_weights, small_decoder, spectrum_classifier

import keras_biosig as kb

MUSCLES = np.random.default_rng(0).lognormal(0, 0.7, (4, 8, 1))


def armband(seed, turn=0, **details):
    rng, y = np.random.default_rng(seed), np.arange(80) % 4
    return kb.Trials(np.roll(rng.normal(size=(80, 8, 60)) * MUSCLES[y], turn, axis=1), y, 200, **details)


@pytest.mark.parametrize("model", ["time_domain", "covariance", spectrum_classifier])
def test_calibration_finds_every_turn_in_front_of_any_model(model):
    decoder = small_decoder(model=model, ring=True).fit(armband(0))
    assert decoder.score(armband(1, 1)) < 0.8
    for turn in (1, -3, 4, 0):
        decoder.calibrate(armband(2, turn).X * 5)
        assert decoder.turn_ == turn
        assert decoder.score(armband(1, turn).X * 5, armband(1).y) > 0.9


def test_the_turn_goes_into_the_saved_file_and_the_export(tmp_path):
    decoder, test = (
        kb.Decoder("time_domain", ring=True).fit(armband(0)).calibrate(armband(1, 2)),
        armband(2, 2),
    )
    loaded = kb.load(decoder.save(tmp_path / "band.keras"))
    (served,) = run_exports([(loaded.export(tmp_path / "serving"), test.X)])
    assert served["label"] == test.y.astype(str).tolist()
    assert loaded.calibrate(armband(1, -1)).turn_ == -1


def test_training_sessions_are_turned_to_match_the_first():
    days = kb.Trials.concatenate([armband(day, turn, session=day) for day, turn in enumerate((0, 3, -2))])
    decoder = kb.Decoder("time_domain", ring=True).fit(days)
    assert decoder.score(armband(5)) > 0.95 > 0.8 > decoder.score(armband(5, 3))
    with pytest.raises(ValueError, match="three or more channels"):
        kb.Decoder("time_domain", ring=True).fit(kb.datasets.simulate_emg(12, n_channels=2))


def alike(n_trials=48):
    """Both classes have the same signals, so a model can only learn how much each class weighs."""
    X = np.random.default_rng(0).normal(size=(n_trials // 2, 3, 256)).repeat(2, axis=0)
    return kb.Trials(X, np.arange(n_trials) % 2, 128, source=np.arange(n_trials) // 2)


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "time_domain"},
        {"model": "covariance"},
        {"augment": "white_noise"},
        {"procedure": "two_phase"},
        {"model": "dcgan", "epochs": 6, "learning_rate": 2e-3, "batch_size": 8},
    ],
    ids=str,
)
@pytest.mark.slow
def test_every_procedure_follows_the_weights(settings):
    assert (
        small_decoder(class_weight={1: 9}, **settings).fit(alike()).predict_proba(alike())[:, 1].mean() > 0.75
    )


def test_weights_mean_what_they_do_in_scikit_learn():
    trials = kb.datasets.simulate_emg(30)[2:]
    shares = 1 / np.bincount(trials.targets)[trials.targets]
    balanced = kb.Decoder("covariance", class_weight="balanced").fit(trials)
    by_hand = kb.Decoder("covariance").fit(trials, sample_weight=shares)
    np.testing.assert_allclose(balanced.predict_proba(trials), by_hand.predict_proba(trials), atol=1e-5)
    kept = np.arange(len(trials)) > 5
    assert same_weights(small_decoder().fit(trials, sample_weight=kept), small_decoder().fit(trials[kept]))


@pytest.mark.parametrize(
    ("class_weight", "sample_weight", "message"),
    [
        ("balance", None, "`class_weight`"),
        ({2: 1}, None, "`class_weight` must be one of 0, 1"),
        ({0: -1}, None, "at least 0"),
        ({0: 0}, None, "class 0 has a weight of 0"),
        (None, [1, 2], "`sample_weight` must be 48"),
        (None, [np.nan] * 48, "finite"),
    ],
)
def test_bad_weights(class_weight, sample_weight, message):
    with pytest.raises(ValueError, match=message):
        small_decoder(class_weight=class_weight).fit(alike(), sample_weight=sample_weight)


def test_the_notch_hides_hum_that_gives_the_class_away():
    rng, y = np.random.default_rng(0), np.arange(200) % 2
    X = rng.normal(size=(200, 2, 100)) + 5 * y[:, None, None] * np.sin(2 * np.pi * 50 * np.arange(100) / 250)
    scores = [
        kb.Decoder("time_domain", sfreq=250, notch=n).fit(X[:100], y[:100]).score(X[100:], y[100:])
        for n in (None, 50)
    ]
    assert scores[0] == 1 and scores[1] < 0.65


def test_a_real_band_is_found_upside_down(real_data):
    pattern = "subject0/{session}/R_{}_C_{label}.csv"
    trials = kb.read_trials(real_data("electrode-shift"), 0.2, 0.1, pattern=pattern, sfreq=200)
    train, test = trials[trials.session == "training"], trials[trials.session == "trial_1"]
    decoder = kb.Decoder("time_domain", ring=True).fit(train)
    upright = decoder.calibrate(test).predict_proba(test)
    assert not decoder.flipped_
    reversed_order = np.roll(test.X[:, ::-1], 3, axis=1)
    assert decoder.score(reversed_order, test.y) < 0.7
    np.testing.assert_allclose(
        decoder.calibrate(reversed_order).predict_proba(reversed_order), upright, atol=1e-3
    )
    assert decoder.flipped_


def test_a_training_session_that_is_upside_down_is_put_right():
    trials = kb.datasets.simulate_emg(60, n_channels=6)
    flipped = kb.Trials(trials.X[:, ::-1], trials.y, 250, trials.channel_names, session=1, unit=trials.unit)
    decoder = kb.Decoder("time_domain", ring=True).fit(kb.Trials.concatenate([trials, flipped]))
    assert not decoder.calibrate(trials).flipped_ and decoder.calibrate(flipped).flipped_
    assert decoder.score(flipped) > 0.95
