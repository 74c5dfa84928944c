"""Takes signals, labels and origins out of MNE's epochs, and puts them back."""

from __future__ import annotations

import re
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig.dsp.montages import standard_montage

if TYPE_CHECKING:
    import mne

_VOLTAGE_TYPES = ("eeg", "emg", "ecog", "seeg", "dbs")


def is_epochs(value: Any) -> bool:
    """True also for a list of epochs, which is what scikit-learn's indexing makes of them."""
    # MNE is slow to import, and without it there are no epochs.
    module = sys.modules.get("mne.epochs")
    first = value[0] if isinstance(value, list | tuple) and value else value
    return module is not None and isinstance(first, module.BaseEpochs)


def unpack_epochs(epochs: Any) -> tuple[list[mne.BaseEpochs], np.ndarray, dict[str, Any]]:
    """The epochs as a list, their signals in microvolts, and the other arguments of `Trials`."""
    import mne

    parts = list(epochs) if isinstance(epochs, list | tuple) and epochs else [epochs]
    for part in parts:
        if not isinstance(part, mne.BaseEpochs):
            raise ValueError(
                f"`epochs` must be mne.Epochs, or a list of them. Received: {type(part).__name__}"
            )
        part.drop_bad(verbose="error")
    parts = [part for part in parts if len(part)]
    if not parts:
        raise ValueError("`epochs` is empty; its `drop_log` says why.")
    names = _good_channels(parts)
    signals = np.concatenate([_microvolts(part, names, parts[0]) for part in parts])
    found: dict[str, Any] = {"y": [], "sfreq": parts[0].info["sfreq"], "channel_names": names, "unit": "uV"}
    for part in parts:
        label_of = {code: label for label, code in part.event_id.items()}
        found["y"] += [label_of[code] for code in part.events[:, 2]]
    if max(map(len, parts)) > 1:  # Single epochs are what scikit-learn's indexing makes of one recording.
        found["run"] = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    for column in ("subject", "session", "run", "source"):
        held = [part.metadata is not None and column in part.metadata for part in parts]
        if all(held):
            found[column] = [value for part in parts for value in part.metadata[column].tolist()]
        elif any(held):
            raise ValueError(f"Only some of the epochs in the list have `{column}` in their metadata.")
    return parts, signals, found


def baseline_times(parts: list[mne.BaseEpochs]) -> list[float] | None:
    """The times of the first and the last sample whose mean MNE has subtracted, if the epochs still hold them."""
    baseline, times = parts[0].baseline, parts[0].times
    if baseline is None or any(part.baseline != baseline for part in parts) or baseline[0] < times[0] - 1e-6:
        return None
    inside = times[(times > baseline[0] - 1e-9) & (times < baseline[1] + 1e-9)]
    return [float(inside[0]), float(inside[-1])] if len(inside) else None


def to_epochs(trials: Any, ch_types: Any, baseline: list[float] | None) -> mne.EpochsArray:
    import mne
    import pandas as pd

    if not len(trials):
        raise ValueError("There are no trials to make epochs of.")
    names = trials.channel_names or [f"ch{number}" for number in range(1, trials.n_channels + 1)]
    if ch_types is None:
        ch_types = [
            found[1] if (found := re.match("[hv]?(e[moc]g)", name.lower())) else "eeg" for name in names
        ]
    info = mne.create_info(names, trials.sfreq, ch_types)
    if set(map(str.upper, names)) & set(map(str.upper, (montage := standard_montage()).ch_names)):
        info.set_montage(montage, match_case=False, on_missing="ignore", verbose="error")
    labels, codes = np.unique(
        np.ones(len(trials), int) if trials.y is None else trials.y, return_inverse=True
    )
    columns = {name: getattr(trials, name) for name in ("subject", "session", "run", "source", "onset")}
    if trials.values is not None:
        value_names = trials.value_names or [f"value{n}" for n in range(1, trials.values.shape[1] + 1)]
        columns = dict(zip(value_names, trials.values.T, strict=True)) | columns
    is_held = (
        baseline and trials.tmin - 1e-9 <= baseline[0] < baseline[1] < trials.tmin + trials.duration - 1e-9
    )
    return mne.EpochsArray(
        trials.X.astype(float) * {"V": 1.0, "mV": 1e-3, "nV": 1e-9}.get(trials.unit, 1e-6),
        info,
        np.c_[np.arange(len(trials)) * trials.n_samples, np.zeros_like(codes), codes + 1],
        trials.tmin,
        {str(label): code for code, label in enumerate(labels, 1)},
        baseline=(baseline[0] - 1e-10, baseline[1] + 1e-10) if baseline and is_held else None,
        metadata=pd.DataFrame(columns),
        verbose="error",
    )


def _good_channels(parts: list[mne.BaseEpochs]) -> list[str]:
    bads = {name for part in parts for name in part.info["bads"]}
    kinds = zip(parts[0].ch_names, parts[0].get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind in _VOLTAGE_TYPES and name not in bads]
    if not names:
        raise ValueError(f"The epochs have no good channel of the types {', '.join(_VOLTAGE_TYPES)}.")
    return names


def _microvolts(part: mne.BaseEpochs, names: list[str], first: mne.BaseEpochs) -> np.ndarray:
    spans = [
        f"{len(each.times)} samples at {each.info['sfreq']:g} Hz from {each.tmin:g} s"
        for each in (first, part)
    ]
    if spans[0] != spans[1]:
        raise ValueError(f"The epochs in the list differ: some have {spans[0]}, and others {spans[1]}.")
    # By number, since MNE refuses the name of a channel that is also the name of a type, such as "emg".
    same = part.ch_names == first.ch_names
    order = (
        [part.ch_names.index(name) for name in names]
        if same
        else checks.channel_order(names, part.ch_names, "One of the epochs in the list")
    )
    return part.get_data(picks=order, verbose="error") * 1e6
