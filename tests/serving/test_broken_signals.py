import json

import numpy as np
import pytest
import tensorflow as tf
from ai_edge_litert.interpreter import Interpreter
from export_checks import assert_stock_ops

import keras_biosig as kb

TRIALS, NEW = kb.datasets.simulate_emg(120, 6, 4), kb.datasets.simulate_emg(24, 6, 4, seed=1)
KNOWN = TRIALS.y != TRIALS.y[3]
SIGNAL = np.concatenate(NEW.X[NEW.y == NEW.y[0]], axis=1)
FAULTS = {
    "dead": (lambda x: 0 * x, "is flat"),
    "railed": (lambda x: 0 * x + 5000, "is flat"),
    "clipped": (lambda x: np.clip(1000 * x, -600, 600), "is clipped"),
    "50 Hz": (lambda x: x + 500 * np.sin(2 * np.pi * 50 * np.arange(x.shape[-1]) / 250), "hums"),
    "60 Hz": (lambda x: x + 500 * np.sin(2 * np.pi * 60 * np.arange(x.shape[-1]) / 250), "hums"),
    "noise": (lambda x: x + np.random.default_rng(0).normal(0, 350, x.shape), "is far"),
    "gain": (lambda x: 1000 * x, "is far too large"),
}


@pytest.fixture(scope="module")
def decoder(tmp_path_factory):
    fitted = kb.Decoder("time_domain", verbose=0).fit(TRIALS[KNOWN])
    return kb.load(fitted.save(tmp_path_factory.mktemp("limits") / "decoder.keras"))


@pytest.fixture(scope="module")
def served(decoder, tmp_path_factory):
    folder = decoder.export(tmp_path_factory.mktemp("served") / "run [1]")
    assert_stock_ops(folder)
    return labels_of(folder, tmp_path_factory.mktemp("plain"))


def labels_of(folder, plain):
    # TensorFlow's own loader reads brackets as a pattern.
    (plain / "link").symlink_to(folder)
    loaded = tf.saved_model.load(str(plain / "link"))
    return lambda X: [
        own.decode() for own in loaded.signatures["serving_default"](signal=tf.constant(X))["label"].numpy()
    ]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_channel_is_named_and_gets_no_label(decoder, served, fault):
    (damage, words), X = FAULTS[fault], NEW.X[:3].copy()
    X[1, 2] = damage(X[1, 2])
    with pytest.warns(UserWarning, match=f"In 1 of 3 windows, channel EMG3 {words}"):
        decoder.predict(X)
    assert decoder.status(X).tolist() == ["ok", "bad signal", "ok"]
    assert served(X) == [NEW.y[0], "", NEW.y[2]]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_stream_withholds_and_recovers(decoder, fault):
    (damage, words), signal = FAULTS[fault], SIGNAL.copy()
    signal[2, 500:1000] = damage(signal[2, 500:1000])
    answers = kb.Stream(decoder, 1, smoothing=2).push(signal)
    assert [p.label for p in answers] == [NEW.y[0]] * 2 + [None] * 2 + [NEW.y[0]] * 2
    assert answers[2].status == "bad signal"
    assert f"EMG3 {words}" in answers[2].reason
    assert len(tuple(answers[2])) == 4


def test_a_baseline_names_the_channel_too():
    X = NEW.X.copy()
    X[:, 0] = 0
    with pytest.warns(UserWarning, match="channel EMG1 is flat"):
        kb.evaluation.BandPowerLDA().fit(TRIALS).predict(X)


def test_offsets_and_faults_that_training_had_are_no_faults(decoder):
    assert "bad signal" not in decoder.status(NEW.X + 4200)
    X = TRIALS.X.copy()
    X[:, 0], X[:, 1] = 0, FAULTS["50 Hz"][0](X[:, 1])
    fitted = kb.Decoder("time_domain", sfreq=250, verbose=0).fit(X[:80], TRIALS.y[:80])
    assert "bad signal" not in fitted.status(X[80:])


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e38])
def test_one_wild_sample_costs_only_its_row(served, value):
    X = NEW.X[:3].copy()
    X[0, 1, 7] = value
    assert served(X) == ["", *NEW.y[1:3]]


