"""What `calibrate` does with samples from balanced down to one class, and whether it warns.

    python benchmarks/calibration_mixes.py [TASK ...]

The samples have no labels. Scores are balanced accuracies on the tasks' test windows. A silent loss is one of more than
0.05 against the uncalibrated decoder, without a warning.
"""

import itertools
import sys
import warnings

import numpy as np
import pandas as pd
from sklearn.metrics import balanced_accuracy_score
from tasks import TASKS

import keras_biosig as kb

EMG = ["time_domain", "covariance"]
MODELS = dict.fromkeys(["grasps", "armband", "turned_band", "month", "next_session"], EMG)
MODELS |= {name: ["auto"] for name in ("envelopes", "ssvep", "slow_potentials", "arithmetic")}


def samples(trials, rest, rng):
    """Rows of the session. Where a class dominates, its windows are repeated, so that the others keep a quarter."""
    y, rows = trials.targets, np.arange(len(trials))
    classes = np.unique(y)
    other = rng.choice(classes[classes != rest])

    def mostly(target, share):
        few = np.concatenate(
            [rows[y == own][: max(2, np.sum(y == own) // 4)] for own in classes if own != target]
        )
        return np.r_[few, np.resize(rows[y == target], round(len(few) * share / (1 - share)))]

    yield "as recorded", rows
    yield "60% rest", mostly(rest, 0.6)
    yield "90% rest", mostly(rest, 0.9)
    yield "70% one other class", mostly(other, 0.7)
    if len(classes) > 3:
        yield "one class missing", rows[y != other]
        yield "half missing", rows[np.isin(y, rng.choice(classes, len(classes) // 2, replace=False))]
    yield "rest alone", rows[y == rest]
    yield "one other class alone", rows[y == other]
    yield "two windows", rng.choice(rows, 2, replace=False)


def score(decoder, test):
    with warnings.catch_warnings(action="ignore"):
        return balanced_accuracy_score(test.y, decoder.predict(test))


def outcomes(name):
    task, rng = TASKS[name], np.random.default_rng(0)
    for (train, tests), model in itertools.product(task.folds(), MODELS[name]):
        decoder = kb.Decoder(model, **task.settings, verbose=0).fit(train[:: 1 + len(train) // 3000])
        # The quietest class stands for rest.
        rest = np.argmin([train[train.y == label][::5].X.std(axis=-1).mean() for label in train.classes])
        tests = [(sample, test[:: 1 + len(test) // 600]) for sample, test in tests]
        for (sample, test), before in zip(tests, [score(decoder, test) for _, test in tests], strict=True):
            for mix, rows in samples(sample, rest, rng):
                unlabelled = sample[rows[:: 1 + len(rows) // 2000]]
                unlabelled.y = None
                with warnings.catch_warnings(record=True, action="always") as heard:
                    decoder.calibrate(unlabelled)
                after = score(decoder, test)
                yield mix, before, after, bool(heard), not heard and after < before - 0.05


if __name__ == "__main__":
    for name in sys.argv[1:] or MODELS:
        rows = pd.DataFrame(outcomes(name), columns=["sample", "before", "after", "warned", "silent losses"])
        summary = {
            "before": "mean",
            "after": "mean",
            "warned": "sum",
            "silent losses": "sum",
            "sample": "size",
        }
        table = rows.groupby("sample", sort=False).agg(summary).rename(columns={"sample": "samples"})
        print(f"{name}\n{table.round(3).to_string()}\n", flush=True)
