"""Signs of a loose electrode or a saturated amplifier, and a picture of the signals."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._base.files import atomic_path

_FLAT_SECONDS = 0.5
_CLIPPED_SAMPLES = 3
#: The shares of the time from which a channel is named.
_FLAT_SHARE, _CLIPPED_SHARE = 0.05, 0.001


def channel_quality(signals: np.ndarray, names: Sequence[str], sfreq: float) -> dict[str, Any]:
    """Of signals `(channels, samples)`: one row per channel, and the names of the flat and the clipped ones."""
    rows: list[dict[str, Any]] = []
    for name, signal in zip(names, signals, strict=True):
        starts = np.flatnonzero(np.r_[True, signal[1:] != signal[:-1]])
        lengths, levels = np.diff(starts, append=len(signal)), signal[starts]
        flat = lengths >= min(len(signal), max(_CLIPPED_SAMPLES, _FLAT_SECONDS * sfreq))
        low, high = signal.min(), signal.max()
        clipped = (lengths >= _CLIPPED_SAMPLES) & ((levels == low) | (levels == high)) & (low < high)
        shares = {"flat": lengths[flat].sum() / len(signal), "clipped": lengths[clipped].sum() / len(signal)}
        rows.append(
            {"name": name, "mean": signal.mean(), "std": signal.std(), "min": low, "max": high, **shares}
        )
    return {
        "channels": rows,
        "flat": [row["name"] for row in rows if row["flat"] >= _FLAT_SHARE],
        "clipped": [row["name"] for row in rows if row["clipped"] >= _CLIPPED_SHARE],
    }


def plot_signals(path: Path, signals: np.ndarray, names: Sequence[str], sfreq: float, title: str) -> None:
    """The whole length of each channel, each on its own scale, beside its spectrum."""
    from matplotlib.figure import Figure
    from scipy.signal import welch

    figure = Figure(figsize=(13, min(40, 2.5 + 0.22 * len(names))), layout="constrained")
    traces, spectra = figure.subplots(1, 2, width_ratios=(3, 1))
    # The extremes of each pixel's samples keep spikes visible in a long recording.
    edges = np.arange(0, signals.shape[1], max(1, signals.shape[1] // 2000))
    for row, signal in enumerate(signals):
        outline = np.c_[np.minimum.reduceat(signal, edges), np.maximum.reduceat(signal, edges)].ravel()
        outline = outline - np.median(signal)
        scale = 2.5 * np.percentile(np.abs(outline), 98) or 1
        (line,) = traces.plot(
            np.repeat(edges, 2) / sfreq, row - np.clip(outline / scale, -1, 1), linewidth=0.4
        )
        frequencies, power = welch(signal, sfreq, nperseg=min(len(signal), max(2, round(2 * sfreq))))
        if signal.min() < signal.max() and power[1:].any():
            spectra.semilogy(frequencies[1:], power[1:], linewidth=0.5, color=line.get_color())
    traces.set_yticks(range(len(names)), names, parse_math=False, fontsize=8)
    traces.set(xlabel="Time (s); each channel on its own scale", ylim=(len(names), -1), xmargin=0)
    spectra.set(xlabel="Frequency (Hz)", ylabel="Power density")
    figure.suptitle(title, parse_math=False)
    with atomic_path(path) as temporary:
        figure.savefig(temporary, dpi=110)
