import copy
import pickle

import numpy as np
import pytest
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from small_decoders import same_weights, small_decoder

import keras_biosig as kb
from keras_biosig.training import graphs

TRAIN, TEST = kb.datasets.simulate_emg(60), kb.datasets.simulate_emg(30, seed=1)


@pytest.fixture(scope="module")
def decoder():
    return small_decoder().fit(TRAIN)


def like_test(X=TEST.X, sfreq=250, channel_names=TEST.channel_names, **details):
    return kb.Trials(X, TEST.y, sfreq, channel_names, **details)


def test_predicts_the_users_labels_and_prints_nothing(decoder, capsys):
    assert decoder.predict(TEST).tolist() == TEST.y.tolist()
    assert decoder.predict_proba(TEST[:0]).shape == (0, 3)
    assert decoder.features(TEST).shape == (30, 20)
    assert capsys.readouterr() == ("", "")


def test_the_model_takes_raw_signals(decoder):
    np.testing.assert_array_equal(decoder.model_(TEST.X), decoder.predict_proba(TEST.X))


def test_the_front_end_runs_a_fixed_number_of_times(monkeypatch):
    rows, run = [], graphs.run

    def counted(layer, batch, *weights):
        if any(isinstance(part, kb.layers.BurgPSD) for part in layer._flatten_layers()):
            rows.append(len(batch))
        return run(layer, batch, *weights)

    monkeypatch.setattr(graphs, "run", counted)
    small_decoder(epochs=20).fit(TRAIN)
    assert len(TRAIN) <= sum(rows) < 2 * len(TRAIN)


def test_features_too_large_to_keep_give_the_same_model(decoder, monkeypatch):
    monkeypatch.setattr("keras_biosig.decoder._member._budget", lambda trials: 0)
    np.testing.assert_allclose(
        small_decoder().fit(TRAIN).predict_proba(TEST), decoder.predict_proba(TEST), atol=1e-4
    )


def test_the_seed_fixes_the_weights():
    settings = {"model": "multichannel_cnn", "epochs": 2, "learning_rate": None, "augment": "white_noise"}
    first, second, other = (
        small_decoder(seed=seed, **settings).fit(TRAIN.pick("EMG1")) for seed in (3, 3, 4)
    )
    assert same_weights(first, second)
    assert not same_weights(first, other)


@pytest.mark.parametrize("gain", [1e-6, 1.0])
def test_classes_that_differ_only_in_amplitude_are_learned_in_any_unit(gain):
    y = np.arange(80) % 2
    X = np.random.default_rng(0).normal(size=(80, 2, 200)) * (20 + 20 * y[:, None, None]) * gain
    assert small_decoder(sfreq=200, band=(5, 80)).fit(X[:60], y[:60]).score(X[60:], y[60:]) == 1


def test_scikit_learn_tools(decoder):
    assert is_classifier(decoder)
    with pytest.raises(NotFittedError):
        clone(decoder).predict(TEST)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(decoder)).predict_proba(TEST), decoder.predict_proba(TEST)
    )
    pipeline = make_pipeline(FunctionTransformer(np.negative), small_decoder(sfreq=250))
    assert cross_val_score(pipeline, TRAIN.X, TRAIN.y, cv=2).min() > 0.9
    search = GridSearchCV(small_decoder(), {"learning_rate": [1e-9, 0.1]}, cv=2).fit(TRAIN, TRAIN.y)
    assert search.best_params_ == {"learning_rate": 0.1}


def test_channels_are_matched_by_name(decoder):
    reversed_order = like_test(
        TEST.X[:, ::-1], channel_names=[name.lower() for name in TEST.channel_names[::-1]]
    )
    np.testing.assert_array_equal(decoder.predict_proba(reversed_order), decoder.predict_proba(TEST))


@pytest.mark.parametrize(
    ("trials", "message"),
    [
        (TEST.pick(["EMG1", "EMG2", "EMG4"]), "lacks the channel.* EMG3"),
        (like_test(sfreq=500), "250 Hz.*500 Hz"),
        (TEST.crop(0, 0.4), "250 samples.*100 samples"),
        (TEST.X.transpose(0, 2, 1), "transpose"),
        (np.full((2, 4, 250), np.inf), "Trial 0, channel 0 has infinity"),
    ],
)
def test_prediction_names_what_differs(decoder, trials, message):
    with pytest.raises(ValueError, match=message):
        decoder.predict(trials)


