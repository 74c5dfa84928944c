"""`auto`, an earlier release's `auto` and the field's own library on thirteen tasks, on the same folds.

Each finished fold is kept in `--cache`, so the same command resumes.
"""

import argparse
import functools
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import timing
from peers import LibEMG, PyRiemann
from sklearn.metrics import balanced_accuracy_score, roc_auc_score
from tasks import TASKS, Fold, Task

import keras_biosig as kb
from keras_biosig._base.files import writable_folder
from keras_biosig.evaluation.runner import Job, run
from keras_biosig.evaluation.runner.cache import result_entry

METHODS = ("auto", "release", "peer", "network")
libemg = functools.cache(LibEMG)


def score(task: Task, probabilities: np.ndarray, test: kb.Trials) -> float:
    if task.metric == "auc":
        return roc_auc_score(test.targets, probabilities[:, 1])
    if task.metric == "balanced":
        return balanced_accuracy_score(test.targets, probabilities.argmax(axis=1))
    return np.mean(probabilities.argmax(axis=1) == test.targets)


def served_share(decoder: kb.Decoder, window: kb.Trials) -> float:
    """The time that the export takes for one window, as a share of the window's duration."""
    import tensorflow as tf

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The export does not include")
        served, signal, times = tf.saved_model.load(str(decoder.export(folder))), tf.constant(window.X), []
    for _ in range(60):
        started = time.perf_counter()
        served.signatures["serving_default"](signal=signal)["label"].numpy()
        times.append(time.perf_counter() - started)
    return np.median(times) / window.duration


def one_fold(
    methods: list[str], train: kb.Trials, task: Task, fold: Fold, python: str, is_first: bool
) -> list[dict[str, Any]]:
    (method,) = methods
    if method == "peer" and task.peer_bands is None:
        answers = [libemg(python).run(train, test.X) for _, test in fold.tests]
        plain = [
            score(task, np.eye(len(train.classes))[own["predicted"]], test)
            for own, (_, test) in zip(answers, fold.tests, strict=True)
        ]
        return [{"seconds": answers[0]["seconds"], "plain": plain, "calibrated": [np.nan]}]
    if method == "peer":
        model = PyRiemann(task.peer_bands)
    else:
        arguments = task.network if method == "network" else {"model": "auto"}
        model = kb.Decoder(**arguments, **task.settings, verbose=0)
    started = time.perf_counter()
    model.fit(train)
    result = {"seconds": time.perf_counter() - started}
    result["plain"] = [score(task, model.predict_proba(test), test) for _, test in fold.tests]
    result["calibrated"] = [
        score(task, model.calibrate(own).predict_proba(test), test) for own, test in fold.tests
    ]
    if hasattr(model, "selection_"):
        result["choice"] = model.selection_["chosen"].idxmax()
    result["gigabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    if method == "auto" and is_first:
        result["served"] = served_share(model, train[:1])
    return [result]


def row(name: str, method: str, cache: str, python: str) -> str:
    task, folder, jobs = TASKS[name], writable_folder(cache), []
    for fold in task.folds():
        key = [name, method, task.settings, task.network if method == "network" else task.peer_bands]
        jobs.append(
            Job(
                [method],
                [result_entry(folder, "tasks", key, fold.train, 0)],
                fold.train,
                (task, fold, python, not jobs),
            )
        )
    results = [result for (result,) in run(one_fold, jobs, 1, True, f"{name}, {method}")]
    plain, calibrated = (
        np.concatenate([own[key] for own in results]).mean() for key in ("plain", "calibrated")
    )
    seconds, choices = (
        [own["seconds"] for own in results],
        [own["choice"] for own in results if "choice" in own],
    )
    cells = [
        name,
        method,
        f"{plain:.3f}",
        f"{calibrated:.3f}",
        f"{np.median(seconds):.1f}",
        f"{max(seconds):.1f}",
    ]
    cells.append(f"{np.max([own.get('gigabytes', np.nan) for own in results]):.1f}")
    cells.append(f"{100 * results[0].get('served', np.nan):.2f}")
    cells.append("; ".join(f"{choice} ({choices.count(choice)})" for choice in dict.fromkeys(choices)))
    return f"| {' | '.join('-' if cell == 'nan' else cell for cell in cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("libemg", help="The Python of an environment that has LibEMG.")
    parser.add_argument("release", help="A checkout of the earlier release.")
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS[:3])
    parser.add_argument("--cache", default="results/tasks")
    options = parser.parse_args()
    print(
        "| Task | Method | Uncalibrated | Calibrated | Median fit (s) | Longest (s) | Peak (GB) "
        "| Served (% of window) | Leading model (folds) |"
    )
    print("|---|---|--:|--:|--:|--:|--:|--:|---|")
    own_path = list(sys.path)
    for name in options.tasks:
        for method in options.methods:
            # A process for each row, so that its peak memory is its own. It inherits the path.
            sys.path = [options.release, *own_path] if method == "release" else own_path
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                print(pool.submit(row, name, method, options.cache, options.libemg).result(), flush=True)
    print(f"\n{timing.hardware()}")


if __name__ == "__main__":
    main()
