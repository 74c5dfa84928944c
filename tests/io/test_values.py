"""Continuous targets from each kind of file. Each target is a known function of time."""

import struct

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

import keras_biosig as kb

TIMES = np.arange(1000) / 100
EMG = np.random.default_rng(0).normal(0, 20, (1000, 2))


def force(seconds):
    return 3 + 2 * seconds


def read(path, values="force", **options):
    return kb.read_trials(path, window=0.4, step=0.1, values=values, **options)


def assert_follows(trials, column=0, atol=1e-3):
    ends = trials.onset + trials.duration - 1 / trials.sfreq
    np.testing.assert_allclose(trials.values[:, column], force(ends), atol=atol)
    assert trials.n_channels == 2 and len(trials) > 80


def table(path, **columns):
    pd.DataFrame({"flexor": EMG[:, 0], "extensor": EMG[:, 1], "force": force(TIMES)} | columns).to_csv(
        path, index=False
    )
    return path


def test_a_column_is_a_target_and_no_channel(tmp_path):
    file = table(tmp_path / "a.csv", target=-force(TIMES))
    trials = read(file, ["Target", "force"], sfreq=100)
    assert_follows(trials, 1)
    assert trials.value_names == ["Target", "force"] and trials.y is None and len(trials) == 97
    np.testing.assert_array_equal(trials.values[:, 0], -trials.values[:, 1])
    np.testing.assert_allclose(trials.X[1], EMG[10:50].T, rtol=1e-5)
    assert_follows(read(file, sfreq=100, resample=50, tmin=0.5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": ["flexor", "force"]}, "is a target in `values`"),
        ({"values": "forse"}, "lacks 'forse', named in `values`.*force"),
        ({"values": ["force", "FORCE"]}, "distinct"),
        ({"label_column": "force"}, "both"),
    ],
)
def test_slips_are_named(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        read(table(tmp_path / "a.csv"), sfreq=100, **options)


def test_a_slower_sensor_leaves_blanks(tmp_path):
    trials = read(
        table(tmp_path / "a.csv", force=np.where(np.arange(1000) % 4 == 3, force(TIMES), np.nan)), sfreq=100
    )
    assert_follows(trials)
    assert len(trials) == 97


def test_windows_without_a_target_are_left_out(tmp_path):
    holed = np.where((TIMES >= 5) & (TIMES < 6), np.nan, force(TIMES))
    with pytest.warns(UserWarning, match="Left out 10 of 97 windows whose target is missing"):
        assert_follows(read(table(tmp_path / "a.csv", force=holed), sfreq=100))
    with pytest.raises(ValueError, match="No window has all its `values`"):
        read(table(tmp_path / "b.csv", force=np.nan), sfreq=100)


def test_a_column_of_repetitions_gives_the_sources(tmp_path):
    trials = read(
        table(tmp_path / "a.csv", repetition=1 + np.arange(1000) // 250), sfreq=100, label_column="repetition"
    )
    assert_follows(trials)
    assert len(set(trials.source)) == 4


def test_an_edf_channel_at_another_rate_keeps_its_unit(tmp_path):
    signals = [
        edfio.EdfSignal(own, 100, label=f"EMG{n}", physical_dimension="uV") for n, own in enumerate(EMG.T)
    ]
    signals.append(edfio.EdfSignal(force(np.arange(2500) / 250), 250, label="Force", physical_dimension="mV"))
    edfio.Edf(signals).write(tmp_path / "a.edf")
    assert_follows(read(tmp_path / "a.edf"))


def test_a_fif_channel(tmp_path):
    info = mne.create_info(["EMG1", "force", "EMG2"], 100, ["emg", "misc", "emg"])
    raw = mne.io.RawArray([EMG[:, 0] / 1e6, force(TIMES), EMG[:, 1] / 1e6], info, verbose="error")
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    assert_follows(read(tmp_path / "a_raw.fif"))


def test_a_binary_column(tmp_path):
    np.c_[EMG, force(TIMES)].astype("<f4").tofile(tmp_path / "a.bin")
    assert_follows(read(tmp_path / "a.bin", "ch3", sfreq=100, dtype="float32", n_channels=3))


def write_xdf(path, streams):
    def chunk(tag, body):
        return b"\x04" + struct.pack("<IH", len(body) + 2, tag) + body

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, stamps, rows) in enumerate(streams, start=1):
        facts = {
            "name": name,
            "type": kind,
            "channel_count": rows.shape[1],
            "nominal_srate": rate,
            "channel_format": "double64",
        }
        header = "".join(f"<{key}>{value}</{key}>" for key, value in facts.items())
        samples = b"".join(
            b"\x08" + np.r_[at, row].astype("<f8").tobytes() for at, row in zip(stamps, rows, strict=True)
        )
        content += chunk(2, struct.pack("<I", number) + f"<info>{header}</info>".encode())
        content += chunk(3, struct.pack("<I", number) + b"\x04" + struct.pack("<I", len(rows)) + samples)
    path.write_bytes(content)
    return path


def test_another_xdf_stream_is_placed_by_its_stamps(tmp_path):
    own = np.arange(-30, 284) / 30
    streams = [("arm", "EMG", 100, 500 + TIMES, EMG), ("force", "Force", 30, 500 + own, force(own)[:, None])]
    with pytest.warns(UserWarning, match="Left out 6 of 97"):
        assert_follows(read(write_xdf(tmp_path / "a.xdf", streams)))


@pytest.mark.parametrize("rate", [100, 200])
def test_a_mat_variable_has_an_output_for_each_column(tmp_path, rate):
    own = force(np.arange(10 * rate) / rate)
    savemat(tmp_path / "a.mat", {"muscles": EMG, "angles": np.c_[-own, own], "fs": 100})
    trials = read(tmp_path / "a.mat", "angles")
    assert_follows(trials, 1)
    assert trials.value_names == ["angles_1", "angles_2"]


def test_a_variable_that_may_have_lost_its_end_is_doubted(tmp_path):
    np.savez(tmp_path / "a.npz", emg=EMG, force=force(TIMES[:970]), sfreq=100)
    with pytest.warns(UserWarning, match="970 samples and the signal 1,000"):
        read(tmp_path / "a.npz")


def test_a_manifest_gives_one_number_for_each_file(tmp_path):
    for number in range(3):
        np.savetxt(
            tmp_path / f"{number}.csv", np.random.default_rng(number).normal(0, 9, (100, 2)), delimiter=","
        )
    (tmp_path / "manifest.csv").write_text("file;Rating\n0.csv;2,5\n1.csv;\n2.csv;-7\n")
    with pytest.warns(UserWarning, match="Left out 7 of 21.*1.csv"):
        trials = read(tmp_path, "rating", sfreq=100)
    assert trials.values[:, 0].tolist() == [2.5] * 7 + [-7] * 7
    assert trials.windows(0.2).values[:, 0].tolist() == [2.5] * 14 + [-7] * 14
    (tmp_path / "manifest.csv").write_text("file,rating\n0.csv,high\n")
    with pytest.raises(ValueError, match="line 2: the rating must be a plain number"):
        read(tmp_path, "rating", sfreq=100)


def test_measured_values_do_not_pass_to_earlier_samples(tmp_path):
    trials = read(table(tmp_path / "a.csv"), sfreq=100)
    assert_follows(trials.crop(0.2))
    for shorten in (lambda: trials.crop(0, 0.2), lambda: trials.windows(0.2)):
        with pytest.raises(ValueError, match="measured at each trial's last sample"):
            shorten()


def test_ninapros_glove(real_data):
    file = real_data("ninapro-glove") / "S1_A1_E1.mat"
    trials, stored = read(file, "glove"), loadmat(file)
    ends = np.arange(39, len(stored["emg"]), 10)
    np.testing.assert_allclose(trials.values, stored["glove"][ends], atol=1e-6)
    repetitions = pd.Series(stored["rerepetition"].ravel()).replace(0, np.nan).ffill().fillna(1).to_numpy()
    assert [int(source.split()[-1]) for source in trials.source] == repetitions[ends].tolist()
    assert trials.n_channels == 10


def test_deaps_ratings(tmp_path):
    folder = kb.datasets.write_simulated("deap", tmp_path)
    trials = kb.datasets.load_deap(folder, values=["liking", "arousal"])
    assert trials.y is None and trials.value_names == ["liking", "arousal"]
    np.testing.assert_array_equal(
        trials.values[:, 1] > 5, kb.datasets.load_deap(folder, label="arousal").y == "high"
    )
