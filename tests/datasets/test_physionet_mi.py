import hashlib
import shutil

import mne
import numpy as np
import pytest

from keras_biosig.datasets import load_physionet_mi, physionet_mi
from keras_biosig.dsp import Butterworth

MARKS = ((0, "T0"), (2, "T1"), (6, "T0"), (8, "T2"))


def wave(seconds):
    return np.round(100 * np.sin(2 * np.pi * 7.3 * seconds))


def write_run(
    folder, subject=1, run=4, sfreq=160, zeros_from=12, marks=MARKS, channels=physionet_mi._CHANNELS
):
    """Twelve seconds of simulated EDF+, in one record, at a microvolt a count."""
    n_samples, n = 12 * sfreq, len(channels) + 1
    counts = np.tile(wave(np.arange(n_samples) / sfreq), (n - 1, 1))
    counts[:, zeros_from * sfreq :] = 0
    fields = [
        *[(8, [0]), (80, ["X X X X", "Startdate X X X X"]), (8, ["01.01.09", "00.00.00", 256 * (n + 1)])],
        *[(44, ["EDF+C"]), (8, [1, 12]), (4, [n])],
        (16, [*(name.capitalize().ljust(4, ".") for name in channels), "EDF Annotations"]),
        *[(80, [""] * n), (8, ["uV"] * n), (8, ([-8092] * n + [8092] * n) * 2), (80, [""] * n)],
        *[(8, [n_samples] * (n - 1) + [50]), (32, [""] * n)],
    ]
    header = "".join(str(value).ljust(width) for width, values in fields for value in values)
    notes = "".join(f"+{onset}\x14{text}\x14\0" for onset, text in [(0, ""), *marks]).ljust(100, "\0")
    path = folder / f"S{subject:03}" / f"S{subject:03}R{run:02}.edf"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(header.encode() + counts.astype("<i2").tobytes() + notes.encode())
    return path


def test_real_trials_equal_mnes_epochs(real_data):
    folder = real_data("physionet-mi")
    raw = mne.io.read_raw_edf(folder / "S002/S002R08.edf", verbose="error")
    mne.datasets.eegbci.standardize(raw)
    events, _ = mne.events_from_annotations(raw, {"T1": 1, "T2": 2}, verbose="error")
    epochs = mne.Epochs(raw, events, tmin=0.5, tmax=2.5, baseline=None, preload=True, verbose="error")
    trials = load_physionet_mi(folder, 2, 8, 0.5, 2.5)
    np.testing.assert_allclose(trials.X, epochs.get_data(units="uV")[..., :320], atol=1e-4)
    assert trials.y.tolist() == [("left_hand", "right_hand")[code - 1] for code in events[:, 2]]
    assert trials.channel_names == raw.ch_names
    assert load_physionet_mi(folder, 1).shape == (45, 64, 480)


def test_real_files_have_the_checksums_that_downloads_are_held_to(real_data, server):
    server.body = (real_data("physionet-mi") / "S001/S001R04.edf").read_bytes()
    assert len(load_physionet_mi(subjects=1, runs=4)) == 15


def test_origins_and_steps_are_recorded(tmp_path):
    for subject in (1, 109):
        write_run(tmp_path / "data", subject)
    step = Butterworth((4, 40))
    trials = load_physionet_mi(
        shutil.make_archive(tmp_path / "a", "zip", tmp_path / "data"), runs=4, preprocess=[step]
    )
    assert trials.source.tolist() == ["S001R04/01", "S001R04/02", "S109R04/01", "S109R04/02"]
    assert (trials.subject.tolist(), set(trials.session)) == ([1, 1, 109, 109], {1})
    assert (trials.preprocess, trials.unit) == ((step,), "uV")
    filtered = step.apply(wave(np.arange(1920) / 160)[None], 160)
    np.testing.assert_allclose(trials.X[1, :1], filtered[:, 1280:1760], atol=1e-4)


def test_the_length_is_rounded_once(tmp_path):
    assert load_physionet_mi(write_run(tmp_path), runs=4, tmin=0.0025, tmax=1.004).n_samples == 160


