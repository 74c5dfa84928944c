"""Imagined left against right hand on PhysioNet: 4-40 Hz, 0-3 s, aligned, subjects 1-12 held out in turn."""

import itertools

import joblib
import numpy as np
import pandas as pd
from sklearn.base import clone

import keras_biosig as kb

SHARED = {"band": (4, 40), "align": True}
CANDIDATES = {
    "defaults": kb.Decoder(**SHARED),
    "no shrinkage": kb.Decoder(**SHARED, shrinkage=0),
    "random start": kb.Decoder(kb.models.FBSincShallowNet, epochs=30, **SHARED, shrinkage=0.1),
}
COMPARED = {
    "tangent space": kb.evaluation.TangentSpace(**SHARED),
    "CSP + LDA": kb.evaluation.CSPLDA(**SHARED),
    "filter bank, no augmentation": CANDIDATES["defaults"],
    "filter bank, EMD noise": kb.Decoder(**SHARED, augment="emd"),
    "no filter bank, EMD noise": kb.Decoder("sinc_shallownet", **SHARED, augment="emd"),
}
N_GROUPS = 4


def held_out(estimator, trials):
    report = kb.evaluate(estimator, trials, split="subject", n_splits=12, calibrate=True, n_jobs=-1)
    return report.by_subject


def inner_scores(name, trials, groups):
    """Trains on two groups of subjects and scores each other subject."""
    trained = np.isin(trials.subject % N_GROUPS, groups)
    decoder = clone(CANDIDATES[name]).set_params(verbose=0).fit(trials[trained])
    people = (trials[trials.subject == subject] for subject in np.unique(trials.subject[~trained]))
    return [(name, groups, own.subject[0] % N_GROUPS, decoder.calibrate(own).score(own)) for own in people]


def choose(trials):
    """For each group of subjects, the best candidate in fits that neither train on nor score that group."""
    jobs = itertools.product(CANDIDATES, itertools.combinations(range(N_GROUPS), 2))
    rows = joblib.Parallel(-1, verbose=5)(
        joblib.delayed(inner_scores)(name, trials, pair) for name, pair in jobs
    )
    table = pd.DataFrame(itertools.chain(*rows), columns=["candidate", "trained", "scored", "accuracy"])
    means = {}
    for group in range(N_GROUPS):
        unseen = [group not in (*row.trained, row.scored) for row in table.itertuples()]
        means[group] = table[unseen].groupby("candidate")["accuracy"].mean()
    print("Inner accuracy, by the group left out\n", pd.DataFrame(means).round(3), flush=True)
    return pd.DataFrame(means).idxmax()


if __name__ == "__main__":
    trials = kb.datasets.load_physionet_mi(subjects=range(1, 13))
    chosen, scores = choose(trials), {}
    for name, estimator in COMPARED.items():
        scores[name] = held_out(estimator, trials)
        print(f"{name}: {scores[name].mean():.3f}", flush=True)
    of_candidate = {"defaults": scores["filter bank, no augmentation"]}
    of_candidate |= {name: held_out(CANDIDATES[name], trials) for name in set(chosen) - {"defaults"}}
    scores["nested"] = pd.Series({s: of_candidate[chosen[s % N_GROUPS]][s] for s in range(1, 13)})
    print(
        pd.DataFrame(scores).round(3).to_string(),
        f"\nChance is {np.bincount(trials.targets).max() / len(trials):.3f}",
    )
    print(kb.evaluation.compare(scores, reference="nested").round(3).to_string())
