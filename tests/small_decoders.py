"""A decoder that fits in about a second, for tests of everything around the model."""

import keras

import keras_biosig as kb


def spectrum_classifier(n_channels, n_samples, n_classes, sfreq):
    return keras.Sequential(
        [
            keras.Input((n_channels, n_samples)),
            kb.layers.BurgPSD(sfreq, order=2, n_fft=8),
            kb.layers.LogPower(),
            kb.layers.Standardize(),
            keras.layers.Flatten(),
            keras.layers.Dense(n_classes, "softmax"),
        ]
    )


def small_decoder(**changes):
    settings = {"model": spectrum_classifier, "epochs": 10, "learning_rate": 0.1, "verbose": 0}
    return kb.Decoder(**(settings | changes))


def same_weights(first, second):
    pairs = zip(first.model_.get_weights(), second.model_.get_weights(), strict=True)
    return all((a == b).all() for a, b in pairs)
