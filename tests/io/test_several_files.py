"""MNE's objects, a manifest's events, a file for each muscle, and BrainFlow's boards."""

import json

import mne
import numpy as np
import pytest
from brainflow.board_shim import BoardIds, BoardShim
from click.testing import CliRunner

import keras_biosig as kb
from keras_biosig.cli import main


def raw_of(seed, names=("C3", "T7", "C4")):
    info = mne.create_info(list(names), 100, "eeg")
    raw = mne.io.RawArray(np.random.default_rng(seed).normal(0, 2e-5, (3, 1000)), info, verbose="error")
    return raw.set_annotations(mne.Annotations([2, 5, 7], 1, ["T1", "T2", "T1"]))


def write_table(path, values, header):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, values, "%.5f", ",", header=header, comments="")


def test_raw_objects_are_cut_as_mne_cuts_them_and_stay_unchanged():
    raws = [raw_of(0).crop(1), raw_of(1, ("C3", "T3", "C4"))]
    raws[0].set_eeg_reference(projection=True, verbose="error")
    before = raws[1].get_data()
    trials = kb.read_trials(raws, tmin=-0.2, tmax=0.5)
    expected = [mne.Epochs(raw, tmin=-0.2, tmax=0.49, baseline=None, verbose="error") for raw in raws]
    np.testing.assert_allclose(trials.X, kb.Trials.from_mne(expected).X, atol=1e-4)
    assert trials.run.tolist() == ["recording 1"] * 3 + ["recording 2"] * 3
    np.testing.assert_array_equal(raws[1].get_data(), before)
    assert not raws[0].proj
    with pytest.raises(ValueError, match="same signals"):
        kb.read_trials([raws[1], raws[1].copy()])


def test_a_pattern_reads_the_names_of_raw_objects():
    raws = {"S1/rest": raw_of(0), "S2/task": raw_of(1)}
    trials = kb.read_trials(raws, pattern="S{subject}/{label}")
    assert (trials.subject.tolist(), trials.y.tolist()) == (["1", "2"], ["rest", "task"])
    with pytest.raises(ValueError, match="does not match recording 1"):
        kb.read_trials(raw_of(0), pattern="S{subject}")


def test_a_manifest_maps_the_events_of_each_file(tmp_path):
    for seed, name in enumerate("abc"):
        raw_of(seed).save(tmp_path / f"{name}_raw.fif", verbose="error")
    manifest = tmp_path / "manifest.csv"
    rows = ['a_raw.fif,,"T1=left,T2=right"', "b_raw.fif,,T1=fists; T2=feet", "c_raw.fif,rest,"]
    manifest.write_text("\n".join(["file,label,events", *rows]))
    assert kb.read_trials(manifest, tmax=1).y.tolist() == [
        "left",
        "right",
        "left",
        "fists",
        "feet",
        "fists",
        "rest",
    ]
    with pytest.warns(UserWarning, match="column of events is not used"):
        assert kb.read_trials(manifest, events=["T2"]).y.tolist() == ["T2"] * 3
    for cell, message in (
        ("T9=left", "row for a_raw.fif names 'T9'"),
        ("T1=a;T1=b", "line 2: .*each marker once"),
    ):
        manifest.write_text(f"file,events\na_raw.fif,{cell}\n")
        with pytest.raises(ValueError, match=message):
            kb.read_trials(manifest)


def test_the_four_classes_of_physionet(real_data, tmp_path):
    files = sorted(real_data("physionet-mi").rglob("S001R0[46].edf"))
    rows = zip(files, ["T1=left T2=right", "T1=fists T2=feet"], strict=True)
    (tmp_path / "manifest.csv").write_text(
        "file,events\n" + "".join(f"{file},{cell}\n" for file, cell in rows)
    )
    trials = kb.read_trials(tmp_path, tmin=0.5, tmax=2.5)
    assert (trials.classes.tolist(), len(trials)) == (["feet", "fists", "left", "right"], 30)


