"""UCI grasps in a new person: train on four subjects, then fine-tune on the fifth's first three trials a grasp."""

import joblib
import numpy as np

import keras_biosig as kb


def scores(trials, subject):
    decoder = kb.Decoder("multichannel_cnn", epochs=30, verbose=0).fit(trials[trials.subject != subject])
    own = trials[trials.subject == subject]
    given = np.isin(np.arange(len(own)), [np.flatnonzero(own.y == grasp)[:3] for grasp in own.classes])
    return decoder.score(own[~given]), decoder.fine_tune(own[given]).score(own[~given])


if __name__ == "__main__":
    trials = kb.datasets.load_uci_semg()
    subjects = np.unique(trials.subject)
    rows = joblib.Parallel(-1, verbose=5)(joblib.delayed(scores)(trials, subject) for subject in subjects)
    for name, (before, after) in [*zip(subjects, rows, strict=True), ("mean", np.mean(rows, axis=0))]:
        print(f"{name}: {before:.3f} before, {after:.3f} after (chance 0.167)")
