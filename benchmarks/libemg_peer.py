"""LibEMG's side of the benchmarks. It runs in an environment of its own, and answers each line of stdin.

A line names an .npz file with `train`, `targets` and `test`, and the answers replace that file.
"""

import contextlib
import sys
import time

import numpy as np

with contextlib.redirect_stdout(sys.stderr):
    from libemg.emg_predictor import EMGClassifier
    from libemg.feature_extractor import FeatureExtractor

HUDGINS = ["MAV", "WL", "ZC", "SSC"]


def features(windows: np.ndarray, names: list[str] = HUDGINS) -> dict[str, np.ndarray]:
    return FeatureExtractor().extract_features(names, windows - windows.mean(axis=-1, keepdims=True))


for line in sys.stdin:
    with np.load(line.strip()) as given:
        train, targets, test = given["train"].astype(float), given["targets"], given["test"].astype(float)
    with contextlib.redirect_stdout(sys.stderr):
        started, classifier = time.perf_counter(), EMGClassifier("LDA")
        classifier.fit({"training_features": features(train), "training_labels": targets})
        seconds = time.perf_counter() - started
        started, tested = time.perf_counter(), features(test)
        times = {"seconds": seconds, "feature_seconds": time.perf_counter() - started}
        predicted = classifier.run(tested)[0]
        np.savez(line.strip(), **times, predicted=predicted, **features(test, [*HUDGINS, "RMS", "DASDV"]))
    print("done", flush=True)
