"""The EEG During Mental Arithmetic Tasks data set, from PhysioNet."""

from pathlib import Path
from typing import Any

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig.datasets.files import locate, numbered_subjects
from keras_biosig.datasets.files._download import download
from keras_biosig.datasets.files.search import DataFile
from keras_biosig.io.formats.edf import read_raw
from keras_biosig.trials import Trials
from keras_biosig.trials.cutting import Cues, Run

_NAME = "mental-arithmetic"
_URL = "https://physionet.org/files/eegmat/1.0.0/"
PATTERN = r"subject([0-2]\d|3[0-5])_[12][.]edf"
_SFREQ = 500
_SECONDS = 60
_SUBJECTS = range(36)
_LABELS = {1: "rest", 2: "arithmetic"}
_CHANNELS = (
    *("Fp1", "Fp2", "F3", "F4", "F7", "F8", "T3", "T4", "C3", "C4"),
    *("T5", "T6", "P3", "P4", "O1", "O2", "Fz", "Cz", "Pz"),
)


def load_mental_arithmetic(
    path: PathLike | None = None, subjects: Any = None, *, preprocess: Any = ()
) -> Trials:
    """Loads EEG at rest and during serial subtraction, by Zyma, Tukaev, Seleznov and colleagues.

    Each subject has one session of two trials, `rest` and `arithmetic`: the first 60 s of each file. A trial's
    `source` names its file: `"Subject00_1"`. Rest was always recorded first, so whatever drifts with time
    also tells the classes apart. See https://doi.org/10.13026/C2JQ1P.

    The ear and ECG channels are left out. The temporal electrodes keep their old names, `T3` to `T6`.

    Args:
        path: The zip as downloaded, the unpacked folder or a parent of either. None looks in
            `$KERAS_BIOSIG_DATA/mental-arithmetic`, then in the cache, and downloads the files still missing.
        subjects: A number from 0 to 35, or several. None takes those on disk, and is an error if there are
            none: `range(36)` downloads everyone, at 5 MB per subject.
        preprocess: Steps from `keras_biosig.dsp`, applied to each recording from its start.

    Returns:
        Trials of shape `(2 per subject, 19, 30000)` at 500 Hz, in microvolts unless standardised.

    Examples:
        >>> import keras_biosig as kb
        >>> kb.datasets.load_mental_arithmetic(subjects=[0, 1]).windows(1.0).shape  # doctest: +SKIP
        (240, 19, 500)
    """
    cutter = Cues(_SFREQ, 0, _SECONDS, preprocess, _CHANNELS)
    chosen = numbered_subjects(subjects, path, _NAME, PATTERN, _SUBJECTS, _URL)
    origins = {f"subject{subject:02}_{part}.edf": (subject, part) for subject in chosen for part in _LABELS}
    files = locate(path, _NAME, PATTERN, origins, _fetch)
    recordings = (
        _read_recording(cutter, files[name], *origins[name]) for name in progress(origins, "Reading")
    )
    return cutter.cut(recordings, _CHANNELS, "PhysioNet mental arithmetic (Zyma et al.)")


def _fetch(folder: Path, missing: list[str]) -> None:
    for name in progress([name.capitalize() for name in missing], f"Downloading {_NAME}"):
        download(_URL + name, folder / name)


def _read_recording(cutter: Cues, file: DataFile, subject: int, part: int) -> Run:
    raw = file.read(read_raw)
    order = checks.channel_order(_CHANNELS, [name.removeprefix("EEG ") for name in raw.ch_names], str(file))
    sfreq = raw.info["sfreq"]
    if sfreq != _SFREQ or raw.n_times < _SECONDS * _SFREQ:
        raise ValueError(
            f"{file} must hold at least {_SECONDS} s at {_SFREQ} Hz. "
            f"Found {raw.n_times / sfreq:g} s at {sfreq:g} Hz."
        )
    signals = raw.get_data(order, stop=_SECONDS * _SFREQ) * 1e6
    return cutter.run(signals, [(0, _LABELS[part], f"Subject{subject:02}_{part}")], subject, session=1)
