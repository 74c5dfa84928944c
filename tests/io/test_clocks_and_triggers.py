"""Lost samples against wobbling stamps, and codes against a trigger port's flicker."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import keras_biosig as kb
from keras_biosig.io._clock import read_clock
from keras_biosig.io._events import is_analog, markers

ROWS = np.arange(15_360)


def stamps(kind, rows=ROWS, seed=0):
    """Of a headset at 256 Hz that sends 12 samples in a packet."""
    rng, true, packet = np.random.default_rng(seed), 1.7e9 + rows / 256, rows // 12
    delays = {
        "exact": np.zeros(1280),
        "late packets": rng.exponential(0.008, 1280),
        "sawtooth": 0.002 * (-np.arange(1280) % 8) + rng.normal(0, 0.0007, 1280),
        "swell": 0.04 * np.sin(np.arange(1280) / 60) + rng.normal(0, 0.004, 1280),
        "rare stalls": 0.2 * (rng.random(1280) < 0.01),
    }
    if kind == "on arrival":
        return (1.7e9 + packet * 12 / 256 + delays["late packets"][packet]).round(3)
    if kind == "long stall":
        return np.where((rows > 5000) & (rows < 5500), true[5500], true).round(3)
    if kind == "buffered start":
        return np.maximum(true, true[100]).round(3)
    return (true + delays[kind][packet]).round(3)


KINDS = [
    "exact",
    "late packets",
    "sawtooth",
    "swell",
    "rare stalls",
    "on arrival",
    "long stall",
    "buffered start",
]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rates", [(), (220, 256)])
def test_a_clock_that_catches_up_has_lost_nothing(kind, rates):
    for seed in range(5):
        clock = read_clock(stamps(kind, seed=seed), "s", rates)
        assert (clock.gaps, clock.steady, clock.sfreq) == ([], True, 256)


@pytest.mark.parametrize("kind", KINDS)
@given(packet=st.integers(600, 1100), lost=st.integers(5, 100))
def test_a_clock_that_stays_behind_has_lost_samples(kind, packet, lost):
    rows = np.delete(ROWS, slice(12 * packet, 12 * (packet + lost)))
    clock = read_clock(stamps(kind, rows), "s", (256,))
    # A late packet beside the loss cannot be told from it.
    assert clock.gaps
    assert np.abs(np.subtract(clock.gaps, 12 * packet)).max() <= 24
    assert clock.sfreq == 256


@given(st.sets(st.integers(1, 150), min_size=1, max_size=60), st.sampled_from([100, 250, 256, 500]))
def test_an_exact_clock_shows_every_single_loss(places, sfreq):
    lost = np.array(sorted(places)) * 20 + np.array(sorted(places)) ** 2 % 7
    clock = read_clock((np.delete(np.arange(3100), lost) / sfreq).round(3), "s")
    assert clock.gaps == (lost - np.arange(len(lost))).tolist()


@pytest.mark.parametrize("tooth", [96, 700, 2500])
def test_a_fast_clock_that_is_set_right_in_jumps_is_known_by_the_device_s_rate(tooth):
    clock = read_clock((ROWS / 256 - 0.03 * (ROWS % tooth) / tooth).round(3), "s", (220, 256))
    assert (clock.gaps, clock.sfreq) == ([], 256)


def test_a_clock_that_starts_again_or_repeats_a_row_is_broken():
    assert read_clock(np.tile(np.arange(200) / 100, 3), "s").gaps == [200, 400]
    assert read_clock(np.insert(np.arange(200), 70, 70) / 100, "s").gaps == [71]


def codes_of(*runs):
    values = np.repeat(*zip(*runs, strict=True))
    return [(int(at), int(text)) for at, _, text in markers(values)]


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ([(0, 5), (1, 1), (3, 9), (2, 1), (0, 5)], [(5, 3)]),
        ([(0, 5), (1, 9), (3, 1), (2, 9), (0, 5)], [(5, 1), (14, 2)]),
        ([(0, 5), (1, 9), (17, 4), (1, 9), (0, 5)], [(5, 1), (14, 17)]),
        ([(0, 5), (1, 9), (17, 4), (16, 9), (0, 5)], [(5, 1), (14, 17)]),
        ([(0, 5), (3, 1), (1, 1), (0, 5)], [(5, 3), (6, 1)]),
        ([(0, 5), (1, 9), (2, 9), (3, 9), (1, 9), (0, 5)], [(5, 1), (14, 2), (23, 3), (32, 1)]),
        ([(1, 9), (3, 9), (1, 9)], [(0, 1), (9, 3), (18, 1)]),
        ([(-1, 50), (7, 1), (-1, 50)], [(50, 7)]),
    ],
)
def test_settling_and_overlapping_codes(runs, expected):
    assert codes_of(*runs) == expected


@given(st.lists(st.tuples(st.integers(1, 15), st.integers(0, 12), st.integers(2, 6)), min_size=1, max_size=8))
def test_a_button_during_a_cue_gives_the_events_of_mne(cues):
    line = np.zeros((1, 30 * len(cues) + 5), int)
    for number, (code, delay, length) in enumerate(cues):
        line[0, 30 * number + 5 : 30 * number + 30] = code
        line[0, 30 * number + 7 + delay :][:length] |= 16
    raw = mne.io.RawArray(
        np.pad(line, [(0, 0), (0, 5)]), mne.create_info(["STI"], 100, "stim"), verbose="error"
    )
    expected = mne.find_events(raw, verbose="error")[:, [0, 2]].tolist()
    assert [[at, int(text)] for at, _, text in markers(raw.get_data()[0])] == expected


def test_a_voltage_is_told_from_codes():
    rng = np.random.default_rng(0)
    voltages = [rng.normal(0, 20, 2000), 900 + np.cumsum(rng.normal(0, 0.2, 2000)), rng.normal(0, 0.7, 2000)]
    assert [is_analog(np.rint(values)) for values in voltages] == [True] * 3
    flashes, counter = np.repeat(rng.integers(1, 13, 200), 16), np.repeat(np.arange(100), 200)
    pulses, frames = (
        rng.integers(1, 200, 9000) * (np.arange(9000) % 30 == 0),
        np.repeat(rng.integers(0, 2, 500), 2),
    )
    assert not any(map(is_analog, (flashes, counter, pulses, frames)))


def test_an_analog_trigger_is_named_if_there_are_no_other_markers(tmp_path):
    np.savetxt(
        tmp_path / "a.csv", np.random.default_rng(0).normal(0, 20, (500, 2)), "%.2f", ",", header="C3,Trigger"
    )
    with pytest.warns(UserWarning, match="no markers from Trigger, which is an analog input"):
        assert len(kb.read_recording(tmp_path / "a.csv", 100).annotations) == 0


def test_a_fall_to_a_new_code_is_not_passed_over_in_silence(tmp_path):
    table = np.c_[np.random.default_rng(0).normal(0, 20, 500), np.repeat([0, 1, 3, 2, 0], 100)]
    np.savetxt(tmp_path / "a.csv", table, "%.2f", ",", header="C3,Trigger")
    with pytest.warns(UserWarning, match="only lose bits"):
        assert kb.read_recording(tmp_path / "a.csv", 100).annotations.description.tolist() == ["1", "3"]
    every = kb.read_recording(tmp_path / "a.csv", 100, label_column="Trigger").annotations
    assert every.description.tolist() == ["0", "1", "3", "2", "0"]
