"""One contract for every reader, on simulated files that other libraries wrote and on real exports."""

import edfio
import h5py
import mne
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import keras_biosig as kb
from keras_biosig.datasets.simulated._bci_iv_2a import simulate_session, write_gdf
from keras_biosig.io import limits
from keras_biosig.io.recording import SUFFIXES

SFREQ, N = 256, 512
NAMES = ["TP9", "AF7", "AF8", "TP10"]
MICROVOLTS = np.random.default_rng(0).integers(-2000, 2000, (4, N)) / 10
MARKS = np.bincount([128, 384], [3, 5], N).astype(int)
EVENTS = [(0.5, 0.0, "3"), (1.5, 0.0, "5")]
TIMES = np.arange(N) / SFREQ


def events(raw):
    return [(round(a["onset"], 5), round(a["duration"], 5), a["description"]) for a in raw.annotations]


def signals(prefix=""):
    return {prefix + name: values for name, values in zip(NAMES, MICROVOLTS, strict=True)}


def table(path, columns, title="", **options):
    path.write_text(title + pd.DataFrame(columns).to_csv(index=False, lineterminator="\n", **options))


def edf_signal(values, name, unit="uV", sfreq=SFREQ, scale=1):
    limit = (-3276.8 * scale, 3276.7 * scale)
    return edfio.EdfSignal(values * scale, sfreq, label=name, physical_dimension=unit, physical_range=limit)


def edf(path):
    channels = [edf_signal(values, f"{name.lower()}-REF") for name, values in signals("EEG ").items()]
    channels[1] = edf_signal(MICROVOLTS[1], "Af7.", "mV", scale=1e-3)
    channels[2] = edf_signal(MICROVOLTS[2], "AF8", "UV")
    channels.append(edf_signal(np.ones(2), "Temperature", "degC", sfreq=1))
    edfio.Edf(channels, annotations=[edfio.EdfAnnotation(*event) for event in EVENTS]).write(path)


def bdf(path):
    channels = [edfio.BdfSignal(v, SFREQ, label=n, physical_dimension="uV") for n, v in signals().items()]
    status = MARKS + 2.0**20 * (TIMES > 1)
    channels.append(edfio.BdfSignal(status, SFREQ, label="Status", physical_range=(-(2**23), 2**23 - 1)))
    edfio.Bdf(channels).write(path)


def emotiv_columns(prefix=""):
    counters = {f"{prefix}COUNTER": np.arange(N) % 129, f"{prefix}INTERPOLATED": np.zeros(N)}
    return counters | signals(prefix) | {"GYROX": np.ones(N), "CQ_AF7": np.ones(N)}


def emotiv_edf(path):
    columns = emotiv_columns() | {"MARKER": MARKS}
    edfio.Edf([edf_signal(values * 1.0, name) for name, values in columns.items()]).write(path)


