"""Small files of every kind that users store, and the values that they must give.

Run this file with a release installed to write that release's files into a new folder.
"""

import json
import pickle
import platform
import sys
import tempfile
from importlib import metadata
from pathlib import Path

import keras
import mne
import numpy as np
from sklearn.dummy import DummyClassifier

import keras_biosig as kb

CHANNELS = ["C3", "C4", "Fz", "Pz"]
DECODERS = {
    "multichannel_cnn": {"model_args": {"filters": (2,), "n_fft": 16, "dense_units": 2}, "band": (4, 40)},
    "fb_sinc_shallownet": {"model_args": {"filters": 2, "bands": ((4, 16), (16, 36))}, "align": True},
    "eegnet": {"model_args": {"filters": 2}, "augment": kb.augment.WindowSlicing(1.5, 1)},
    "deep_convnet": {"model_args": {"filters": (2, 2)}},
    "atcnet": {"model_args": {"filters": 2, "n_windows": 2}},
    "sincnet_r": {"model_args": {"filters": 5, "width": 0.005, "n_crops": 2}},
    "sincnet": {"model_args": {"filters": 4, "kernel_size": 33, "width": 0.005, "n_crops": 2}},
    "casc_cnn_lstm": {"model_args": {"width": 0.005}},
    "cepstral_cnn": {"model_args": {"width": 0.005, "band": (4, 60), "n_selected": 3}},
}
LATER_DECODERS = {
    "covariance": {"model_args": {"evoked": True, "n_filters": 1}, "align": True, "notch": 50},
    "time_domain": {"ring": True},
    "auto": {"time_budget": 1},
    "levels": {"model_args": {"kernel": True}},
    **{
        name: {}
        for name in ("time_covariance", "waveform", "spectra", "peaks", "templates", "part_covariance")
    },
}
BASELINES = ("BandPowerLDA", "CSPLDA", "RBFSVM", "TangentSpace")
PACKAGES = ("numpy", "scipy", "scikit-learn", "keras", "tensorflow", "mne", "pyriemann", "librosa")
PACKAGES += ("PyWavelets", "numba", "EMD-signal")


