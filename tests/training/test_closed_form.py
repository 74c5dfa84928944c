import keras
import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import keras_biosig as kb
from keras_biosig.training.closed_form import solve

MODELS = ["covariance", "time_domain"]


def emg(n_trials=90, seed=0, **sizes):
    return kb.datasets.simulate_emg(n_trials, seed=seed, **sizes)


def evoked(seed, n_channels=4, n_trials=300):
    rng, y = np.random.default_rng(seed), np.arange(n_trials) % 6 == 0
    X = rng.normal(size=(n_trials, n_channels, 100))
    # The two responses have the same power, and differ only in their timing.
    X[:, :2] += 0.6 * np.exp(-(((np.arange(100) - np.where(y, 30, 60)[:, None, None]) / 6) ** 2))
    return kb.Trials(X, y, 128)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_keras_model_gives_scikit_learns_probabilities(n_classes):
    trials = kb.datasets.simulate_eeg(60, n_classes=n_classes, effect=0.3)
    decoder = kb.Decoder("covariance", C=0.1, class_weight="balanced").fit(trials[5:])
    features = decoder.model_.layers[-1].get_layer("tangent").output
    front = keras.Model(decoder.model_.layers[-1].input, features)
    X = np.asarray(front(decoder.model_.get_layer("rescale")(trials.X)))
    expected = LogisticRegression(C=0.1, class_weight="balanced").fit(X[5:], trials.y[5:]).predict_proba(X)
    np.testing.assert_allclose(decoder.predict_proba(trials), expected, atol=2e-3)


def test_the_discriminant_is_scikit_learns_and_weights_act_as_repeats():
    rng, y = np.random.default_rng(0), np.arange(3000) % 5 // 2
    X = (rng.normal(size=(3000, 4)) + 0.5 * np.eye(3, 4)[y]) @ (np.eye(4) + 0.3)
    weights = 1 + (X[:, 0] > 0)
    expected = LinearDiscriminantAnalysis().fit(X.repeat(weights, 0), y.repeat(weights)).predict_proba(X)
    np.testing.assert_allclose(
        np.exp(solve("lda", 1, X, y, weights).log_probabilities(X)), expected, atol=0.02
    )


HARD = {
    "average reference": lambda X: X - X.mean(axis=1, keepdims=True),
    "flat channel": lambda X: X * np.array([0, 1, 1, 1])[:, None],
    "railed channel": lambda X: np.where(np.arange(4)[:, None] == 2, 187500, X),
    "one channel": lambda X: X[:, :1],
    "volts": lambda X: X * 1e-6,
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("case", HARD)
def test_awkward_signals_are_learned(model, case):
    train, test = (kb.Trials(HARD[case](t.X), t.y, 250) for t in (emg(), emg(30, 1)))
    assert kb.Decoder(model).fit(train).score(test) > 0.9


@pytest.mark.parametrize("model", MODELS)
def test_128_channels_and_fewer_samples(model):
    train, test = (emg(30, seed, n_channels=128, duration=0.2) for seed in (0, 1))
    arguments = {"bands": "emg"} if model == "covariance" else None
    assert kb.Decoder(model, arguments).fit(train).score(test) > 0.9


@pytest.mark.parametrize("model", MODELS)
def test_fine_tuning_learns_a_changed_class_and_a_stream_agrees(model):
    decoder, test = kb.Decoder(model).fit(emg()), emg(39, 1)
    before = decoder.predict(test)
    assert decoder.fine_tune(test[:9]).predict(test).tolist() == before.tolist()
    streamed = kb.Stream(decoder, step=1).push(np.hstack(test.X[:3]))
    np.testing.assert_allclose(
        [p.probabilities for p in streamed], decoder.predict_proba(test[:3]), atol=1e-4
    )
    changed = kb.Trials(test.X, np.roll(test.y, 1), 250)
    assert decoder.fine_tune(changed[:18]).score(changed[18:]) > 0.9


@pytest.mark.parametrize("n_channels", [4, 20])
def test_only_the_evoked_form_sees_timing(n_channels, tmp_path):
    train, test = evoked(0, n_channels), evoked(1, n_channels)
    plain, timed = (
        kb.Decoder("covariance", {"bands": "slow", "evoked": form}, class_weight="balanced").fit(train)
        for form in (False, True)
    )
    assert plain.score(test[test.y]) < 0.5 < 0.7 < timed.score(test[test.y])
    loaded = kb.load(timed.save(tmp_path / "p300.keras"))
    np.testing.assert_allclose(loaded.predict_proba(test), timed.predict_proba(test), atol=1e-6)
    assert loaded.calibrate(test).score(test) > 0.9
    assert timed.export(tmp_path / "lite", "litert").is_dir()


def test_the_evoked_form_learns_in_a_plain_fit():
    train, test = evoked(0), evoked(1)
    model = kb.models.CovarianceNet(4, 100, 2, 128, bands="slow", evoked=True, seed=0)
    model.compile("adam", "sparse_categorical_crossentropy")
    model.fit(train.X, train.targets, epochs=40, batch_size=16, shuffle=False, verbose=0)
    assert roc_auc_score(test.y, model(test.X)[:, 1]) > 0.85


def test_a_long_window_converts_to_litert(tmp_path):
    decoder = kb.Decoder("covariance", {"bands": "emg"}, notch=50, ring=True).fit(emg(12, duration=6))
    assert decoder.export(tmp_path, "litert").is_dir()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.filterwarnings("ignore:100% of the calibration sample looks like")  # To the unaligned decoder.
def test_alignment_removes_each_persons_gains(model):
    people = [emg(30, seed) for seed in range(3)]
    gains = np.array([[1, 1, 1, 1], [9, 1, 0.1, 1], [0.05, 20, 1, 7]])[..., None]
    trials = kb.Trials.concatenate(
        [kb.Trials(t.X * gains[i], t.y, 250, subject=i) for i, t in enumerate(people)]
    )
    arguments = {"features": ["mav"]} if model == "time_domain" else {"bands": [(1, 125)], "shrinkage": 0}

    def score(align):
        return kb.evaluate(
            kb.Decoder(model, arguments, align=align), trials, "subject", calibrate=True
        ).accuracy

    assert score(True) >= max(0.95, score(False))
