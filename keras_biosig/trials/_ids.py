"""Numbers for the sessions, runs, sources and places that trials come from."""

import numpy as np

from keras_biosig.trials._container import Trials, positions


def group_ids(*columns: np.ndarray) -> np.ndarray:
    """Numbers the distinct combinations of values across columns, from 0."""
    codes = np.stack([np.unique(column, return_inverse=True)[1] for column in columns], axis=1)
    return np.unique(codes, axis=0, return_inverse=True)[1].reshape(-1)


def session_ids(trials: Trials) -> np.ndarray:
    """Numbers the sessions. Each subject counts their own."""
    return group_ids(trials.subject, trials.session)


def run_ids(trials: Trials) -> np.ndarray:
    """Numbers the runs. Each subject and session counts its own."""
    return group_ids(trials.subject, trials.session, trials.run)


def source_ids(trials: Trials) -> np.ndarray:
    """Numbers the sources. Each subject and session counts its own, so "round 1" of two people is two."""
    return group_ids(trials.subject, trials.session, trials.source)


def n_distinct(trials: Trials) -> int:
    """The number of windows, if those that start within one window's length count once."""
    return int(place_ids(trials).max()) + 1


def place_ids(trials: Trials) -> np.ndarray:
    """Numbers the stretches of one window's length in which the windows start."""
    recordings, starts = positions(trials)
    return group_ids(recordings, starts // trials.n_samples)
