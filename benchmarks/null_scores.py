"""On random labels, how often is `p_value` under 0.05, and how often does `interval` hold the true accuracy?

    python benchmarks/null_scores.py [studies for each design] [effect]

Each recording has its own fingerprint and is cut into overlapping windows. With an effect above 0, the first figure
is the test's power, and the true accuracy is taken to be the mean over the studies.
"""

import sys

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

import keras_biosig as kb

DESIGNS = {
    "40 recordings": ({}, {}),
    "12 recordings": ({"n_recordings": 12}, {}),
    "4 classes": ({"classes": (0, 1, 2, 3)}, {}),
    "one target in six": ({"n_recordings": 120, "classes": (0, 0, 0, 0, 0, 1)}, {}),
    "one hold-out": ({"n_recordings": 60}, {"test_size": 0.3, "n_splits": 1}),
    "10 hold-outs": ({}, {"test_size": 0.3, "n_splits": 10}),
    "2 new subjects": ({"n_subjects": 2, "n_recordings": 20}, {"split": "subject"}),
    "3 new subjects": ({"n_subjects": 3, "n_recordings": 20}, {"split": "subject"}),
    "6 new subjects": ({"n_subjects": 6, "n_recordings": 10}, {"split": "subject"}),
    "18 new subjects, 2 recordings each": ({"n_subjects": 18, "n_recordings": 2}, {"split": "subject"}),
    "20 new subjects, one class each": (
        {"n_subjects": 20, "n_recordings": 3, "labelled": "subject"},
        {"split": "subject"},
    ),
    "5 subjects with own models": (
        {"n_subjects": 5, "n_recordings": 12},
        {"per_subject": True, "n_splits": 3},
    ),
    "10 recordings of mixed classes": ({"n_recordings": 10, "labelled": "window"}, {}),
    "12 runs of one class, held out": ({"n_recordings": 60, "labelled": "run"}, {"split": "run"}),
    "12 runs of one class, default split": ({"n_recordings": 60, "labelled": "run"}, {}),
    "12 runs of mixed classes, default split": ({"n_recordings": 60, "labelled": "within runs"}, {}),
    "20 subjects of one class, default split": (
        {"n_subjects": 20, "n_recordings": 3, "labelled": "subject"},
        {},
    ),
    "every recording twice": ({"copies": 2}, {}),
    "time blocks, no fingerprint": (
        {"n_recordings": 2, "n_samples": 400, "fingerprint": 0},
        {"split": "blocks"},
    ),
}


class NearestMean(ClassifierMixin, BaseEstimator):
    """Weighs the classes equally, and is fast enough for thousands of studies."""

    def fit(self, X, y):
        self.classes_ = np.unique(y)
        self.means_ = np.array([X[y == label].mean(axis=(0, 2)) for label in self.classes_])
        return self

    def predict(self, X):
        distances = np.linalg.norm(X.mean(axis=2)[:, None] - self.means_, axis=2)
        return self.classes_[distances.argmin(axis=1)]


def study(
    seed,
    effect,
    n_subjects=1,
    n_recordings=40,
    classes=(0, 1),
    labelled="recording",
    n_samples=40,
    fingerprint=1,
    copies=1,
):
    rng, total = np.random.default_rng(seed), n_subjects * n_recordings
    subject = np.repeat(np.arange(n_subjects), n_recordings)
    X = 2 * rng.normal(size=(total, 12, n_samples)) + fingerprint * rng.normal(size=(total, 12, 1))
    X += 0.5 * rng.normal(size=(n_subjects, 12, 1))[subject]
    y = np.concatenate([rng.permutation(np.resize(classes, n_recordings)) for _ in range(n_subjects)])
    if labelled == "subject":
        y = rng.permutation(np.resize(classes, n_subjects))[subject]
    run = np.arange(total) // 5 * ("run" in labelled)
    if run.any():
        X += rng.normal(size=(run.max() + 1, 12, 1))[run]
    if labelled == "run":
        y = rng.permutation(np.resize(classes, run.max() + 1))[run]
    rows = np.tile(np.arange(total), copies)
    windows = kb.Trials(X[rows], y[rows], 10, subject=subject[rows], run=run[rows]).windows(1, 0.25)
    X, y = windows.X, windows.y
    if labelled == "window":
        y = rng.choice(classes, len(y))
    X[:, 0] += (effect * rng.uniform(0.5, 1.5, n_subjects)[windows.subject] * y)[:, None]
    if labelled == "window" or effect:
        return kb.Trials(X, y, 10, subject=windows.subject, source=windows.source, run=windows.run)
    return windows


def main(n_studies, effect):
    print(
        "| Design | Unit of the p-value | p < 0.05 | Interval holds the truth | Mean width | LEAKY |\n"
        "|---|---|--:|--:|--:|--:|"
    )
    for name, (data, protocol) in DESIGNS.items():
        if effect and protocol.get("split") == "blocks":
            continue
        reports = [
            kb.evaluate(NearestMean(), study(seed, effect, **data), seed=seed, verbose=0, **protocol)
            for seed in range(n_studies)
        ]
        truth = np.mean([report.accuracy for report in reports])
        low, high = np.transpose([report.interval for report in reports])
        found = np.mean([report.p_value < 0.05 for report in reports])
        covered = np.mean((low <= truth) & (truth <= high))
        unit = reports[0].units["p_value"]
        width, leaky = np.mean(high - low), np.mean([report.leaky for report in reports])
        print(f"| {name} | {unit} | {found:.3f} | {covered:.3f} | {width:.2f} | {leaky:.3f} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 400, float(sys.argv[2]) if sys.argv[2:] else 0.0)
