"""The DCGAN on the mental-arithmetic recordings: does its classifier score, and does its generator learn?"""

import joblib
import keras
import numpy as np
from scipy.spatial.distance import cdist

import keras_biosig as kb

N_FOLDS = 6


def fold_scores(procedure, windows, fold):
    """Accuracy on the fold's subjects, before and after calibrating on each one's unlabelled windows."""
    tested = windows.subject % N_FOLDS == fold
    decoder = kb.Decoder("dcgan", procedure=procedure, verbose=0).fit(windows[~tested])
    plain = decoder.score(windows[tested])
    people = [windows[windows.subject == subject] for subject in np.unique(windows.subject[tested])]
    return plain, np.mean([decoder.calibrate(own).score(own) for own in people])


def energy_distance(first, second):
    first, second = first.reshape(len(first), -1), second.reshape(len(second), -1)
    within = sum(cdist(rows, rows).sum() / (len(rows) * (len(rows) - 1)) for rows in (first, second))
    return 2 * cdist(first, second).mean() - within


def generator_progress(windows):
    """The paper's 240 x 13 matrices, and a generator of a quarter of its width."""
    front_end = kb.Decoder("dcgan", {"n_selected": 8}, epochs=1, verbose=0).fit(windows[::2]).model_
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
    windows = kb.datasets.load_mental_arithmetic(subjects=range(18)).resample(125).windows(4)
    for procedure in ("adversarial", "anneal"):
        scores = joblib.Parallel(-1, verbose=5)(
            joblib.delayed(fold_scores)(procedure, windows, fold) for fold in range(N_FOLDS)
        )
        plain, calibrated = np.mean(scores, axis=0)
        print(
            f"{procedure}: {plain:.3f} with subjects held out, {calibrated:.3f} calibrated (chance 0.5)",
            flush=True,
        )
    generator_progress(windows)
