"""BIDS, XDF, files of epochs, GDF and Ninapro, beyond the single files of test_device_layouts.py."""

import shutil
import struct

import edfio
import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.io import loadmat, savemat

import keras_biosig as kb
from keras_biosig.cli import main
from keras_biosig.datasets.simulated._bci_iv_2a import simulate_session, write_gdf
from keras_biosig.io import limits

NAMES = ["C3", "Cz", "C4"]


def microvolts(seed=0, n=1000):
    return np.random.default_rng(seed).normal(0, 20, (3, n)).astype(np.float32)


def raw_of(seed=0, types="eeg"):
    raw = mne.io.RawArray(microvolts(seed) * 1e-6, mne.create_info(NAMES, 100, types), verbose="error")
    return raw.set_annotations(mne.Annotations([1, 4, 7], 2, ["left", "right", "left"]))


@pytest.fixture
def bids(tmp_path):
    """Written by mne-bids. The files' own annotations differ from the tables'."""
    for seed, (subject, session) in enumerate([("01", "a"), ("01", "b"), ("02", "a")]):
        raw = raw_of(seed, ["eeg", "eeg", "eeg"])
        raw.info["bads"] = ["Cz"] * (subject == "02")
        place = mne_bids.BIDSPath(subject, session, "hand", datatype="eeg", root=tmp_path / "study")
        mne_bids.write_raw_bids(raw, place, format="EDF", allow_preload=True, verbose="error")
    for table in tmp_path.rglob("*_events.tsv"):
        rows = pd.read_csv(table, sep="\t").assign(mood=["calm", "calm", "tense"])
        rows.replace({"left": "L", "right": "R"}).to_csv(table, sep="\t", index=False)
    shutil.copytree(tmp_path / "study/sub-01", tmp_path / "study/derivatives/clean/sub-01")
    return tmp_path / "study"


def test_a_bids_folder_gives_subjects_sessions_events_and_bad_channels(bids, tmp_path):
    for path in (bids, shutil.make_archive(tmp_path / "all", "zip", tmp_path, "study")):
        with pytest.warns(UserWarning, match="marked as bad: Cz in sub-02"):
            trials = kb.read_trials(path)
        assert trials.y.tolist() == ["L", "R", "L"] * 3
        assert list(zip(trials.subject[::3], trials.session[::3], strict=True)) == [
            ("01", "a"),
            ("01", "b"),
            ("02", "a"),
        ]
        np.testing.assert_allclose(trials.X[1], microvolts()[[0, 2], 400:600], atol=0.01)
    person = bids / "sub-01"
    assert kb.read_trials(person, label_column="mood").y.tolist() == ["calm", "calm", "tense"] * 2
    assert kb.read_trials(person, events=["right"]).y.tolist() == ["right"] * 2


def test_one_file_of_a_bids_folder_keeps_its_own_markers(bids):
    path = next(bids.glob("sub-01/ses-a/eeg/*.edf"))
    assert kb.read_trials(path).y.tolist() == ["left", "right", "left"]
    assert kb.read_trials(path, events=["R"]).onset.tolist() == [4]


def test_bids_emg_without_events_is_labelled_by_task(tmp_path):
    (tmp_path / "sub-1/emg").mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    for seed, task in enumerate(["grip", "rest"]):
        stem = tmp_path / f"sub-1/emg/sub-1_task-{task}"
        signals = [edfio.EdfSignal(v, 100, label=n) for n, v in zip("uvw", microvolts(seed), strict=True)]
        edfio.Edf(signals).write(f"{stem}_emg.edf")
        stem.with_name(f"{stem.name}_channels.tsv").write_text("name\ttype\nu\tEMG\nv\tEMG\nw\tMISC\n")
    trials = kb.read_trials(tmp_path)
    assert (trials.y.tolist(), trials.channel_names) == (["grip", "rest"], ["u", "v"])
    assert kb.read_recording(f"{stem}_emg.edf").get_channel_types() == ["emg", "emg"]


