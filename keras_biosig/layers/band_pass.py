"""A zero-phase Butterworth filter inside the graph."""

from typing import Any

from keras import ops

from keras_biosig._base import checks
from keras_biosig.dsp.iir import WINDOW_FILTER_ORDER, block_filter, butterworth_sections, edge_margin
from keras_biosig.layers.base import FixedLayer, register, static_length, with_last_axes


@register
class BandPass(FixedLayer):
    """Filters each window forward and backward, with the result of `scipy.signal.sosfiltfilt`.

    The recursion is rewritten as matrix products, so the layer is differentiable and exports anywhere.

    Args:
        sfreq: The sampling rate in Hz.
        band: `(low, high)` in Hz. None for one edge gives a low- or high-pass.
        order: The order of the Butterworth prototype.

    Shape: `(..., samples)` in and out.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> tuple(kb.layers.BandPass(sfreq=250, band=(4, 40))(np.ones((8, 22, 500))).shape)
        (8, 22, 500)
    """

    def __init__(
        self,
        sfreq: float,
        band: tuple[float | None, float | None],
        order: int = WINDOW_FILTER_ORDER,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.sfreq = checks.positive_float("sfreq", sfreq)
        self.band = checks.passband(band, self.sfreq)
        self.order = checks.positive_int("order", order)

    def build(self, input_shape: tuple) -> None:
        self._n_samples = static_length(self, input_shape, minimum=2)
        self._margin = edge_margin(self.band, self.sfreq, self.order, self._n_samples)
        sections = butterworth_sections(self.band, self.sfreq, self.order)
        matrices = block_filter(sections, self._n_samples + 2 * self._margin)
        self._within, self._to_state, self._carry, self._from_state = (m.astype("float32") for m in matrices)

    def call(self, inputs: Any) -> Any:
        signals, margin = ops.reshape(inputs, (-1, self._n_samples)), self._margin
        before = 2 * signals[:, :1] - ops.flip(signals[:, 1 : margin + 1], axis=1)
        after = 2 * signals[:, -1:] - ops.flip(signals[:, -margin - 1 : -1], axis=1)
        extended = ops.concatenate([before, signals, after], axis=1)
        for _ in range(2):
            extended = ops.flip(self._filter(extended), axis=1)
        return with_last_axes(extended[:, margin:-margin], inputs, self._n_samples)

    def _filter(self, signals: Any) -> Any:
        """One causal pass, as if each signal had always held its first value."""
        length, (size, rank) = self._n_samples + 2 * self._margin, self._to_state.shape
        padded = len(self._carry) // rank * size
        first = signals[:, :1]
        blocks = ops.reshape(ops.pad(signals - first, ((0, 0), (0, padded - length))), (-1, size))
        states = ops.reshape(ops.matmul(blocks, self._to_state), (-1, len(self._carry)))
        states = ops.reshape(ops.matmul(states, self._carry), (-1, rank))
        blocks = ops.matmul(blocks, self._within) + ops.matmul(states, self._from_state)
        filtered = ops.reshape(blocks, (-1, padded))[:, :length]
        return filtered + first if self.band[0] is None else filtered

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return input_shape
