"""Brings the files of one `read_trials` call to the same channels, rate and unit."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from keras_biosig._base import checks
from keras_biosig.io import _values
from keras_biosig.io._contents import Contents
from keras_biosig.io._names import channel_type, clean, folded, is_on_scalp, listed
from keras_biosig.io.manifest import Entry
from keras_biosig.io.trials_markers import Marker, markers_of
from keras_biosig.trials import Trials


@dataclass
class File:
    """A read recording. `contents` no longer holds the signals, which are float32 microvolts."""

    entry: Entry
    contents: Contents
    signals: np.ndarray
    markers: list[Marker]
    stuck: list[str]

    @classmethod
    def of(cls, entry: Entry, contents: Contents) -> "File":
        markers = markers_of(contents.to_raw(), entry.path)
        stuck = _values.stuck(contents.channel_names, contents.data)
        contents.data *= 1e6
        signals = np.ascontiguousarray(contents.data, dtype=np.float32)
        entry = entry._replace(subject=entry.subject or contents.subject)
        return cls(entry, replace(contents, data=np.empty((0, 0))), signals, markers, stuck)


def _key(name: str) -> str:
    return checks.channel_key(folded(name))


class Montage:
    """Holds every recording to the rate and channels of the first.

    A column is left out for its values only if it looks like no signal in every file, since an electrode may be
    dead in one. A channel that any file marks as bad is left out of all, unless the user has `chosen` the channels.
    """

    def __init__(
        self, files: list[File], exclude: Sequence[str], resample: float | None, chosen: bool
    ) -> None:
        first, self._resample = files[0], resample
        self._first, self.sfreq = first.entry.name, resample or first.contents.rate.hz
        excluded = [clean(str(name)) for name in ([exclude] if isinstance(exclude, str) else exclude)]
        columns = [*first.contents.channel_names, *(clean(name) for name, _ in first.contents.left_out)]
        known = list({folded(name): name for name in reversed(columns)}.values())[::-1]
        checks.channel_order(excluded, known, f"For `exclude`, {self._first}")
        self._unwanted = set(map(_key, excluded))
        doubted, bads = self._doubted(files), {} if chosen else self._bads(files)
        self._unwanted |= set(map(_key, [*doubted, *bads]))
        self.names = self._wanted(first)
        if not self.names and bads:
            raise ValueError(
                "Every channel is marked as bad in some file. Name the ones to use in `channels`."
            )
        if not self.names:
            raise ValueError(f"`exclude` leaves no channel of {self._first}.")
        for file in files:
            self._check_channels(file.entry, self._wanted(file))
        self.unit = first.contents.unit.name
        self._notes = [_values.doubt_note(doubted), *self._file_notes(files)]
        if bads:
            places = listed([f"{name} in {entry}" for name, entry in bads.items()])
            self._notes.append(
                f"Left out the channel(s) that are marked as bad: {places}. To keep one, name it in `channels`"
            )
        #: The few channels among EEG that are none.
        self.others = self._other_signals(first.contents)
        if self.others and not chosen:
            self._notes.append(
                f"The channel(s) {', '.join(self.others)} are not scalp EEG, but a model will learn from them. Leave "
                "them out with `exclude`, or name them in `channels`"
            )

    def warn(self) -> None:
        for note in filter(None, self._notes):
            warnings.warn(f"{note}.", stacklevel=3)

    def signals(self, file: File, span: slice) -> np.ndarray:
        """Contiguous float32 `(channels, samples)`, in microvolts."""
        entry, sfreq = file.entry, file.contents.rate.hz
        order = checks.channel_order(self.names, file.contents.channel_names, entry.name)
        rows = slice(None) if list(order) == list(range(len(file.signals))) else order
        signals = np.ascontiguousarray(file.signals[rows, span])
        if not np.isfinite(signals).all():
            channel, sample = np.argwhere(~np.isfinite(signals))[0]
            raise ValueError(
                f"{entry.name}: channel {self.names[channel]} has no finite value at {sample / sfreq:g} s."
            )
        if math.isclose(sfreq, self.sfreq, rel_tol=1e-4):
            return signals
        if self._resample is None:
            raise ValueError(
                f"The rates are mixed: {self._first} is at {self.sfreq:g} Hz and {entry.name} at {sfreq:g} Hz. "
                "Give `resample` a rate to bring them all to."
            )
        try:
            return Trials(signals[None], None, sfreq).resample(self.sfreq).X[0]
        except ValueError:
            raise ValueError(
                f"`resample` must be a simple fraction of the {sfreq:.10g} Hz of {entry.name}. Received: {self.sfreq:g}"
            ) from None

    def _wanted(self, file: File) -> list[str]:
        return [name for name in file.contents.channel_names if _key(name) not in self._unwanted]

    def _doubted(self, files: list[File]) -> dict[str, str]:
        reasons: dict[str, str] = {}
        cleared = set(self._unwanted)
        for contents in (file.contents for file in files):
            reasons |= {contents.name_of(index): doubt.reason for index, doubt in contents.doubts.items()}
            cleared |= {_key(contents.name_of(i)) for i in contents.picks if i not in contents.doubts}
        return {name: reason for name, reason in reasons.items() if _key(name) not in cleared}

    def _bads(self, files: list[File]) -> dict[str, str]:
        found: dict[str, str] = {}
        for file in files:
            for name in map(file.contents.name_of, set(file.contents.bads) & set(file.contents.picks)):
                if _key(name) not in self._unwanted:
                    found.setdefault(name, file.entry.name)
        return dict(sorted(found.items()))

    def _file_notes(self, files: list[File]) -> list[str]:
        places = defaultdict(list)
        for file in files:
            stuck = [name for name in file.stuck if _key(name) not in self._unwanted]
            for note in filter(None, [*file.contents.notes, _values.stuck_note(stuck)]):
                places[note].append(file.entry.name)
            unit = file.contents.unit.name
            if unit != self.unit and not (file.contents.unit.is_guess or files[0].contents.unit.is_guess):
                places[f"The values are in {unit}, but those of {self._first} in {self.unit}"].append(
                    file.entry.name
                )
        return [f"{listed(names, 3)}: {note}" for note, names in places.items()]

    def _other_signals(self, contents: Contents) -> list[str]:
        type_of = dict(zip(contents.channel_names, contents.channel_types, strict=True))
        # Names such as Flexor may well be those of muscles, among which one called EMG is no stranger.
        is_eeg = "eeg" in contents.types.values() or any(
            is_on_scalp(n) or "EEG" in n.upper() for n in self.names
        )
        strange = ("eog", "ecg", "emg") if is_eeg else ("eog", "ecg")
        others = [
            name
            for name in self.names
            if {type_of[name], channel_type(name)} & set(strange) or re.fullmatch("[AM][12]-[AM][12]", name)
        ]
        return others if len(others) < len(self.names) / 2 else []

    def _check_channels(self, entry: Entry, names: list[str]) -> None:
        differences = [
            f"only {holder} has {listed(extra, 10)}"
            for holder, own, other in ((self._first, self.names, names), (entry.name, names, self.names))
            if (extra := [name for name in own if _key(name) not in set(map(_key, other))])
        ]
        if differences:
            raise ValueError(
                f"The montages are mixed: {'; '.join(differences)}. Name the common ones with `channels`."
            )
