"""Butterworth design, and a recursive filter rewritten as a few matrix products."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal

from keras_biosig._base import checks

#: Of the band-pass that decoders and baselines apply to each window.
WINDOW_FILTER_ORDER = 3


def butterworth_sections(band: tuple[float | None, float | None], sfreq: float, order: int) -> np.ndarray:
    """Second-order sections of a band-, high- or low-pass filter."""
    low, high = checks.passband(band, sfreq)
    if low is None:
        return signal.butter(order, high, "lowpass", fs=sfreq, output="sos")
    if high is None:
        return signal.butter(order, low, "highpass", fs=sfreq, output="sos")
    return signal.butter(order, (low, high), "bandpass", fs=sfreq, output="sos")


def hum_frequencies(frequency: float, width: float, harmonics: bool, sfreq: float) -> np.ndarray:
    """The centres of the notches that remove mains hum."""
    if not width < frequency < sfreq / 2:
        raise ValueError(
            f"A notch's `frequency` must lie between its `width` ({width:g} Hz) and {sfreq / 2:g} Hz (Nyquist). "
            f"Received: {frequency:g}"
        )
    return np.arange(frequency, sfreq / 2 - 1e-9, frequency)[: None if harmonics else 1]


def edge_margin(band: tuple[float | None, float | None], sfreq: float, order: int, n_samples: int) -> int:
    """Samples to reflect at each end for a zero-phase pass: `sosfiltfilt`'s default, or all that there are."""
    n_poles = order * sum(edge is not None for edge in checks.passband(band, sfreq))
    return min(3 * (n_poles + 1), n_samples - 1)


class BlockFilter(NamedTuple):
    """For a signal cut into rows `x`: `y = x @ within + unflatten(flatten(x @ to_state) @ carry) @ from_state`."""

    within: np.ndarray
    to_state: np.ndarray
    carry: np.ndarray
    from_state: np.ndarray


def block_filter(sections: np.ndarray, n_samples: int) -> BlockFilter:
    """The causal filter `sections`, started at rest, for signals of up to `n_samples`.

    What one block adds to any later block has the rank of the filter's state, so the whole impulse response
    is kept at the cost of a short one.
    """
    rank = 2 * len(sections)
    size = max(64, rank, math.isqrt(n_samples * rank // 2))
    n_blocks = math.ceil(n_samples / size)
    response = signal.sosfilt(sections, signal.unit_impulse(size * (n_blocks + 1)))
    # Numbers this small are subnormal in float32, which processors multiply slowly.
    response[np.abs(response) < 1e-20] = 0.0
    lag = np.arange(size) - np.arange(size)[:, None]
    left, _, right = linalg.svd(response[size + lag])
    to_state, from_state = left[:, :rank], right[:rank]
    carry = np.zeros((n_blocks, rank, n_blocks, rank))
    for distance in range(1, n_blocks):
        earlier = np.arange(n_blocks - distance)
        carry[earlier, :, earlier + distance] = to_state.T @ response[distance * size + lag] @ from_state.T
    within = np.triu(response[np.abs(lag)])
    return BlockFilter(within, to_state, carry.reshape(n_blocks * rank, -1), from_state)
