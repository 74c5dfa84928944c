"""Why the networks trail simple features on new people: the data of `arithmetic_scores.py`, taken apart."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import keras_biosig as kb


def explained(features, groups):
    """The mean share of a feature's variance that lies between the groups."""
    within = sum(
        features[groups == group].var(axis=0) * np.mean(groups == group) for group in np.unique(groups)
    )
    return np.mean(1 - within / features.var(axis=0))


if __name__ == "__main__":
    windows = kb.datasets.load_mental_arithmetic(subjects=range(18)).resample(125).windows(4)
    spectra = np.log(kb.layers.WelchPSD(125, band=(0.5, None))(windows.X)).reshape(len(windows), -1)
    person, label = (explained(spectra, groups) for groups in (windows.subject, windows.y))
    print(f"Variance of the cascade's input: {person:.0%} person, {label:.1%} class")
    lda = make_pipeline(StandardScaler(), LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.5))
    folds = [
        (np.flatnonzero(windows.subject % 6 != k), np.flatnonzero(windows.subject % 6 == k)) for k in range(6)
    ]
    print(
        f"LDA on that input, subjects held out: {cross_val_score(lda, spectra, windows.y, cv=folds).mean():.3f}",
        flush=True,
    )
    cascade = kb.Decoder("casc_cnn_lstm", {"width": 0.125}, epochs=15, learning_rate=1e-3, batch_size=32)
    report = kb.evaluate(cascade, windows, split="subject", n_splits=6, calibrate=True, n_jobs=-1)
    trained = np.mean([history["accuracy"][-1] for history in report.histories])
    print(f"Casc-CNN-LSTM: {trained:.3f} in training, {report.accuracy:.3f} held out and calibrated")
    for width, epochs in ((0.125, 20), (0.25, 100)):
        arguments = {"filters": 24, "width": width, "n_crops": 11}
        sincnet = kb.Decoder("sincnet_r", arguments, epochs, augment=kb.augment.WindowSlicing(0.8, 0))
        report = kb.evaluate(sincnet, windows, split="shuffled", n_splits=2, test_size=1 / 6, n_jobs=-1)
        trained = np.mean([history["accuracy"][-1] for history in report.histories])
        print(
            f"SincNet-R, width {width}, {epochs} epochs: {trained:.3f} in training, {report.accuracy:.3f} shuffled"
        )
