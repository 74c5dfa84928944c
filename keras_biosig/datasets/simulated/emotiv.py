"""Simulated recordings as EmotivPRO exports them, with a manifest."""

from pathlib import Path

import numpy as np

from keras_biosig.datasets.files.search import DataFile
from keras_biosig.datasets.simulated import EEGSource
from keras_biosig.datasets.simulated.marking import MARK, is_simulated, simulated_path

CHANNELS = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
SFREQ = 128
#: The cognitive states of Hazra, Pratap, Agrawal and Nandy, and their subjects.
STATES = ("EOS", "IOS", "MOS", "ROS", "SROS", "TOS")
SUBJECTS = range(1, 16)

_OFFSET_MICROVOLTS = 4200
_START = 946684800


def write_subject(folder: Path, subject: int, n_repeats: int, duration: float, seed: int) -> None:
    """Writes `n_repeats` recordings of each state, and lists them with those of earlier subjects."""
    rng = np.random.default_rng([seed, subject])
    source = EEGSource(len(CHANNELS), len(STATES), SFREQ)
    # Opened first, so that nothing is written beside a user's own manifest.
    with simulated_path(folder / "manifest.csv") as manifest:
        for repeat in range(1, n_repeats + 1):
            for target, state in enumerate(STATES):
                signals = source.trial(target, round(duration * SFREQ), rng)
                _write_export(folder / f"s{subject:02}" / f"{state}_{repeat}.csv", signals)
        rows = [
            f"{file.parent.name}/{file.name},{state},{int(file.parent.name[1:])},yes"
            for state in STATES
            for file in folder.glob(f"s[0-9][0-9]/{state}_[0-9]*.csv")
            if is_simulated(DataFile(file))
        ]
        manifest.write_text("\n".join([f"file,label,subject,{MARK.decode()}", *sorted(rows), ""]), "utf-8")


def _write_export(path: Path, signals: np.ndarray) -> None:
    samples = np.arange(signals.shape[1])
    columns = {
        "Timestamp": (_START + samples / SFREQ, "%.6f"),
        "EEG.Counter": (samples % SFREQ, "%d"),
        "EEG.Interpolated": (0 * samples, "%d"),
        **{
            f"EEG.{name}": (row + _OFFSET_MICROVOLTS, "%.2f")
            for name, row in zip(CHANNELS, signals, strict=True)
        },
        "EEG.RawCq": (np.full(len(samples), 500), "%d"),
    }
    title = (
        f"title:{MARK.decode()}, start timestamp:{_START:.6f}, headset type:EPOCPLUS, channels:{len(columns)}, "
        f"sampling rate:eeg_{SFREQ}, samples:{len(samples)}, version:2.1"
    )
    values, formats = zip(*columns.values(), strict=True)
    with simulated_path(path) as temporary:
        np.savetxt(
            temporary,
            np.column_stack(values),
            formats,
            ",",
            header=f"{title}\n{','.join(columns)}",
            comments="",
        )
