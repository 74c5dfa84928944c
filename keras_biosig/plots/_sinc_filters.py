"""The bands that sinc filters have learned."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import signal

from keras_biosig.plots._figure import figure_of, layers_of, set_title


def sinc_filters(source: Any, ax: Sequence[Axes] | None = None) -> Figure:
    """Draws each sinc filter's learned and starting band, and its frequency response.

    A band that is narrow for its kernel's length has a wider response and a gain below one. Given a model or
    decoder whose filters slide across interleaved channels, the plot says that these are not EEG frequencies.

    Args:
        source: A `SincConv`, or a layer, model or fitted `Decoder` that holds one or more.
        ax: Two axes, for the bands and the responses. By default, a new figure.

    Examples:
        >>> import keras_biosig as kb
        >>> figure = kb.plots.sinc_filters(kb.layers.SincConv(8, 65, sfreq=250, band=(4, 40)))
    """
    from keras_biosig.layers import SincConv
    from keras_biosig.layers.crop_voting import RandomRun

    every = layers_of(source)
    layers = [layer for layer in every if isinstance(layer, SincConv)]
    if not layers:
        raise ValueError("`source` has no SincConv layer. Models such as 'fb_sinc_shallownet' have one.")
    axes: Any = plt.subplots(2, sharex=True, figsize=(7, 7), layout="constrained")[1] if ax is None else ax
    if np.shape(axes) != (2,) or not all(isinstance(panel, Axes) for panel in axes):
        raise ValueError(f"`ax` must be two Matplotlib Axes, or None. Received: {ax!r}")
    bands, responses = axes

    learned = np.concatenate([layer.cutoffs for layer in layers])
    start = np.concatenate([layer.starting_cutoffs for layer in layers])
    rows = np.arange(len(learned))
    colours = plt.get_cmap("viridis")(np.linspace(0, 0.9, len(rows)))
    # The edge keeps a band of no width visible.
    bands.barh(rows, np.ptp(learned, axis=1), left=learned[:, 0], color=colours, edgecolor=colours)
    bands.plot(start.ravel(), rows.repeat(2), "k|", markersize=5, label="Starting cutoffs")
    bands.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    bands.set(ylabel="Filter")
    bands.legend(loc="lower right")
    interleaved = any(
        isinstance(layer, RandomRun) and layer.period > 1 for layer in every[: every.index(layers[0])]
    )
    caution = "These filters slide across interleaved channels: their cutoffs are not EEG frequencies."
    set_title(bands, ["Learned bands", caution] if interleaved else ["Learned bands"])

    kernels = [(kernel, layer.sfreq) for layer in layers for kernel in np.asarray(layer.kernel)]
    for (kernel, sfreq), colour in zip(kernels, colours, strict=True):
        frequencies, response = signal.freqz(kernel, worN=1024, fs=sfreq)
        responses.plot(frequencies, np.abs(response), color=colour, linewidth=1)
    responses.set(
        xlabel=f"{'Nominal frequency' if interleaved else 'Frequency'} (Hz)", ylabel="Gain", ylim=(0, None)
    )
    set_title(responses, ["Frequency responses"])

    skirt = max(2 * sfreq / len(kernel) for kernel, sfreq in kernels)
    highest = min(max(learned.max(), start.max()) + skirt, max(layer.sfreq for layer in layers) / 2)
    for panel in axes:
        panel.set_xlim(0, highest)
    return figure_of(bands)
