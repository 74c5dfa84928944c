"""The SAM-40 data set of four mental tasks."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig.datasets.files import chosen_numbers, locate_licensed
from keras_biosig.datasets.files.search import DataFile
from keras_biosig.io.formats.mat import read_variables
from keras_biosig.trials import Trials
from keras_biosig.trials.cutting import Cues, Run

_NAME = "sam40"
_TASKS = ("arithmetic", "mirror_image", "relax", "stroop")
PATTERN = rf"({'|'.join(_TASKS)})_sub_([1-9]|[1-3]\d|40)_trial[1-3][.]mat"
_ACCESS = (
    "SAM-40 is not downloaded for you. Get it through https://doi.org/10.1016/j.dib.2021.107772, and pass the "
    "folder or zip that holds filtered_data as `path`."
)
_SFREQ = 128
_SECONDS = 25
_SUBJECTS = range(1, 41)
_VARIABLE = "Clean_data"
_CHANNELS = (
    *("Cz", "Fz", "Fp1", "F7", "F3", "FC1", "C3", "FC5", "FT9", "T7", "CP5", "CP1", "P3", "P7", "PO9", "O1"),
    *(
        "Pz",
        "Oz",
        "O2",
        "PO10",
        "P8",
        "P4",
        "CP2",
        "CP6",
        "T8",
        "FT10",
        "FC6",
        "C4",
        "FC2",
        "F4",
        "F8",
        "Fp2",
    ),
)


def load_sam40(path: PathLike | None = None, subjects: Any = None, *, preprocess: Any = ()) -> Trials:
    """Loads EEG during four mental tasks, by Ghosh and colleagues.

    Each subject has one session, with three recordings each of `arithmetic`, `mirror_image`, `relax` and `stroop`.
    A trial is one file of the creators' filtered release, and its `source` names it: `"Relax_sub_1_trial2"`.
    See https://doi.org/10.1016/j.dib.2021.107772.

    Download the recordings through the link in that paper, and pass the folder or zip that holds `filtered_data`.
    The raw release is not read, and each subject needs all twelve files.

    Args:
        path: A zip, the unpacked folder or a parent of either. None looks in `$KERAS_BIOSIG_DATA/sam40`, then in
            the cache. Nothing is downloaded.
        subjects: A number from 1 to 40, or several. None takes those on disk.
        preprocess: Steps from `keras_biosig.dsp`, applied to each recording from its start.

    Returns:
        Trials of shape `(12 * subjects, 32, 3200)` at 128 Hz, in microvolts unless standardised.

    Examples:
        >>> import keras_biosig as kb
        >>> kb.datasets.load_sam40("sam40", subjects=[1, 2]).windows(5.0).shape  # doctest: +SKIP
        (120, 32, 640)
    """
    cutter = Cues(_SFREQ, 0, _SECONDS, preprocess, _CHANNELS)
    chosen = [] if subjects is None else chosen_numbers("subjects", subjects, _SUBJECTS)

    def origins(found: Collection[str]) -> dict[str, tuple[int, str]]:
        on_disk = {int(match[2]) for name in found if (match := re.fullmatch(PATTERN, name))}
        return {
            f"{task}_sub_{subject}_trial{trial}.mat": (subject, task)
            for subject in chosen or sorted(on_disk)
            for task in _TASKS
            for trial in (1, 2, 3)
        }

    files = locate_licensed(path, _NAME, PATTERN, origins, _ACCESS, _key)
    wanted = origins(files)
    if not wanted:
        raise FileNotFoundError(f"Found only the raw release of {_NAME}. {_ACCESS}")
    runs = (_read_recording(cutter, files[name], *wanted[name]) for name in progress(wanted, "Reading"))
    return cutter.cut(runs, _CHANNELS, "SAM-40 (Ghosh et al.)")


def _key(file: DataFile) -> str:
    """Keeps the raw release's files apart, should they have the same names as the filtered ones."""
    folders = re.split(r"[/\\]", file.member or str(file.path))[:-1]
    is_raw = bool(folders) and folders[-1].lower().startswith("raw_data")
    return "raw_data/" * is_raw + file.name.lower()


def _read_recording(cutter: Cues, file: DataFile, subject: int, task: str) -> Run:
    signals = file.read(read_variables, [_VARIABLE])[_VARIABLE]
    shape = (len(_CHANNELS), _SECONDS * _SFREQ)
    if signals.shape != shape or signals.dtype.kind not in "iuf":
        raise ValueError(
            f"`{_VARIABLE}` of {file} must be real numbers of shape {shape}. "
            f"Found {signals.dtype} of shape {signals.shape}."
        )
    if not np.isfinite(signals).all():
        raise ValueError(f"{file} has missing or infinite samples.")
    return cutter.run(signals, [(0, task, file.name.rpartition(".")[0])], subject, session=1)
