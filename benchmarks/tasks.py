"""The eight tasks on real recordings, with their folds. The data sets lie under $KERAS_BIOSIG_DATA."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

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
}
