"""Takes signals, labels and sources out of MNE's epochs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from keras_biosig.trials.cutting import Stretch, source_starts

if TYPE_CHECKING:
    import mne

_VOLTAGE_TYPES = ("eeg", "emg", "ecog", "seeg", "dbs")


def unpack_epochs(epochs: mne.BaseEpochs) -> tuple[np.ndarray, list[str], float, dict[str, Any]]:
    """Signals in microvolts, labels, the rate, and further arguments of `Trials`."""
    import mne

    if not isinstance(epochs, mne.BaseEpochs):
        raise ValueError(f"`epochs` must be mne.Epochs. Received: {type(epochs).__name__}")
    kinds = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind in _VOLTAGE_TYPES and name not in epochs.info["bads"]]
    if not names:
        raise ValueError(f"The epochs have no good channel of the types {', '.join(_VOLTAGE_TYPES)}.")
    if not len(epochs.drop_bad(verbose="error")):
        raise ValueError("`epochs` is empty; its `drop_log` says why.")
    signals = epochs.get_data(picks=names, verbose="error") * 1e6
    label_of = {code: label for label, code in epochs.event_id.items()}
    timed = isinstance(epochs, mne.Epochs) or not _events_only_count(epochs, signals)
    found: dict[str, Any] = {
        "channel_names": names,
        "source": _overlap_groups(epochs) if timed else None,
        "unit": "uV",
    }
    if epochs.metadata is not None:
        columns = {"subject", "session", "source"} & set(epochs.metadata)
        found |= {column: epochs.metadata[column] for column in columns}
    labels = [label_of[code] for code in epochs.events[:, 2]]
    return signals, labels, epochs.info["sfreq"], found


def _events_only_count(epochs: mne.BaseEpochs, signals: np.ndarray) -> bool:
    """Whether the events are 0, 1, 2, ... as EpochsArray makes them up, which says nothing about time."""
    onsets = epochs.events[:, 0]
    if len(onsets) < 2:
        return True
    if not np.array_equal(onsets, epochs.selection) and np.median(np.diff(np.sort(onsets))) != 1:
        return False
    # Windows that do slide by one sample repeat each other, but for a baseline.
    slopes = np.diff(signals[:2])
    earlier, later = slopes[0, :, 1:], slopes[1, :, :-1]
    return not np.linalg.norm(earlier - later) < 0.01 * np.linalg.norm(later)


def _overlap_groups(epochs: mne.BaseEpochs) -> np.ndarray:
    onsets = epochs.events[:, 0]
    # Events count samples at the rate before any decimation.
    event_rate = float(np.ravel(getattr(epochs, "_raw_sfreq", epochs.info["sfreq"]))[0])
    order, length = np.argsort(onsets, kind="stable"), (epochs.tmax - epochs.tmin) * event_rate - 1e-6
    firsts = source_starts([Stretch(onsets[index], onsets[index] + length, index) for index in order])
    return np.unique(firsts, return_inverse=True)[1][np.argsort(order)]
