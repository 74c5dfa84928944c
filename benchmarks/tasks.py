"""The thirteen tasks on real recordings, with their folds. The data sets lie under $KERAS_BIOSIG_DATA."""

import itertools
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.io import loadmat

import keras_biosig as kb
from keras_biosig.evaluation.splits import make_folds
from keras_biosig.trials import session_ids


class Fold(NamedTuple):
    train: kb.Trials
    #: For each tested session, the windows to calibrate on without their labels, and those to score.
    tests: list[tuple[kb.Trials, kb.Trials]]


class Task(NamedTuple):
    folds: Callable[[], Iterator[Fold]]
    #: All that `auto` is told.
    settings: dict[str, bool]
    #: The arguments of `Decoder` for the network that suits the task.
    network: dict[str, Any]
    #: pyRiemann's bands, or None for LibEMG.
    peer_bands: list[tuple[float, float]] | None = None
    metric: str = "accuracy"


def folder(name: str) -> Path:
    return Path(os.environ["KERAS_BIOSIG_DATA"], name)


def sessions(trials: kb.Trials) -> list[tuple[kb.Trials, kb.Trials]]:
    ids = session_ids(trials)
    return [(trials[ids == number],) * 2 for number in np.unique(ids)]


def people(trials: kb.Trials) -> Iterator[kb.Trials]:
    return (trials[trials.subject == subject].compact() for subject in np.unique(trials.subject))


def new_people(trials: kb.Trials) -> Iterator[Fold]:
    for subjects in np.array_split(np.unique(trials.subject), 3):
        tested = np.isin(trials.subject, subjects)
        yield Fold(trials[~tested], sessions(trials[tested]))


def grasps() -> Iterator[Fold]:
    trials = kb.datasets.load_uci_semg(folder("uci-semg"))
    for fold in make_folds(trials, "trial", per_subject=True, n_splits=5, test_size=0.3, seed=0):
        yield Fold(trials[fold.train], sessions(trials[fold.test]))


def armband() -> Iterator[Fold]:
    layout = {
        "pattern": "{subject}/{session}/classe_{label}.dat",
        "sfreq": 200,
        "dtype": "int16",
        "n_channels": 8,
    }
    trials = kb.read_trials(
        folder("myo-armband"), 0.26, 0.025, labels=lambda number: int(number) % 7, **layout
    )
    # The data set's paper leaves this person out.
    for own in people(trials[trials.subject != "Male15"]):
        yield Fold(own[own.session == "training0"], sessions(own[own.session != "training0"]))


def turned_band() -> Iterator[Fold]:
    pattern = "subject{subject}/{session}/R_{}_C_{label}.csv"
    for own in people(kb.read_trials(folder("electrode-shift"), 0.2, 0.05, pattern=pattern, sfreq=200)):
        training, first = own.session == "training", np.char.find(own.source, "trial_1/R_0_") >= 0
        yield Fold(own[training], [(own[first], own[~training & ~first])])


def imagery() -> Iterator[Fold]:
    steps = [kb.dsp.Butterworth((4, 40))]
    return new_people(kb.datasets.load_physionet_mi(folder("physionet-mi"), preprocess=steps))


def arithmetic() -> Iterator[Fold]:
    return new_people(
        kb.datasets.load_mental_arithmetic(folder("mental-arithmetic")).resample(125).windows(4)
    )


def mental_states() -> Iterator[Fold]:
    return new_people(kb.datasets.load_sam40(folder("sam40")).windows(5))


def ssvep() -> Iterator[Fold]:
    return new_people(
        kb.read_trials(folder("ssvep"), pattern="subject{subject}/{session}_raw.fif", tmin=2, tmax=5)
    )


def p300() -> Iterator[Fold]:
    trials = kb.read_trials(
        folder("muse-p300"),
        pattern="subject{subject}/session{session}/{}.csv",
        events={1: "common", 2: "rare"},
        tmax=0.8,
        preprocess=[kb.dsp.Butterworth((1, 30))],
    )
    for session in np.unique(trials.session):
        yield Fold(trials[trials.session == session], sessions(trials[trials.session != session]))


def from_arrays(path: Path) -> kb.Trials:
    with np.load(path) as arrays:
        return kb.Trials(arrays["X"], arrays["y"], float(arrays["sfreq"]), unit="uV")


def slow_potentials() -> Iterator[Fold]:
    train, test = (from_arrays(folder("slow-potentials") / f"{side}.npz") for side in ("train", "test"))
    yield Fold(train, sessions(test))