@pytest.mark.parametrize("is_named", [False, True])
def test_a_file_for_each_muscle_is_one_recording(is_named, tmp_path):
    values = np.random.default_rng(0).normal(0, 20, (2, 2, 400))
    for label, recording in zip(["stand", "walk"], values, strict=True):
        for muscle, signal in zip(["BICEPS", "TRICEPS"], recording, strict=True):
            head = f"type,name,begin_time,frequency,count,units\nsignal,{muscle * is_named},0,200,400,uV\ntime,value"
            write_table(
                tmp_path / label / f"Channel_Curves-{muscle}.csv", np.c_[np.arange(400) / 200, signal], head
            )
    trials = kb.read_trials(tmp_path)
    assert (trials.channel_names, trials.y.tolist()) == (["BICEPS", "TRICEPS"], ["stand", "walk"])
    np.testing.assert_allclose(trials.X, values, atol=1e-4)


def test_one_muscle_called_emg_is_no_stranger_among_others(tmp_path):
    values = np.random.default_rng(0).normal(0, 20, (400, 3))
    write_table(tmp_path / "a.csv", values, "Flexor,Extensor,EMG Triceps")
    assert kb.read_trials(tmp_path, sfreq=200, labelled=False).n_channels == 3
    write_table(tmp_path / "a.csv", values, "C3,C4,EMG Chin")
    with pytest.warns(UserWarning, match="EMG Chin are not scalp EEG"):
        kb.read_trials(tmp_path, sfreq=200, labelled=False)


BOARDS = "BRAINBIT CROWN MUSE_2 MUSE_S_ATHENA PIEEG NTL_WIFI GALEA NEUROPAWN_KNIGHT ANT_NEURO_EE_511 ANT_NEURO_EE_211"


@pytest.mark.parametrize("board", BOARDS.split())
@pytest.mark.filterwarnings("ignore:.*the rate is that of the Muse S Athena")
def test_boards_as_brainflow_describes_them(board, tmp_path):
    facts, rng = BoardShim.get_board_descr(BoardIds[f"{board}_BOARD"]), np.random.default_rng(0)
    sfreq = facts["sampling_rate"]
    electrodes = sorted({row for kind in ("eeg", "emg", "eog") for row in facts.get(f"{kind}_channels", ())})
    table = np.zeros((facts["num_rows"], 2 * sfreq))
    table[facts.get("other_channels", [])] = rng.integers(600, 800, 2 * sfreq)
    table[facts.get("battery_channel", [])] = 80
    table[electrodes] = rng.normal(0, 20, (len(electrodes), 2 * sfreq))
    table[0], table[-2] = np.arange(2 * sfreq) % 256, 1.7e9 + np.arange(2 * sfreq) / sfreq
    np.savetxt(tmp_path / "a.csv", table.T, "%.6f", "\t")
    raw = kb.read_recording(tmp_path / "a.csv")
    assert raw.info["sfreq"] == sfreq
    np.testing.assert_allclose(raw.get_data() * 1e6, table[electrodes], atol=1e-5)
    if board == "MUSE_2":
        np.savetxt(tmp_path / "a.csv", np.delete(table, slice(200, 300), 1).T, "%.6f", "\t")
        with pytest.raises(ValueError, match=r"line 201: .* samples are missing"):
            kb.read_recording(tmp_path / "a.csv")


def test_inspect_makes_no_classes_of_the_names_of_files_with_markers(tmp_path):
    for seed, (subject, word) in enumerate((s, w) for s in "12" for w in ("morning", "evening")):
        values = np.c_[np.random.default_rng(seed).normal(0, 20, 400), np.arange(400) % 100 == 50]
        write_table(tmp_path / f"subject{subject}/{word}_{seed}.csv", values, "C3,Marker")
    result = CliRunner().invoke(main, ["inspect", str(tmp_path), "--sfreq", "100", "--json"])
    assert json.loads(result.stdout)["suggested_pattern"] == "subject{subject}/{}_{}.csv"