def write_xdf(path, *streams):
    """Each stream is a name, a type, a rate, its times, its rows, its clock's offset and any channels' facts."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, rate, times, rows, offset, *channels) in enumerate(streams, 1):
        is_text, key = isinstance(rows[0][0], str), struct.pack("<I", number)
        facts = {"name": name, "type": kind, "channel_count": len(rows[0]), "nominal_srate": rate}
        facts["channel_format"] = "string" if is_text else "int16" if rows.dtype == np.int16 else "float32"
        listed = ("".join(f"<{tag}>{value}</{tag}>" for tag, value in own.items()) for own in channels)
        facts["desc"] = f"<channels>{''.join(f'<channel>{own}</channel>' for own in listed)}</channels>"
        header = "".join(f"<{tag}>{value}</{tag}>" for tag, value in facts.items())
        cells = [
            bytes([1, len(r[0])]) + r[0].encode() if is_text else r.astype(facts["channel_format"]).tobytes()
            for r in rows
        ]
        samples = b"".join(struct.pack("<Bd", 8, t - offset) + c for t, c in zip(times, cells, strict=True))
        parts += [chunk(2, key + f"<info>{header}</info>".encode())]
        parts += [chunk(3, key + struct.pack("<BI", 4, len(rows)) + samples)]
        parts += [chunk(4, key + struct.pack("<dd", at - offset, offset)) for at in (500, 505, 510)]
    path.write_bytes(b"".join(parts))
    return path


TIMES = 500 + np.arange(1000) / 100
CUES = ("cues", "Markers", 0, [502, 507.5], [["left"], ["right"]], -3000)


def test_xdf_markers_are_placed_by_a_common_clock(tmp_path):
    jitter = np.random.default_rng(0).normal(0, 0.01, 1000)
    motion = ("imu", "Accelerometer", 50, TIMES[::2], microvolts(1, 500).T, 0)
    path = write_xdf(tmp_path / "a.xdf", motion, ("amp", "EEG", 100, TIMES + jitter, microvolts().T, 7), CUES)
    raw = kb.read_recording(path)
    assert (raw.info["sfreq"], raw.annotations.onset.tolist()) == (100, [2, 7.5])
    np.testing.assert_allclose(raw.get_data() * 1e6, microvolts(), rtol=1e-6)
    assert kb.read_recording(path, variable="imu").info["sfreq"] == 50


def test_xdf_gaps_wrong_rates_and_several_amplifiers(tmp_path):
    path, amplifier = tmp_path / "a.xdf", ("amp", "EEG", 100, TIMES, microvolts().T, 0)
    write_xdf(path, ("amp", "EEG", 100, TIMES + 2 * (TIMES >= 504), microvolts().T, 0), CUES)
    with pytest.raises(ValueError, match=r"interrupted after 3\.99 s"):
        kb.read_recording(path)
    assert kb.read_recording(path, allow_gaps=True).annotations.onset.tolist() == [2, 3.99, 5.5]
    write_xdf(path, ("amp", "EEG", 250, *amplifier[3:]))
    with pytest.warns(UserWarning, match="taken as 250 Hz, but about 100"):
        kb.read_recording(path)
    assert kb.read_recording(path, 100).info["sfreq"] == 100
    write_xdf(path, amplifier, ("arm", "EMG", *amplifier[2:]))
    with pytest.raises(ValueError, match=r"amp \(type EEG.*arm \(type EMG.*`variable`"):
        kb.read_recording(path)
    assert kb.read_recording(path, variable="EMG").get_channel_types() == ["emg"] * 3


@pytest.mark.parametrize("jitter", [0, 0.003])
def test_short_losses_in_xdf_are_marked_and_do_not_move_markers(jitter, tmp_path):
    rows = np.delete(np.arange(6000), [np.arange(at, at + 20) for at in (2600, 2800, 3000, 3200, 3400)])
    stamps = 500 + rows / 100 + np.repeat(np.random.default_rng(0).exponential(jitter, 590), 10)
    at = np.array([500, 2500, 3100, 3500, 5500])
    cues = ("cues", "Markers", 0, 500 + at / 100, [["cue"]] * 5, 0)
    path = write_xdf(tmp_path / "a.xdf", ("amp", "EEG", 100, stamps, microvolts(n=5900).T, 0), cues)
    with pytest.raises(ValueError, match=r"5 place"):
        kb.read_recording(path)
    notes = kb.read_recording(path, allow_gaps=True).annotations
    np.testing.assert_allclose(
        100 * notes.onset[notes.description == "cue"], np.searchsorted(rows, at), atol=1e-6
    )


def test_an_amplifier_s_whole_numbers_and_its_trigger_channel_in_xdf(tmp_path):
    counts, codes = np.rint(10 * microvolts()), np.full(1000, -1)
    codes[[200, 750]], codes[[205, 755]] = (10, 200), 0
    channels = [{"label": name, "type": "EEG", "unit": "microvolts", "scaling_factor": 0.1} for name in NAMES]
    channels.append({"label": "triggerStream", "type": "EEG", "unit": "code"})
    amplifier = ("amp", "EEG", 100, TIMES, np.c_[counts.T, codes].astype(np.int16), 0, *channels)
    for others in ([], [("codes", "Markers", 0, [502.01, 507.5], [["10"], ["200"]], 0)]):
        raw = kb.read_recording(write_xdf(tmp_path / "a.xdf", amplifier, *others))
        np.testing.assert_allclose(raw.get_data() * 1e6, counts / 10)
        assert (raw.annotations.onset.tolist(), raw.annotations.description.tolist()) == (
            [2, 7.5],
            ["10", "200"],
        )


def test_an_xdf_file_whose_end_is_zeros_opens_with_consent(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", ("amp", "EEG", 100, TIMES, microvolts().T, 0))
    whole = path.read_bytes()
    for end in (bytes(5000), b"\x04\x20"):
        path.write_bytes(whole + end)
        assert kb.read_recording(path, allow_gaps=True).n_times == 1000


@pytest.fixture
def study(tmp_path):
    """A BIDS folder by hand. Returns a function that writes a file of its one subject."""
    root = tmp_path / "study [v2]"
    (root / "sub-1/eeg").mkdir(parents=True)
    (root / "dataset_description.json").write_text("{}")

    def write(name, rows=None, top=False):
        path = root / name if top else root / f"sub-1/eeg/sub-1_{name}"
        if rows:
            path.write_text("".join("\t".join(row.split()) + "\n" for row in rows))
        else:
            values = np.random.default_rng(len(name)).normal(0, 20, (5, 1000))
            names = [*NAMES, "X1", "X2"]
            edfio.Edf([edfio.EdfSignal(v, 100, label=n) for n, v in zip(names, values, strict=True)]).write(
                path
            )
        return path

    return write


def test_bids_tables_are_inherited_but_not_borrowed(study):
    plain, dry = study("task-a_eeg.edf"), study("task-a_acq-dry_eeg.edf")
    study("task-a_acq-dry_events.tsv", ["onset duration trial_type", "2 1 own"])
    assert len(kb.read_recording(plain).annotations) == 0
    study("task-a_events.tsv", ["onset duration trial_type", "3 1 shared"], top=True)
    study("task-b_events.tsv", ["onset duration trial_type", "3 1 other"], top=True)
    assert [kb.read_recording(path).annotations.description.tolist() for path in (plain, dry)] == [
        ["shared"],
        ["own"],
    ]


def test_bids_channel_types_and_trial_types(study):
    path = study("task-a_run-1_eeg.edf")
    study(
        "task-a_channels.tsv",
        ["name type status", "C3 EEG good", "Cz EEG bad", "X1 VEOG good", "X2 EMG good"],
    )
    study(
        "task-a_events.tsv",
        ["onset duration trial_type value", "1 1 face/old a/1", "3 1 car 2", "5 1 face/old 3"],
    )
    raw = kb.read_recording(path)
    assert (raw.get_channel_types(), raw.info["bads"]) == (["eeg", "eeg", "eeg", "eog", "emg"], ["Cz"])
    assert raw.annotations.description.tolist() == ["face/old", "car", "face/old"]
    for name, onsets in (("face/old/3", [5]), ("face", [1, 5])):
        assert kb.read_trials(path, channels=NAMES, events=[name]).onset.tolist() == onsets


def test_gdf_events_have_their_own_rate_and_a_code_for_a_break(tmp_path):
    path, run = tmp_path / "a.gdf", simulate_session(1, "T")[-1]
    write_gdf(path, [run])
    signals = path.read_bytes()[: 256 * 26 + 2 * run.signals.size]
    path.write_bytes(signals)
    assert len(kb.read_recording(path).annotations) == 0

    places, codes = np.array([1000, 2900, 3000, 5000]), np.array([769, 770, 0x7FFE, 770])
    table = (
        struct.pack("<BHBf", 1, 4, 0, 1000)
        + (places + 1).astype("<u4").tobytes()
        + codes.astype("<u2").tobytes()
    )
    path.write_bytes(signals + table)
    with pytest.warns(UserWarning, match="BAD_gap.*770 at 2.9 s"):
        assert kb.read_trials(path, 0.5, channels=["C3"]).onset.tolist() == [1, 5]


def test_gdf_of_version_1_without_a_table_of_events(tmp_path):
    counts = np.rint(microvolts()).astype("<i2")
    fixed = struct.pack(
        "<8s160s16sq44xq2II", b"GDF 1.25", b"X X".ljust(160), b"2020010100000000", 1024, 1, 10, 1, 3
    )
    fields = [b"".join(name.encode().ljust(16) for name in NAMES), b" " * 240, b"uV      " * 3]
    fields += [struct.pack(code, limit) * 3 for code in ("<d", "<q") for limit in (-1000, 1000)]
    fields += [b" " * 240, struct.pack("<3i3i96x", 1000, 1000, 1000, 3, 3, 3)]
    (tmp_path / "a.gdf").write_bytes(fixed + b"".join(fields) + counts.tobytes())
    np.testing.assert_allclose(kb.read_recording(tmp_path / "a.gdf").get_data() * 1e6, counts, atol=1e-6)


def test_mne_epochs_keep_their_event_metadata_and_sources(tmp_path):
    events = np.c_[[100, 150, 600], [0] * 3, [1, 2, 1]]
    metadata = pd.DataFrame({"subject": ["x", "x", "y"]})
    epochs = mne.Epochs(
        raw_of(), events, {"a": 1, "b": 2}, -0.2, 0.79, None, metadata=metadata, verbose="error"
    )
    epochs.save(tmp_path / "a-epo.fif", verbose="error")
    trials = kb.read_trials(tmp_path)
    np.testing.assert_allclose(trials.X, epochs.get_data(verbose="error") * 1e6, rtol=1e-5)
    assert (trials.y.tolist(), trials.subject.tolist()) == (["a", "b", "a"], ["x", "x", "y"])
    assert trials.source[0] == trials.source[1] != trials.source[2]
    np.testing.assert_array_equal(kb.read_trials(tmp_path, tmax=0.5).X, trials.X[..., 20:70])

    epochs.average().save(tmp_path / "a-ave.fif", verbose="error")
    with pytest.raises(ValueError, match="seems to be MNE's file of the kind 'evoked'"):
        kb.read_recording(tmp_path / "a-ave.fif")


def records(**columns):
    rows = list(zip(*columns.values(), strict=True))
    return np.array(rows, [(name, object) for name in columns])


def test_eeglab_epochs_are_named_after_their_event_at_time_zero(tmp_path):
    data = microvolts(n=300).reshape(3, 3, 100).transpose(0, 2, 1)
    types, latencies = ["fix", "left", "press", "right", "left"], [2.0, 21.0, 60.0, 121.0, 221.0]
    event = records(type=types, latency=latencies, epoch=[1, 1, 1, 2, 3], urevent=[1, 2, 3, 4, 5])
    fields = {"nbchan": 3, "trials": 3, "pnts": 100, "srate": 100.0, "xmin": -0.2, "xmax": 0.79, "data": data}
    fields |= {"event": event, "urevent": records(type=types, latency=[81.0, 100.0, 139.0, 170.0, 900.0])}
    fields |= {"chanlocs": records(labels=NAMES), "icawinv": [], "icasphere": [], "icaweights": []}
    savemat(tmp_path / "a.set", fields)
    trials = kb.read_trials(tmp_path / "a.set")
    assert trials.y.tolist() == ["left", "right", "left"]
    assert trials.source[0] == trials.source[1] != trials.source[2]
    np.testing.assert_allclose(trials.X, data.transpose(2, 0, 1), rtol=1e-5)


@pytest.mark.parametrize("lengths", [(100, 100, 100), (100, 150, 100)])
def test_fieldtrip_trials(lengths, tmp_path):
    trial, time = np.empty((2, 1, 3), object)
    for number, length in enumerate(lengths):
        trial[0, number], time[0, number] = microvolts(number, length), np.arange(length) / 100 - 0.25
    starts = np.array([1.0, 51, 901])
    fields = {"label": np.array(NAMES, object)[:, None], "trial": trial, "time": time}
    fields |= {"trialinfo": [[7], [8], [7]], "sampleinfo": np.c_[starts, starts + lengths - 1]}
    savemat(tmp_path / "a.mat", {"clean": fields})
    trials = kb.read_trials(tmp_path / "a.mat", tmax=0.5)
    assert (trials.y.tolist(), trials.sfreq, trials.channel_names) == (["7", "8", "7"], 100, NAMES)
    assert trials.source[0] == trials.source[1] != trials.source[2]
    np.testing.assert_allclose(trials.X[1], microvolts(1, lengths[1])[:, 25:75], rtol=1e-6)


def test_gdf_with_a_third_header_and_openvibe_codes(tmp_path):
    write_gdf(tmp_path / "a.gdf", simulate_session(1, "T")[:1])
    plain, content = kb.read_recording(tmp_path / "a.gdf"), bytearray((tmp_path / "a.gdf").read_bytes())
    (blocks,) = struct.unpack_from("<H", content, 184)
    struct.pack_into("<H", content, 184, blocks + 1)
    struct.pack_into("<H", content, len(content) - 2, 33282)
    content[256 * blocks : 256 * blocks] = bytes(256)
    (tmp_path / "b.gdf").write_bytes(content)
    raw = kb.read_recording(tmp_path / "b.gdf")
    np.testing.assert_array_equal(raw.get_data(), plain.get_data())
    assert "33282" in raw.annotations.description


def test_sleep_edf_pairs_each_night_with_its_hypnogram(tmp_path):
    for seed, stages in enumerate([("W", "2", "?"), ("R", "W", "?")]):
        signal = edfio.EdfSignal(microvolts(seed, 9000)[0], 100, label="EEG Fpz-Cz", physical_dimension="uV")
        edfio.Edf([signal]).write(tmp_path / f"SC400{seed + 1}E0-PSG.edf")
        notes = [edfio.EdfAnnotation(30 * n, 30, f"Sleep stage {stage}") for n, stage in enumerate(stages)]
        edfio.Edf([], annotations=notes).write(tmp_path / f"SC400{seed + 1}EC-Hypnogram.edf")
    assert [label[-1] for label in kb.read_trials(tmp_path, 30).y] == ["W", "2", "R", "W"]


def write_ninapro(path, exercise):
    performed = np.repeat([0, 1, 0, 1, 0, 2, 0, 2], 100)[:, None]
    repetition = np.repeat([0, 1, 0, 2, 0, 1, 0, 2], 100)[:, None]
    emg = np.random.default_rng(exercise).normal(0, 2e-5, (801, 12))
    labels = {"restimulus": performed, "rerepetition": repetition, "stimulus": np.roll(performed, -50)}
    savemat(path, {"emg": emg, "acc": np.ones((801, 36)), "subject": 4, "exercise": exercise} | labels)
    return emg.T


def test_ninapro_uses_what_was_performed(tmp_path):
    emg = write_ninapro(tmp_path / "S4_E1.mat", 1)
    trials = kb.read_trials(tmp_path)
    assert (trials.sfreq, trials.unit, set(trials.subject)) == (2000, "uV", {"4"})
    assert "".join(trials.y) == "01010202"
    assert "".join(source[-1] for source in trials.source) == "11122112"
    np.testing.assert_allclose(trials.X[1], emg[:, 100:200] * 1e6, rtol=1e-6)
    write_ninapro(tmp_path / "S4_E2.mat", 2)
    assert set(kb.read_trials(tmp_path).y) == {"0", "E1-1", "E1-2", "E2-1", "E2-2"}


def test_real_ninapro_windows_lie_within_performed_movements(real_data):
    path = real_data("emg-samples") / "ninapro-db1/S1_A1_E1.mat"
    trials, performed = kb.read_trials(path, 0.2), loadmat(path)["restimulus"].ravel()
    samples = np.rint(trials.onset * 100).astype(int)[:, None] + np.arange(20)
    assert (performed[samples] == trials.y.astype(int)[:, None]).all()
    assert (trials.sfreq, len(set(trials.source)), len(trials.classes)) == (100, 10, 13)


def test_real_uci_gestures_hold_each_row_until_the_next(real_data):
    path = next((real_data("emg-samples") / "uci-gestures/01").glob("1_*.txt"))
    rows, raw = pd.read_csv(path, sep="\t", index_col="time"), kb.read_recording(path)
    held = rows.reindex(range(rows.index[0], rows.index[-1] + 1), method="ffill")
    np.testing.assert_allclose(raw.get_data().T, held.iloc[:, :8])
    assert (raw.info["sfreq"], set(raw.annotations.description)) == (1000, set("123456"))


@pytest.mark.parametrize("name", ["ninapro-db1", "uci-gestures/01"])
def test_real_emg_trains_from_the_command_line(name, real_data, tmp_path):
    flags = ["--window", "0.25", "--model", "time_domain", "--output", str(tmp_path / "a.keras")]
    result = CliRunner().invoke(main, ["train", str(real_data("emg-samples") / name), *flags])
    assert result.exit_code == 0, result.output
    assert len(kb.load(tmp_path / "a.keras").classes_) == (13 if "ninapro" in name else 6)


def test_limits_hold_for_what_is_packed_or_nested(tmp_path, monkeypatch):
    raw_of().save(tmp_path / "a_raw.fif.gz", verbose="error")
    savemat(tmp_path / "a.mat", {"deep": {"er": {"data": np.zeros((3, 1000))}}}, do_compression=True)
    write_xdf(tmp_path / "a.xdf", ("amp", "EEG", 100, TIMES, microvolts().T, 0))
    with monkeypatch.context() as patch:
        patch.setattr(limits, "MAX_UNPACKED_BYTES", 5000)
        for path in tmp_path.iterdir():
            with pytest.raises(ValueError, match="over the limit of 5,000"):
                kb.read_recording(path)
    monkeypatch.setattr(limits, "MAX_CHANNELS", 2)
    with pytest.raises(ValueError, match="3 channels or columns, over the limit"):
        kb.read_recording(tmp_path / "a.xdf")
    write_xdf(tmp_path / "a.xdf", ("<!ENTITY a 'b'>", "EEG", 100, TIMES, microvolts().T, 0))
    with pytest.raises(ValueError, match="defines XML entities"):
        kb.read_recording(tmp_path / "a.xdf")
    write_xdf(tmp_path / "a.xdf", ("<a>" * 5000 + "</a>" * 5000, "EEG", 100, TIMES, microvolts()[:2].T, 0))
    with pytest.raises(ValueError, match="nested too deeply"):
        kb.read_recording(tmp_path / "a.xdf")
