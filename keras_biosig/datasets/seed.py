"""SEED: EEG of people who watched film clips, from Shanghai Jiao Tong University."""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig.datasets.files import chosen_numbers, locate_licensed
from keras_biosig.datasets.files.search import DataFile, lower_name
from keras_biosig.datasets.simulated.marking import name_of
from keras_biosig.dsp.montages import SEED_CHANNELS
from keras_biosig.io.formats.mat import open_mat
from keras_biosig.trials import Trials
from keras_biosig.trials.cutting import Preprocessing, drain

_NAME = "seed"
_ACCESS = (
    "SEED is never downloaded for you: apply at https://bcmi.sjtu.edu.cn/home/seed/, "
    "then pass its Preprocessed_EEG folder as `path`."
)
_RECORDING = r"([1-9]|1[0-5])_\d{8}[.]mat"
SFREQ = 200
SUBJECTS = range(1, 16)
_SESSIONS = range(1, 4)
_LABELS = {-1: "negative", 0: "neutral", 1: "positive"}
CLIP_CODES = (1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1)


def load_seed(
    path: PathLike | None = None,
    subjects: Any = None,
    sessions: int | Iterable[int] | None = None,
    window: float | None = None,
    step: float | None = None,
    *,
    preprocess: Any = (),
) -> Trials:
    """Loads EEG during `negative`, `neutral` and `positive` film clips, by Zheng and Lu.

    A trial's `source` names its file and its clip: `"1_20131027/01"`. Clips last 185 to 265 s, and a subject's
    three sessions take about 0.5 GB. See https://doi.org/10.1109/TAMD.2015.2431497.

    Ask the creators for the data at <https://bcmi.sjtu.edu.cn/home/seed/>. Fewer than three files for a subject
    give a warning, because that may shift the numbers of the sessions.

    Args:
        path: A zip, a folder or a parent of either, with the files of `Preprocessed_EEG` (`1_20131027.mat`) in
            MATLAB's v5 or v7.3 format. Without `label.mat` the clips get their published labels. None looks in
            `$KERAS_BIOSIG_DATA/seed`, then in the cache. Nothing is downloaded.
        subjects: A number from 1 to 15, or several. None takes those on disk.
        sessions: A number from 1 to 3, or several: a subject's files in date order. None takes those on disk.
        window: The length of a window in seconds, cut lazily from whole clips. None gives one trial for each clip,
            with each clip's end cropped to the length of the shortest.
        step: The seconds between window starts. Defaults to `window`.
        preprocess: Steps from `keras_biosig.dsp`, applied to each whole clip.

    Returns:
        Trials of shape `(15 per session, 62, 37001)`, or their windows, at 200 Hz, in microvolts unless
        standardised.

    Examples:
        >>> import tempfile, keras_biosig as kb
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     trials = kb.datasets.load_seed(kb.datasets.write_simulated("seed", folder), sessions=1)
        >>> trials.shape, trials.classes.tolist()
        ((15, 62, 800), ['negative', 'neutral', 'positive'])
    """
    steps = Preprocessing(SFREQ, preprocess, SEED_CHANNELS)
    if window is None and step is not None:
        raise ValueError(f"`step` needs a `window`. Received: step={step!r}")
    for name, seconds in (("window", window), ("step", step)):
        if seconds is not None:
            checks.positive_float(name, seconds)
    chosen = [] if subjects is None else chosen_numbers("subjects", subjects, SUBJECTS)
    days = [] if sessions is None else chosen_numbers("sessions", sessions, _SESSIONS)
    pattern = rf"{_RECORDING}|label[.]mat"
    found = locate_licensed(path, _NAME, pattern, partial(_required, chosen), _ACCESS, _role)
    labels = _read_labels(found.get("label.mat"))
    dated = _by_subject(found)
    files: dict[tuple[int, int], DataFile] = {}
    for subject in chosen or sorted(dated):
        own = [found[name] for name in dated[subject]]
        files |= {(subject, day): own[day - 1] for day in _checked_days(days, subject, own)}

    clips: list[np.ndarray] = []
    rows = []
    for (subject, day), file in progress(files.items(), "Reading"):
        clips += _read_clips(file, len(labels), steps)
        stem = file.name.partition(".")[0]
        rows += [(label, subject, day, f"{stem}/{index + 1:02}") for index, label in enumerate(labels)]
    y, people, session, source = zip(*rows, strict=True)
    details: dict[str, Any] = {
        "channel_names": SEED_CHANNELS,
        "subject": people,
        "session": session,
        "source": source,
        "unit": steps.unit,
        "preprocess": steps.steps,
        "name": name_of(files.values(), "SEED", "Zheng and Lu"),
    }
    if window is None:
        return Trials(drain(clips), y, SFREQ, **details)
    return Trials.from_recordings(clips, y, SFREQ, window, step, **details)


