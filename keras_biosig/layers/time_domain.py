"""The classic features of an EMG window."""

from collections.abc import Iterable
from typing import Any

import keras
import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.layers.base import FixedLayer, register, static_length
from keras_biosig.layers.remove_mean import centre

HUDGINS = ("mav", "wl", "zc", "ssc")
FEATURES = (*HUDGINS, "rms", "dasdv", "msr", "autocorrelation", "correlation")
_AMPLITUDES = ("mav", "wl", "rms", "dasdv", "msr")
_LAGS = 4
SHORTEST = _LAGS + 1
_TINY = 1e-30


@register
class TimeDomain(FixedLayer):
    """Computes each channel's amplitude and shape features, after removing its mean.

    No threshold depends on the unit.

    Args:
        features: Any of `"mav"` (mean absolute value), `"wl"` (waveform length), `"zc"` (zero crossings),
            `"ssc"` (slope sign changes, where a level step counts), `"rms"`, `"dasdv"` (the root mean square of
            the steps), `"msr"` (mean square root), `"autocorrelation"` (at lags 1 to 4) and `"correlation"`
            (of each pair of channels).
        log: Whether to take the logarithm of the amplitudes: `mav`, `wl`, `rms`, `dasdv` and `msr`. A flat
            channel then counts as a thousandth of the channels' mean.
        threshold: Values and steps under this share of the channel's mean absolute value count as zero in `zc`
            and `ssc`. The default only keeps rounding errors from changing the counts.

    Shape: `(batch, channels, samples)` to `(batch, values)`, feature after feature.

    References:
        - Hudgins, Parker and Scott (1993), for the features. <https://doi.org/10.1109/10.204774>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> kb.layers.TimeDomain(log=False)(np.array([[[2.0, -2, 1, 3, -2, -2]]])).numpy().tolist()
        [[2.0, 14.0, 3.0, 3.0]]
    """

    def __init__(
        self, features: Iterable[str] = HUDGINS, log: bool = True, threshold: float = 1e-4, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        several = isinstance(features, Iterable) and not isinstance(features, str)
        self.features = [
            checks.one_of("features", name, FEATURES) for name in (features if several else [features])
        ]
        if not self.features:
            raise ValueError(f"`features` must name one or more of {', '.join(FEATURES)}.")
        self.log, self.threshold = bool(log), checks.fraction("threshold", threshold)
        self.input_spec = keras.InputSpec(ndim=3)

    def build(self, input_shape: tuple) -> None:
        static_length(self, input_shape, SHORTEST)
        if not self.compute_output_shape(input_shape)[1]:
            raise ValueError('`features` is only "correlation", which needs two or more channels.')

    def call(self, inputs: Any) -> Any:
        _, n_channels, n_samples = inputs.shape
        # With time as the first axis, a shift copies nothing and each sum adds whole rows.
        signals = ops.transpose(ops.reshape(inputs, (-1, n_samples)))
        signals = signals - signals[:1]
        signals = signals - ops.mean(signals, axis=0)
        steps = signals[1:] - signals[:-1]
        sizes, lengths = ops.abs(signals), ops.abs(steps)
        mav = ops.mean(sizes, axis=0)
        least = self.threshold * mav

        def turns(values: Any, magnitudes: Any) -> Any:
            signs = ops.sign(values * ops.relu(magnitudes - least))
            return signs[1:] * signs[:-1]

        def by_trial(values: Any) -> Any:
            return ops.reshape(values, (-1, n_channels))

        compute = {
            "mav": lambda: by_trial(mav),
            "wl": lambda: by_trial(ops.sum(lengths, axis=0)),
            "zc": lambda: by_trial(ops.sum(ops.relu(-turns(signals, sizes)), axis=0)),
            "ssc": lambda: by_trial(n_samples - 2 - ops.sum(ops.relu(turns(steps, lengths)), axis=0)),
            "rms": lambda: by_trial(_rms(signals)),
            "dasdv": lambda: by_trial(_rms(steps)),
            "msr": lambda: by_trial(ops.mean(ops.sqrt(ops.maximum(sizes, least) + _TINY), axis=0)),
            "autocorrelation": lambda: ops.concatenate(
                list(map(by_trial, _autocorrelation(signals))), axis=1
            ),
            "correlation": lambda: _correlation(centre(inputs) / by_trial(_rms(signals))[..., None]),
        }
        parts = []
        for name in self.features:
            if name != "correlation" or inputs.shape[1] > 1:
                values = compute[name]()
                parts.append(_log(values) if self.log and name in _AMPLITUDES else values)
        return ops.concatenate(parts, axis=1)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        count = input_shape[1]
        sizes = {"autocorrelation": _LAGS * count, "correlation": count * (count - 1) // 2}
        return (input_shape[0], sum(sizes.get(name, count) for name in self.features))


def _log(amplitudes: Any) -> Any:
    return ops.log(ops.maximum(amplitudes, 1e-3 * ops.mean(amplitudes, axis=1, keepdims=True) + 1e-12))


def _rms(signals: Any) -> Any:
    return ops.sqrt(ops.mean(ops.square(signals), axis=0) + _TINY)


def _autocorrelation(signals: Any) -> list[Any]:
    scaled = signals / _rms(signals)
    return [ops.mean(scaled[lag:] * scaled[:-lag], axis=0) for lag in range(1, _LAGS + 1)]


def _correlation(scaled: Any) -> Any:
    _, n_channels, n_samples = scaled.shape
    rows, columns = np.triu_indices(n_channels, 1)
    products = ops.reshape(ops.matmul(scaled, ops.swapaxes(scaled, 1, 2)), (-1, n_channels**2))
    return ops.take(products, rows * n_channels + columns, axis=1) / n_samples
