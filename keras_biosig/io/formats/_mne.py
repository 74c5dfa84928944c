"""Reading BrainVision, EEGLAB and FIF through MNE, and MNE's own objects."""

from __future__ import annotations

import gzip
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from keras_biosig.io import _names, _values, limits
from keras_biosig.io._contents import OWN_UNIT, Contents, Epoch
from keras_biosig.io._events import annotated, label_text
from keras_biosig.io._file_kinds import naming_damage, suffix_of
from keras_biosig.io._request import STATED_UNIT, Request, Unit
from keras_biosig.io._series import Series
from keras_biosig.io.formats._brainvision import opened
from keras_biosig.io.formats._epochs import eeglab_epochs, fif_epochs
from keras_biosig.io.formats._mne_events import events_beside
from keras_biosig.io.formats.mat import open_mat

if TYPE_CHECKING:
    import mne

KINDS = {".vhdr": "BrainVision", ".ahdr": "BrainVision", ".set": "EEGLAB", ".fif": "FIF", ".fif.gz": "FIF"}
_SIGNAL_TYPES = ("eeg", "emg", "eog", "ecg", "ecog", "seeg", "dbs", "bio")


def read_with_mne(request: Request) -> Contents:
    path, kind = request.path, KINDS[suffix_of(request.path)]
    with ExitStack() as stack:
        with naming_damage(path, kind):
            _check_size(path)
            is_brainvision = kind == "BrainVision"
            raw, epochs = (stack.enter_context(opened(path)), []) if is_brainvision else _opened(path, kind)
            for part in filter(None, raw.filenames):
                limits.check_file(Path(part))
        contents = contents_of(request, raw, kind, roles_of(raw))
    if epochs:
        contents.kind, contents.epochs, contents.events = f"{kind} epochs", epochs, []
    elif kind == "FIF":
        contents.events += events_beside(path, raw, contents.events)
    elif kind == "EEGLAB":
        # MNE calls the event type 1 "1.0", and that name still selects it.
        contents.dormant = contents.events
        contents.events = [(at, length, label_text(text) or text) for at, length, text in contents.events]
    return with_doubts(request, contents)


def read_raw_object(request: Request, raw: mne.io.BaseRaw) -> Contents:
    """The object is left as it is."""
    if not all(projector["active"] for projector in raw.info["projs"]):
        raw = raw.copy().load_data().apply_proj()  # As `mne.Epochs` does.
    contents = contents_of(request, raw, "mne.io.Raw", roles_of(raw))
    if own := OWN_UNIT.search(raw.info["description"] or ""):
        contents.unit = Unit(own[1], "its description")
    return with_doubts(request, contents)


def with_doubts(request: Request, contents: Contents) -> Contents:
    if request.channels is None:
        contents.doubts = _values.doubts(contents.names, contents.picks, contents.data, True, 1e-6)
    return contents


def roles_of(raw: mne.io.BaseRaw) -> list[str]:
    return [_role(name, type_) for name, type_ in zip(raw.ch_names, raw.get_channel_types(), strict=True)]


def contents_of(request: Request, raw: mne.io.BaseRaw, kind: str, roles: Sequence[str]) -> Contents:
    """The signals as MNE scales them, and the annotations and the trigger channels as events."""
    import mne

    path, names, types = request.path, list(raw.ch_names), raw.get_channel_types()
    limits.check_channels(path, len(names))
    roles, targets = request.marked(names, roles)
    picks = _names.pick(path, names, roles, request.channels)
    limits.check_unpacked(path, 2 * len(picks) * int(raw.n_times))  # No format stores a sample in less.
    with naming_damage(path, kind):
        data = raw.get_data(picks)
    info = mne.pick_info(raw.info, picks)
    rate = request.rate(info["sfreq"])
    contents = Contents(kind, data, names, roles, picks, rate, STATED_UNIT, annotated(raw), info)
    contents.types = {index: types[index] for index in picks if types[index] != "eeg"}
    contents.bads = [names.index(name) for name in info["bads"]]
    contents.reasons = {
        index: f"of the type {types[index]}"
        for index, name in enumerate(names)
        if roles[index] == "other" and types[index] not in _SIGNAL_TYPES and _names.role(name) == "signal"
    }
    with naming_damage(path, kind):
        contents.read_events(lambda index: _codes(raw, index))
    # MNE numbers the channels of one name.
    contents.note_repeats([name[:-2] for name in names if name.endswith("-0") and f"{name[:-2]}-1" in names])
    return contents.keep_values(targets, lambda index: Series(_as_stored(raw, index)))


def _codes(raw: mne.io.BaseRaw, index: int) -> np.ndarray:
    codes = raw.get_data([index])[0]
    is_in_volts = raw.get_channel_types()[index] in _SIGNAL_TYPES and np.abs(codes).max() < 0.5
    return np.rint(codes * 1e6) if is_in_volts else codes  # Stored as if they were microvolts.


def _as_stored(raw: mne.io.BaseRaw, index: int) -> np.ndarray:
    """A channel in its own unit, except that a voltage is in microvolts, as the signals are."""
    is_voltage = raw.get_channel_types()[index] in _SIGNAL_TYPES
    return raw.get_data([index])[0] * (1e6 if is_voltage else 1)


def _check_size(path: Path) -> None:
    if path.suffix.lower() == ".gz":
        # The size that a gzip file states wraps around at 4 GiB.
        with gzip.open(path) as stream:
            while stream.read(2**24):
                limits.check_unpacked(path, stream.tell())
    elif path.suffix.lower() == ".set":
        with open_mat(path):
            pass


def _opened(path: Path, kind: str) -> tuple[mne.io.BaseRaw, list[Epoch]]:
    """A file of epochs gives them end to end, and says where each lies."""
    import mne

    try:
        return mne.io.read_raw(path), []
    except (TypeError, ValueError) as error:
        if kind == "EEGLAB" and "number of trials" in str(error):
            return eeglab_epochs(path)
        held = mne.what(path) if kind == "FIF" else "unknown"
        if held == "epochs":
            return fif_epochs(path)
        if held in ("unknown", "raw", "info"):
            raise
        raise ValueError(
            f"{path} seems to be MNE's file of the kind {held!r}, which holds neither a recording nor single "
            "trials. Pass the _raw.fif or -epo.fif file that it was made from."
        ) from error


def _role(name: str, channel_type: str) -> str:
    if channel_type == "stim":
        return "marker"
    role = _names.role(name)
    return "other" if role == "signal" and channel_type not in _SIGNAL_TYPES else role
