"""The filterbank of a cepstral layer, and the cepstrum of a signal."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from keras_biosig.plots._figure import axes_or_new, figure_of, set_title


def filterbank(layer: Any, ax: Axes | None = None) -> Figure:
    """Draws the weights of each band over frequency.

    Args:
        layer: A `keras_biosig.layers.MFCC` or `GTCC`.
        ax: Where to draw. By default, a new figure.

    Examples:
        >>> import keras_biosig as kb
        >>> figure = kb.plots.filterbank(kb.layers.GTCC(sfreq=128, band=(8, 30)))
    """
    _check(layer)
    bank = layer.filterbank
    ax = axes_or_new(ax, (8, 3.5))
    for weights, colour in zip(bank, colormaps["viridis"](np.linspace(0, 0.9, len(bank))), strict=True):
        ax.plot(layer.frequencies, weights, color=colour, linewidth=1)
    low, high = layer.band
    margin = 0.1 * (high - low)
    ax.set(
        xlabel="Frequency (Hz)",
        ylabel="Weight",
        xlim=(max(0, low - margin), min(layer.sfreq / 2, high + margin)),
    )
    set_title(ax, [f"{type(layer).__name__}: {len(bank)} bands, frequency scale {layer.frequency_scale:g}"])
    return figure_of(ax)


def cepstrum(layer: Any, signal: ArrayLike, ax: Axes | None = None, *, level: bool = False) -> Figure:
    """Draws one channel's coefficients, frame by frame.

    Args:
        layer: A `keras_biosig.layers.MFCC` or `GTCC`. It is left unchanged.
        signal: One channel's samples, at the layer's rate.
        ax: Where to draw. By default, a new figure.
        level: Whether to show coefficient 0, the overall level, which dwarfs the others.

    Examples:
        >>> import keras_biosig as kb
        >>> figure = kb.plots.cepstrum(kb.layers.MFCC(sfreq=128), kb.datasets.simulate_eeg().X[0, 0])
    """
    _check(layer)
    samples = np.asarray(signal, dtype=np.float32)
    if samples.ndim != 1:
        raise ValueError(f"`signal` must be one channel, of shape (samples,). Received: {samples.shape}")
    if not np.isfinite(samples).all():
        raise ValueError("`signal` must be finite, but it holds NaN or infinity.")
    first = 0 if level or layer.n_coefficients == 1 else 1
    # A copy, since a layer is tied to the first length that it sees.
    values = np.asarray(type(layer).from_config(layer.get_config())(samples[None]))[0, :, first:]
    size, hop, n_frames = layer.framing(len(samples))
    start, limit = (size - hop) / 2, float(np.abs(values).max()) or 1.0
    extent = (
        start / layer.sfreq,
        (start + n_frames * hop) / layer.sfreq,
        first - 0.5,
        layer.n_coefficients - 0.5,
    )

    ax = axes_or_new(ax, (8, 3.5))
    image = ax.imshow(
        values.T, "RdBu_r", aspect="auto", origin="lower", extent=extent, vmin=-limit, vmax=limit
    )
    ax.figure.colorbar(image, cax=ax.inset_axes((1.02, 0, 0.025, 1)), label="Value")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel="Centre of the frame (s)", ylabel="Coefficient")
    set_title(ax, [f"{type(layer).__name__}: {n_frames} frames of {size / layer.sfreq:.2f} s"])
    return figure_of(ax)


def _check(layer: Any) -> None:
    # Imported here, since the other plots need no TensorFlow.
    from keras_biosig.layers.cepstrum import Cepstrum

    if not isinstance(layer, Cepstrum):
        kind = type(layer)
        raise ValueError(
            f"`layer` must be a kb.layers.MFCC or kb.layers.GTCC. Received: {kind.__module__}.{kind.__name__}"
        )
