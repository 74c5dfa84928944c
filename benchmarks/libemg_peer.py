"""LibEMG's side of the benchmarks. It runs in an environment of its own, and answers each line of stdin.

A line names an .npz file with `train`, `targets` and `test`, and the answers replace that file. Targets with two
dimensions are continuous. With `lengths`, the test windows are those of continuous recordings of these lengths.
"""

import contextlib
import sys
import time

import numpy as np
from sklearn.ensemble import RandomForestRegressor

with contextlib.redirect_stdout(sys.stderr):
    from libemg.emg_predictor import EMGClassifier, EMGRegressor
    from libemg.feature_extractor import FeatureExtractor

HUDGINS = ["MAV", "WL", "ZC", "SSC"]


def features(windows: np.ndarray, names: list[str] = HUDGINS) -> dict[str, np.ndarray]:
    return FeatureExtractor().extract_features(names, windows - windows.mean(axis=-1, keepdims=True))


def regress(train: np.ndarray, values: np.ndarray, test: np.ndarray) -> dict[str, np.ndarray]:
    """By its linear model and its random forest. The signals are envelopes, so they keep their mean."""
    train_features, test_features = (
        FeatureExtractor().extract_features(HUDGINS, own) for own in (train, test)
    )
    found = {}
    for name, options in (("LR", None), ("RF", {"n_jobs": -1})):
        # By name it would grow one forest for each output, which takes many minutes.
        started, model = (
            time.perf_counter(),
            RandomForestRegressor(random_state=0, **options) if options else name,
        )
        regressor = EMGRegressor(model)
        regressor.fit({"training_features": train_features, "training_labels": values})
        found |= {f"{name} seconds": time.perf_counter() - started, name: regressor.run(test_features)}
    return found


def control(classifier: EMGClassifier, recordings: list[np.ndarray]) -> dict[str, np.ndarray]:
    """With the default vote of five windows and the default rejection under 0.9, which gives -1."""
    found, times = {}, []
    for name, vote, rejects in (
        ("majority vote", 5, False),
        ("rejection", None, True),
        ("vote and rejection", 5, True),
    ):
        classifier.add_rejection()
        classifier.majority_vote, classifier.rejection = vote, rejects
        found[name] = np.concatenate([classifier.run(features(windows))[0] for windows in recordings])
    for window in recordings[0][:1000]:
        started = time.perf_counter()
        classifier.run(features(window[None]))
        times.append(time.perf_counter() - started)
    return found | {"decision_seconds": np.median(times)}


for line in sys.stdin:
    with np.load(line.strip()) as given:
        train, targets, test = given["train"].astype(float), given["targets"], given["test"].astype(float)
        lengths = given.get("lengths")
    if targets.ndim == 2:
        with contextlib.redirect_stdout(sys.stderr):
            np.savez(line.strip(), **regress(train, targets, test))
        print("done", flush=True)
        continue
    with contextlib.redirect_stdout(sys.stderr):
        started, classifier = time.perf_counter(), EMGClassifier("LDA")
        classifier.fit({"training_features": features(train), "training_labels": targets})
        seconds = time.perf_counter() - started
        started, tested = time.perf_counter(), features(test)
        times = {"seconds": seconds, "feature_seconds": time.perf_counter() - started}
        predicted = classifier.run(tested)[0]
        steadied = {} if lengths is None else control(classifier, np.split(test, np.cumsum(lengths)[:-1]))
        np.savez(
            line.strip(),
            **times,
            **steadied,
            predicted=predicted,
            **features(test, [*HUDGINS, "RMS", "DASDV"]),
        )
    print("done", flush=True)
