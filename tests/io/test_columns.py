"""Which columns are signals, and in what unit, where no known device says so."""

import edfio
import numpy as np
import pandas as pd
import pytest

import keras_biosig as kb

N = 1000
ROWS = np.arange(N)
NOT_SIGNALS = {
    "packets": ROWS % 256,
    "frames": ROWS // 10,
    "unix": 1.7e9 + ROWS / 250 + np.random.default_rng(1).uniform(0, 0.02, N),
    "level": 87 - ROWS // 400,
    "unused": 0 * ROWS,
    "codes": np.bincount([100, 500, 800], [1, 2, 1], N),
}


def noise(seed, n_channels=3):
    return np.random.default_rng(seed).normal(0, 20, (n_channels, N)).round(2)


def write(path, columns, header=True):
    path.parent.mkdir(exist_ok=True)
    pd.DataFrame(columns).to_csv(path, index=False, header=header)
    return path


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("kind", NOT_SIGNALS)
def test_a_column_is_judged_by_its_values(kind, header, tmp_path):
    path = write(
        tmp_path / "a.csv", dict(zip("uvw", noise(0), strict=True)) | {"q": NOT_SIGNALS[kind]}, header
    )
    name = "q" if header else "ch4"
    with pytest.warns(UserWarning, match=f"Left out {name}, because it"):
        raw = kb.read_recording(path, 250)
    np.testing.assert_allclose(raw.get_data() * 1e6, noise(0))
    assert raw.annotations.description.tolist() == (["1", "2", "1"] if kind == "codes" else [])
    assert kb.read_recording(path, 250, channels=[name]).ch_names == [name]


def test_an_unnamed_accelerometer_is_left_out(tmp_path):
    gravity = np.array([[0.6], [0], [0.8]]) + noise(1) / 1000
    path = write(tmp_path / "a.csv", np.r_[noise(0), gravity].T, header=False)
    with pytest.warns(UserWarning, match="ch4, because it holds gravity"):
        assert kb.read_recording(path, 250).ch_names == ["ch1", "ch2", "ch3"]


@pytest.mark.parametrize("value", [0, 187500.02, -187500.02])
@pytest.mark.parametrize("names", [["C3", "Cz", "C4"], ["in1", "in2", "in3"]])
def test_a_flat_or_railed_electrode_stays(names, value, tmp_path):
    path = write(tmp_path / "a.csv", dict(zip(names, [*noise(0, 2), np.full(N, value)], strict=True)))
    with pytest.warns(UserWarning, match=f"Kept the flat or railed channel.s. {names[2]}"):
        assert kb.read_recording(path, 250).ch_names == names


def test_a_channel_that_lives_in_one_file_stays_in_all(tmp_path):
    for label, last in (("rest", np.zeros(N)), ("grip", noise(2)[0])):
        signals = noise(label == "rest", 2)
        write(tmp_path / label / "a.csv", np.c_[signals.T, last, ROWS % 256], header=False)
    with pytest.warns(UserWarning, match="Left out ch4, because|rest/a.csv: Kept the flat") as heard:
        assert kb.read_trials(tmp_path, 1, sfreq=250).channel_names == ["ch1", "ch2", "ch3"]
    assert len(heard) == 2
    assert kb.read_trials(tmp_path, 1, sfreq=250, exclude=["ch3", "ch4"]).n_channels == 2


@pytest.mark.parametrize("seed", range(10))
def test_slow_coarse_or_rectified_signals_are_signals(seed, tmp_path):
    rng = np.random.default_rng(seed)
    drift = np.cumsum(rng.normal(0.05, 1, N))
    envelope = np.maximum(np.convolve(rng.normal(size=N), np.hanning(40), "same"), 0).round(1)
    columns = {"a": drift, "b": rng.normal(0, 0.6, N).round(), "c": envelope, "d": np.sin(ROWS / 40 + seed)}
    assert kb.read_recording(write(tmp_path / "a.csv", columns), 250).ch_names == list(columns)


def test_values_that_seem_to_be_volts_are_questioned(tmp_path):
    path = write(tmp_path / "a.csv", {"C3": noise(0)[0] * 1e-6})
    with pytest.warns(UserWarning, match="too small for microvolts.*unit='V'"):
        kb.read_recording(path, 250)
    np.testing.assert_allclose(kb.read_recording(path, 250, unit="V").get_data()[0] * 1e6, noise(0)[0])


def test_an_edf_keeps_its_electrodes_and_leaves_out_slower_sensors(tmp_path):
    signals = [edfio.EdfSignal(noise(0)[0], 100, label="EEG Fpz-Cz", physical_dimension="uV")]
    signals += [edfio.EdfSignal(noise(1)[0, :10], 1, label="EMG submental", physical_dimension="uV")]
    signals += [edfio.EdfSignal(noise(2)[0], 100, label="Temp rectal")]
    signals += [edfio.EdfSignal(NOT_SIGNALS["codes"], 100, label="DC01", physical_dimension="uV")]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    with pytest.warns(UserWarning, match="left out EMG submental at 1 Hz|DC01, because it holds a few codes"):
        raw = kb.read_recording(tmp_path / "a.edf")
    assert (raw.ch_names, raw.annotations.onset.tolist()) == (["Fpz-Cz"], [1, 5, 8])
