"""Takes signals, labels and origins out of MNE's epochs."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_biosig._base import checks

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
