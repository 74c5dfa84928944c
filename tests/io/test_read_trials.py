import shutil
import zipfile

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import keras_biosig as kb
from keras_biosig.io import limits
from keras_biosig.io.trials_markers import Stretch, source_starts


def save(path, seconds=4, sfreq=100, names=("C3", "C4"), markers=(), seed=None):
    """Writes noise as FIF, and returns it in microvolts."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng(list("/".join(path.parts[-2:]).encode()) if seed is None else seed)
    microvolts = rng.normal(0, 20, (len(names), round(seconds * sfreq)))
    raw = mne.io.RawArray(
        microvolts * 1e-6, mne.create_info(list(names), sfreq, "eeg"), first_samp=70, verbose="error"
    )
    if markers:
        raw.set_annotations(mne.Annotations(*zip(*markers, strict=True)))
    raw.save(path, verbose="error")
    return microvolts


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "my study"
    signals = [save(folder / label / name) for label in ("détente", "grip") for name in ("a.fif", "b.fif")]
    return folder, np.array(signals)


def test_a_folder_for_each_class_and_its_zip(study, tmp_path):
    folder, signals = study
    for clutter in (".DS_Store", "README.txt", "grip/._a.fif"):
        (folder / clutter).write_text("x")
    archive = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, folder.name)
    for path in (folder, archive):
        trials = kb.read_trials(path)
        np.testing.assert_allclose(trials.X, signals, rtol=1e-5)
        assert trials.y.tolist() == ["détente", "détente", "grip", "grip"]
        assert trials.source.tolist() == ["détente/a.fif", "détente/b.fif", "grip/a.fif", "grip/b.fif"]
        assert (trials.unit, trials.sfreq, trials.channel_names) == ("uV", 100, ["C3", "C4"])


def test_unlabelled_windows_know_their_time(study):
    folder, signals = study
    trials = kb.read_trials(folder / "grip/b.fif", 2, 0.5, labelled=False, tmin=1)
    assert trials.y is None
    assert trials.onset.tolist() == [1, 1.5, 2]
    np.testing.assert_allclose(trials.X[1], signals[3, :, 150:350], rtol=1e-5)
    with pytest.raises(ValueError, match="Found no labels"):
        kb.read_trials(folder / "grip/b.fif", 2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_manifest_as_a_spreadsheet_saves_it(study, encoding):
    folder, signals = study
    text = (
        "My study;;;\r\n\r\n Label ;FILE;Subject;session\r\nx;GRIP\\b.fif;07;1\r\nété;détente/a.fif;7;2,0\r\n"
    )
    (folder / "list.csv").write_bytes(text.encode(encoding))
    trials = kb.read_trials(folder / "list.csv")
    np.testing.assert_allclose(trials.X, signals[[3, 0]], rtol=1e-5)
    assert [getattr(trials, name).tolist() for name in ("y", "subject", "session")] == [
        ["x", "été"],
        ["07", "7"],
        ["1", "2"],
    ]


def test_a_manifest_in_a_workbook(study):
    import pandas as pd

    table = pd.DataFrame({"File": ["grip/a.fif", "grip/b.fif"], "Label": [1, 2]})
    table.to_excel(study[0] / "manifest.xlsx", index=False)
    assert kb.read_trials(study[0]).y.tolist() == ["1", "2"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("grip/a.fif,x\ngrip/../grip/a.fif,y", "lines 2 and 3 list the same file"),
        ("grip/a.fif,x\ngrip/b.fif,", "line 3: the label is empty"),
        ("grip/a.fif,x,y", "line 2 has more cells"),
        ("grip/aa.fif,x", "line 2: there is no file.*Did you mean 'a.fif'"),
        ("", "lists no file"),
    ],
)
def test_faults_in_a_manifest_name_their_line(study, rows, message):
    (study[0] / "list.csv").write_text(f"file,label\n{rows}\n")
    with pytest.raises((ValueError, FileNotFoundError), match=message):
        kb.read_trials(study[0] / "list.csv")


def test_one_person_spelt_twice_is_one_subject(study):
    (study[0] / "list.csv").write_text("file,label,subject\ngrip/a.fif,x,Ann\ngrip/b.fif,y,ann\n")
    with pytest.warns(UserWarning, match="'ann' is read as 'Ann'"):
        assert kb.read_trials(study[0] / "list.csv").subject.tolist() == ["Ann", "Ann"]


def test_a_copied_file_is_caught(study):
    shutil.copy(study[0] / "grip/a.fif", study[0] / "grip/a copy.fif")
    with pytest.raises(ValueError, match="hold the same signals"):
        kb.read_trials(study[0])


def test_mixed_rates_are_named_or_resampled(study):
    fast = save(study[0] / "grip/c.fif", sfreq=200)
    with pytest.raises(ValueError, match=r"a.fif is at 100 Hz and grip/c.fif at 200 Hz"):
        kb.read_trials(study[0])
    expected = signal.resample_poly(fast, 1, 2, axis=1)
    np.testing.assert_allclose(
        kb.read_trials(study[0], resample=100).X[-1, :, 20:-20], expected[:, 20:-20], atol=0.01
    )


def test_mixed_montages_are_named_and_orders_are_matched(study):
    wider = save(study[0] / "grip/c.fif", names=("C4", "Cz", "c3"))
    with pytest.raises(ValueError, match=r"only grip/c.fif has Cz"):
        kb.read_trials(study[0])
    np.testing.assert_allclose(
        kb.read_trials(study[0], channels=["c3", "C4"]).X[-1], wider[[2, 0]], rtol=1e-5
    )


def test_whatever_is_left_out_is_named(study):
    folder = study[0]
    save(folder / "grip/short.fif", seconds=0.5)
    save(folder / "grip/spoilt.fif", markers=[(1.5, 0.2, "BAD_blink")])
    save(folder / "loose.fif")
    (folder / "grip/old.xls").touch()
    with pytest.warns(UserWarning, match="Left out") as caught:
        trials = kb.read_trials(folder, 1)
    said = " ".join(str(warning.message) for warning in caught)
    assert all(name in said for name in ("short.fif", "spoilt.fif", "loose.fif", "old.xls"))
    assert trials.onset[trials.source == "grip/spoilt.fif"].tolist() == [0, 2, 3]


@pytest.mark.parametrize("name", ["bad-blink", "Bad.muscle", "bAd2", "badChannel1", "edge effect"])
def test_what_mne_takes_for_a_bad_span_is_no_class_unless_it_is_named(tmp_path, name):
    save(tmp_path / "run.fif", 8, markers=[(0, 4, "go"), (1, 1, name), (4, 4, "stop")])
    with pytest.warns(UserWarning, match=f"overlap a '{name}' marker"):
        trials = kb.read_trials(tmp_path, 1)
    assert (trials.classes.tolist(), trials.onset.tolist()) == (["go", "stop"], [0, 2, 3, 4, 5, 6, 7])
    assert kb.read_trials(tmp_path, 1, events=[name, "stop"]).y.tolist() == [name, *["stop"] * 4]


def test_a_word_that_starts_with_bad_is_not_lost_in_silence(tmp_path):
    save(tmp_path / "run.fif", markers=[(0, 2, "tennis"), (2, 2, "badminton")])
    with pytest.warns(UserWarning, match="badminton mark bad spans.*`events`"):
        assert kb.read_trials(tmp_path).y.tolist() == ["tennis"]


def test_a_label_column_may_have_the_class_bad(tmp_path):
    rows = [f"{index},{label}" for index, label in enumerate(np.repeat(["good", "bad", "bad-blink"], 10))]
    (tmp_path / "run.csv").write_text("\n".join(["flexor,label", *rows]).replace("\n1,", "\n1.25,"))
    assert kb.read_trials(tmp_path, sfreq=10, channels=["flexor"]).y.tolist() == ["good", "bad"]


def test_channels_that_are_marked_as_bad_are_left_out(tmp_path):
    save(tmp_path / "run.fif")
    raw = mne.io.read_raw(tmp_path / "run.fif", preload=True, verbose="error")
    raw.info["bads"] = ["C4"]
    raw.save(tmp_path / "run.fif", overwrite=True, verbose="error")
    with pytest.warns(UserWarning, match=r"marked as bad.*C4 in run\.fif"):
        assert kb.read_trials(tmp_path, labelled=False).channel_names == ["C3"]
    assert kb.read_trials(tmp_path, labelled=False, exclude=["C4"]).channel_names == ["C3"]


def test_events_are_chosen_renamed_and_cut_after_preprocessing(tmp_path):
    markers = [(1, 0, "go"), (2, 0, "stop"), (5, 0, "go"), (7, 0, "other"), (9.5, 0, "stop")]
    signals, step = save(tmp_path / "run.fif", 10, markers=markers), kb.dsp.Butterworth((4, 30))
    with pytest.warns(UserWarning, match=r"beyond the recording.*\(0 at 9 s\)"):
        trials = kb.read_trials(tmp_path, events={"GO": 1, "stop": 0}, tmin=-0.5, tmax=1, preprocess=[step])
    assert trials.y.tolist() == [1, 0, 1]
    assert trials.source.tolist() == ["run.fif@0.5s", "run.fif@0.5s", "run.fif@4.5s"]
    assert trials.preprocess == (step,)
    np.testing.assert_allclose(trials.X[2], step.apply(signals, 100)[:, 450:600], atol=1e-3)
    with pytest.raises(ValueError, match=r"'stopp', which no recording has.*Did you mean 'stop'"):
        kb.read_trials(tmp_path, 1, events=["go", "stopp"])
    with pytest.raises(ValueError, match="no duration"):
        kb.read_trials(tmp_path)


def test_no_window_crosses_a_change_of_label(tmp_path):
    labels = np.repeat(["a", "b", "a", "b"], [25, 1, 10, 32])
    rows = [f"{index},{label}" for index, label in enumerate(labels)]
    (tmp_path / "run.csv").write_text("\n".join(["flexor,label", *rows]).replace("\n1,", "\n1.25,"))
    with pytest.warns(UserWarning, match="shorter than the window"):
        trials = kb.read_trials(tmp_path / "run.csv", 1, 0.5, sfreq=10, channels=["flexor"])
    assert trials.onset.tolist() == [0, 0.5, 1, 1.5, 2.6, 3.6, 4.1, 4.6, 5.1, 5.6]
    assert (labels[trials.X[:, 0].round().astype(int)] == trials.y[:, None]).all()


@given(st.lists(st.tuples(st.integers(0, 200), st.integers(1, 40), st.sampled_from("ab")), max_size=12))
def test_no_sample_is_in_two_sources(spans):
    stretches = sorted(Stretch(start, start + length, label) for start, length, label in spans)
    owner = {}
    for stretch, source in zip(stretches, source_starts(stretches), strict=True):
        assert all(
            owner.setdefault(sample, source) == source for sample in range(stretch.start, stretch.stop)
        )


@pytest.mark.parametrize(
    "name", ["../escaped.csv", "a/../../escaped.csv", "..\\escaped.csv", "C:escaped.csv", None]
)
def test_an_archive_cannot_write_outside_its_folder(tmp_path, monkeypatch, name):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with zipfile.ZipFile(tmp_path / "bad.zip", "w") as archive:
        archive.writestr(name or str(tmp_path / "escaped.csv"), "1")
    with pytest.raises(ValueError, match="outside the archive"):
        kb.read_trials(tmp_path / "bad.zip")
    assert [path.name for path in tmp_path.iterdir()] == ["bad.zip"]


def test_faulty_archives(tmp_path, monkeypatch):
    save(tmp_path / "private.fif")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("manifest.csv", f"file,label\n{tmp_path / 'private.fif'},x\n")
    with pytest.raises(ValueError, match="outside the archive"):
        kb.read_trials(tmp_path / "a.zip")
    (tmp_path / "cut.zip").write_bytes((tmp_path / "a.zip").read_bytes()[:40])
    with pytest.raises(ValueError, match="damaged"):
        kb.read_trials(tmp_path / "cut.zip")
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10)
    with pytest.raises(ValueError, match="over the limit"):
        kb.read_trials(tmp_path / "a.zip")


def test_a_physionet_run_matches_its_loader(real_data):
    folder = real_data("physionet-mi")
    own = kb.read_trials(folder / "S001/S001R04.edf", events=["T1", "T2"], tmax=3)
    np.testing.assert_allclose(own.X, kb.datasets.load_physionet_mi(folder, 1, runs=4).X, atol=1e-3)


def test_mental_arithmetic_files_match_their_loader(real_data, tmp_path):
    folder, manifest = real_data("mental-arithmetic"), tmp_path / "list.csv"
    manifest.write_text(f"file,label\n{folder}/Subject00_1.edf,rest\n{folder}/Subject00_2.edf,arithmetic\n")
    own = kb.read_trials(manifest, tmax=60, exclude=["ECG ECG", "A2-A1"])
    np.testing.assert_allclose(own.X, kb.datasets.load_mental_arithmetic(folder, 0).X, atol=1e-3)
    with (
        pytest.warns(UserWarning, match="A2-A1, ECG are not scalp EEG"),
        pytest.warns(UserWarning, match="flat"),
    ):
        kb.read_trials(manifest, 1)
