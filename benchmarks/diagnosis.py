"""Three checks that tell a faulty network from a weak one, on the windows of `arithmetic_scores.py`.

Can it fit 64 windows? Does a linear probe on each block keep the score of its input? Do its training and inference
modes agree? The split is one shuffled hold-out, since the question is whether the network can learn at all.

Usage: python benchmarks/diagnosis.py [NETWORK ...]
"""

import sys

import joblib
import keras
import numpy as np
from arithmetic_scores import NETWORKS, input_features, linear_score, load
from sklearn.base import clone

import keras_biosig as kb
from keras_biosig.training.assembly import Stages

BATCH = 10


def prepared(stages: Stages, windows: kb.Trials) -> np.ndarray:
    values = windows.X
    for layer in [*stages.preparation, *filter(None, [stages.slices])]:
        values = layer(values)
    return np.asarray(values)


def ends_a_block(layer: keras.Layer) -> bool:
    activation = getattr(layer, "activation", None)
    is_activation = isinstance(layer, keras.layers.ReLU | keras.layers.LeakyReLU)
    return is_activation or activation in (keras.activations.relu, keras.activations.elu)


def block_outputs(stages: Stages, windows: kb.Trials) -> list[np.ndarray]:
    """Each block's output with one row for each window, thinned evenly to at most 1,000 values."""
    network, parts = stages.network, []
    blocks = keras.Model(network.inputs[0], [layer.output for layer in filter(ends_a_block, network.layers)])
    for batch in np.split(prepared(stages, windows), len(windows) // BATCH):
        outputs = [np.reshape(own, (BATCH, -1, own.shape[-1])) for own in blocks(batch, training=False)]
        if (
            network.name == "sincnet_r"
        ):  # The phase of a rhythm is random, so the probe reads means over time.
            outputs = [own.mean(axis=1) for own in outputs]
        rows = [own.reshape(BATCH, -1) for own in outputs]
        parts.append([own[:, np.unique(np.linspace(0, own.shape[1] - 1, 1000, dtype=int))] for own in rows])
    return [np.concatenate(block) for block in zip(*parts, strict=True)]


def diagnose(name: str) -> str:
    windows, decoder = load(), clone(NETWORKS[name]).set_params(verbose=0)
    order = np.random.default_rng(0).permutation(len(windows))
    few, train, test = order[:64], order[:378], order[378:]
    fitted_few = decoder.fit(windows[few]).score(windows[few])

    stages, split = Stages.of(decoder.fit(windows[train]).model_), [(train, test)]
    outputs = [input_features(name, windows), *block_outputs(stages, windows)]
    first, *probes = (f"{linear_score(values, windows.y, split):.2f}" for values in outputs)
    score = decoder.score(windows[test])

    inputs = prepared(stages, windows[test])
    inference, training = (
        np.reshape(
            np.mean([stages.network(inputs, training=mode) for _ in range(8 if mode else 1)], axis=0),
            (len(test), -1, 2),
        ).mean(axis=1)
        for mode in (False, True)
    )
    agreement = np.mean(inference.argmax(axis=1) == training.argmax(axis=1))
    return f"| `{name}` | {fitted_few:.2f} | {first} | {', '.join(probes)} | {score:.2f} | {agreement:.2f} |"


if __name__ == "__main__":
    print("| Network | 64 windows | Probe on the input | On each block | Network's score | Modes agree |")
    print("|---|--:|--:|---|--:|--:|")
    names = sys.argv[1:] or list(NETWORKS)[::-1]
    for row in joblib.Parallel(-1, return_as="generator")(joblib.delayed(diagnose)(name) for name in names):
        print(row, flush=True)