def test_each_kind_of_run_has_its_own_labels(tmp_path):
    for run in range(3, 15):
        write_run(tmp_path, run=run)
    expected = [
        f"{how}{what}"
        for pair in (("left_hand", "right_hand"), ("both_hands", "both_feet"))
        for how in ("executed_", "")
        for what in pair
    ]
    assert load_physionet_mi(tmp_path, runs=range(3, 15)).y.tolist() == expected * 3


def test_runs_at_128_hz_are_resampled_with_a_warning(tmp_path):
    write_run(tmp_path, 87)
    write_run(tmp_path, 88, sfreq=128)
    with pytest.warns(UserWarning, match=r"subject\(s\) 88 from 128 to 160"):
        trials = load_physionet_mi(tmp_path, runs=4)
    np.testing.assert_allclose(trials.X[2:], trials.X[:2], atol=1.5)


def test_trailing_zeros_never_enter_a_trial(tmp_path):
    write_run(tmp_path, zeros_from=10)
    assert len(load_physionet_mi(tmp_path, runs=4, tmax=2)) == 2
    with pytest.warns(UserWarning, match="Left out 1 trial.*S001R04/02"):
        assert load_physionet_mi(tmp_path, runs=4).source.tolist() == ["S001R04/01"]
    with pytest.raises(ValueError, match="No trial lies within"):
        load_physionet_mi(tmp_path, runs=4, tmax=3000)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"sfreq": 200}, "Found 200 Hz"),
        ({"zeros_from": 0}, "only zeros"),
        ({"marks": MARKS[:1]}, "no T1 or T2"),
        ({"channels": ["C3"]}, "lacks the channel"),
    ],
)
def test_other_contents_are_refused(tmp_path, fault, message):
    with pytest.raises(ValueError, match=f"S001R04.edf.*{message}"):
        load_physionet_mi(write_run(tmp_path, **fault), runs=4)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:9000], lambda data: data[:236] + b"2" + data[237:]]
)
def test_a_file_cut_short_is_named(tmp_path, damage):
    path = write_run(tmp_path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(ValueError, match=r"S001R04\.edf is (damaged|cut short)"):
        load_physionet_mi(tmp_path, runs=4)


@pytest.mark.parametrize(
    "arguments", [{"subjects": 110}, {"subjects": "1"}, {"runs": 1}, {"runs": ()}, {"tmin": np.nan}], ids=str
)
def test_bad_arguments_are_named_before_any_download(arguments):
    with pytest.raises(ValueError, match=f"`{next(iter(arguments))}`"):
        load_physionet_mi(**{"subjects": 1} | arguments)


def test_nothing_is_downloaded_unasked(tmp_path, server):
    with pytest.raises(FileNotFoundError, match=r"range\(1, 110\)"):
        load_physionet_mi()
    with pytest.raises(FileNotFoundError, match=r"no s001r08\.edf, s001r12\.edf"):
        load_physionet_mi(write_run(tmp_path))
    assert not server.requests


def test_only_missing_files_are_downloaded_and_only_true_ones_kept(tmp_path, server, cache, monkeypatch):
    server.body = write_run(tmp_path / "physionet-mi").read_bytes()
    monkeypatch.setenv("KERAS_BIOSIG_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match=r"S001/S001R08\.edf .*checksum"):
        load_physionet_mi(subjects=1, runs=(4, 8))
    assert not any(path.is_file() for path in cache.rglob("*"))
    checksum = hashlib.sha256(server.body).hexdigest()
    monkeypatch.setattr(physionet_mi, "_checksums", lambda: {"S001/S001R08.edf": checksum})
    for _ in range(2):
        assert len(load_physionet_mi(subjects=1, runs=(4, 8))) == 4
    assert server.paths == ["/S001/S001R08.edf"] * 2


def test_trials_that_overlap_share_a_source(tmp_path):
    write_run(tmp_path)
    assert load_physionet_mi(tmp_path, runs=4, tmin=-2, tmax=4).source.tolist() == [
        "S001R04/01",
        "S001R04/02",
    ]
    write_run(tmp_path, marks=((2, "T1"), (7, "T2")))
    assert load_physionet_mi(tmp_path, runs=4, tmin=-2, tmax=4).source.tolist() == ["S001R04/01"] * 2
