"""Made-up files in the formats that are handed to MNE, written from the formats' descriptions."""

import datetime
import struct

import numpy as np
import pytest
from scipy.io import savemat

import keras_biosig as kb
from keras_biosig.io import limits

NAMES = ["C3", "Cz", "C4"]


def counts(seed=0):
    """Microvolts. Each writer marks the samples 200 and 600 at 100 Hz."""
    return np.random.default_rng(seed).integers(-60, 60, (3, 1000))


def neuroscan(stem, values):
    setup, start = bytearray(900), 900 + 75 * 3
    setup[:11], setup[225:233], setup[235:243] = b"Version 3.0", b"01/02/20", b"10:00:00"
    for code, at, value in [("<H", 370, 3), ("<H", 376, 100), ("<i", 864, 1000), ("<i", 886, start + 6000)]:
        struct.pack_into(code, setup, at, value)
    for number, name in enumerate(NAMES):
        setup += struct.pack("<10s9x2f32xf8xf", name.encode(), 10 + 5 * number, 10 + number % 2, 204.8, 1)
    events = b"".join(
        struct.pack("<HBBl11x", code, 0, 0, start + 6 * (at + 1)) for code, at in ((1, 200), (2, 600))
    )
    table = struct.pack("<Bll", 2, len(events), 0) + events
    stem.with_suffix(".cnt").write_bytes(setup + values.T.astype("<i2").tobytes() + table)
    return stem.with_suffix(".cnt"), stem.with_suffix(".cnt")


def egi_binary(stem, values):
    flags = np.zeros((2, 1000))
    flags[0, 200:203], flags[1, 600] = 1, 1
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 2, 10, 0, 0, 0, 100, 3, 1, 0, 0, 1000, 2) + b"DIN1DIN2"
    stem.with_suffix(".raw").write_bytes(header + np.r_[values, flags].T.astype(">f4").tobytes())
    return stem.with_suffix(".raw"), stem.with_suffix(".raw")


def persyst(stem, values):
    lines = [
        "[FileInfo]",
        f"File={stem.name}.dat",
        "FileType=Interleaved",
        "SamplingRate=100",
        "HeaderLength=0",
    ]
    lines += [
        "Calibration=1",
        "WaveformCount=3",
        "DataType=0",
        "[Patient]",
        "First=",
        "Last=",
        "Sex=",
        "Hand=",
    ]
    lines += ["BirthDate=01/02/90", "TestDate=01/02/2020", "TestTime=10:00:00", "[ChannelMap]"]
    lines += [f"{name}-Ref={number}" for number, name in enumerate(NAMES, 1)]
    stem.with_suffix(".lay").write_text("\n".join([*lines, "[Comments]", "2,0,0,0,one", "6,0,0,0,two\n"]))
    values.T.astype("<i2").tofile(stem.with_suffix(".dat"))
    return stem.with_suffix(".lay"), stem.with_suffix(".dat")


def curry(stem, values):
    def listed(name, rows):
        return (
            f"\n{name} START\n{name} END\n{name} START_LIST\n"
            + "".join(f"{r}\n" for r in rows)
            + f"{name} END_LIST\n"
        )

    facts = {"FileVersion": 804, "NumSamples": 1000, "NumChannels": 3, "NumTrials": 1, "SampleFreqHz": 100}
    facts |= {
        "SampleTimeUsec": 10000,
        "DataFormat": 6,
        "DataSampOrder": "SAMP",
        "AmplifierInfo": "x",
        "DataByteOrder": "INTEL",
    }
    facts |= {f"Start{part}": 1 for part in ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")} | {
        "StartYear": 2020
    }
    text = "".join(f"{key} = {value}\n" for key, value in facts.items())
    text += "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 3\nDEVICE_PARAMETERS END\n"
    text += listed("LABELS", NAMES) + listed("SENSORS", ["60 0 70", "0 0 90", "-60 0 70"])
    stem.with_suffix(".cdt.dpa").write_text(text + listed("IMPEDANCE_VALUES", ["-1 -1 -1"]))
    events = [f"{at} 0 {code} -1 {at} {at} 0 0 0 0 0" for code, at in ((1, 200), (2, 600))]
    stem.with_suffix(".cdt.ceo").write_text(listed("NUMBER_LIST", events) + listed("REMARK_LIST", ["a", "b"]))
    values.T.astype("<f4").tofile(stem.with_suffix(".cdt"))
    return stem.with_suffix(".cdt"), stem.with_suffix(".cdt")


