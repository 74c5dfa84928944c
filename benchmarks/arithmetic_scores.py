"""Four networks with `Decoder`'s defaults on rest against mental arithmetic, each beside a linear model on its input.

Usage: python benchmarks/arithmetic_scores.py [NETWORK ...]
"""

import sys
from collections.abc import Iterable

import keras
import numpy as np
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale

import keras_biosig as kb
from keras_biosig.training.recipes import RECIPES

NETWORKS = {
    "cepstral_cnn": kb.Decoder("cepstral_cnn", {"width": 0.25}),
    "dcgan": kb.Decoder("dcgan"),
    "casc_cnn_lstm": kb.Decoder("casc_cnn_lstm", {"width": 0.125}),
    # SincNet-R reads 100 samples at a time, as in its paper, and averages over the five slices of a window.
    "sincnet_r": kb.Decoder(
        "sincnet_r", {"filters": 24, "width": 0.125, "n_crops": 11}, augment=kb.augment.WindowSlicing(0.8, 0)
    ),
}
BASELINES = {"Band power + LDA": kb.evaluation.BandPowerLDA(), "`covariance`": kb.Decoder("covariance")}
FOLDS = {"n_splits": 4, "n_jobs": -1, "cache": "results/arithmetic"}


def load() -> kb.Trials:
    # The recordings hold next to nothing above 45 Hz.
    return kb.datasets.load_mental_arithmetic(subjects=range(18)).resample(125).windows(4)


def input_features(name: str, windows: kb.Trials) -> np.ndarray:
    """What the untrained front end gives: mean cepstra, log spectra, or the log power of each sinc filter."""
    arguments = RECIPES[name].model_args | (NETWORKS[name].model_args or {})
    model = kb.models.build(name, *windows.shape[1:], 2, windows.sfreq, windows.channel_names, **arguments)
    layer = {"sincnet_r": "sinc", "casc_cnn_lstm": "log"}.get(name, "cepstra")
    front_end, features = keras.Model(model.inputs[0], model.get_layer(layer).output), []
    for batch in np.array_split(windows.X / windows.X.std(), 18):
        values = np.asarray(front_end(batch))
        values = np.log(values.var(axis=2)) if layer == "sinc" else values
        features.append(values.mean(axis=2) if layer == "cepstra" else values)
    return np.concatenate(features).reshape(len(windows), -1)


def linear_score(
    features: np.ndarray, y: np.ndarray, folds: Iterable[tuple[np.ndarray, np.ndarray]]
) -> float:
    """The better of shrinkage LDA and a logistic regression. Choosing on the test side favours the baseline."""
    models = LinearDiscriminantAnalysis("lsqr", shrinkage=0.5), LogisticRegression(C=0.03, max_iter=500)
    return max(
        cross_val_score(make_pipeline(StandardScaler(), model), features, y, cv=folds).mean()
        for model in models
    )


def folds_of(report: kb.evaluation.Report) -> list[tuple[np.ndarray, np.ndarray]]:
    rows = report.predictions
    return [(np.setdiff1d(rows.trial, own.trial), own.trial.to_numpy()) for _, own in rows.groupby("fold")]


def reports_of(estimator: kb.Decoder, windows: kb.Trials) -> list[kb.evaluation.Report]:
    """Shuffled, and then new people in two divisions, since the division alone moves a score by up to 0.1."""
    aligned = clone(estimator).set_params(align=True)
    origin = {"subject": windows.subject, "session": windows.subject // 6, "source": windows.source}
    thirds = kb.Trials(windows.X, windows.y, windows.sfreq, windows.channel_names, **origin)
    return [
        kb.evaluate(estimator, windows, "shuffled", **FOLDS),
        kb.evaluate(aligned, windows, "subject", calibrate=True, **FOLDS),
        kb.evaluate(aligned, thirds, "session", calibrate=True, **FOLDS),
    ]


def print_row(name: str, scores: Iterable[float]) -> None:
    print(f"| {name} | {' | '.join(f'{score:.3f}' for score in scores)} |", flush=True)


if __name__ == "__main__":
    windows = load()
    print(
        "| Model | Shuffled (leaky) | New people, four random folds | New people, three consecutive folds |"
    )
    print("|---|--:|--:|--:|")
    for name, baseline in BASELINES.items():
        print_row(name, [report.accuracy for report in reports_of(baseline, windows)])
    for name in sys.argv[1:] or NETWORKS:
        features = input_features(name, windows)
        calibrated = features.astype(float)
        for subject in np.unique(windows.subject):
            calibrated[windows.subject == subject] = scale(calibrated[windows.subject == subject])
        reports = reports_of(NETWORKS[name], windows)
        print_row(f"`{name}`", [report.accuracy for report in reports])
        inputs = zip((features, calibrated, calibrated), map(folds_of, reports), strict=True)
        print_row("Linear model on its input", [linear_score(own, windows.y, folds) for own, folds in inputs])
