"""Covariance matrices as vectors that a linear classifier can separate."""

import math
from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import ops

from keras_biosig._base import checks
from keras_biosig.dsp.covariances import RANGE, logarithm, spectral, upper_triangle
from keras_biosig.layers._float64 import for_products
from keras_biosig.layers._matrix_roots import roots
from keras_biosig.layers.band_covariance import SILENCE
from keras_biosig.layers.base import FittedLayer, register, starting_at


@register
class TangentSpace(FittedLayer):
    """Maps each covariance matrix `C` to the upper triangle of `log(M^-1/2 C M^-1/2)`.

    `M` is the log-Euclidean mean of one person's matrices, and entries off the diagonal are multiplied by the
    root of 2. Each band's vectors are then centred, and scaled so that their mean squared norm is the number
    of channels. No labels are read. Until `adapt` or `Decoder` sets these statistics, the result is `log(C)`.

    The logarithm is computed by matrix products alone, so the layer is differentiable and runs in LiteRT. It
    resolves eigenvalues down to a millionth of their sum.

    Args:
        per_session: Whether `Decoder.fit` gives each subject and session its own statistics.
        standardize: Whether `adapt` centres and scales the vectors, besides finding `M`.
        emphasis: The logarithm is multiplied on both sides by the training data's mean covariance to this power.
            About 0.1 lets the weak directions, which hold mostly noise, count a little less.

    Shape: `(batch, bands, n, n)` or `(batch, n, n)` to `(batch, bands * n * (n + 1) / 2)`.

    References:
        - Barachant and colleagues (2012), for the tangent space. <https://doi.org/10.1109/TBME.2011.2172210>
        - Zanini and colleagues (2018), for re-centring each person. <https://doi.org/10.1109/TBME.2017.2742541>

    Examples:
        >>> import keras_biosig as kb
        >>> covariances = kb.layers.BandCovariance(128, "motor")(kb.datasets.simulate_eeg().X)
        >>> layer = kb.layers.TangentSpace()
        >>> layer.adapt(covariances)
        >>> tuple(layer(covariances).shape)
        (120, 72)
    """

    batch_bytes = 2**22

    def __init__(
        self, per_session: bool = False, standardize: bool = True, emphasis: float = 0.0, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.per_session, self.standardize = bool(per_session), bool(standardize)
        self.emphasis = checks.fraction("emphasis", emphasis)

    def build(self, input_shape: tuple) -> None:
        if len(input_shape) not in (3, 4) or None in input_shape[1:] or input_shape[-1] != input_shape[-2]:
            raise ValueError(
                f"TangentSpace takes (batch, n, n) or (batch, bands, n, n). Received: {tuple(input_shape)}"
            )
        self.input_spec = keras.InputSpec(shape=(None, *input_shape[1:]))
        n_bands, size = math.prod(input_shape[1:-2]), input_shape[-1]
        self._shape, (self._entries, self._gains) = (n_bands, size, size), upper_triangle(size)
        # `estimate` holds its matrices at once, so that many are thinned out.
        self.enough_trials = max(256, 2**25 // math.prod(self._shape))

        def fixed(name: str, shape: tuple[int, ...], start: Any) -> keras.Variable:
            return self.add_weight(shape=shape, initializer=start, trainable=False, name=name)

        self.whitener = fixed("whitener", self._shape, starting_at(np.eye(size)))
        self.floor = fixed("floor", (1, 1, 1), "zeros")
        self.mean = fixed("mean", (n_bands, len(self._entries)), "zeros")
        self.scale = fixed("scale", (n_bands, 1), "ones")
        if self.emphasis:
            self.weighting = fixed("weighting", self._shape, starting_at(np.eye(size)))

    def settle(self, batches: Iterable[np.ndarray]) -> None:
        if self.emphasis:
            total = np.zeros(self._shape)
            for batch in batches:
                matrices = batch.reshape(-1, *self._shape)
                total += np.sum(matrices / np.einsum("tbii->tb", matrices)[..., None, None], axis=0)
            self.weighting.assign(
                spectral(
                    total,
                    lambda values: (values / values.mean(axis=1, keepdims=True) + 1e-3) ** self.emphasis,
                )
            )

    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        matrices = np.concatenate(list(batches))
        return self._fit_arrays(matrices, [np.arange(len(matrices))])[0][0]

    def _fit_arrays(
        self, batch: np.ndarray, groups: list[np.ndarray]
    ) -> tuple[list[list[np.ndarray]], np.ndarray]:
        """The weights for each group of rows, and each row's output under those of its last group.

        Done apart, `estimate` for each group and `transform` would compute the same logarithms again.
        """
        matrices, (n_bands, size, _) = batch.reshape(-1, *self._shape), self._shape
        # The logarithm of a silent window would drag the mean far from all others.
        sounding = (np.einsum("tbii->tb", matrices) > 2 * SILENCE * size).all(axis=1)
        counted = [sounding[rows] | (sounding[rows].sum() < 2) for rows in groups]
        blank = [
            np.zeros(self._shape),
            np.full((1, 1, 1), RANGE),
            np.zeros(self.mean.shape),
            np.ones((n_bands, 1)),
        ]
        weighting = self.get_weights()[4:]
        estimates = [[weight.copy() for weight in blank] + weighting for _ in groups]
        outputs = np.empty((len(matrices), *self.mean.shape), np.float32)
        for band in range(n_bands):
            logs = logarithm(matrices[:, band], _eigh)
            for rows, counts, (whitener, _, mean, scale, *_) in zip(groups, counted, estimates, strict=True):
                whitener[band] = own = spectral(
                    logs[rows[counts]].mean(axis=0), lambda values: np.exp(-values / 2)
                )
                vectors = self._vectors(
                    matrices[rows, band], own, np.float32(RANGE), *(w[band] for w in weighting)
                )
                if self.standardize:
                    mean[band], spread = (
                        vectors[counts].mean(axis=0),
                        vectors[counts].var(axis=0).sum() / size,
                    )
                    # Matrices that are all alike must not have their rounding noise magnified.
                    scale[band] = spread**-0.5 if spread > 1e-6 else 1.0
                outputs[rows, band] = (vectors - mean[band]) * scale[band]
        return estimates, outputs.reshape(len(matrices), -1)

    def _vectors(self, matrices: np.ndarray, whitener: Any, floor: Any, weighting: Any = None) -> np.ndarray:
        logs = logarithm(
            whitener @ matrices @ whitener + floor * np.eye(self._shape[1], dtype="float32"), _eigh
        )
        if weighting is not None:
            logs = weighting @ logs @ weighting
        return logs.reshape(*logs.shape[:-2], -1).take(self._entries, axis=-1) * self._gains

    def _on_arrays(self, batch: np.ndarray, *weights: np.ndarray) -> np.ndarray:
        """`transform` by eigendecomposition, which is several times quicker where no export or gradient is needed."""
        whitener, floor, mean, scale, *weighting = weights or self.get_weights()
        vectors = self._vectors(batch.reshape(-1, *self._shape), whitener, floor, *weighting)
        return ((vectors - mean) * scale).reshape(len(batch), -1)

    def transform(self, inputs: Any, *weights: Any) -> Any:
        whitener, floor, mean, scale = weights[:4]
        n_bands, size, _ = self._shape
        whitened = ops.matmul(ops.matmul(whitener, ops.reshape(inputs, (-1, *self._shape))), whitener)
        logs = _logarithm(ops.reshape(whitened + floor * np.eye(size, dtype="float32"), (-1, size, size)))
        if self.emphasis:
            logs = ops.matmul(ops.matmul(weights[4], ops.reshape(logs, (-1, *self._shape))), weights[4])
        vectors = ops.take(ops.reshape(logs, (-1, n_bands, size * size)), self._entries, axis=2) * self._gains
        return ops.reshape((vectors - mean) * scale, (-1, n_bands * len(self._entries)))

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], math.prod(input_shape[1:-1]) * (input_shape[-1] + 1) // 2)


def _eigh(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """TensorFlow's takes a third of NumPy's time, as it stays in float32 and uses every core. It may not converge."""
    try:
        with tf.device("CPU"):
            values, vectors = tf.linalg.eigh(matrices)
    except tf.errors.InvalidArgumentError:
        return np.linalg.eigh(matrices)
    return np.asarray(values), np.asarray(vectors)


def _logarithm(matrices: Any) -> Any:
    """`log A = 4 asinh((A^(1/4) - A^(-1/4)) / 2)`, which has no step that an eigendecomposition would need."""
    dtype, matrices = matrices.dtype, for_products(matrices)
    identity = np.eye(matrices.shape[-1], dtype=keras.backend.standardize_dtype(matrices.dtype))
    trace = ops.maximum(ops.sum(matrices * identity, axis=(1, 2), keepdims=True), 1e-30)
    root, _ = roots(matrices / trace + RANGE * identity, RANGE, identity)
    root, inverse = roots(root, RANGE**0.5, identity)
    # With its range centred on 1, the series has least to cover.
    middle = RANGE ** (1 / 8)
    sinh, reach = (root / middle - inverse * middle) / 2, 1.01 * (1 / middle - middle) / 2
    series = np.polynomial.Chebyshev.interpolate(
        lambda t: np.arcsinh(np.sqrt(t)) / np.sqrt(t), 14, [0, reach**2]
    )
    # Clenshaw's recurrence, in the square of `sinh`.
    doubled = ops.matmul(sinh, sinh) * (4 / reach**2) - 2 * identity
    first, *terms, last = (float(term) * identity for term in series.coef)
    later, current = last, terms.pop() + float(series.coef[-1]) * doubled
    for term in reversed(terms):
        later, current = current, ops.matmul(doubled, current) - later + term
    ratio = ops.matmul(doubled, current) / 2 - later + first
    return ops.cast(4 * ops.matmul(sinh, ratio) + (ops.log(trace) + 4 * math.log(middle)) * identity, dtype)