def _role(file: DataFile) -> str:
    """SEED's folders of features repeat the recordings' file names, so those are filed under their path."""
    place = PurePosixPath((file.member or file.path.as_posix()).replace("\\", "/"))
    return str(place) if place.parent.name.lower().startswith("extractedfeatures") else lower_name(file)


def _by_subject(names: Iterable[str]) -> dict[int, list[str]]:
    """Each subject's file names, in date order."""
    dated: dict[int, list[str]] = {}
    for name in sorted(names):
        if match := re.fullmatch(_RECORDING, name):
            dated.setdefault(int(match[1]), []).append(name)
    return dated


def _required(subjects: list[int], found: Collection[str]) -> list[str]:
    held = _by_subject(found)
    if not subjects and not held:
        return ["<subject>_<date>.mat"]
    return [f"{subject}_<date>.mat" for subject in subjects if subject not in held]


def _checked_days(days: list[int], subject: int, files: list[DataFile]) -> Iterable[int]:
    held = f"Subject {subject} has {len(files)} file(s) for SEED's 3 sessions: {', '.join(map(str, files))}."
    if len(files) > len(_SESSIONS):
        raise ValueError(f"{held} Give a `path` without the others.")
    if days and max(days) > len(files):
        raise FileNotFoundError(f"{held} There is none for session {max(days)}.")
    if len(files) < len(_SESSIONS):
        warnings.warn(f"{held} They are numbered from 1 by date, whichever are missing.", stacklevel=3)
    return days or range(1, len(files) + 1)


def _read_labels(file: DataFile | None) -> list[str]:
    if file is None:
        return [_LABELS[code] for code in CLIP_CODES]
    with file.on_disk() as path, open_mat(path) as arrays:
        codes = arrays.numbers("label").ravel()
    if not len(codes) or not np.isin(codes, list(_LABELS)).all():
        raise ValueError(
            f"`label` of {file} must be -1, 0 or 1 for each clip. Found {np.array2string(codes, threshold=15)}."
        )
    return [_LABELS[code] for code in codes]


def _read_clips(file: DataFile, n_clips: int, steps: Preprocessing) -> Iterator[np.ndarray]:
    with file.on_disk() as path, open_mat(path) as arrays:
        matches = (re.fullmatch(r".*eeg(\d+)", name) for name in arrays.names)
        numbered = sorted((int(match[1]), match[0]) for match in matches if match)
        if [number for number, _ in numbered] != list(range(1, n_clips + 1)):
            raise ValueError(
                f"{file} is cut short or is not from Preprocessed_EEG: it must hold one variable for each of "
                f"the {n_clips} labels, named like ww_eeg1. Found: {', '.join(arrays.names[:20]) or 'none'}."
            )
        for _, name in numbered:
            clip = arrays.numbers(name)
            if clip.ndim != 2 or len(clip) != len(SEED_CHANNELS) or not clip.size:
                raise ValueError(
                    f"`{name}` of {file} must be ({len(SEED_CHANNELS)}, samples). Found {clip.shape}."
                )
            yield steps.apply(clip).astype(np.float32, order="C")
