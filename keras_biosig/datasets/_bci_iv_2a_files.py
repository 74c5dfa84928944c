"""Reading one session of BCI Competition IV 2a, from either format."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from keras_biosig.datasets.files.search import DataFile
from keras_biosig.io.formats.edf import read_raw
from keras_biosig.io.formats.mat import read_variables

SFREQ = 250
CHANNELS = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)
N_RECORDED = len(CHANNELS) + 3  # The last three are EOG.
N_TASK_RUNS = 6
CUE_DELAY = 500
# GDF event codes. The cue of class 1 to 4 is TRIAL_START plus the class.
TRIAL_START, UNKNOWN_CUE, REJECTED, RUN_START = 768, 783, 1023, 32766
_CLASSES = (1, 2, 3, 4)


class TaskRun(NamedTuple):
    """Signals `(channels, samples)` in microvolts, and each trial's cue sample, class and artefact mark."""

    signals: np.ndarray
    cues: np.ndarray
    classes: np.ndarray
    rejected: np.ndarray


def read_mat(file: DataFile) -> list[TaskRun]:
    data = file.read(read_variables, ["data"])["data"]
    try:
        # The runs before these record eye movements: three, but one in A04T.
        runs = [_mat_run(cell) for cell in data.ravel()[-N_TASK_RUNS:]]
    except (ValueError, TypeError) as error:
        raise ValueError(f"`data` of {file} does not hold the runs of BCI IV 2a: {error}") from None
    runs = [run for run in runs if len(run.cues)]
    if not runs:
        raise ValueError(f"{file} holds no trials.")
    return runs


def _mat_run(cell: Any) -> TaskRun:
    names = ("X", "fs", "trial", "y", "artifacts")
    if not set(names) <= set(cell.dtype.names or ()):
        raise ValueError(f"each must be a struct with the fields {', '.join(names)}.")
    signals, sfreq, starts, classes, rejected = (np.asarray(cell[name].item(), float) for name in names)
    if signals.shape[1:] != (N_RECORDED,) or sfreq.item() != SFREQ:
        raise ValueError(
            f"`X` must be (samples, {N_RECORDED}) at {SFREQ} Hz. Found {signals.shape} at {sfreq.item():g} Hz."
        )
    if not starts.size == classes.size == rejected.size:
        raise ValueError(
            f"`trial`, `y` and `artifacts` have {starts.size}, {classes.size} and {rejected.size} entries."
        )
    if not np.isin(classes, _CLASSES).all():
        raise ValueError(f"`y` must be classes from 1 to 4. Found {np.unique(classes)}.")
    if not ((starts >= 1) & (starts <= len(signals))).all():
        raise ValueError(f"`trial` must be sample numbers from 1 to {len(signals)}.")
    cues = starts.ravel().astype(int) - 1 + CUE_DELAY
    return TaskRun(signals.T[: len(CHANNELS)], cues, classes.ravel().astype(int), rejected.ravel() != 0)


def read_gdf(file: DataFile, labels: DataFile | None) -> Iterator[TaskRun]:
    raw = file.read(read_raw)
    if len(raw.ch_names) != N_RECORDED or not np.isclose(raw.info["sfreq"], SFREQ):
        raise ValueError(
            f"{file} must have {N_RECORDED} channels at {SFREQ} Hz. "
            f"Found {len(raw.ch_names)} at {raw.info['sfreq']:g} Hz."
        )
    samples = np.round(raw.annotations.onset * SFREQ).astype(int)
    codes = np.array([int(code) for code in raw.annotations.description], dtype=int)
    is_cue = np.isin(codes - TRIAL_START, _CLASSES) | (codes == UNKNOWN_CUE)
    cues, classes, starts = samples[is_cue], codes[is_cue] - TRIAL_START, samples[codes == TRIAL_START]
    if not len(cues) or len(cues) != len(starts):
        raise ValueError(
            f"{file} is cut short or damaged: its events are {len(starts)} trial starts and {len(cues)} cues."
        )
    if UNKNOWN_CUE in codes:
        classes = _read_labels(labels, len(cues), file)
    rejected = np.isin(starts, samples[codes == REJECTED])
    bounds = np.unique([0, *samples[codes == RUN_START], raw.n_times])
    for first, stop in pairwise(bounds):
        inside = (first <= cues) & (cues < stop)
        if inside.any():
            signals = raw.get_data(np.arange(len(CHANNELS)), first, stop) * 1e6
            yield TaskRun(signals, cues[inside] - first, classes[inside], rejected[inside])


def _read_labels(labels: DataFile | None, n_cues: int, recording: DataFile) -> np.ndarray:
    if labels is None:
        raise FileNotFoundError(f"{recording} hides its classes, and no label file was found for it.")
    classes = labels.read(read_variables, ["classlabel"])["classlabel"].ravel()
    if classes.dtype.kind not in "iuf" or len(classes) != n_cues or not np.isin(classes, _CLASSES).all():
        raise ValueError(
            f"`classlabel` of {labels} must be a class from 1 to 4 for each of the {n_cues} cues in {recording}. "
            f"Found {len(classes)} values: {np.array2string(classes, threshold=8)}"
        )
    return classes.astype(int)
