"""The channels, bands and times that a decoder relies on."""

import textwrap
from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from keras_biosig.dsp.montages import scalp_positions
from keras_biosig.plots._scalp import scalp_map

_MOST_BARS = 16
# Below this, a scale that fitted the values would make noise look like a finding.
_SMALLEST_SCALE = 0.02


def explanation(explanation: Any) -> Figure:
    """Draws the reliance on each channel, band and time span, with a scalp map if the channels have 10-05 names.

    Args:
        explanation: The result of `explain`, or a report's `explanation`.

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.simulate_eeg()
        >>> decoder = kb.evaluation.BandPowerLDA().fit(trials[:80])
        >>> figure = kb.plots.explanation(kb.explain(decoder, trials[80:], n_pairs=20))
    """
    if not all(isinstance(getattr(explanation, name, None), pd.Series) for name in ("channels", "bands")):
        raise ValueError(
            f"`explanation` must be the result of kb.explain. Received: {type(explanation).__name__}"
        )
    channels = explanation.channels
    scalp = _scalp([str(name) for name in channels.index])
    times = getattr(explanation, "times", None)
    n_panels = 2 + bool(scalp) + (times is not None)
    figure, axes = plt.subplots(1, n_panels, figsize=(3.7 * n_panels, 4.2), layout="constrained")
    if times is not None:
        _course(axes[-1], times)
        axes = axes[:-1]
    if scalp:
        _map(axes[0], channels, *scalp)
    if len(channels) > _MOST_BARS:
        _bars(axes[-2], channels.nlargest(_MOST_BARS), f"The top {_MOST_BARS} of {len(channels)} channels")
    else:
        _bars(axes[-2], channels, "Channels")
    _bars(axes[-1], explanation.bands, "Bands")
    title = (
        f"{explanation.data_name}: {explanation.n_pairs} pairs of held-out trials, "
        f"total {channels.sum():.2f} (0 for guessing, 1 at best)"
    )
    figure.suptitle(textwrap.fill(title, 45 * n_panels), fontsize=10, parse_math=False)
    return figure


def _scalp(names: list[str]) -> tuple[mne.Info, list[int]] | None:
    """None unless most channels have a position of their own: an armband's may be named C1, C2 and so on."""
    try:
        info, placed = scalp_positions(names)
    except ValueError:
        return None
    positions = np.array([channel["loc"][:2] for channel in info["chs"]])
    # Electrodes along one line, to within 3 cm, span no map.
    spans_an_area = len(placed) > 2 and np.ptp(positions, axis=0).min() > 0.03
    return (info, placed) if spans_an_area and 2 * len(placed) > len(names) else None


def _map(ax: Axes, channels: pd.Series, info: mne.Info, placed: list[int]) -> None:
    values = channels.to_numpy()[placed].clip(0)
    limits = 0, max(values.max(), _SMALLEST_SCALE)
    names = [str(channels.index[index]) for index in placed] if len(placed) <= 24 else None
    image = scalp_map(ax, values, info, cmap="Oranges", vlim=limits, names=names)
    bar = ax.figure.colorbar(image, ax=ax, label="Reliance", location="bottom", shrink=0.7)
    bar.ax.locator_params(nbins=3)
    missing = len(channels) - len(placed)
    ax.set_title(f"Scalp ({missing} without a position)" if missing else "Scalp", fontsize=10)


def _course(ax: Axes, times: pd.Series) -> None:
    ax.bar(times.index, times, 0.9 * np.diff(times.index).min() if len(times) > 1 else 0.1, color="#e07b39")
    ax.axhline(0, color="grey", linewidth=0.8)
    ax.set_ylim(top=max(ax.get_ylim()[1], _SMALLEST_SCALE))
    ax.set(xlabel="Time (s)", ylabel="Reliance")
    ax.set_title("Times", fontsize=10)


def _bars(ax: Axes, values: pd.Series, title: str) -> None:
    places = np.arange(len(values))
    ax.barh(places, values, color="#e07b39")
    labels = [name if len(name) <= 24 else f"{name[:21]}..." for name in map(str, values.index)]
    ax.set_yticks(places, labels, parse_math=False)
    ax.axvline(0, color="grey", linewidth=0.8)
    ax.set_xlim(right=max(ax.get_xlim()[1], _SMALLEST_SCALE))
    ax.locator_params(axis="x", nbins=5)
    ax.invert_yaxis()
    ax.set_xlabel("Reliance (probability lost)")
    ax.set_title(title, fontsize=10)
