"""Times what users wait for outside the training step: predictions, folds and whole fits."""

import argparse
import gc
import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tensorflow as tf
import timing
from peers import LibEMG
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression
from tasks import armband
from threadpoolctl import threadpool_limits

import keras_biosig as kb
from keras_biosig.training import graphs

SHAPES = {"fb_sinc_shallownet": (22, 500, 250), "multichannel_cnn": (8, 52, 200), "time_domain": (8, 52, 200)}
Rows = Iterator[tuple[str, str]]


def noise(n_trials: int, n_channels: int, n_samples: int, sfreq: float) -> kb.Trials:
    """Simulated, with a weak difference between the two classes."""
    X = (
        np.random.default_rng(0)
        .standard_normal((n_trials, n_channels, n_samples), np.float32)
        .cumsum(axis=-1)
    )
    X[::2, 0] *= 1.02
    return kb.Trials(X, np.arange(n_trials) % 2, sfreq)


def predictions(options: argparse.Namespace) -> Rows:
    for name, shape in SHAPES.items():
        decoder = kb.Decoder(name, epochs=1, verbose=0).fit(noise(64, *shape))
        with tempfile.TemporaryDirectory() as folder:
            exported = tf.saved_model.load(str(decoder.export(folder)))
        for count, calls in ((1, 50), (2000, 1)):
            batches, serve = [noise(count, *shape).X] * calls, exported.signatures["serving_default"]
            times = timing.rounds(
                {
                    "predict": lambda run=decoder.predict, own=batches: [run(X) for X in own],
                    "export": lambda run=serve, own=batches: [run(tf.constant(X)) for X in own],
                },
                options.repeats,
            )
            each = f"{1000 * np.median(times['predict']) / calls:.3g} ms"
            yield (
                f"`predict` over its export: {name}, {count} window(s)",
                f"{timing.ratio(*times.values())}; {each}",
            )


def folds(options: argparse.Namespace) -> Rows:
    """Each fold is one update and a prediction, so nearly all of it is fixed cost."""
    for name in ("fb_sinc_shallownet", "multichannel_cnn"):
        trials, seconds, held = noise(32, *SHAPES[name]), [], []
        for seed in range(25):
            started = time.perf_counter()
            decoder = kb.Decoder(name, epochs=1, seed=seed, verbose=0)
            kb.evaluate(decoder, trials, split="trial", n_splits=1, test_size=0.25, verbose=0)
            seconds.append(time.perf_counter() - started)
            gc.collect()
            held.append(int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6)
        later = f"{np.median(seconds[1:]):.2f} s ({min(seconds[1:]):.2f}-{max(seconds[1:]):.2f})"
        yield f"Fixed cost of a fold: {name}", f"{seconds[0]:.1f} s, then {later}"
        yield f"Memory kept by each of 20 later folds: {name}", f"{(held[-1] - held[4]) / 20:.1f} MB"


def riemann(train: kb.Trials, test: kb.Trials, bands: list[tuple[float, float]]) -> np.ndarray:
    """The same method, with the cheaper of pyRiemann's means and no tuning."""
    vectors = []
    for band in bands:
        sections, space = (
            signal.butter(4, band, "bandpass", fs=train.sfreq, output="sos"),
            TangentSpace("logeuclid"),
        )
        own = [Covariances("oas").transform(signal.sosfiltfilt(sections, part.X)) for part in (train, test)]
        vectors.append((space.fit_transform(own[0]), space.transform(own[1])))
    known, new = map(np.hstack, zip(*vectors, strict=True))
    with threadpool_limits(1):
        return LogisticRegression(max_iter=500).fit(known, train.y).predict(new)


def covariances(options: argparse.Namespace) -> Rows:
    bands = [(8, 13), (13, 30)]
    for n_channels in (22, 64):
        trials = noise(576, n_channels, 500, 250)
        train, test = trials[:288], trials[288:]
        decoder = kb.Decoder("covariance", {"bands": bands}, verbose=0)
        times = timing.rounds(
            {
                "pyRiemann": lambda a=train, b=test: riemann(a, b, bands),
                "ours": lambda a=train, b=test, own=decoder: own.fit(a).predict(b),
            },
            options.repeats,
        )
        yield (
            f"pyRiemann over `covariance`, fit and predict: {n_channels} channels",
            timing.ratio(*times.values()),
        )


def features(options: argparse.Namespace) -> Rows:
    windows, peer, layer = next(armband()).train, LibEMG(options.libemg), kb.layers.TimeDomain(log=False)
    X, theirs, ours = windows.X, [], []
    layer(X[:1])
    for _ in range(options.repeats):
        theirs.append(float(peer.run(windows, X)["feature_seconds"]))
        ours += timing.rounds(
            {"ours": lambda: [graphs.run(layer, part) for part in np.array_split(X, 4)]}, 1
        )["ours"]
    yield f"LibEMG over `TimeDomain`: {len(X):,} armband windows", timing.ratio(theirs, ours)


def armband_fit(options: argparse.Namespace) -> Rows:
    fold, started = next(armband()), time.perf_counter()
    decoder = kb.Decoder("multichannel_cnn", verbose=0).fit(fold.train)
    seconds, score = time.perf_counter() - started, np.mean([decoder.score(test) for _, test in fold.tests])
    simple = kb.Decoder("time_domain", verbose=0).fit(fold.train)
    baseline = np.mean([simple.score(test) for _, test in fold.tests])
    yield (
        f"Default `multichannel_cnn`: {len(fold.train):,} windows of one armband user",
        f"{seconds:.0f} s, {len(decoder.history_['loss'])} epochs; accuracy {score:.3f}, `time_domain` {baseline:.3f}",
    )


PARTS = {part.__name__: part for part in (folds, predictions, covariances, features, armband_fit)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("libemg", help="The Python of an environment that has LibEMG.")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    print("| Work | Result |\n|---|---|")
    for part in arguments.parts:
        for row in PARTS[part](arguments):
            print(f"| {' | '.join(row)} |", flush=True)
    print(
        f"\nRatios of medians, with the range over {arguments.repeats} interleaved rounds. {timing.hardware()}"
    )
