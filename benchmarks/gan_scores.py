"""The DCGAN on the mental-arithmetic recordings: do its adversarial phases help, and does its generator learn?"""

import joblib
import keras
import numpy as np
from arithmetic_scores import load
from scipy.spatial.distance import cdist
from scipy.stats import sem
from sklearn.model_selection import train_test_split

import keras_biosig as kb

N_DRAWS = 6


def scores_with_few_labels(windows, n_labelled, seed):
    """With and without the adversarial phases, and band power, on the windows that were not drawn (leaky)."""
    rows = np.arange(len(windows))
    train, test = train_test_split(rows, train_size=n_labelled, stratify=windows.y, random_state=seed)
    decoders = [
        kb.Decoder("dcgan", procedure=name, seed=seed, verbose=0) for name in ("adversarial", "anneal")
    ]
    return [own.fit(windows[train]).score(windows[test]) for own in (*decoders, kb.evaluation.BandPowerLDA())]


def energy_distance(first, second):
    first, second = first.reshape(len(first), -1), second.reshape(len(second), -1)
    within = sum(cdist(rows, rows).sum() / (len(rows) * (len(rows) - 1)) for rows in (first, second))
    return 2 * cdist(first, second).mean() - within


def generator_progress(windows):
    """The paper's 240 x 13 matrices, and a generator of a quarter of its width."""
    stacked = {"n_selected": 8, "pool_frames": None}
    front_end = kb.Decoder("dcgan", stacked, epochs=1, verbose=0).fit(windows[::2]).model_
    network = front_end.layers[-1]
    stages = [*front_end.layers[1:-1], keras.Model(network.inputs[0], network.get_layer("matrix").output)]
    train, held_out = (np.asarray(keras.Sequential(stages)(windows[first::2].X)) for first in (0, 1))
    gan = kb.models.DCGAN(
        kb.models.DCGANGenerator(width=0.25, seed=0),
        kb.models.DCGANDiscriminator(n_classes=2, seed=1),
        5,
        2,
        seed=2,
    )
    print(f"Energy distance to the held-out windows: training windows {energy_distance(train, held_out):.2f}")
    keras.utils.set_random_seed(0)
    for epochs in (5, 25, 50):
        gan.fit(train, windows[::2].targets, 32, epochs, verbose=0)
        distance = energy_distance(gan.generate(len(held_out), seed=0), held_out)
        print(f"  generated after {gan.epochs_done.numpy():.0f} epochs: {distance:.2f}", flush=True)


if __name__ == "__main__":
    windows = load()
    print(
        "| Labelled windows | With the phases | Without | Difference | Its standard error | Band power + LDA |"
    )
    print("|--:|--:|--:|--:|--:|--:|")
    for count in (32, 128):
        draws = (joblib.delayed(scores_with_few_labels)(windows, count, seed) for seed in range(N_DRAWS))
        scores = np.array(joblib.Parallel(-1)(draws))
        (gan, plain, power), gain = scores.mean(axis=0), scores[:, 0] - scores[:, 1]
        difference = f"{gain.mean():+.3f} | {sem(gain):.3f}"
        print(f"| {count} | {gan:.3f} | {plain:.3f} | {difference} | {power:.3f} |", flush=True)
    generator_progress(windows)
