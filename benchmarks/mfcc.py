"""MFCC of 64 x 14 x 30 s at 128 Hz against librosa's, with the same frames and bands."""

import librosa
import numpy as np
import timing

import keras_biosig as kb

if __name__ == "__main__":
    signals = np.random.default_rng(0).normal(size=(64, 14, 30 * 128)).astype(np.float32)
    layer = kb.layers.MFCC(128)
    settings = {
        "sr": 12800,
        "n_mfcc": 13,
        "n_mels": 26,
        "n_fft": 385,
        "hop_length": 129,
        "window": "hamming",
        "center": False,
    }
    candidates = {
        "librosa": lambda: librosa.feature.mfcc(y=signals, **settings).swapaxes(-1, -2),
        "MFCC": lambda: np.asarray(layer(signals)),
    }
    print(f"Largest difference: {np.abs(candidates['librosa']() - candidates['MFCC']()).max():.1e}\n")
    timing.compare(candidates, repeats=15)