def as_trials(signals):
    return kb.Trials(
        signals, ["rest", "grip"] * (len(signals) // 2), 128, CHANNELS, unit="uV", name="made up"
    )


class Toy(kb.papers.Study):
    def _load(self, quick, changes):
        pass


def cached_work(trials, folder):
    """Folds of `evaluate` and of the grid, and a study's other result."""
    options = {"n_splits": 2, "cache": folder, "verbose": 0}
    decoder = kb.Decoder("multichannel_cnn", epochs=1, **DECODERS["multichannel_cnn"])
    estimators = [decoder, kb.evaluation.PNN(), *(getattr(kb.evaluation, name)() for name in BASELINES)]
    reports = [kb.evaluate(estimator, trials, **options) for estimator in estimators]
    reports += kb.evaluation.feature_grid(trials, "dwt", "pnn", **options).values()
    result = Toy(cache=folder)._remember(decoder, trials, lambda: [float(trials.X.std())])
    return [report.probabilities.to_numpy().tolist() for report in reports] + [result]


def use(item, trials):
    """What an unpickled object is good for, as numbers or text."""
    if hasattr(item, "predict_proba"):
        return item.predict_proba(trials.X[:, 0] if isinstance(item, kb.evaluation.PNN) else trials).tolist()
    if isinstance(item, kb.Regressor):
        return item.predict(trials).tolist()
    if hasattr(item, "transform"):
        return item.transform(trials)[:, :8].tolist()
    if isinstance(item, kb.Trials):
        return [*item.X[:, 0, 0].tolist(), *item.onset.tolist(), *item.targets.tolist()]
    if isinstance(item, kb.evaluation.Report):
        return [item.accuracy, item.kappa, *item.probabilities.to_numpy().ravel().tolist()]
    if isinstance(item, kb.evaluation.ReportPair):
        return item.table[["accuracy", "chance"]].to_numpy().tolist()
    if isinstance(item, kb.evaluation.FeatureGrid):
        return item.table.to_numpy().tolist()
    return item.published.to_numpy(float).tolist()


def record(folder):
    folder.mkdir(parents=True)
    trials = as_trials(kb.datasets.simulate_emg(12, n_classes=2, duration=2, sfreq=128).X)
    np.save(folder / "signals.npy", trials.X)
    expected = {"python": platform.python_version(), "packages": {p: metadata.version(p) for p in PACKAGES}}

    decoders = {name: kb.Decoder(name, epochs=2, **own).fit(trials) for name, own in DECODERS.items()}
    decoders |= {name: kb.Decoder(name, **own).fit(trials) for name, own in LATER_DECODERS.items()}
    decoders["committee"] = kb.Decoder(["time_domain", "spectra"]).fit(trials)
    strengths = trials[:]
    strengths.y, strengths.values = None, trials.X.std(axis=-1)[:, :2]
    decoders["regressor"] = kb.Regressor(["time_domain", "spectra"]).fit(strengths)
    raw = mne.io.RawArray(1e-6 * np.hstack(trials.X), mne.create_info(CHANNELS, 128, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(0.5 + 2 * np.arange(len(trials)), 0, trials.y))
    cleaned = kb.read_trials(raw, tmin=-0.5, tmax=1.5, baseline=(None, 0))
    decoders["cleaned"] = kb.Decoder("waveform").fit(cleaned)
    for name, decoder in decoders.items():
        expected[decoder.save(folder / f"{name}.keras").name] = use(decoder, trials)
    decoders["multichannel_cnn"].export(folder / "export")
    for name, optimizer in {"compiled.keras": "adam", "compiled-rmsprop.keras": "rmsprop"}.items():
        compiled = kb.models.EEGNet(*trials.shape[1:], 2, trials.sfreq, filters=2, seed=0)
        compiled.compile(optimizer, "sparse_categorical_crossentropy")
        compiled.fit(trials.X, trials.targets, verbose=0)
        compiled.save(folder / name)
        expected[name] = np.asarray(compiled(trials.X)).tolist()
    generator = kb.models.DCGANGenerator(4, 2, width=0.02, seed=0)
    matrix = keras.Input((4, 2))
    flat = keras.layers.Flatten()(matrix)
    heads = [keras.layers.Dense(1, "sigmoid")(flat), keras.layers.Dense(2, "softmax")(flat)]
    gan = kb.models.DCGAN(generator, keras.Model(matrix, heads), seed=0)
    gan.compile()
    gan.fit(np.tanh(trials.X[:, :, :2]), trials.targets, epochs=1, verbose=0)
    gan.save(folder / "gan.keras")
    expected["gan.keras"] = np.asarray(gan(np.tanh(trials.X[:, :, :2]))).tolist()

    windows = trials[:4].pick(["Pz", "C3"]).windows(0.5, 0.4)
    windows.preprocess = (
        kb.dsp.Butterworth((4, 40)),
        kb.dsp.ExponentialStandardize(),
        kb.dsp.Rereference(["Pz"]),
    )
    with tempfile.TemporaryDirectory() as scratch:
        simulated = kb.datasets.write_simulated("uci_semg", Path(scratch, "uci"), n_trials=6)
        table = kb.papers.SEMGCNNStudy(simulated).table_1()
    objects = {
        "Decoder": decoders["eegnet"],
        "auto": decoders["auto"],
        **{name: getattr(kb.evaluation, name)(align=True).fit(trials) for name in BASELINES},
        "PNN": kb.evaluation.PNN().fit(trials.X[:, 0], trials.y),
        "FeatureSet": kb.features.FeatureSet("mfcc+dwt").fit(trials),
        "Trials": windows.compact(),
        "cleaned": cleaned[:2].pick(["C3"]).compact(),
        "Regressor": decoders["regressor"],
        "Report": kb.evaluate(kb.evaluation.BandPowerLDA(), trials, n_splits=2, explain=True),
        "ReportPair": kb.evaluate_both(DummyClassifier(), trials.windows(1), n_splits=2),
        "FeatureGrid": kb.evaluation.feature_grid(trials, "dwt", "pnn", n_splits=2),
        "Table": table,
    }
    for name, item in objects.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(item))
        expected[f"{name}.pickle"] = use(item, trials)
    expected["cache"] = cached_work(trials, folder / "cache")
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
