"""SincNet-R at the paper's size against the same network from stock Keras layers, in training and in voting.

The stock network has our weights. Its first layer is a `Conv1D` that holds the sinc kernels, and its crops are
cut before the clock starts. Ours computes its kernels and cuts its crops on the clock.
Each is compiled with `"rmsprop"`, for which ours takes its fused optimiser.

On a CPU the gradient of so long a `Conv1D` is very slow. A `Conv2D` with a kernel of 124 x 1 gives the same
numbers and avoids that, so it is timed too.
"""

import argparse

import keras
import numpy as np
import timing
from keras import layers

import keras_biosig as kb

N_CHANNELS, N_SAMPLES, CROP, N_VOTED = 62, 100, 2480, 8


def stock_copy(ours: keras.Model, as_image: bool = False) -> keras.Model:
    steps = [
        keras.Input((CROP, 1)),
        layers.BatchNormalization(momentum=0.9, center=False, scale=False),
    ]
    first = layers.Conv1D(80, 124, use_bias=False)
    if as_image:
        first = keras.Sequential(
            [
                layers.Reshape((CROP, 1, 1)),
                layers.Conv2D(80, (124, 1), use_bias=False),
                layers.Reshape((-1, 80)),
            ]
        )
    for conv in (first, layers.Conv1D(60, 5), layers.Conv1D(60, 5)):
        steps += [conv, layers.MaxPooling1D(3), layers.LayerNormalization(epsilon=1e-6), layers.ReLU()]
    steps.append(layers.Flatten())
    for _ in range(3):
        steps += [
            layers.Dense(2048),
            layers.BatchNormalization(momentum=0.95),
            layers.ReLU(),
            layers.Dropout(0.5),
        ]
    stock = keras.Sequential([*steps, layers.Dense(3, "softmax")])
    kernel = np.transpose(ours.get_layer("sinc").kernel).reshape(first.weights[0].shape)
    stock.set_weights([kernel if weight.name == "edges" else weight.numpy() for weight in ours.weights])
    return stock


def main(batch: int, repeats: int) -> None:
    signals = np.random.default_rng(0).normal(size=(batch, N_CHANNELS, N_SAMPLES)).astype(np.float32)
    targets = np.arange(batch) % 3
    flat = (signals - signals.mean(axis=-1, keepdims=True)).transpose(0, 2, 1).reshape(batch, -1)
    crops = np.lib.stride_tricks.sliding_window_view(flat, CROP, axis=1)[:, ::N_CHANNELS, :, None]
    first_crops, all_crops = crops[:, 0].copy(), crops[:N_VOTED].copy()
    ours = kb.models.SincNetR(N_CHANNELS, N_SAMPLES, 3, sfreq=200, seed=0)
    stock, as_image = stock_copy(ours), stock_copy(ours, as_image=True)
    for model in (ours, stock, as_image):
        model.compile("rmsprop", "sparse_categorical_crossentropy")

    def separate() -> np.ndarray:
        return np.array([stock.predict_on_batch(window).mean(axis=0) for window in all_crops])

    def shared() -> np.ndarray:
        return ours.predict_on_batch(signals[:N_VOTED])

    difference = np.abs(separate() - shared()).max()
    print(f"Voting on {len(all_crops)} windows; the probabilities differ by at most {difference:.0e}.\n")
    timing.compare({"61 separate crops, stock layers": separate, "Shared convolutions": shared}, repeats)
    print(f"\nA training step at batch {batch}.\n")
    timing.compare(
        {
            "Stock layers": lambda: stock.train_on_batch(first_crops, targets),
            "Stock layers, the first as Conv2D": lambda: as_image.train_on_batch(first_crops, targets),
            "SincNetR": lambda: ours.train_on_batch(signals, targets),
        },
        repeats,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--batch", type=int, default=64)
    main(**vars(parser.parse_args()))