def emotiv_pro(path):
    slow = {"POW.AF7.Theta": np.where(np.arange(N) % 16, np.nan, 1.0)}
    marks = {"MarkerIndex": MARKS > 0, "MarkerValueInt": np.where(MARKS, MARKS, np.nan)}
    title = "title:a, headset type:EPOCX, sampling rate:mot_64;eeg_256;pow_8, samples:9\n"
    table(path, {"Timestamp": 1654037908 + TIMES // 1} | emotiv_columns("EEG.") | marks | slow, title)


def emotiv_testbench(path):
    columns = emotiv_columns() | {"MARKER": MARKS, "TIME_STAMP_s": TIMES // 1}
    title = f"title:a, sampling:256, subject:b, labels:{' '.join(columns)}, chan:10, units:emotiv\n"
    table(path, columns, title, header=False)


def openbci(path):
    columns = {"Sample Index": np.arange(N) % 256} | {
        f" EXG Channel {i}": v for i, v in enumerate(MICROVOLTS)
    }
    title = "%OpenBCI Raw EXG Data\n%Number of channels = 4\n%Sample Rate = 256 Hz\n"
    table(path, columns | {" Other": 0, " Timestamp": 1557936053329, " Marker Channel": MARKS}, title)


def muse_lsl(path):
    times = (1.6e9 + TIMES * 1.001).round(3)
    table(path, {"timestamps": times} | signals() | {"Right AUX": 0.0, "Marker0": MARKS})


def mind_monitor(path):
    lines = ["TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,Elements"]
    for index, row in enumerate(MICROVOLTS.T):
        stamp = f"2021-03-04 10:00:{index // 4 * 4 / SFREQ:06.3f}"
        if MARKS[index]:
            lines.append(f"{stamp},,,,,,,{MARKS[index]}")
        lines.append(f"{stamp},0.5,{','.join(map(str, row))},800")
    path.write_text("\n".join(lines))


def brainvision(path):
    (MICROVOLTS.T * 10).round().astype("<i2").tofile(path.with_suffix(".eeg"))
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={path.stem}.eeg\n"
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={path.stem}.vmrk\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=4\nSamplingInterval={1e6 / SFREQ}\n"
        "[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        + "".join(f"Ch{index}={name},,0.1,uV\n" for index, name in enumerate(NAMES, 1))
    )
    path.with_suffix(".vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}"
        "[Marker Infos]\nMk1=S,3,129,0,0\nMk2=S,5,385,0,0\n"
    )


def eeglab(path):
    marks = np.array([("3", 129.0), ("5", 385.0)], [("type", "O"), ("latency", "O")])
    places = np.array([(name,) for name in NAMES], [("labels", "O")])
    sizes = {"nbchan": 4, "pnts": N, "trials": 1, "srate": SFREQ, "xmin": 0.0}
    savemat(path, {"EEG": sizes | {"data": MICROVOLTS, "chanlocs": places, "event": marks}}, appendmat=False)


def fif(path):
    info = mne.create_info([*NAMES, "STI 014"], SFREQ, ["eeg"] * 4 + ["stim"])
    data = np.vstack([MICROVOLTS * 1e-6, MARKS * (TIMES < 1)])
    raw = mne.io.RawArray(data, info, first_samp=1000, verbose="error")
    raw.set_annotations(mne.Annotations(*EVENTS[1])).save(path, verbose="error")


def mat_v73(path):
    with h5py.File(path, "w", userblock_size=512) as store:
        store.update({"eeg": MICROVOLTS.T, "fs": [[SFREQ]], "marker": MARKS[None]})
        for name in NAMES:
            store[f"#refs#/{name}"] = np.array([[ord(letter)] for letter in name], "u2")
            store[f"#refs#/{name}"].attrs["MATLAB_class"] = np.bytes_("char")
        store["channels"] = np.array([[store[f"#refs#/{name}"].ref for name in NAMES]], h5py.ref_dtype)


PLAIN = {"time": TIMES} | signals() | {"marker": MARKS}
ARRAYS = {"fs": SFREQ, "marker": MARKS}
WRITERS = {
    "plain.edf": edf,
    "upper.EDF": edf,
    "biosemi.bdf": bdf,
    "emotiv.edf": emotiv_edf,
    "pro.csv": emotiv_pro,
    "testbench.csv": emotiv_testbench,
    "openbci.txt": openbci,
    "lsl.csv": muse_lsl,
    "monitor.csv": mind_monitor,
    "vision.vhdr": brainvision,
    "lab.set": eeglab,
    "any name.fif": fif,
    "plain.csv": lambda path: table(path, PLAIN),
    "plain.tsv": lambda path: table(path, PLAIN, sep="\t"),
    "spaces.txt": lambda path: table(path, PLAIN, sep=" "),
    "plain.xlsx": lambda path: pd.DataFrame(PLAIN).to_excel(path, startrow=2, startcol=1),
    "plain.npz": lambda path: np.savez(path, X=MICROVOLTS.T, ch_names=NAMES, **ARRAYS),
    "plain.mat": lambda path: savemat(
        path, {"s": {"data": MICROVOLTS, "channels": np.array(NAMES, "O")} | ARRAYS}
    ),
    "hdf5.mat": mat_v73,
}


@pytest.fixture
def written(tmp_path):
    def write(name):
        WRITERS[name](tmp_path / name)
        return tmp_path / name

    return write


def check_contract(raw, capfd):
    assert isinstance(raw, mne.io.BaseRaw) and raw.preload and raw.first_samp == 0
    assert set(raw.get_channel_types()) <= {"eeg", "emg", "eog", "ecg"}
    assert 1e-7 < np.median(np.abs(raw.get_data())) < 0.1
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_recording(name, written, capfd):
    path = written(name)
    capfd.readouterr()
    raw = kb.read_recording(path)
    check_contract(raw, capfd)
    assert path.suffix.lower() in SUFFIXES
    assert raw.ch_names == (NAMES if name != "openbci.txt" else [f"EXG Channel {i}" for i in range(4)])
    assert raw.info["sfreq"] == SFREQ
    np.testing.assert_allclose(raw.get_data() * 1e6, MICROVOLTS, atol=1e-3)
    assert [(*when, text.removeprefix("S/")) for *when, text in events(raw)] == EVENTS

    chosen = kb.read_recording(path, SFREQ, [raw.ch_names[2].lower(), f" {raw.ch_names[0]}"])
    assert chosen.ch_names == [raw.ch_names[2], raw.ch_names[0]]
    np.testing.assert_array_equal(chosen.get_data(), raw.get_data([2, 0]))
    with pytest.raises(ValueError, match="at 256 Hz, but `sfreq` is 100"):
        kb.read_recording(path, 100)


@pytest.mark.parametrize("name", WRITERS)
def test_an_empty_or_misnamed_file_is_not_called_damaged(name, written):
    path = written(name)
    is_text = path.suffix in (".csv", ".tsv", ".txt")
    misnamed = path.rename(path.with_suffix(".gdf" if is_text else ".csv"))
    with pytest.raises(ValueError, match=r"seems to be .* Rename it to end in"):
        kb.read_recording(misnamed)
    path.touch()
    with pytest.raises(ValueError, match="is empty"):
        kb.read_recording(path)


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file_is_refused_by_name(name, written):
    path = written(name)
    part = path.with_suffix(".eeg") if path.suffix == ".vhdr" else path
    content = part.read_bytes()
    cut = len(content) // 2
    is_text = path.suffix in (".csv", ".tsv", ".txt")
    part.write_bytes(content[: content.index(b"\n", cut) + 12 if is_text else cut])
    with pytest.raises(ValueError, match=rf"{name}.*cut short"):
        kb.read_recording(path)


@pytest.mark.parametrize(
    ("name", "sfreq", "stated", "shape", "first", "microvolts", "n_events"),
    [
        ("biosemi/stim-channel.bdf", 500, True, (3, 5000), "C3", 9081.9486, 9),
        ("brainvision/test.vhdr", 1000, True, (26, 7900), "Fp1", -23.5, 13),
        ("emotivpro/export.csv", 128, True, (14, 23), "AF3", 4674.22111, 0),
        ("eye-state/eeg-eye-state.csv", 128, False, (14, 14980), "AF3", 4329.23, 24),
        ("gameemo/S13G1AllRawChannels.csv", 128, False, (14, 38252), "AF3", -13.5898, 0),
        ("gameemo/S13G3AllRawChannels.csv", 128, False, (14, 38252), "AF3", 5.1282, 0),
        ("openbci/gui-old.txt", 250, True, (8, 22490), "EXG Channel 0", 61379.36, 0),
        ("openbci/gui-v6.txt", 250, True, (8, 22490), "EXG Channel 0", 61379.36, 0),
    ],
)
def test_real_exports(real_data, capfd, name, sfreq, stated, shape, first, microvolts, n_events):
    raw = kb.read_recording(real_data("devices") / name, None if stated else sfreq)
    check_contract(raw, capfd)
    assert (raw.info["sfreq"], raw.get_data().shape, raw.ch_names[0]) == (sfreq, shape, first)
    assert raw.get_data()[0, 0] * 1e6 == pytest.approx(microvolts)
    # Whether a BrainVision file's opening segment counts depends on MNE's version.
    assert sum("New Segment" not in text for text in raw.annotations.description) == n_events


def test_both_openbci_versions_give_equal_signals(real_data):
    old, new = (kb.read_recording(real_data("devices") / f"openbci/gui-{v}.txt") for v in ("old", "v6"))
    np.testing.assert_array_equal(old.get_data(), new.get_data())


def test_gdf_matches_mne(tmp_path, capfd):
    write_gdf(tmp_path / "a.gdf", simulate_session(1, "T")[:1])
    raw, expected = (
        kb.read_recording(tmp_path / "a.gdf"),
        mne.io.read_raw(tmp_path / "a.gdf", verbose="error"),
    )
    check_contract(raw, capfd)
    np.testing.assert_array_equal(raw.get_data(), expected.get_data())
    # The code of a break is no marker.
    assert events(raw) == [event for event in events(expected) if event[2] != "32766"]
    content = (tmp_path / "a.gdf").read_bytes()
    (tmp_path / "b.gdf").write_bytes(content[: len(content) // 2])
    with pytest.raises(ValueError, match=r"b\.gdf is cut short"):
        kb.read_recording(tmp_path / "b.gdf")


def test_edf_with_mixed_rates_or_a_duplicate(tmp_path):
    path, fast = tmp_path / "a.edf", edf_signal(MICROVOLTS[0], "C3")
    edfio.Edf([fast, edf_signal(MICROVOLTS[1, ::2], "C4", sfreq=128)]).write(path)
    with pytest.raises(ValueError, match="mixed rates: C3 at 256 Hz, C4 at 128 Hz"):
        kb.read_recording(path)
    assert kb.read_recording(path, channels=["C4"]).info["sfreq"] == 128
    edfio.Edf([fast, fast]).write(path)
    assert kb.read_recording(path).ch_names == ["C3"]
    edfio.Edf([fast, edf_signal(MICROVOLTS[1], "C3")]).write(path)
    with pytest.warns(UserWarning, match="Several channels are called C3"):
        np.testing.assert_allclose(kb.read_recording(path).get_data() * 1e6, MICROVOLTS[:2], atol=1e-3)
    np.testing.assert_allclose(
        kb.read_recording(path, channels=["C3-1"])[0][0] * 1e6, MICROVOLTS[1:2], atol=1e-3
    )
    with pytest.raises(ValueError, match="duplicate channel: 'C3'"):
        kb.read_recording(path, channels=["C3"])


def test_edf_with_latin1_annotations_or_an_interruption(tmp_path):
    path = tmp_path / "a.edf"
    edfio.Edf([edf_signal(MICROVOLTS[0], "C3")], annotations=[edfio.EdfAnnotation(1, 0, "fermX")]).write(path)
    content = path.read_bytes().replace(b"fermX", b"ferm\xe9").replace(b"EDF+C", b"EDF+D")
    path.write_bytes(content)
    assert events(kb.read_recording(path)) == [(1, 0, "fermé")]
    path.write_bytes(content.replace(b"+1\x14\x14", b"+7\x14\x14"))
    with pytest.raises(ValueError, match="interrupted after 1 s"):
        kb.read_recording(path)


@pytest.mark.parametrize("suffix", [".eeg", ".vmrk"])
def test_brainvision_names_its_missing_part(written, suffix):
    path = written("vision.vhdr")
    path.with_suffix(suffix).unlink()
    with pytest.raises(FileNotFoundError, match=f"vision{suffix}"):
        kb.read_recording(path)


@pytest.mark.parametrize("array", [MICROVOLTS, MICROVOLTS.T])
def test_a_bare_array_needs_a_rate_and_takes_a_unit(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match=r"a\.npy does not state its sampling rate"):
        kb.read_recording(tmp_path / "a.npy")
    raw = kb.read_recording(tmp_path / "a.npy", 100, unit="mV")
    np.testing.assert_allclose(raw.get_data(), MICROVOLTS / 1000)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"data": np.array([{}, {}])}, "pickled"),
        ({"a": MICROVOLTS, "b": MICROVOLTS}, "`variable`"),
        ({"data": np.ones((2, 3, 4))}, "Trials"),
        ({"data": np.ones((4, 4))}, "cannot be told"),
        ({"data": MICROVOLTS, "labels": [1, 2]}, "each of the 512 samples"),
        ({"data": np.where(MARKS, np.nan, MICROVOLTS)}, "ch1 has 2 missing"),
    ],
)
def test_doubtful_arrays_are_refused(tmp_path, arrays, message):
    np.savez(tmp_path / "a.npz", **arrays)
    with pytest.raises(ValueError, match=message):
        kb.read_recording(tmp_path / "a.npz", 100)


