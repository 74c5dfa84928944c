import mne
import numpy as np
import pytest

from keras_biosig.datasets import load_mental_arithmetic, mental_arithmetic
from keras_biosig.dsp import Butterworth

WAVE = np.round(100 * np.sin(np.arange(500) / 7))


def edf(seconds=61, sfreq=500, channels=mental_arithmetic._CHANNELS):
    """Simulated EDF in records of one second, at a microvolt a count. Channel k has an offset of k."""
    names = ["ECG ECG", *(f"EEG {name}" for name in channels)]
    n = len(names)
    fields = [
        *[(8, [0]), (80, ["X", "X"]), (8, ["01.01.11", "00.00.00", 256 * (n + 1)]), (44, [""])],
        *[(8, [seconds, 1]), (4, [n]), (16, names), (80, [""] * n), (8, ["uV"] * n)],
        *[(8, ([-8092] * n + [8092] * n) * 2), (80, [""] * n), (8, [sfreq] * n), (32, [""] * n)],
    ]
    header = "".join(str(value).ljust(width) for width, values in fields for value in values)
    return header.encode() + (WAVE[:sfreq] + np.arange(-1, n - 1)[:, None]).astype("<i2").tobytes() * seconds


def write_subject(folder, subject, content):
    for part in (1, 2):
        (folder / f"Subject{subject:02}_{part}.edf").write_bytes(content)


def test_real_trials_are_the_first_minute_of_the_scalp_channels(real_data):
    folder = real_data("mental-arithmetic")
    raw = mne.io.read_raw_edf(folder / "Subject03_2.edf", verbose="error")
    trials = load_mental_arithmetic(folder, [0, 3])
    np.testing.assert_allclose(trials.X[3], raw.get_data(units="uV")[:19, :30000], atol=1e-4)
    assert [f"EEG {name}" for name in trials.channel_names] == raw.ch_names[:19]


def test_origins_and_steps_are_recorded(tmp_path):
    for subject in (0, 35):
        write_subject(tmp_path, subject, edf())
    step = Butterworth((None, 40))
    trials = load_mental_arithmetic(tmp_path, preprocess=[step])
    assert trials.source.tolist() == ["Subject00_1", "Subject00_2", "Subject35_1", "Subject35_2"]
    assert trials.y.tolist() == ["rest", "arithmetic"] * 2
    assert (trials.subject.tolist(), set(trials.session)) == ([0, 0, 35, 35], {1})
    assert (trials.preprocess, trials.unit) == ((step,), "uV")
    expected = step.apply(np.tile(WAVE, 60) + np.arange(19)[:, None], 500)
    np.testing.assert_allclose(trials.X[1], expected, atol=1e-4)


@pytest.mark.parametrize(
    ("fault", "message"),
    [({"seconds": 59}, "Found 59 s"), ({"sfreq": 250}, "at 250 Hz"), ({"channels": ["C3"]}, "lacks")],
)
def test_other_contents_are_refused(tmp_path, fault, message):
    write_subject(tmp_path, 0, edf(**fault))
    with pytest.raises(ValueError, match=f"Subject00_1.edf.*{message}"):
        load_mental_arithmetic(tmp_path)


def test_only_named_subjects_are_downloaded_and_only_whole_files_kept(server, cache):
    with pytest.raises(FileNotFoundError, match=r"range\(0, 36\)"):
        load_mental_arithmetic()
    for server.body in (b"<html>Sign in</html>", edf()[:-30000]):
        with pytest.raises(FileNotFoundError, match=r"Subject07_1\.edf .*whole EDF"):
            load_mental_arithmetic(subjects=7)
    assert not any(path.is_file() for path in cache.rglob("*"))
    server.body, server.paths = edf(), []
    for _ in range(2):
        assert load_mental_arithmetic(subjects=7).shape == (2, 19, 30000)
    assert server.paths == ["/Subject07_1.edf", "/Subject07_2.edf"]
