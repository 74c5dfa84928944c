"""pyRiemann and LibEMG, as their documentation sets them up, behind one interface."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from threadpoolctl import threadpool_limits

import keras_biosig as kb
from keras_biosig.trials import session_ids, source_ids


class PyRiemann:
    """A filter bank, or xDAWN without bands; a tangent space for each session; a tuned logistic regression."""

    def __init__(self, bands: list[tuple[float, float]]) -> None:
        self.bands = bands

    def _covariances(self, trials: kb.Trials) -> list[np.ndarray]:
        X = trials.X.astype(float)
        if not self.bands:
            return [self.xdawn.transform(X)]
        filters = (signal.butter(4, band, "bandpass", fs=trials.sfreq, output="sos") for band in self.bands)
        return [Covariances("oas").transform(signal.sosfiltfilt(sections, X)) for sections in filters]

    def fit(self, trials: kb.Trials) -> "PyRiemann":
        if not self.bands:
            self.xdawn = XdawnCovariances(estimator="oas").fit(trials.X.astype(float), trials.targets)
        ids, bands, parts = session_ids(trials), self._covariances(trials), []
        self.spaces = [TangentSpace().fit(matrices) for matrices in bands]
        for matrices in bands:
            vectors = [TangentSpace().fit_transform(matrices[ids == number]) for number in np.unique(ids)]
            parts.append(np.concatenate(vectors)[np.argsort(np.argsort(ids, kind="stable"))])
        groups = trials.subject if ids.any() else source_ids(trials)
        search = GridSearchCV(
            LogisticRegression(max_iter=500),
            {"C": [0.003, 0.03, 0.3, 3]},
            scoring="neg_log_loss",
            cv=GroupKFold(4),
        )
        with threadpool_limits(1):
            self.classifier = search.fit(np.hstack(parts), trials.targets, groups=groups)
        return self

    def calibrate(self, trials: kb.Trials) -> "PyRiemann":
        self.spaces = [TangentSpace().fit(matrices) for matrices in self._covariances(trials)]
        return self

    def predict_proba(self, trials: kb.Trials) -> np.ndarray:
        pairs = zip(self.spaces, self._covariances(trials), strict=True)
        return self.classifier.predict_proba(
            np.hstack([space.transform(matrices) for space, matrices in pairs])
        )


class LibEMG:
    """Hudgins's features and LDA, in a process of the given Python."""

    def __init__(self, python: str) -> None:
        command = [python, Path(__file__).with_name("libemg_peer.py")]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def run(self, train: kb.Trials, test: np.ndarray, **more: Any) -> dict[str, Any]:
        """The fit's `seconds`, and for the test windows the `predicted` classes, the features and `feature_seconds`."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "windows.npz")
            np.savez(
                path,
                train=train.X,
                targets=train.values if train.y is None else train.targets,
                test=test,
                **more,
            )
            print(path, file=self.process.stdin, flush=True)
            if self.process.stdout.readline().strip() != "done":
                raise RuntimeError("LibEMG's process ended without an answer.")
            with np.load(path) as answers:
                return dict(answers)