def flashing_codes() -> Iterator[Fold]:
    for trials in map(from_arrays, sorted(folder("code-vep").glob("*.npz"))):
        yield Fold(trials[:80], sessions(trials[80:]))


def envelopes() -> Iterator[Fold]:
    """A window has the movement and the repetition of its last sample."""
    for path in sorted(folder("ninapro-glove").glob("*.mat")):
        arrays = loadmat(path)
        windows = kb.Trials.from_recordings([arrays["emg"].T], [0], 100, 0.4, 0.05)
        ends = np.round(windows.onset * 100).astype(int) + windows.n_samples - 1
        movement, repetition = (
            arrays[name].ravel()[ends].astype(int) for name in ("restimulus", "rerepetition")
        )
        windows.y, windows.classes, windows.source = movement, np.arange(1, 13), 100 * movement + repetition
        tested = np.isin(repetition, (2, 5, 7))
        yield Fold(windows[(movement > 0) & ~tested], sessions(windows[(movement > 0) & tested]))


def month() -> Iterator[Fold]:
    pattern = "sub{subject}/day{session}/D{}M{label}T{}.csv"
    trials = kb.read_trials(folder("myo-month"), 0.25, 0.05, pattern=pattern, sfreq=200)
    day, first = trials.session.astype(int), np.char.endswith(trials.source, "T1.csv")
    tests = [
        (trials[(day == later) & first], trials[(day == later) & ~first]) for later in np.unique(day)[1:]
    ]
    yield Fold(trials[day == 1], tests)


def steady_windows(session: Path) -> kb.Trials:
    """Those that lie half a second or more from every change of cue."""
    holds, cues = [], []
    for path in sorted(session.glob("*.txt")):
        rows = pd.read_csv(path, header=None).dropna().to_numpy()
        edges = [0, *np.flatnonzero(np.diff(rows[:, 8])) + 1, len(rows)]
        for start, stop in itertools.pairwise(edges):
            hold = rows[start + 100 * (start > 0) : max(0, stop - 100 * (stop < len(rows)))]
            if len(hold) >= 50:
                holds.append(hold[:, :8].T)
                cues.append(int(hold[0, 8]))
    return kb.Trials.from_recordings(holds, cues, 200, 0.25, 0.05)


def next_session() -> Iterator[Fold]:
    for first in sorted(folder("myo-streams").glob("*-1")):
        yield Fold(steady_windows(first), sessions(steady_windows(first.with_name(f"{first.name[:-1]}2"))))


ALIGN, SINC = {"align": True}, {"model": "fb_sinc_shallownet"}
# Its 300 epochs suit 126 trials. On thousands of overlapping windows it gets about 500 updates.
SHORT_CNN = {"model": "multichannel_cnn", "model_args": {"order": 6, "n_fft": 64}}
RHYTHMS = [(1, 4), (4, 8), (8, 13), (13, 20), (20, 30), (30, 45)]
TASKS = {
    "grasps": Task(grasps, {}, {"model": "multichannel_cnn"}),
    "armband": Task(armband, {}, SHORT_CNN | {"epochs": 3}),
    "turned_band": Task(turned_band, {"ring": True}, SHORT_CNN | {"epochs": 10}),
    "imagery": Task(imagery, ALIGN, SINC, [(8, 13), (13, 30)]),
    "arithmetic": Task(arithmetic, ALIGN, SINC, RHYTHMS),
    "mental_states": Task(mental_states, ALIGN, SINC, RHYTHMS),
    "ssvep": Task(ssvep, ALIGN, SINC, [(low, low + 2) for low in range(8, 44, 2)]),
    "p300": Task(p300, {}, {"model": "eegnet", "epochs": 60, "class_weight": "balanced"}, [], "auc"),
    "slow_potentials": Task(slow_potentials, {}, {"model": "eegnet", "epochs": 60}, [], "balanced"),
    "flashing_codes": Task(flashing_codes, {}, {"model": "eegnet", "epochs": 60}, [], "balanced"),
    "envelopes": Task(envelopes, {}, SHORT_CNN | {"epochs": 3}, None, "balanced"),
    "month": Task(month, {"ring": True}, SHORT_CNN | {"epochs": 20}, None, "balanced"),
    "next_session": Task(
        next_session, {"class_weight": "balanced"}, SHORT_CNN | {"epochs": 3}, None, "balanced"
    ),
}
