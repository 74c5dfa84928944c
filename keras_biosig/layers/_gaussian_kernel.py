"""Features under which a linear classifier draws curved borders."""

import warnings
from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics.pairwise import rbf_kernel

from keras_biosig._base import checks
from keras_biosig.dsp.covariances import spectral
from keras_biosig.layers.base import FittedLayer, register


@register
class GaussianKernel(FittedLayer):
    """Maps features so that the inner product of two results approximates `exp(-|a - b|^2 / width)`.

    This is Nyström's method: a row is compared with a few hundred landmarks, which are the centres of clusters
    of the training rows. `width` is the rows' mean squared norm, so standardise them first. No labels are read, and
    `calibrate` leaves the layer alone. The output is zero until `adapt`, `Decoder` or the first `fit` of a builder's
    model has set the landmarks.

    Args:
        n_landmarks: The number of landmarks. If there are fewer training rows, the kernel between them is exact.

    Shape: `(batch, features)` to `(batch, n_landmarks)`.

    References:
        - Zhang, Tsang and Kwok (2008), for clustered landmarks. <https://doi.org/10.1145/1390156.1390311>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> rows, layer = np.array([[-1.0], [1.0]]), kb.layers.GaussianKernel(n_landmarks=2)
        >>> layer.adapt(rows)
        >>> round(float(np.log(np.dot(*layer(rows)))))
        -4
    """

    calibrated = False
    enough_trials = 4096

    def __init__(self, n_landmarks: int = 400, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.n_landmarks = checks.positive_int("n_landmarks", n_landmarks)
        self.input_spec = keras.InputSpec(ndim=2)

    def build(self, input_shape: tuple) -> None:
        self.input_spec = keras.InputSpec(ndim=2, axes={1: input_shape[1]})
        fixed: dict[str, Any] = {"initializer": "zeros", "trainable": False}
        self.landmarks = self.add_weight(shape=(input_shape[1], self.n_landmarks), name="landmarks", **fixed)
        self.whitener = self.add_weight(shape=(self.n_landmarks, self.n_landmarks), name="whitener", **fixed)
        self.sharpness = self.add_weight(shape=(), name="sharpness", **fixed)

    @property
    def is_blank(self) -> bool:
        return not self.sharpness.numpy()

    def estimate(self, batches: Iterable[np.ndarray]) -> list[np.ndarray]:
        landmarks = rows = np.concatenate(list(batches))
        sharpness = 1 / (np.mean(np.sum(rows**2, axis=1, dtype=np.float64)) or 1.0)
        if len(rows) > self.n_landmarks:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)  # Of rows that repeat, which do no harm.
                clusters = KMeans(self.n_landmarks, init="random", n_init=1, max_iter=3, random_state=0)
                landmarks = clusters.fit(rows).cluster_centers_
        # The small addition keeps float32's rounding errors from being magnified.
        whitener = spectral(
            rbf_kernel(landmarks.astype(np.float64), gamma=sharpness), lambda values: (values + 1e-3) ** -0.5
        )
        spare = (0, self.n_landmarks - len(landmarks))
        return [np.pad(landmarks, (spare, (0, 0))).T, np.pad(whitener, spare), np.array(sharpness)]

    def transform(self, inputs: Any, *weights: Any) -> Any:
        landmarks, whitener, sharpness = weights
        squares = ops.sum(ops.square(inputs), axis=1, keepdims=True) + ops.sum(ops.square(landmarks), axis=0)
        return ops.matmul(
            ops.exp(-sharpness * ops.relu(squares - 2 * ops.matmul(inputs, landmarks))), whitener
        )

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (input_shape[0], self.n_landmarks)
