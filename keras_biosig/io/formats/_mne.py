"""Reading GDF, BrainVision, EEGLAB and FIF through MNE."""

from __future__ import annotations

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from keras_biosig.io import _names, limits
from keras_biosig.io._contents import Contents, Request, annotated, markers, runs
from keras_biosig.io.formats import naming_damage
from keras_biosig.io.formats._mne_events import events_beside

if TYPE_CHECKING:
    import mne

KINDS = {".gdf": "GDF", ".vhdr": "BrainVision", ".set": "EEGLAB", ".fif": "FIF"}
_SIGNAL_TYPES = ("eeg", "emg", "eog", "ecg", "ecog", "seeg", "dbs", "bio")


def read_with_mne(request: Request) -> Contents:
    import mne

    path, kind = request.path, KINDS[request.path.suffix.lower()]
    with naming_damage(path, kind):
        raw = mne.io.read_raw(path)
        limits.check_channels(path, len(raw.ch_names))
        for part in raw.filenames:
            limits.check_file(Path(part))
        if kind == "BrainVision":
            _check_brainvision(path, raw)
    names, types = list(raw.ch_names), raw.get_channel_types()
    for name in names if request.channels is None else ():
        # MNE numbers the channels of one name. That suits a placeholder such as EEG, but not an electrode.
        if name.endswith("-0") and f"{name[:-2]}-1" in names and _names.is_electrode(_names.clean(name[:-2])):
            raise ValueError(
                f"{path} has a duplicate channel: {name[:-2]!r}. "
                f"Choose with `channels`, where they are called {name} and {name[:-2]}-1."
            )
    roles = [_role(name, type_) for name, type_ in zip(names, types, strict=True)]
    roles = _names.with_label(path, names, roles, request.label_column)
    picks = _names.pick(path, names, roles, request.channels)
    events = annotated(raw)
    with naming_damage(path, kind):
        data = raw.get_data(picks)
        for index, role in enumerate(roles):
            if role in ("marker", "label") and index not in picks:
                codes = raw.get_data([index])[0]
                if types[index] in _SIGNAL_TYPES and np.abs(codes).max() < 0.5:
                    codes = np.rint(codes * 1e6)  # Stored as if they were microvolts.
                events += (runs if role == "label" else markers)(codes)
    if kind == "FIF":
        events += events_beside(path, raw, events)
    info = mne.pick_info(raw.info, picks)
    return Contents(data, names, picks, request.rate(info["sfreq"]), kind, events, info)


def _role(name: str, channel_type: str) -> str:
    if channel_type == "stim":
        return "marker"
    role = _names.role(name)
    return "other" if role == "signal" and channel_type not in _SIGNAL_TYPES else role


def _check_brainvision(path: Path, raw: mne.io.BaseRaw) -> None:
    """MNE takes the length from the data file's size, and drops the markers beyond it."""
    header = path.read_text("latin1")

    def setting(key: str) -> str:
        found = re.search(rf"(?im)^{key}\s*=(.*)$", header)
        return found[1].strip() if found else ""

    data, needed = Path(raw.filenames[0]), int(setting("DataPoints") or 0)
    if setting("DataFormat").upper() == "BINARY":
        frame = int(setting("NumberOfChannels")) * (2 if "16" in setting("BinaryFormat") else 4)
        if data.stat().st_size % frame:
            raise ValueError(f"{path} is cut short: {data.name} ends in the middle of a sample.")
    if name := setting("MarkerFile"):
        spellings = (name, name.encode("latin1").decode(errors="replace"), f"{path.stem}.vmrk")
        found = [path.parent / spelling for spelling in spellings if (path.parent / spelling).is_file()]
        if not found:
            raise FileNotFoundError(path.parent / name)
        positions = re.findall(r"(?m)^Mk\d+=[^,]*,[^,]*,(\d+)", found[0].read_text("latin1"))
        needed = max([needed, *(int(position) - 1 for position in positions)])
    if raw.n_times < needed:
        raise ValueError(
            f"{path} is cut short: {data.name} holds {raw.n_times} samples, "
            f"but the header or the markers need {needed}."
        )
