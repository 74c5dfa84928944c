"""Signs of a loose electrode, a saturated amplifier, mains hum and artefacts, and a picture of the signals."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._base.files import atomic_path

_FLAT_SECONDS = 0.5
_CLIPPED_SAMPLES = 3
#: The shares of the time from which a channel is named.
_FLAT_SHARE, _CLIPPED_SHARE = 0.05, 0.001
#: The share of a channel's power above 1 Hz from which its hum is named.
_HUM_SHARE = 0.1
#: An artefact exceeds so many microvolts in EEG. In other signals, it is so many times a channel's large swings.
_EEG_ARTEFACT, _OTHER_ARTEFACT = 100.0, 5.0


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


def disturbances(signals: np.ndarray, names: Sequence[str], sfreq: float, eeg: list[int]) -> dict[str, Any]:
    """Hum and artefacts, in signals `(pieces, channels, samples)`. `eeg` has the rows that are EEG in microvolts."""
    size = min(signals.shape[-1], round(sfreq))
    if size < 32:
        return {"hum": None, "artefacts": None}
    return {"hum": _hum(signals, names, sfreq), "artefacts": _artefacts(signals, names, sfreq, size, eeg)}


def _hum(signals: np.ndarray, names: Sequence[str], sfreq: float) -> dict[str, Any] | None:
    """The mains frequency, and the share of the power that it has in each channel where it stands out."""
    from scipy.signal import welch

    size = min(signals.shape[-1], round(2 * sfreq))
    power = np.array(
        [welch(signals[:, row], sfreq, nperseg=size)[1].mean(axis=0) for row in range(len(names))]
    )
    frequencies, found = np.fft.rfftfreq(size, 1 / sfreq), []
    width, total = max(1.0, 2 * sfreq / size), power[:, frequencies >= 1].sum(axis=1)
    for mains in (50, 60):
        distance = np.abs(frequencies - mains)
        line, beside = distance <= width, (distance > width) & (distance <= 4 * width)
        if mains < sfreq / 2 and beside.any():
            floor = np.median(power[:, beside], axis=1)
            excess = np.where(
                power[:, line].max(axis=1) > 5 * floor, power[:, line].sum(axis=1) - line.sum() * floor, 0
            )
            shares = excess / np.where(total > 0, total, 1)
            channels = {
                name: share for name, share in zip(names, shares.tolist(), strict=True) if share >= _HUM_SHARE
            }
            found += [(shares.sum(), {"frequency": mains, "channels": channels})] if channels else []
    return max(found, key=lambda own: own[0])[1] if found else None


def _artefacts(
    signals: np.ndarray, names: Sequence[str], sfreq: float, size: int, eeg: list[int]
) -> dict[str, Any]:
    """The share of the stretches of `size` samples in which some channel swings too far."""
    from scipy.signal import sosfiltfilt

    from keras_biosig.dsp.iir import butterworth_sections

    is_eeg, rows = bool(eeg), eeg or range(len(names))
    # Drift and hum are no artefacts, since any filter removes them.
    sections = butterworth_sections((1, 30 if is_eeg and sfreq > 60 else None), sfreq, 3)
    swings = []
    for row in rows:
        filtered = sosfiltfilt(sections, signals[:, row], padtype="even", padlen=size - 1)
        swings.append(np.ptp(filtered[:, : filtered.shape[1] // size * size].reshape(-1, size), axis=1))
    limits = _EEG_ARTEFACT if is_eeg else _OTHER_ARTEFACT * np.quantile(swings, 0.9, axis=1, keepdims=True)
    is_over = np.array(swings) > limits
    return {
        "share": is_over.any(axis=0).mean(),
        "limit": f"{_EEG_ARTEFACT:g} uV at 1-30 Hz"
        if is_eeg
        else f"{_OTHER_ARTEFACT:g} times a channel's large swings",
        "mostly": names[rows[is_over.sum(axis=1).argmax()]] if is_over.any() else None,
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
