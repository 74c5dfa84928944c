"""Simulated files in the formats of public data sets, for running without the recordings."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig.datasets import bci_iv_2a, deap, uci_semg
from keras_biosig.datasets import seed as seed_set
from keras_biosig.datasets._bci_iv_2a_files import N_TASK_RUNS
from keras_biosig.datasets.files import chosen_numbers
from keras_biosig.datasets.simulated import EEGSource, emotiv, simulate_emg
from keras_biosig.datasets.simulated import _formats as formats
from keras_biosig.dsp.montages import SEED_CHANNELS

_SECONDS = 4.0
# Two of the windows that give the GTCC paper's 240 x 13 matrix.
_EMOTIV_SECONDS = 35.0
_DEAP_WRITERS = {
    "python2": (formats.write_python2_pickle, "dat"),
    "python3": (formats.write_python3_pickle, "dat"),
    "mat": (formats.write_mat_v5, "mat"),
}
_SEED_WRITERS = {"v5": formats.write_mat_v5, "v7.3": formats.write_mat_v73}
_SEED_DATES = ("20000101", "20000108", "20000115")


class _Request(NamedTuple):
    folder: Path
    file_format: str
    n_trials: int
    duration: float
    seed: int

    def trials_in_each(self, count: int, parts: str) -> int:
        if self.n_trials % count:
            raise ValueError(f"`n_trials` must be a multiple of {count}, {parts}. Received: {self.n_trials}")
        return self.n_trials // count


def write_simulated(
    dataset: str,
    folder: PathLike,
    file_format: str | None = None,
    subjects: Any = 1,
    *,
    n_trials: int | None = None,
    duration: float | None = None,
    seed: int = 0,
) -> Path:
    """Writes every session of some simulated subjects, for the loader of that data set.

    The classes are easy to tell apart; of DEAP's ratings, valence and arousal have an effect. Each file is
    marked inside, so that trials loaded from it are named as simulated. A file without the mark is never
    replaced.

    Args:
        dataset: `"deap"`, `"seed"`, `"bci_iv_2a"`, `"uci_semg"`, or `"emotiv"`: the six states of the GTCC
            paper as EmotivPRO exports, with a `manifest.csv` for `keras_biosig.read_trials`.
        folder: Where to write. It is made if need be.
        file_format: For DEAP, `"python2"` or `"python3"` pickles, or `"mat"`. For SEED, `"v5"` or `"v7.3"`.
            For 2a, `"mat"` or `"gdf"`. For UCI, `"mat"`. For Emotiv, `"csv"`. None takes the first.
        subjects: A number that the data set has, or several. UCI's 1 to 5 are the people of Database 1,
            and 6 is the one of Database 2.
        n_trials: The number of trials in a session. None takes 40 for DEAP, 15 for SEED, and 24 for the others,
            which need a multiple of 6.
        duration: Seconds in a DEAP trial after its baseline, in the shortest SEED clip, or in an Emotiv
            recording. None takes 4, or 35 for Emotiv. The timing of 2a and UCI is fixed.
        seed: Fixes the signals, which are the same in each format.

    Returns:
        The folder.

    Examples:
        >>> import tempfile, keras_biosig as kb
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = kb.datasets.write_simulated("deap", folder, "mat", subjects=[1, 2], n_trials=4)
        ...     trials = kb.datasets.load_deap(folder)
        >>> trials.shape, trials.name
        ((8, 32, 512), 'simulated EEG in the format of DEAP')
    """
    # The writer, formats, subjects, and the usual trials and seconds. Seconds are 0 where the timing is fixed.
    layouts = {
        "deap": (_write_deap, list(_DEAP_WRITERS), deap.SUBJECTS, 40, _SECONDS),
        "seed": (_write_seed, list(_SEED_WRITERS), seed_set.SUBJECTS, 15, _SECONDS),
        "bci_iv_2a": (_write_bci_iv_2a, ["mat", "gdf"], bci_iv_2a.SUBJECTS, 24, 0.0),
        "uci_semg": (_write_uci_semg, ["mat"], range(1, 7), 24, 0.0),
        "emotiv": (_write_emotiv, ["csv"], emotiv.SUBJECTS, 24, _EMOTIV_SECONDS),
    }
    write, file_formats, known, usual_trials, seconds = layouts[checks.one_of("dataset", dataset, layouts)]
    if not isinstance(folder, str | os.PathLike) or Path(folder).expanduser().is_file():
        raise ValueError(f"`folder` must be the path of a folder. Received: {folder!r}")
    if duration is not None and not seconds:
        raise ValueError(
            f"`duration` must be None for {dataset}, whose timing is fixed. Received: {duration!r}"
        )
    if duration is not None and checks.positive_float("duration", duration) < 0.1:
        raise ValueError(f"`duration` must be at least 0.1 s. Received: {duration!r}")
    request = _Request(
        Path(folder).expanduser(),
        file_formats[0] if file_format is None else checks.one_of("file_format", file_format, file_formats),
        usual_trials if n_trials is None else checks.positive_int("n_trials", n_trials),
        duration or seconds,
        checks.positive_int("seed", seed, minimum=0),
    )
    for subject in progress(chosen_numbers("subjects", subjects, known), "Writing"):
        write(request, subject)
    return request.folder


def _write_deap(request: _Request, subject: int) -> None:
    rng = np.random.default_rng([request.seed, subject])
    # The four classes are the pairs of low or high valence and arousal.
    source = EEGSource(deap.N_RECORDED, 4, deap.SFREQ)
    targets = rng.permutation(np.arange(request.n_trials) % 4)
    high = np.column_stack([targets % 2, targets // 2, rng.integers(2, size=(request.n_trials, 2))])
    ratings = np.round(5 + (2 * high - 1) * rng.uniform(0.1, 4, high.shape), 2)
    n_samples = deap.BASELINE_SAMPLES + round(request.duration * deap.SFREQ)
    data = np.array([source.trial(target, n_samples, rng) for target in targets])
    write, suffix = _DEAP_WRITERS[request.file_format]
    write(request.folder / f"s{subject:02}.{suffix}", {"labels": ratings, "data": data})


def _write_seed(request: _Request, subject: int) -> None:
    rng = np.random.default_rng([request.seed, subject])
    source = EEGSource(len(SEED_CHANNELS), 3, seed_set.SFREQ)
    write = _SEED_WRITERS[request.file_format]
    codes = np.resize(seed_set.CLIP_CODES, request.n_trials)
    # As in the originals, clips differ in length by up to two fifths.
    lengths = [round(request.duration * seed_set.SFREQ * (1 + index % 5 / 10)) for index in range(len(codes))]
    write(request.folder / "label.mat", {"label": codes[None]})
    for date in _SEED_DATES:
        clips = {
            f"sim_eeg{index + 1}": source.trial(code + 1, lengths[index], rng)
            for index, code in enumerate(codes)
        }
        write(request.folder / f"{subject}_{date}.mat", clips)


def _write_uci_semg(request: _Request, subject: int) -> None:
    n_grasps = len(uci_semg.GRASPS)
    request.trials_in_each(n_grasps, "the grasps")
    database = 1 if subject <= len(uci_semg.FILES[1]) else 2
    names = [list(uci_semg.FILES[1])[subject - 1]] if database == 1 else list(uci_semg.FILES[2])
    trials = simulate_emg(
        request.n_trials * len(names),
        n_channels=len(uci_semg.CHANNELS),
        n_classes=n_grasps,
        duration=uci_semg.N_SAMPLES[database] / uci_semg.SFREQ,
        sfreq=uci_semg.SFREQ,
        seed=int(np.random.default_rng([request.seed, subject]).integers(2**31)),
    )
    for day, name in enumerate(names):
        variables = {
            f"{grasp}_{channel}": trials.X[trials.targets == target, row][day :: len(names)].astype(float)
            for target, grasp in enumerate(uci_semg.GRASPS)
            for row, channel in enumerate(uci_semg.CHANNELS)
        }
        formats.write_mat_v5(request.folder / f"Database {database}" / name, variables)


def _write_emotiv(request: _Request, subject: int) -> None:
    n_repeats = request.trials_in_each(len(emotiv.STATES), "the states")
    emotiv.write_subject(request.folder, subject, n_repeats, request.duration, request.seed)


def _write_bci_iv_2a(request: _Request, subject: int) -> None:
    from keras_biosig.datasets.simulated._bci_iv_2a import (
        write_sessions,  # Needs scipy.signal: slow to import.
    )

    per_run = request.trials_in_each(N_TASK_RUNS, "the runs of a session")
    write_sessions(request.folder, request.file_format, subject, per_run, request.seed)
