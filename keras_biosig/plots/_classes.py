"""What each class looks like: its mean response and its spectrum."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from keras_biosig.trials import Trials, check_finite
from keras_biosig.trials.inputs import check_not_empty, unpacked

_MOST_PANELS, _COLUMNS = 12, 4


class _Curve(NamedTuple):
    """A class's mean of shape `(channels, points)`, and its standard error."""

    name: str
    mean: np.ndarray
    error: np.ndarray


def mean_response(trials: Trials, channels: Sequence[str] | None = None) -> Figure:
    """Draws each class's mean signal over time, with one panel per channel.

    The shading is one standard error over trials. It is too narrow for windows that overlap.

    Args:
        trials: `Trials` or `mne.Epochs`. Time zero is their marker. For evoked responses, read them with `baseline`.
        channels: The channels to draw. By default all, or the 12 in which the classes differ most.

    Examples:
        >>> import keras_biosig as kb
        >>> figure = kb.plots.mean_response(kb.datasets.simulate_eeg())
    """
    trials = _chosen(trials, channels)
    times = trials.tmin + np.arange(trials.n_samples) / trials.sfreq
    labels = "Time (s)", f"Mean ({trials.unit})" if trials.unit else "Mean"
    figure = _panels(trials, times, _curves(trials, lambda signals: signals), labels, channels is None)
    for ax in figure.axes if trials.tmin < 0 else ():
        ax.axvline(0, color="grey", linewidth=0.8)
    return figure


def spectrum(trials: Trials, channels: Sequence[str] | None = None) -> Figure:
    """Draws each class's power spectrum, with one panel per channel.

    A trial's spectrum is Welch's estimate from segments of up to 2 s. The means and their standard errors are taken
    in decibels, so that a few trials with artefacts do not decide them.

    Args:
        trials: `Trials` or `mne.Epochs`.
        channels: The channels to draw. By default all, or the 12 in which the classes differ most.

    Examples:
        >>> import keras_biosig as kb
        >>> figure = kb.plots.spectrum(kb.datasets.simulate_emg())
    """
    trials = _chosen(trials, channels)
    size = min(trials.n_samples, round(2 * trials.sfreq))
    if size < 4:
        raise ValueError(f"A spectrum needs four samples or more. The trials have {trials.n_samples}.")
    # The ends hold only half of a band's power.
    inner = slice(1, (size + 1) // 2)

    def decibels(signals: np.ndarray) -> np.ndarray:
        power = signal.welch(signals, trials.sfreq, nperseg=size)[1][..., inner]
        return 10 * np.log10(np.maximum(power, 1e-12 * power.max() or 1e-30))

    frequencies = np.fft.rfftfreq(size, 1 / trials.sfreq)[inner]
    labels = "Frequency (Hz)", f"Power (dB of 1 {trials.unit}²/Hz)" if trials.unit else "Power (dB)"
    return _panels(trials, frequencies, _curves(trials, decibels), labels, channels is None)


def _chosen(trials: Any, channels: Sequence[str] | None) -> Trials:
    if not isinstance(trials := unpacked(trials), Trials):
        raise ValueError(f"`trials` must be kb.Trials or mne.Epochs. Received: {type(trials).__name__}")
    check_not_empty(trials)
    check_finite(trials)
    named = trials.rename({})
    return named if channels is None else named.pick(channels)


def _curves(trials: Trials, measure: Callable[[np.ndarray], np.ndarray]) -> list[_Curve]:
    labels, curves = np.full(len(trials), "all") if trials.y is None else trials.y, []
    for label in np.unique(labels):
        own, total, squares = trials[labels == label], 0.0, 0.0
        for _, signals in own.batches():
            values = measure(signals.astype(float))
            total, squares = total + values.sum(axis=0), squares + (values**2).sum(axis=0)
        mean = np.divide(total, len(own))
        variance = np.maximum(squares / len(own) - mean**2, 0) / max(1, len(own) - 1)
        curves.append(_Curve(f"{label} ({len(own)})", mean, np.sqrt(variance)))
    return curves


def _panels(
    trials: Trials, x: np.ndarray, curves: list[_Curve], labels: tuple[str, str], may_choose: bool
) -> Figure:
    rows, title = np.arange(trials.n_channels), str(trials.name or "Trials")
    if may_choose and len(rows) > _MOST_PANELS:
        between = np.var([curve.mean for curve in curves], axis=0).mean(axis=-1)
        within = np.mean([curve.error**2 for curve in curves], axis=(0, 2))
        rows = np.sort(np.argsort(-between / np.where(within > 0, within, 1), kind="stable")[:_MOST_PANELS])
        how = " in which the classes differ most" if len(curves) > 1 else ""
        title += f": {_MOST_PANELS} of {trials.n_channels} channels{how}"
    n_columns, n_rows = min(len(rows), _COLUMNS), math.ceil(len(rows) / _COLUMNS)
    figure = plt.figure(figsize=(3 * n_columns + 2.5, 2.2 * n_rows + 1.2), layout="constrained")
    colours = plt.get_cmap("tab10" if len(curves) <= 10 else "tab20")
    for number, row in enumerate(rows, 1):
        ax, lines = figure.add_subplot(n_rows, n_columns, number), []
        for index, (_, mean, error) in enumerate(curves):
            colour = colours(index % colours.N)
            lines += ax.plot(x, mean[row], color=colour, linewidth=1.2)
            ax.fill_between(x, (mean - error)[row], (mean + error)[row], color=colour, alpha=0.2, linewidth=0)
        ax.set_title((trials.channel_names or [])[row], fontsize=10, parse_math=False)
        ax.margins(x=0)
    legend = figure.legend(
        lines, [curve.name for curve in curves], loc="outside right center", title="Class (trials)"
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.suptitle(title, fontsize=10, parse_math=False)
    figure.supxlabel(labels[0], fontsize=10)
    figure.supylabel(labels[1], fontsize=10, parse_math=False)
    return figure