def nicolet(stem, values):
    facts = {
        "start_ts": "2020-01-02 10:00:00.000",
        "num_samples": 1000,
        "sample_freq": 100,
        "conversion_factor": 1,
    }
    facts |= {"num_channels": 3, "elec_names": f"[{','.join(NAMES)}]"}
    stem.with_suffix(".head").write_text("".join(f"{key}={value}\n" for key, value in facts.items()))
    values.T.astype("<i2").tofile(stem.with_suffix(".data"))
    return stem.with_suffix(".data"), stem.with_suffix(".data")


WRITERS = [neuroscan, egi_binary, persyst, curry, nicolet]


@pytest.mark.parametrize("write", WRITERS)
def test_signals_markers_limits_and_damage(write, tmp_path, capfd, monkeypatch):
    path, data = write(tmp_path / "a", counts())
    raw = kb.read_recording(path)
    assert capfd.readouterr() == ("", "")
    assert (raw.ch_names, raw.info["sfreq"]) == (["E1", "E2", "E3"] if write is egi_binary else NAMES, 100)
    np.testing.assert_allclose(raw.get_data() * 1e6, counts(), atol=1e-3)
    assert raw.annotations.onset.tolist() == ([] if write is nicolet else [2, 6])
    with monkeypatch.context() as patch:
        patch.setattr(limits, "MAX_CHANNELS", 2)
        with pytest.raises(ValueError, match="over the limit"):
            kb.read_recording(path)
    data.write_bytes(data.read_bytes()[:4004])
    with pytest.raises(ValueError, match="cut short"):
        kb.read_recording(path)


@pytest.mark.parametrize("write", WRITERS)
def test_class_folders(write, tmp_path):
    for seed, label in enumerate(["rest", "task"]):
        (tmp_path / label).mkdir()
        write(tmp_path / label / "a", counts(seed))
    assert kb.read_trials(tmp_path, 5).y.tolist() == ["rest", "rest", "task", "task"]


def test_a_recording_beside_its_conversion_is_read_once(tmp_path):
    neuroscan(tmp_path / "a", counts())
    np.savez(tmp_path / "a.npz", data=counts() * 1.0, sfreq=100)
    with pytest.warns(UserWarning, match=r"second format: a\.cnt"):
        assert set(kb.read_trials(tmp_path, 5, labelled=False).run) == {"a.npz"}
    assert set(kb.read_trials(tmp_path, 2, pattern="{}.cnt").y) == {"1", "2"}


def test_an_egi_folder_is_one_recording(tmp_path):
    import mffpy.bin_writer

    values = np.random.default_rng(0).normal(0, 20, (33, 500)).astype(np.float32)
    (tmp_path / "rest").mkdir()
    writer, block = mffpy.Writer(str(tmp_path / "rest/a.mff")), mffpy.bin_writer.BinWriter(250)
    writer.addxml("fileInfo", recordTime=datetime.datetime(2020, 1, 2, 3, 4, 5, 6, tzinfo=datetime.UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    block.add_block(values)
    writer.addbin(block)
    writer.write()
    trials = kb.read_trials(tmp_path)
    assert trials.y.tolist() == ["rest"]
    np.testing.assert_allclose(trials.X[0], values, rtol=1e-5)


def test_values_that_mne_leaves_unscaled_are_counts(tmp_path):
    path, _ = egi_binary(tmp_path / "a", counts())
    content = bytearray(path.read_bytes())
    struct.pack_into(">2h", content, 26, 1, 2)  # A range of 2 over one bit.
    path.write_bytes(content)
    trials = kb.read_trials(path, labelled=False)
    assert trials.unit == "counts"
    np.testing.assert_allclose(trials.X[0], counts(), atol=1e-3)


def test_variables_can_be_named_as_channels(tmp_path):
    values = counts() + 0.5
    savemat(
        tmp_path / "a.mat",
        {"flexor": values[0], "extensor": values[1], "fs": 100, "label": np.arange(1000) // 500},
    )
    with pytest.raises(ValueError, match="name those in `channels`"):
        kb.read_recording(tmp_path / "a.mat")
    raw = kb.read_recording(tmp_path / "a.mat", channels=["extensor", "flexor"])
    np.testing.assert_allclose(raw.get_data() * 1e6, values[[1, 0]])
    assert raw.annotations.onset.tolist() == [0, 5]
