"""Simulated recordings of the kinds that single families are for."""

import numpy as np

import keras_biosig as kb

CHANNELS = ["C3", "C4", "Fz", "Pz"]


def planted(kind, seed, n_trials=96, n_channels=4):
    """Three classes in 2 s at 128 Hz. Every seed has the same classes, in other noise."""
    rng, y, time = np.random.default_rng(seed), np.arange(n_trials) % 3, np.arange(256) / 128
    fixed = np.random.default_rng(99)
    noise, pattern = rng.normal(size=(n_trials, n_channels, 256)), fixed.normal(size=(n_channels, 1))
    X = noise.cumsum(axis=-1)
    X -= X.mean(axis=-1, keepdims=True)
    if kind == "flicker":
        X += (
            pattern
            * np.sin(2 * np.pi * (21.3 + 2 * y[:, None]) * time + rng.uniform(0, 7, (n_trials, 1)))[:, None]
        )
    elif kind == "codes":
        X += 0.8 * pattern * fixed.choice([-1, 1], (3, 128)).repeat(2, axis=1)[y, None]
    elif kind == "evoked":
        X += 6 * pattern * np.sin(2 * np.pi * (2 * time + y[:, None] / 3))[:, None]
    elif kind == "slow":
        X += 30 * np.eye(3, n_channels)[y, :, None] + 5 * rng.normal(size=(n_trials, n_channels, 1))
    elif kind == "envelopes":
        levels = np.exp(np.eye(3, n_channels)[y, :, None] + 0.2 * rng.normal(size=(n_trials, n_channels, 1)))
        X = 100 * levels + np.abs(X)
    return kb.Trials(X, np.array(["a", "b", "c"])[y], 128, CHANNELS if n_channels == 4 else None, unit="uV")
