"""A user's Emotiv recordings, in place of the GTCC paper's private ones."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._files import PathLike
from keras_biosig.datasets import mental_arithmetic
from keras_biosig.datasets._marking import name_of
from keras_biosig.datasets._search import DataFile, find_files
from keras_biosig.datasets._subjects import chosen_subjects
from keras_biosig.datasets._write_emotiv import CHANNELS, SFREQ
from keras_biosig.io.trials import read_trials
from keras_biosig.io.trials_files import recordings_in
from keras_biosig.trials import Trials


def load_emotiv(path: PathLike, subjects: Any, window: float, duration: float | None) -> Trials:
    """Windows that do not overlap, from the first `duration` seconds of each recording.

    Raises:
        FileNotFoundError: If `path` does not exist, or holds the mental arithmetic recordings and no manifest.
    """
    root = Path(path).expanduser()
    if not root.exists() or _holds_stand_in(root):
        raise FileNotFoundError(f"Found no manifest of Emotiv recordings at {root}.")
    try:
        trials = read_trials(root, window, channels=CHANNELS, resample=SFREQ)
    except FileNotFoundError as error:
        # A manifest with a wrong line is no reason to look for the stand-in.
        raise ValueError(str(error)) from None
    with recordings_in(root, labelled=False) as entries:
        trials.name = name_of(
            [DataFile(entry.path) for entry in entries], "Emotiv recordings", str(trials.name)
        )

    kept = np.full(len(trials), True) if duration is None else trials.onset + window <= duration + 1 / SFREQ
    if subjects is not None:
        several = isinstance(subjects, Iterable) and not isinstance(subjects, str)
        names = trials.subject.astype(str)
        wanted = [str(subject) for subject in (subjects if several else [subjects])]
        kept &= np.isin(names, chosen_subjects(wanted, np.unique(names).tolist()))
    return trials[kept]


def _holds_stand_in(root: Path) -> bool:
    if root.is_file() and root.suffix.lower() != ".zip":
        return False
    return not any(root.glob("[Mm]anifest.*")) and bool(find_files(root, mental_arithmetic._PATTERN))
