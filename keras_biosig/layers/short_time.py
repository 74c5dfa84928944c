"""Power spectra of overlapping frames."""

from typing import Any

import numpy as np
import tensorflow as tf
from keras import ops
from scipy.signal import get_window

from keras_biosig.layers.toeplitz import pad_end


def cut_frames(signals: Any, size: int, hop: int) -> Any:
    """`(signals, samples)` to `(signals * frames, size)`. A remainder shorter than a frame is dropped."""
    n_frames = (signals.shape[1] - size) // hop + 1
    if n_frames <= 64:
        frames = ops.stack(
            [signals[:, start : start + size] for start in range(0, n_frames * hop, hop)], axis=1
        )
    else:
        frames = tf.signal.frame(signals, size, hop)
    return ops.reshape(frames, (-1, size))


class PowerSpectrum:
    """`|DFT|^2` of Hamming-windowed frames `(frames, size)`, padded to `n_fft`, at the first `n_bins` frequencies.

    At the frame sizes of biosignals a matrix product beats TensorFlow's FFT, and it runs on every device.
    """

    def __init__(self, size: int, n_fft: int, n_bins: int) -> None:
        self.window, self._n_fft, self._n_bins = get_window("hamming", size), n_fft, n_bins
        self._basis = None
        if size * n_bins <= 2**19:
            angles = 2 * np.pi / n_fft * np.outer(np.arange(size), np.arange(n_bins))
            self._basis = [
                (self.window[:, None] * wave(angles)).astype("float32") for wave in (np.cos, np.sin)
            ]

    def __call__(self, frames: Any) -> Any:
        if self._basis is None:
            parts = [
                p[:, : self._n_bins] for p in ops.rfft(frames * self.window.astype("float32"), self._n_fft)
            ]
        else:
            parts = [ops.matmul(frames, basis) for basis in self._basis]
        return ops.square(parts[0]) + ops.square(parts[1])

    def in_bands(self, signals: Any, hop: int, bank: np.ndarray) -> Any:
        """The frames of `(signals, samples)` through a `(bins, bands)` filterbank: `(signals * frames, bands)`."""
        size, n_samples = len(self.window), signals.shape[1]
        n_taps = -(-size // hop)
        if self._basis is None or hop > size:
            return ops.matmul(self(cut_frames(signals, size, hop)), bank)
        # With a hop's samples as its maps, a short convolution transforms every frame and copies none.
        length = ((n_samples - size) // hop + n_taps) * hop
        blocks = ops.reshape(
            pad_end(signals, 0, max(0, length - n_samples))[:, :length], (-1, length // hop, hop)
        )
        kernel = np.pad(np.concatenate(self._basis, axis=1), ((0, n_taps * hop - size), (0, 0))).reshape(
            n_taps, hop, -1
        )
        squares = ops.square(tf.nn.conv1d(blocks, kernel, 1, "VALID"))
        return ops.matmul(ops.reshape(squares, (-1, 2 * self._n_bins)), np.concatenate([bank, bank]))