def test_a_workbook_with_two_sheets_needs_a_choice(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name in ("one", "two"):
            pd.DataFrame({name: [1.5, 2]}).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(ValueError, match="several sheets: one, two"):
        kb.read_recording(tmp_path / "a.xlsx", 100)
    assert kb.read_recording(tmp_path / "a.xlsx", 100, sheet="two").ch_names == ["two"]


@pytest.mark.parametrize(
    ("limit", "names"),
    [
        ("MAX_FILE_BYTES", ["plain.csv", "plain.edf"]),
        ("MAX_CHANNELS", ["plain.csv", "plain.edf", "plain.npz", "vision.vhdr"]),
        ("MAX_UNPACKED_BYTES", ["plain.xlsx", "plain.npz", "plain.mat", "hdf5.mat"]),
        ("MAX_LINE_CHARACTERS", ["plain.csv"]),
    ],
)
def test_limits(written, monkeypatch, limit, names):
    monkeypatch.setattr(limits, limit, 3)
    for name in names:
        with pytest.raises(ValueError, match=rf"{name}.*over the limit of 3"):
            kb.read_recording(written(name))


def test_each_suffix_has_a_reader():
    assert set(kb.io.recording._READERS) == {*kb.io.recording.SUFFIXES, ".ahdr", ".arff"}
