"""What every reader answers, and the answer as an MNE object."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from keras_biosig.io import _names
from keras_biosig.io._events import GAP, Event, is_analog, markers_and_falls, runs
from keras_biosig.io._request import Rate, Unit
from keras_biosig.io._series import Series

if TYPE_CHECKING:
    import mne


#: Finds a unit other than microvolts in `Contents.description`.
OWN_UNIT = re.compile(r"The values are (\S+), scaled as if they were microvolts")
ANALOG = "an analog input, which holds no codes"


class Epoch(NamedTuple):
    """A trial that a file holds ready cut. `zero` is the sample of its event, counted from its start."""

    start: int
    stop: int
    zero: float
    label: str
    source: str
    subject: str | None = None
    session: str | None = None


class Doubt(NamedTuple):
    """Why a column's values are no signal, and the markers that they may be."""

    reason: str
    events: tuple[Event, ...] = ()


@dataclass
class Contents:
    """Volts of shape `(channels, samples)`. `picks` says which of the file's `names` they are."""

    kind: str
    data: np.ndarray
    names: list[str]
    roles: list[str]
    picks: list[int]
    rate: Rate
    unit: Unit
    events: list[Event] = field(default_factory=list)
    info: mne.Info | None = None
    #: Why columns are left out, where their roles do not say.
    reasons: dict[int, str] = field(default_factory=dict)
    #: The picked columns that do not look like signals. Other files of the same folder may clear them.
    doubts: dict[int, Doubt] = field(default_factory=dict)
    bads: list[int] = field(default_factory=list)
    #: The type of the channels whose names do not give one.
    signal_type: str = "eeg"
    #: The types that the file, or a table beside it, states.
    types: dict[int, str] = field(default_factory=dict)
    #: Markers that count only if `events` names them, such as raw trigger codes.
    dormant: list[Event] = field(default_factory=list)
    #: If there are any, `data` is these end to end.
    epochs: list[Epoch] = field(default_factory=list)
    #: The first sample and the name of each part that is one source, if the file says so.
    sources: list[tuple[int, str]] = field(default_factory=list)
    subject: str | None = None
    #: Labels of the same name are the same class only in files of the same exercise.
    exercise: str | None = None
    #: What the user must be warned of, each as a sentence that lacks its place and full stop.
    notes: list[str] = field(default_factory=list)
    #: For each name in the request's `values`, its columns by their names.
    values: dict[str, dict[str, Series]] = field(default_factory=dict)

    def keep_values(self, targets: dict[str, int], series_of: Callable[[int], Series]) -> Contents:
        """Notes the targets that are single columns."""
        self.values |= {wanted: {wanted: series_of(index)} for wanted, index in targets.items()}
        return self

    def read_events(self, values_of: Callable[[int], np.ndarray], stretches: Sequence[float] = ()) -> None:
        """Adds those of the label and marker columns. `stretches` are the signal's samples for one of each column."""
        for index, role in enumerate(self.roles):
            if role not in ("label", "marker") or index in self.picks:
                continue
            values, stretch = values_of(index), stretches[index] if stretches else 1
            if role == "marker" and is_analog(values):
                self.reasons[index] = ANALOG
                continue
            found, n_falls = (runs(values), 0) if role == "label" else markers_and_falls(values)
            if n_falls:
                self.notes.append(
                    f"Where codes of {self.name_of(index)} only lose bits, as from 3 to 2, that was taken for the end "
                    "of an overlap and not for a marker. If every code counts, name it as `label_column`"
                )
            self.events += [(start * stretch, length * stretch, text) for start, length, text in found]

    @property
    def channel_types(self) -> list[str]:
        return [
            self.types.get(i) or _names.channel_type(self.name_of(i), self.signal_type) for i in self.picks
        ]

    @property
    def channel_names(self) -> list[str]:
        return [self.name_of(index) for index in self.picks]

    def name_of(self, index: int) -> str:
        return _names.clean(self.names[index])

    @property
    def left_out(self) -> list[tuple[str, str]]:
        """The name of each column that is not read as a signal, and the reason."""
        picked = set(self.picks)
        return [
            (name, self.reasons.get(index) or _names.reason(name, role))
            for index, (name, role) in enumerate(zip(self.names, self.roles, strict=True))
            if index not in picked
        ]

    @property
    def description(self) -> str:
        rest = ", ".join(name for name, _ in self.left_out)
        own_unit = f" The values are {self.unit.name}, scaled as if they were microvolts."
        return (
            f"{self.kind}."
            + f" Not read as signals: {rest}." * bool(rest)
            + own_unit * (self.unit.name != "uV")
        )

    def without(self, reasons: dict[int, str]) -> Contents:
        """Leaves out the columns with these numbers."""
        import mne  # Slow to import.

        rows = [row for row, index in enumerate(self.picks) if index not in reasons]
        if len(rows) == len(self.picks):
            return self
        return replace(
            self,
            data=self.data[rows],
            picks=[self.picks[row] for row in rows],
            info=self.info and mne.pick_info(self.info, rows, verbose="error"),
            reasons=self.reasons | reasons,
            doubts={index: doubt for index, doubt in self.doubts.items() if index not in reasons},
        )

    def leave_out_rates(self, rates: dict[int, float], kept: float | None = None) -> None:
        """Records the signals that were not picked because of their rates."""
        self.reasons |= {index: f"sampled at {rate:g} Hz" for index, rate in rates.items()}
        if rates:
            listed = ", ".join(f"{self.name_of(index)} at {rate:g} Hz" for index, rate in rates.items())
            self.notes.append(f"Read the signals at {kept or self.rate.hz:g} Hz, and left out {listed}")

    def note_repeats(self, names: list[str]) -> None:
        """MNE's numbers suit a placeholder such as EEG, but two electrodes of one name are a slip."""
        if electrodes := [name for name in names if _names.is_on_scalp(name)]:
            self.notes.append(
                f"Several channels are called {', '.join(electrodes)}, so they are numbered from 0"
            )

    def without_doubts(self) -> Contents:
        return self.without({index: doubt.reason for index, doubt in self.doubts.items()})

    def wake(self, is_wanted: Callable[[str], bool]) -> None:
        """Adds the dormant markers that are asked for by a name that no other marker has."""
        names = {text for _, _, text in self.dormant} - {text for _, _, text in self.events}
        names = set(filter(is_wanted, names))
        self.events += [event for event in self.dormant if event[2] in names]

    def mend(self, path: Path, allow_gaps: bool) -> None:
        """Refuses missing samples, or draws a straight line through them and marks them."""
        lost = np.zeros(self.data.shape[1], bool)
        for name, signal in zip(self.channel_names, self.data, strict=True):
            if (present := np.isfinite(signal)).all():
                continue
            missing = np.flatnonzero(~present)
            if not (allow_gaps and can_bridge(present)):
                raise ValueError(
                    f"{path}: channel {name} has {len(missing)} missing or infinite sample(s), the first at "
                    f"{missing[0] / self.rate.hz:g} s. Repair it, or leave it out with `channels`."
                    f"{BRIDGING * can_bridge(present)}"
                )
            signal[missing] = np.interp(missing, np.flatnonzero(present), signal[present])
            lost |= ~present
        edges = np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2)
        # Two samples at least, since one would count as an instant.
        self.events += [(start, max(stop - start, 2), GAP) for start, stop in edges.tolist()]

    def to_raw(self) -> mne.io.RawArray:
        import mne

        names, sfreq = self.channel_names, self.rate.hz
        with mne.use_log_level("error"):
            if self.info is None:
                info = mne.create_info(names, sfreq, self.channel_types)
            else:
                info = self.info.copy()
                mne.rename_channels(info, dict(zip(info.ch_names, names, strict=True)))
                stated = {
                    self.name_of(index): self.types[index] for index in self.picks if index in self.types
                }
                info.set_channel_types(stated, on_unit_change="ignore")
            info["description"] = self.description
            info["bads"] = [self.name_of(index) for index in self.picks if index in self.bads]
            raw = mne.io.RawArray(self.data, info, copy="auto")
            if self.events:
                onsets, durations, texts = zip(*self.events, strict=True)
                raw.set_annotations(
                    mne.Annotations(np.divide(onsets, sfreq), np.divide(durations, sfreq), texts)
                )
        return raw


BRIDGING = " If packets were lost, allow_gaps=True fills them in and marks them BAD_gap."


def can_bridge(present: np.ndarray) -> bool:
    """A column that is mostly empty has lost no packets: it has another rate, or is no signal."""
    return bool(present.mean() > 0.75)
