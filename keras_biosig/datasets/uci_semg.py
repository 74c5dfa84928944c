"""sEMG for Basic Hand Movements, from the UCI Machine Learning Repository."""

from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.datasets.files import chosen_subjects, locate
from keras_biosig.datasets.files._download import download
from keras_biosig.datasets.files.search import DataFile
from keras_biosig.datasets.simulated.marking import name_of
from keras_biosig.io.formats.mat import read_variables
from keras_biosig.trials import Trials

_NAME = "uci-semg"
_URL = "https://archive.ics.uci.edu/static/public/313/semg+for+basic+hand+movements.zip"
SFREQ = 500.0
GRASPS = ("cyl", "hook", "lat", "palm", "spher", "tip")
CHANNELS = ("ch1", "ch2")
N_SAMPLES = {1: 3000, 2: 2500}
# The subject and session of each file, by database.
FILES = {
    1: {f"{who}.mat": (who, "day_1") for who in ("female_1", "female_2", "female_3", "male_1", "male_2")},
    2: {f"male_{day}.mat": ("male", day) for day in ("day_1", "day_2", "day_3")},
}


def load_uci_semg(path: PathLike | None = None, database: int = 1, subjects: Any = None) -> Trials:
    """Loads forearm EMG of six grasps, recorded by Sapsanis, Georgoulas, Tzes and Lymberopoulos.

    The labels are `cyl`, `hook`, `lat`, `palm`, `spher` and `tip`. The signals are as published, at 500 Hz
    and with a DC offset. See https://doi.org/10.24432/C5TK53.

    Args:
        path: The zip as downloaded, the unpacked folder or a parent of either. None looks in
            `$KERAS_BIOSIG_DATA/uci-semg`, then in the cache, and then downloads the zip.
        database: 1 has the subjects `female_1` to `female_3`, `male_1` and `male_2`, with 30 trials of 6 s per
            grasp. 2 has the subject `male` in sessions `day_1` to `day_3`, with 100 trials of 5 s per grasp.
        subjects: A name or a list of names. None takes all that the path holds.

    Returns:
        Trials of shape `(900, 2, 3000)` for all of Database 1, or `(1800, 2, 2500)` for Database 2.

    Examples:
        >>> import keras_biosig as kb
        >>> kb.datasets.load_uci_semg(subjects="female_1").shape  # doctest: +SKIP
        (180, 2, 3000)
    """
    database = checks.one_of("database", database, FILES)
    origins = FILES[database]
    chosen = chosen_subjects(subjects, dict.fromkeys(subject for subject, _ in origins.values()))
    required = [name for who in chosen for name, (subject, _) in origins.items() if subject == who]
    files = locate(path, _NAME, _pattern(database), required, _fetch)

    signals: list[np.ndarray] = []
    rows: list[tuple[str, str, str, str]] = []
    for name in required or files:
        subject, session = origins[name]
        for grasp, trials in _read_grasps(files[name], N_SAMPLES[database]).items():
            signals.append(trials)
            # Sources are names, so that they stay distinct when separate loads are joined.
            stem = f"{Path(name).stem}/{grasp}"
            rows += [(grasp, subject, session, f"{stem}/{index + 1:03}") for index in range(len(trials))]
    y, subject_of, session_of, source_of = zip(*rows, strict=True)
    return Trials(
        np.concatenate(signals),
        y,
        SFREQ,
        CHANNELS,
        subject=subject_of,
        session=session_of,
        source=source_of,
        name=name_of(
            [files[name] for name in required or files],
            f"UCI sEMG Database {database}",
            "Sapsanis et al.",
            "EMG",
        ),
    )


def holds_database(path: PathLike | None, database: int) -> bool:
    """Whether `load_uci_semg` would find some of this database without a download."""
    try:
        return bool(locate(path, _NAME, _pattern(database)))
    except FileNotFoundError:
        return False


def _pattern(database: int) -> str:
    return "|".join(FILES[database]).replace(".", "[.]")


def _fetch(folder: Path, missing: list[str]) -> None:
    target = folder / f"{_NAME}.zip"
    if not target.exists():
        download(_URL, target)


def _read_grasps(file: DataFile, n_samples: int) -> dict[str, np.ndarray]:
    variables = file.read(read_variables, [f"{grasp}_{channel}" for grasp in GRASPS for channel in CHANNELS])
    for name, values in variables.items():
        if values.dtype.kind not in "iuf" or values.shape[1:] != (n_samples,) or not values.size:
            raise ValueError(
                f"`{name}` of {file} must be numbers of shape (trials, {n_samples}). "
                f"Found {values.dtype} of shape {values.shape}."
            )
    grasps = {}
    for grasp in GRASPS:
        first, second = (variables[f"{grasp}_{channel}"] for channel in CHANNELS)
        if len(first) != len(second):
            raise ValueError(
                f"{file} has {len(first)} trials in `{grasp}_ch1` but {len(second)} in `{grasp}_ch2`."
            )
        # MATLAB stores by column; windows are read along rows.
        grasps[grasp] = np.ascontiguousarray(np.stack([first, second], axis=1), dtype=np.float32)
    return grasps
