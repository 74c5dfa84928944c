"""The EEG Motor Movement/Imagery data set, from PhysioNet."""

import warnings
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig.datasets.files import chosen_numbers, locate, numbered_subjects
from keras_biosig.datasets.files._download import download
from keras_biosig.datasets.files.search import DataFile
from keras_biosig.io.formats.edf import read_raw
from keras_biosig.trials import Trials
from keras_biosig.trials.cutting import Cues, Run

_NAME = "physionet-mi"
_URL = "https://physionet.org/files/eegmmidb/1.0.0/"
_SFREQ = 160
_ODD_SFREQ = 128
_SUBJECTS = range(1, 110)
_CHANNELS = (
    *("FC5", "FC3", "FC1", "FCz", "FC2", "FC4", "FC6", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP5", "CP3", "CP1", "CPz", "CP2", "CP4", "CP6", "Fp1", "Fpz", "Fp2", "AF7", "AF3", "AFz", "AF4"),
    *("AF8", "F7", "F5", "F3", "F1", "Fz", "F2", "F4", "F6", "F8", "FT7", "FT8", "T7", "T8", "T9", "T10"),
    *("TP7", "TP8", "P7", "P5", "P3", "P1", "Pz", "P2", "P4", "P6", "P8", "PO7", "PO3", "POz", "PO4", "PO8"),
    *("O1", "Oz", "O2", "Iz"),
)
# What the marks T1 and T2 mean. The four tasks take turns from run 3 to run 14.
_TASKS = (
    {"T1": "executed_left_hand", "T2": "executed_right_hand"},
    {"T1": "left_hand", "T2": "right_hand"},
    {"T1": "executed_both_hands", "T2": "executed_both_feet"},
    {"T1": "both_hands", "T2": "both_feet"},
)
_LABELS = dict(enumerate(_TASKS * 3, start=3))


def load_physionet_mi(
    path: PathLike | None = None,
    subjects: Any = None,
    runs: int | Iterable[int] = (4, 8, 12),
    tmin: float = 0.0,
    tmax: float = 3.0,
    *,
    preprocess: Any = (),
) -> Trials:
    """Loads EEG of imagined and executed movement, by Schalk, McFarland, Hinterberger, Birbaumer and Wolpaw.

    Each subject has one session. A trial's `source` names its run and its place there: `"S001R04/01"`.
    Runs recorded at 128 Hz (subjects 88, 92 and 100) are resampled to 160 Hz, with a warning. The zeros that
    pad some files are not signal: a trial that reaches into them, or beyond its run, is left out with a
    warning. See https://doi.org/10.13026/C28G6P.

    Args:
        path: The zip as downloaded, the unpacked folder or a parent of either. None looks in
            `$KERAS_BIOSIG_DATA/physionet-mi`, then in the cache, and downloads the files still missing.
        subjects: A number from 1 to 109, or several. None takes those who have any of the `runs` on disk, and
            is an error if there are none: `range(1, 110)` downloads everyone, at 2.5 MB per run.
        runs: 4, 8 and 12 are imagined `left_hand` and `right_hand`; 6, 10 and 14 are imagined `both_hands` and
            `both_feet`. The run before each has the real movements, labelled `executed_left_hand` and so on.
        tmin: A trial's start, in seconds after the cue.
        tmax: Its end. The task lasts about 4 s.
        preprocess: Steps from `keras_biosig.dsp`, applied to each whole run before it is cut.

    Returns:
        Trials of shape `(about 15 per run, 64, round((tmax - tmin) * 160))`, in microvolts unless standardised.

    Examples:
        >>> import keras_biosig as kb
        >>> steps = [kb.dsp.Butterworth((4, 40))]
        >>> kb.datasets.load_physionet_mi(subjects=1, preprocess=steps).shape  # doctest: +SKIP
        (45, 64, 480)
    """
    cutter = Cues(_SFREQ, tmin, tmax, preprocess, _CHANNELS)
    runs = chosen_numbers("runs", runs, range(3, 15))
    pattern = rf"s(?!000)(0\d\d|10\d)r({'|'.join(f'{run:02}' for run in runs)})[.]edf"
    chosen = numbered_subjects(subjects, path, _NAME, pattern, _SUBJECTS, _URL)
    origins = {f"s{subject:03}r{run:02}.edf": (subject, run) for subject in chosen for run in runs}
    files = locate(path, _NAME, pattern, origins, _fetch)

    resampled: list[int] = []
    recordings = (
        _read_run(cutter, files[name], *origins[name], resampled) for name in progress(origins, "Reading")
    )
    trials = cutter.cut(recordings, _CHANNELS, "PhysioNet motor imagery (Schalk et al.)")
    if resampled:
        warnings.warn(
            f"Resampled subject(s) {', '.join(map(str, dict.fromkeys(resampled)))} from {_ODD_SFREQ} to "
            f"{_SFREQ} Hz. Many studies leave them out; `subjects` can.",
            stacklevel=2,
        )
    return trials


def _fetch(folder: Path, missing: list[str]) -> None:
    checksums = _checksums()
    for name in progress(missing, f"Downloading {_NAME}"):
        stem = Path(name).stem.upper()
        relative = f"{stem[:4]}/{stem}.edf"
        download(_URL + relative, folder / relative, checksums[relative])


def _checksums() -> dict[str, str]:
    words = resources.files("mne").joinpath("data", "eegbci_checksums.txt").read_text("utf-8").split()
    return dict(zip(words[::2], words[1::2], strict=True))


def _read_run(cutter: Cues, file: DataFile, subject: int, run: int, resampled: list[int]) -> Run:
    raw = file.read(read_raw)
    order = checks.channel_order(_CHANNELS, [name.rstrip(".") for name in raw.ch_names], str(file))
    signals = raw.get_data(order) * 1e6
    recorded = np.flatnonzero((np.abs(signals) > 1e-6).any(axis=0))
    if not len(recorded):
        raise ValueError(f"{file} holds only zeros.")
    signals = signals[:, : recorded[-1] + 1]
    if raw.info["sfreq"] == _ODD_SFREQ:
        from scipy.signal import resample_poly

        signals = resample_poly(signals, _SFREQ, _ODD_SFREQ, axis=1, padtype="mean")
        resampled.append(subject)
    elif raw.info["sfreq"] != _SFREQ:
        raise ValueError(f"{file} must be at {_SFREQ} or {_ODD_SFREQ} Hz. Found {raw.info['sfreq']:g} Hz.")
    labels = _LABELS[run]
    marks = [mark for mark in raw.annotations if mark["description"] in labels]
    if not marks:
        raise ValueError(f"{file} has no T1 or T2 annotations, which mark the cues.")
    cues = [
        (round(mark["onset"] * _SFREQ), labels[mark["description"]], f"S{subject:03}R{run:02}/{number:02}")
        for number, mark in enumerate(marks, start=1)
    ]
    return cutter.run(signals, cues, subject, session=1, run=run)
