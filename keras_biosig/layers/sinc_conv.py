"""Band-pass filters whose cutoffs are trained."""

import numbers
import random
from typing import Any

import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.dsp.bands import starting_bands
from keras_biosig.layers import toeplitz
from keras_biosig.layers._fused import offer_pooled
from keras_biosig.layers.base import PreciseLayer, register, starting_at, static_length, with_last_axes
from keras_biosig.layers.cpu import trains_on_cpu

# In cycles a sample. With this unit of the weights, a step of Adam at 0.001 moves a cutoff by 0.05 Hz at
# 250 Hz. In hertz they would hardly move, and in cycles a sample they would jitter.
_UNIT = 0.2
_NARROWEST = 1e-5
_HIGHEST = 0.5 - 2 * _NARROWEST


@register
class SincConv(PreciseLayer):
    """Applies Hamming-windowed band-pass filters, whose only trained weights are their two cutoffs.

    A kernel is `2 high sinc(2 high t) - 2 low sinc(2 low t)` times the window. Whatever the weights,
    `0 <= low < high < sfreq / 2`.

    Args:
        filters: The number of filters.
        kernel_size: The length of a filter in samples, odd or even.
        sfreq: The sampling rate in Hz.
        band: `(low, high)` in Hz that the starting bands cover. Defaults to 1% to 90% of Nyquist.
        init: `"uniform"`, `"mel"` or `"random"` bands within `band`. Or, without `band`, a list of pairs in Hz
            and names of rhythms (`"delta"`, `"theta"`, `"alpha"`, `"beta"`, `"gamma"`), each of which is split
            evenly among its share of the filters.
        padding: `"valid"` or `"same"`.
        seed: Fixes random starting bands.

    Shape: `(..., samples)` to `(..., samples', filters)`.

    References:
        - Ravanelli and Bengio (2018), for sinc filters. <https://doi.org/10.1109/SLT.2018.8639585>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> layer = kb.layers.SincConv(2, 65, sfreq=250, init=["alpha", (20, 24)])
        >>> tuple(layer(np.zeros((8, 22, 500))).shape)
        (8, 22, 436, 2)
        >>> layer.cutoffs.round().tolist()
        [[8.0, 14.0], [20.0, 24.0]]
    """

    def __init__(
        self,
        filters: int,
        kernel_size: int,
        sfreq: float,
        band: tuple[float, float] | None = None,
        init: Any = "uniform",
        padding: str = "valid",
        seed: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.filters = checks.positive_int("filters", filters)
        self.kernel_size = checks.positive_int("kernel_size", kernel_size, minimum=2)
        self.sfreq = checks.positive_float("sfreq", sfreq)
        self.padding = checks.one_of("padding", padding, ("valid", "same"))
        self.seed = None if seed is None else checks.positive_int("seed", seed, minimum=0)
        if self.seed is None and isinstance(init, str) and init == "random":
            # Where Keras's initialisers get theirs, so that keras.utils.set_random_seed covers it.
            self.seed = random.randrange(2**30)
        self.starting_cutoffs = starting_bands(self.filters, self.sfreq, band, init, self.seed)
        self.band = None if band is None else _plain(band)
        self.init = _plain(init)

    def build(self, input_shape: tuple) -> None:
        static_length(self, input_shape, minimum=self.kernel_size if self.padding == "valid" else 1)
        start = self.starting_cutoffs / self.sfreq / _UNIT
        self.edges = self.add_weight(shape=start.shape, initializer=starting_at(start), name="edges")

    @property
    def cutoffs(self) -> np.ndarray:
        """The low and high cutoff of each filter, `(filters, 2)`, in Hz."""
        return (
            np.concatenate([np.asarray(edge, dtype=float) for edge in self._low_and_high()], axis=1)
            * self.sfreq
        )

    @property
    def kernel(self) -> Any:
        """The impulse responses, as a tensor of shape `(filters, kernel_size)`."""
        time = np.arange(self.kernel_size) - (self.kernel_size - 1) / 2
        window = np.hamming(self.kernel_size)
        # The centre tap is a limit. Handling it in the constants keeps 0 / 0 out of the gradient.
        slope = np.divide(window, np.pi * time, out=np.zeros_like(time), where=time != 0).astype("float32")
        angle, centre = (2 * np.pi * time).astype("float32"), (2 * window * (time == 0)).astype("float32")
        low, high = self._low_and_high()
        return (ops.sin(high * angle) - ops.sin(low * angle)) * slope + (high - low) * centre

    def _low_and_high(self) -> tuple[Any, Any]:
        edges = (
            self.edges * _UNIT
            if self.built
            else ops.convert_to_tensor(self.starting_cutoffs / self.sfreq, "float32")
        )
        # Reflection at 0 and at Nyquist, unlike clipping, leaves a gradient everywhere.
        edges = edges - 2 * _HIGHEST * ops.stop_gradient(ops.round(edges / (2 * _HIGHEST)))
        # The limit only catches the rounding error of huge weights.
        edges = ops.minimum(ops.where(edges < 0, -edges, edges), _HIGHEST + _NARROWEST / 2)
        first, second = edges[:, :1], edges[:, 1:]
        low, high = ops.where(first <= second, first, second), ops.where(first <= second, second, first)
        return low, high + ops.stop_gradient(ops.relu(low + _NARROWEST - high))

    def call(self, inputs: Any, training: bool = False) -> Any:
        signals = ops.reshape(inputs, (-1, inputs.shape[-1]))
        signals = toeplitz.pad_end(signals, *toeplitz.padding_of(self.padding, self.kernel_size))
        output = toeplitz.filter_bank(signals, self.kernel)
        output = with_last_axes(output, inputs, *output.shape[1:])
        if len(inputs.shape) == 2 and trains_on_cpu(training):
            offer_pooled(output, signals, self.kernel)
        return output

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        lost = self.kernel_size - 1 if self.padding == "valid" else 0
        return (*input_shape[:-1], input_shape[-1] - lost, self.filters)


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return str(value)
    return float(value) if isinstance(value, numbers.Real) else [_plain(item) for item in value]
