import numpy as np
import pytest

import keras_biosig as kb

VALUES = np.arange(60).reshape(20, 3)
LAYOUT = {"sfreq": 10, "dtype": "int16", "n_channels": 3}


@pytest.fixture
def file(tmp_path):
    VALUES.astype("<i2").tofile(tmp_path / "a.dat")
    return tmp_path / "a.dat"


@pytest.mark.parametrize(
    ("name", "dtype", "stored"),
    [("a.dat", "int16", "<i2"), ("a.BIN", ">i2", ">i2"), ("a.raw", np.float32, "<f4")],
)
def test_channels_are_interleaved(tmp_path, name, dtype, stored):
    VALUES.astype(stored).tofile(tmp_path / name)
    raw = kb.read_recording(tmp_path / name, 200, ["ch3", "ch1"], dtype=dtype, n_channels=3, unit="mV")
    assert (raw.ch_names, raw.info["sfreq"]) == (["ch3", "ch1"], 200)
    np.testing.assert_allclose(raw.get_data(), VALUES.T[[2, 0]] * 1e-3)


def test_a_channel_may_hold_the_labels(tmp_path):
    np.c_[VALUES[:, :2], np.repeat([4, 5], 10)].astype("<i2").tofile(tmp_path / "a.dat")
    trials = kb.read_trials(tmp_path / "a.dat", label_column="ch3", **LAYOUT)
    assert (trials.shape, trials.y.tolist()) == ((2, 2, 10), ["4", "5"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict.fromkeys(LAYOUT), "needs `sfreq`.*`dtype`.*`n_channels`"),
        ({"n_channels": None}, "needs `n_channels`"),
        ({"n_channels": 7}, "120 bytes, which does not divide into samples of 14 bytes"),
        ({"n_channels": 0}, "`n_channels` must be a whole number"),
        *(({"dtype": dtype}, "`dtype` must be") for dtype in ("int17", "object", "complex64", "float", 3)),
    ],
)
def test_bad_arguments(file, change, message):
    with pytest.raises(ValueError, match=message):
        kb.read_recording(file, **LAYOUT | change)


def test_a_stray_file_is_left_out_unless_its_layout_is_given(file):
    np.savetxt(file.with_name("b.csv"), VALUES % 7 - 3.5, "%.1f", ",")
    with pytest.warns(UserWarning, match="no known format: a.dat"):
        assert kb.read_trials(file.parent, sfreq=10, labelled=False).source.tolist() == ["b.csv"]
    assert kb.read_trials(file.parent, labelled=False, **LAYOUT).source.tolist() == ["a.dat", "b.csv"]


def test_brainvision_data_is_read_through_its_header(file):
    channels = "".join(f"Ch{number}=ch{number},,1,uV\n" for number in (1, 2, 3))
    file.with_suffix(".vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.dat\nMarkerFile=a.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=3\nSamplingInterval=100000\n"
        f"[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n{channels}"
    )
    file.with_suffix(".vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    )
    for layout in ({}, LAYOUT):
        assert kb.read_trials(file.parent, labelled=False, **layout).source.tolist() == ["a.vhdr"]
    with pytest.raises(ValueError, match=r"Name a\.vhdr"):
        kb.read_recording(file)
