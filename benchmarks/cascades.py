"""A training step of each cascade at the paper's size against the same network from stock Keras layers.

The stock network starts from meshes that are made before the clock starts, and wraps its encoder in
`TimeDistributed`. Ours computes the spectra and the meshes on the clock.
"""

import argparse
from functools import partial

import keras
import numpy as np
import timing
from keras import layers

import keras_biosig as kb
from keras_biosig.dsp.montages import DEAP_CHANNELS


def stock_network(name: str, shape: tuple[int, ...]) -> keras.Model:
    def conv(maps: int) -> layers.Layer:
        return layers.Conv2D(maps, 3, padding="same", activation="elu")

    encoder = [
        conv(32),
        conv(64),
        conv(128),
        layers.Flatten(),
        layers.Dense(1024, "elu"),
        layers.Dropout(0.5),
    ]
    if name == "casc_cnn_lstm":
        head = [layers.Bidirectional(layers.LSTM(64)), layers.Dense(128, "elu")]
    else:
        head = [layers.Reshape((shape[0], 1024, 1)), conv(32), layers.MaxPooling2D(2, padding="same")]
        head += [conv(64), layers.MaxPooling2D(2, padding="same"), layers.Flatten(), layers.Dense(512, "elu")]
    each_step = layers.TimeDistributed(keras.Sequential(encoder))
    return keras.Sequential(
        [keras.Input(shape), each_step, *head, layers.Dropout(0.5), layers.Dense(2, "softmax")]
    )


def main(batch: int, repeats: int) -> None:
    signals = np.random.default_rng(0).normal(size=(batch, 32, 128)).astype(np.float32)
    targets = np.arange(batch) % 2
    for name in ("casc_cnn_lstm", "casc_cnn_cnn"):
        ours = kb.models.build(name, 32, 128, 2, 128, DEAP_CHANNELS, band=(4, 45), seed=0)
        meshes = np.asarray(keras.Model(ours.input, ours.get_layer("mesh").output)(signals))[..., None]
        stock = stock_network(name, meshes.shape[1:])
        sizes = [sum(np.prod(weight.shape) for weight in model.trainable_weights) for model in (stock, ours)]
        print(f"\nA training step at batch {batch}, with {sizes[0]:,} and {sizes[1]:,} weights.\n")
        for model in (ours, stock):
            model.compile("adam", "sparse_categorical_crossentropy")
        steps = {
            "Stock layers": partial(stock.train_on_batch, meshes, targets),
            name: partial(ours.train_on_batch, signals, targets),
        }
        timing.compare(steps, repeats)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--batch", type=int, default=16)
    main(**vars(parser.parse_args()))
