"""Burg's autoregressive spectrum."""

import math
from typing import Any

import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers._float64 import HAS_FLOAT64, without_float64  # noqa: F401  # Released here.
from keras_biosig.layers.base import FixedLayer, register, static_length, with_last_axes
from keras_biosig.layers.remove_mean import centre

_TINY = 1e-60
# Shares of a signal's power below this are rounding noise.
_ROUNDING = 1e-15
_TINY_FLOAT32 = 1e-30


@register
class BurgPSD(FixedLayer):
    """Computes the one-sided power spectral density of an autoregressive model, fitted by Burg's method.

    The signal's mean is removed first. Stage `i` has the reflection coefficient
    `k = -2 sum(f b) / sum(f^2 + b^2)` over the forward and backward errors, and the density is
    `2 E / (sfreq |A(f)|^2)`, without the 2 at 0 Hz and at Nyquist. `E` is the mean square of the last
    stage's errors, as in statsmodels. The sums are taken in float64. A noise-free signal, such as a pure
    tone, has a finite but ill-defined density.

    Args:
        sfreq: The sampling rate in Hz.
        order: The order of the autoregressive model.
        n_fft: The spectrum is evaluated at the `n_fft // 2 + 1` frequencies of a transform of this length.

    Shape: `(..., samples)` to `(..., n_fft // 2 + 1)`, in the input's unit squared per Hz.

    References:
        - Kay and Marple (1981), for Burg's method. <https://doi.org/10.1109/PROC.1981.12184>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> signals = np.random.default_rng(0).normal(size=(8, 2, 1000))
        >>> tuple(kb.layers.BurgPSD(sfreq=500)(signals).shape)
        (8, 2, 129)
    """

    def __init__(self, sfreq: float, order: int = 10, n_fft: int = 256, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.sfreq = checks.positive_float("sfreq", sfreq)
        self.order = checks.positive_int("order", order)
        self.n_fft = checks.positive_int("n_fft", n_fft, minimum=2)

    @property
    def frequencies(self) -> np.ndarray:
        """The frequency of each bin, in Hz."""
        return np.fft.rfftfreq(self.n_fft, 1 / self.sfreq)

    def build(self, input_shape: tuple) -> None:
        self._n_samples = static_length(self, input_shape, minimum=self.order + 2)

    def call(self, inputs: Any) -> Any:
        signals = ops.reshape(inputs, (-1, self._n_samples))
        angles = np.outer(np.arange(self.order + 1), 2 * np.pi * self.frequencies / self.sfreq)
        sides = np.where(2 * np.arange(angles.shape[1]) % self.n_fft == 0, 1.0, 2.0)
        spectrum = (_spectrum if HAS_FLOAT64.get() else _lattice_spectrum)(signals, angles)
        density = spectrum * ops.convert_to_tensor(sides / self.sfreq, spectrum.dtype)
        return with_last_axes(ops.cast(density, self.compute_dtype), inputs, angles.shape[1])

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (*input_shape[:-1], self.n_fft // 2 + 1)


def _spectrum(signals: Any, angles: np.ndarray) -> Any:
    """`E / |A|^2` in float64. `angles` is the phase of each delay at each frequency, `(order + 1, bins)`."""
    # Sums of products square the signal's dynamic range, which float32 cannot hold.
    signals = ops.cast(signals, "float64")
    polynomial, residual = _burg(signals - ops.mean(signals, axis=1, keepdims=True), len(angles) - 1)
    gain = ops.square(polynomial @ np.cos(angles)) + ops.square(polynomial @ np.sin(angles))
    return residual / ops.maximum(gain, _ROUNDING**2)


def _lattice_spectrum(signals: Any, angles: np.ndarray) -> Any:
    """The same in float32, which is enough if every stage filters the whole signal."""
    signals = centre(ops.cast(signals, "float32"))
    power = ops.mean(ops.square(signals), axis=-1, keepdims=True)
    forward = backward = signals * ops.rsqrt(power + _TINY_FLOAT32)
    # A(f) follows the same lattice as the errors. Near sharp peaks that is steadier than its coefficients.
    real, imaginary = ops.ones_like(power), ops.zeros_like(power)
    for angle in angles[1:]:
        forward, backward = forward[:, 1:], backward[:, :-1]
        energy = _dot(forward, forward) + _dot(backward, backward)
        k = ops.clip(-2 * _dot(forward, backward) / (energy + _TINY_FLOAT32), -1 + 1e-7, 1 - 1e-7)
        forward, backward = forward + k * backward, backward + k * forward
        cos, sin = np.cos(angle).astype("float32"), np.sin(angle).astype("float32")
        real, imaginary = (
            real + k * (real * cos - imaginary * sin),
            imaginary - k * (real * sin + imaginary * cos),
        )
    residual = energy * (1 - k) * (1 + k) / (2 * forward.shape[1])
    return power * (residual / ops.maximum(ops.square(real) + ops.square(imaginary), _TINY_FLOAT32))


def _burg(signals: Any, order: int) -> tuple[Any, Any]:
    """The polynomial `A`, `(batch, order + 1)`, and the mean square of its errors, `(batch, 1)`.

    Over the zero-padded signal, a stage's sums are quadratic forms of the autocorrelation. Burg's sums leave
    out the errors that overhang an end, so only those few are computed, and no stage reads the whole signal.
    """
    lags = _autocorrelation(signals, order)
    power = lags[:, :1]
    # A trace of white noise keeps rounding errors from making a sum of squares negative.
    lags = lags / (power + _TINY) + _ROUNDING * np.eye(1, order + 1)
    ends = [signals[:, -order:], ops.zeros_like(signals[:, :order]), signals[:, :order]]
    forward = backward = ops.concatenate(ends, axis=1) * ops.rsqrt(power + _TINY)
    polynomial = ops.ones_like(power)
    # The polynomial convolved with the autocorrelation, at lags from `stage - 1 - order` to `order`.
    product = ops.concatenate([lags[:, :0:-1], lags], axis=1)
    for stage in range(1, order + 1):
        forward, backward = forward[:, 1:], backward[:, :-1]
        polynomial = ops.pad(polynomial, ((0, 0), (0, 1)))
        mirrored, near = polynomial[:, ::-1], product[:, order - stage + 1 : order + 2]
        f, b = forward[:, order - stage : 2 * order], backward[:, order - stage : 2 * order]
        energy = ops.maximum(2 * _dot(polynomial, near) - _dot(f, f) - _dot(b, b), _ROUNDING)
        k = -2 * (_dot(mirrored, near) - _dot(f, b)) / energy
        k = ops.clip(k, _ROUNDING - 1, 1 - _ROUNDING)
        forward, backward = forward + k * backward, backward + k * forward
        polynomial = polynomial + k * mirrored
        product = product[:, 1:] + k * product[:, :0:-1]
    # A perfectly predictable signal leaves no error, and would pass for silence.
    return polynomial, power * ops.maximum(energy * (1 - k * k), _ROUNDING) / (2 * (signals.shape[1] - order))


def _autocorrelation(signals: Any, order: int) -> Any:
    """Sums of `x[t] x[t + lag]` for lags 0 to `order`, from the products of neighbouring blocks."""
    size, n_samples = max(order, 8), signals.shape[1]
    n_blocks = math.ceil(n_samples / size)
    padded = ops.pad(signals, ((0, 0), (0, (n_blocks + 1) * size - n_samples)))
    blocks = ops.reshape(padded, (-1, n_blocks + 1, size))
    transposed = ops.swapaxes(blocks, 1, 2)
    pairs = [transposed @ other for other in (blocks, ops.roll(blocks, -1, axis=1))]
    products = ops.reshape(ops.concatenate(pairs, axis=2), (-1, 2 * size * size))
    diagonals = np.arange(order + 1)[:, None] + (2 * size + 1) * np.arange(size)
    return ops.sum(ops.take(products, diagonals, axis=1), axis=2)


def _dot(a: Any, b: Any) -> Any:
    return ops.sum(a * b, axis=-1, keepdims=True)
