"""Steady decisions, their strength, and `replay`."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import keras_biosig as kb
from keras_biosig.evaluation import ReplayReport
from keras_biosig.serving._steady import Belief

LEVELS = {"rest": [1, 1, 1], "fist": [12, 5, 2], "open": [8, 8, 2]}
CUES = ["rest", "fist", "rest", "open", "rest"]


def performed(cues, seed, effort=1.0, seconds=4):
    rng, n = np.random.default_rng(seed), 200 * seconds
    levels = np.repeat([1 + effort * (np.array(LEVELS[cue]) - 1) for cue in cues], n, axis=0).T
    wobble = np.exp(0.2 * rng.normal(size=(3, levels.shape[1] // 40))).repeat(40, axis=1)
    return levels * wobble * rng.normal(size=levels.shape), np.repeat(cues, n)


@pytest.fixture(scope="module")
def decoder():
    cues = list(LEVELS) * 5
    holds = np.split(performed(cues, 0)[0], len(cues), axis=1)
    trials = kb.Trials.from_recordings(holds, cues, 200, 0.25, 0.1, channel_names=["a", "b", "c"])
    return kb.Decoder("time_domain", verbose=0).fit(trials)


def test_the_belief_is_the_sum_over_all_paths():
    answers, belief = np.random.default_rng(0).dirichlet(np.ones(3), 5), Belief(3, 1, 0.8, 1.0)
    found, expected = [belief.update(answer) for answer in answers][-1], np.zeros(3)
    for path in itertools.product(range(3), repeat=5):
        evidence = answers[range(5), path].prod() * 2.2 ** path.count(1)
        expected[path[-1]] += belief._moves[(1, *path[:-1]), path].prod() * evidence
    np.testing.assert_allclose(found, expected / expected.sum(), rtol=1e-5)


def test_naming_rest_stops_the_flicker_and_steadiness_trades_speed(decoder):
    played = [performed(CUES, seed) for seed in (1, 2)]
    plain, quick, steady = (
        kb.replay(kb.Stream(decoder, 0.05, **options), played)
        for options in ({}, {"rest": "rest"}, {"rest": "rest", "steadiness": 6})
    )
    assert plain.switches > 1 and quick.switches < plain.switches / 2 and quick.right > plain.right
    assert plain.delay <= quick.delay < steady.delay and steady.switches <= quick.switches
    assert plain.decisions["strength"].isna().all()


def test_the_delay_does_not_depend_on_the_step(decoder):
    streams = [kb.Stream(decoder, step, rest="rest", steadiness=6) for step in (0.01, 0.1)]
    fine, coarse = (kb.replay(stream, performed(CUES, 1)).delay for stream in streams)
    assert fine == pytest.approx(coarse, abs=0.1)


def test_strength_follows_the_effort_whatever_the_chunks(decoder):
    def strengths(effort, n_chunks=1):
        stream, signal = kb.Stream(decoder, 0.05, rest="rest"), performed(["rest", "fist"], 3, effort)[0]
        return [p.strength for chunk in np.array_split(signal, n_chunks, axis=1) for p in stream.push(chunk)]

    assert set(strengths(1)[:70]) == {0} and strengths(1, 77) == pytest.approx(strengths(1), abs=1e-5)
    half, full, double = (np.median(strengths(effort)[-60:]) for effort in (0.5, 1, 2))
    assert half == pytest.approx(0.5, abs=0.1) and full > 0.9 and double == 1


def test_a_broken_signal_stops_the_hand(decoder):
    stream, signal = kb.Stream(decoder, 0.05, rest="rest"), performed(["fist"], 4)[0]
    assert stream.push(signal)[-1].label == "fist"
    last = stream.push(signal * [[0], [1], [1]])[-1]
    _, label, confidence, _ = last
    assert (label, confidence, last.strength, last.status) == (None, 0, 0, "bad signal")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rest": "Rest"}, "must be one of 'fist', 'open', 'rest'"),
        ({"steadiness": 2}, "naming the `rest` class"),
        ({"rest": "rest", "steadiness": 0}, "steadiness"),
    ],
)
def test_bad_arguments(decoder, options, message):
    with pytest.raises(ValueError, match=message):
        kb.Stream(decoder, **options)


def test_scores_counted_by_hand():
    cues = pd.DataFrame(
        {"recording": "a", "start": [0, 10, 15, 20], "stop": [10, 15, 20, 25], "cue": list("rfro")}
    )
    labels = [None if own == "-" else own for own in "rrffr-orrr" + "rf-ff" + "frrrr" + "rrrrr"]
    decisions = pd.DataFrame({"recording": "a", "time": np.arange(1, 26), "label": labels})
    report = ReplayReport(decisions, cues, "r")
    assert report.rest_seconds == 12 and report.false_starts == 10
    assert report.holds[["right", "switches", "delay"]].to_numpy().tolist() == [[0.5, 3, 2], [0, 0, np.inf]]
    assert (report.missed, report.release, report.chance) == (0.5, 2, 0.5)
    assert "10.00 a minute" in str(report) and "<table" in report._repr_html_()
    figure = kb.plots.replay(report)
    assert figure.axes[0].lines[0].get_ydata()[:7].tolist() == [1, 1, 2, 2, 1, 0, 3]
    plt.close(figure)


def test_a_file_a_raw_and_arrays_score_alike(decoder, tmp_path):
    (signal, cues), stream, file = (
        performed(CUES, 1),
        kb.Stream(decoder, 0.05, rest="rest"),
        tmp_path / "a.csv",
    )
    pd.DataFrame({"c": signal[2], "a": signal[0], "b": signal[1], "cue": cues}).to_csv(file, index=False)
    raw, expected = kb.read_recording(file, 200, label_column="cue"), kb.replay(stream, (signal, cues))
    markers = raw.copy()
    markers.annotations.duration[:] = 0
    for report in (
        kb.replay(stream, file, "cue", sfreq=200),
        kb.replay(stream, raw),
        kb.replay(stream, markers),
    ):
        pd.testing.assert_frame_equal(report.holds.iloc[:, 1:], expected.holds.iloc[:, 1:])
    with pytest.raises(ValueError, match=r"fitted at 200 Hz, but a\.csv is at 100 Hz"):
        kb.replay(stream, file, "cue", sfreq=100)
    with pytest.raises(ValueError, match=r"cues \(none\) name none of the classes"):
        kb.replay(stream, raw.copy().set_annotations(None))
    with pytest.warns(UserWarning, match="cues wave are no classes"):
        assert len(kb.replay(stream, (signal, np.where(cues == "open", "wave", cues))).holds) == 1