def test_another_scale_is_warned_of(decoder):
    with pytest.warns(UserWarning, match=r"e-0\d times the amplitude"):
        decoder.predict(TEST.X * 1e-6)
    with pytest.warns(UserWarning, match="in mV.*in uV"):
        decoder.predict(like_test(unit="mV"))


def test_calibration_adapts_and_prediction_does_not(decoder):
    adapted, louder = copy.deepcopy(decoder), like_test(TEST.X * np.array([30, 1, 1, 0.1])[:, None])
    with pytest.warns(UserWarning, match="EMG1 is far too large"):
        assert adapted.score(louder) < 0.8
    assert same_weights(adapted, decoder)
    assert adapted.calibrate(louder.X) is adapted
    assert adapted.score(louder) > 0.95
    with pytest.raises(ValueError, match="one subject and session"):
        adapted.calibrate(like_test(subject=np.arange(30) % 2))


def with_nan():
    X = TEST.X.copy()
    X[4, 1, 9] = np.nan
    return like_test(X)


@pytest.mark.parametrize(
    ("trials", "settings", "message"),
    [
        (with_nan(), {}, r"Trial 4, channel 1 \(EMG2\) has NaN"),
        (TEST[TEST.y == "fist"], {}, "all trials are of class 'fist'"),
        (TEST[:5], {}, "'pinch' has only one trial"),
        (TEST[:0], {}, "no trials"),
        (kb.Trials(TEST.X, None, 250), {}, "needs labels"),
        (TEST.X, {}, "sfreq"),
        (TEST, {"sfreq": 100}, "sfreq=100.*250 Hz"),
        (TEST, {"epochs": 0}, "`epochs`"),
        (TEST, {"band": (4, 200)}, "Nyquist"),
        (TEST, {"augment": "white_nose"}, "Did you mean 'white_noise'"),
        (TEST, {"model": 3}, "`model` must be"),
    ],
)
def test_fit_names_the_fault(trials, settings, message):
    with pytest.raises(ValueError, match=message):
        small_decoder(**settings).fit(trials)


@pytest.mark.parametrize("change", ["labels", "scale"])
def test_test_data_never_reaches_training(change, monkeypatch):
    fits, fit = [], kb.Decoder.fit
    monkeypatch.setattr(kb.Decoder, "fit", lambda self, *data: fits.append(fit(self, *data)) or self)
    estimator = small_decoder(epochs=2, align=True, augment="white_noise")
    subject = np.arange(60) // 30
    X, y = TRAIN.X.copy(), TRAIN.y.copy()
    if change == "labels":
        y[:30] = np.roll(y[:30], 1)
    else:
        X[:30] *= 1000
    for signals, labels in ((TRAIN.X, TRAIN.y), (X, y)):
        with pytest.warns() if signals is X and change == "scale" else np.errstate():
            kb.evaluate(estimator, kb.Trials(signals, labels, 250, subject=subject), split="subject")
    # Subject 0 is held out in the first fold of each run, and trained on in the second.
    assert same_weights(fits[0], fits[2])
    assert not same_weights(fits[1], fits[3])


@pytest.mark.slow
def test_real_grasps_are_learned(real_data):
    trials = kb.datasets.load_uci_semg(real_data("uci-semg"), subjects="male_1")
    report = kb.evaluate(
        kb.Decoder("multichannel_cnn", epochs=40), trials, n_splits=1, test_size=0.3, verbose=0
    )
    assert report.accuracy > 0.9


def test_fine_tuning_a_loaded_decoder_learns_a_new_persons_classes(decoder, tmp_path):
    loaded = kb.load(decoder.save(tmp_path / "decoder.keras"))
    new = kb.Trials(TEST.X, np.roll(TEST.y, 1), 250)
    assert loaded.score(new[9:]) < 0.2
    assert loaded.fine_tune(new[:9], learning_rate=0.1) is loaded
    assert loaded.score(new[9:]) > 0.9
    with pytest.raises(ValueError, match="exactly the decoder's classes"):
        loaded.fine_tune(new[:2])