def test_an_untrained_gesture_is_unfamiliar_and_can_be_withheld(decoder, served, tmp_path):
    is_new = NEW.y == TRIALS.y[3]
    assert ((decoder.status(NEW) == "unfamiliar") == is_new).all()
    assert "" not in served(NEW.X)
    strict = labels_of(decoder.export(tmp_path / "strict", withhold="unfamiliar"), tmp_path)
    assert strict(NEW.X) == np.where(is_new, "", NEW.y).tolist()
    for withhold, expected in (("bad signal", False), ("unfamiliar", True)):
        (answer,) = kb.Stream(decoder, withhold=withhold).push(NEW.X[3])
        assert (answer.status, answer.label is None) == ("unfamiliar", expected)
    with pytest.raises(ValueError, match="withhold"):
        kb.Stream(decoder, withhold="all")


def test_litert_checks_when_asked(decoder, tmp_path):
    folder = decoder.export(tmp_path, "litert", withhold="bad signal")
    run = Interpreter(str(folder / "model.tflite")).get_signature_runner()
    flat = NEW.X[:1] * np.float32([0, 1, 1, 1, 1, 1])[:, None]
    assert [run(signal=X)["usable"].item() for X in (NEW.X[:1], flat)] == [True, False]


@pytest.mark.parametrize("value", [1e12, 1e38, 1e300])
def test_filters_forget_a_huge_sample(value):
    steps = [kb.dsp.Butterworth((10, 100)), kb.dsp.ExponentialStandardize()]
    signal = np.concatenate(TRIALS.X, axis=1)
    for step in steps:
        signal = step.apply(signal, 250)
    fitted = kb.Decoder("time_domain", verbose=0).fit(
        kb.Trials(np.split(signal, 120, axis=1), TRIALS.y, 250, preprocess=steps)
    )
    live = np.concatenate(NEW.X, axis=1).astype(float)
    live[0, 1300] = value
    answers = kb.Stream(fitted, 1, smoothing=0.1).push(live)
    assert np.isfinite([p.probabilities for p in answers]).all()
    assert np.mean([p.label for p in answers[-12:]] == NEW.y[-12:]) > 0.9


@pytest.mark.parametrize("size", [7, 1500])
def test_no_window_spans_a_gap_in_the_timestamps(decoder, size):
    stream, stamps = kb.Stream(decoder, 0.5), np.arange(1500) / 250 + 60 * (np.arange(1500) >= 700)
    pieces = [slice(first, first + size) for first in range(0, 1500, size)]
    times = [p.time for own in pieces for p in stream.push(SIGNAL[:, own], stamps[own])]
    np.testing.assert_allclose(times, stamps[[249, 374, 499, 624, 949, 1074, 1199, 1324, 1449]])


def test_timestamps_of_another_rate_are_bad_but_bursts_are_not(decoder):
    with pytest.warns(UserWarning, match="timestamps show 500 Hz"):
        answers = kb.Stream(decoder).push(SIGNAL, np.arange(1500) / 500)
    assert {p.label for p in answers} == {None}
    bursts = 1000 * (
        np.arange(1500) // 10 * 0.04 + np.repeat(np.random.default_rng(0).uniform(0, 0.03, 150), 10)
    )
    assert {p.status for p in kb.Stream(decoder).push(SIGNAL, bursts)} == {"ok"}


def test_a_stream_follows_a_new_fit():
    fitted = kb.Decoder("time_domain", verbose=0).fit(TRIALS)
    stream = kb.Stream(fitted, 1)
    assert stream.push(NEW.X[0])[0].label == NEW.y[0]
    fitted.fit(TRIALS, np.char.upper(TRIALS.y))
    assert stream.push(NEW.X[0])[0].label == NEW.y[0].upper()


def test_an_aligned_decoder_says_when_it_is_not_calibrated(tmp_path):
    sessions = kb.Trials(TRIALS.X, TRIALS.y, 250, session=np.arange(120) // 60)
    fitted = kb.Decoder("time_domain", align=True, verbose=0).fit(sessions)
    for use, signals in ((fitted.predict, NEW.X), (kb.Stream(fitted).push, SIGNAL)):
        with pytest.warns(UserWarning, match="has not been calibrated"):
            use(signals)
    with pytest.warns(UserWarning, match="has not been calibrated"):
        before = fitted.export(tmp_path)
    told = [
        json.loads((folder / "assets.extra/keras_biosig.json").read_text())
        for folder in (before, fitted.calibrate(NEW).export(tmp_path))
    ]
    assert [(own["aligned"], own["calibrated"]) for own in told] == [(True, False), (True, True)]
