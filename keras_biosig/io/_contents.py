"""What every reader is asked, what it answers, and the answer as an MNE object."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from keras_biosig.io import _names
from keras_biosig.io.table._numbers import MISSING

if TYPE_CHECKING:
    import mne

Event = tuple[float, float, str]  # Onset and duration in samples, and the description.


@dataclass(frozen=True)
class Request:
    """The checked arguments of `read_recording`."""

    path: Path
    sfreq: float | None
    channels: list[str] | None
    label_column: str | None
    unit: str | None
    allow_gaps: bool
    encoding: str | None
    decimal: str | None
    sheet: str | None
    variable: str | None
    dtype: np.dtype | None = None
    n_channels: int | None = None

    def rate(self, stated: float | None, tolerance: float = 1e-4, why: str = "") -> float:
        """The sampling rate, from the user or the file. They must not disagree."""
        if stated is not None and not 0 < stated < math.inf:
            raise ValueError(f"{self.path} states a sampling rate of {stated:g} Hz, which cannot be.")
        if stated and self.sfreq and not math.isclose(stated, self.sfreq, rel_tol=tolerance):
            raise ValueError(f"{self.path} is sampled at {stated:g} Hz, but `sfreq` is {self.sfreq:g}.")
        rate = self.sfreq or stated
        if rate is None:
            raise ValueError(f"{self.path} does not state its sampling rate{why}. Give it in Hz as `sfreq`.")
        return rate

    def volts(self, stated: str) -> float:
        """Volts for each unit of a channel, whose own unit may be unknown."""
        unit = _names.volt_unit(stated)
        if unit and self.unit and unit != self.unit:
            raise ValueError(f"{self.path} states its values in {unit}, but `unit` is {self.unit!r}.")
        return _names.VOLTS[unit or self.unit or "uV"]


@dataclass
class Contents:
    """Volts of shape `(channels, samples)`. `picks` says which of the file's `names` they are."""

    data: np.ndarray
    names: list[str]
    picks: list[int]
    sfreq: float
    kind: str
    events: list[Event] = field(default_factory=list)
    info: mne.Info | None = None

    def to_raw(self, path: Path) -> mne.io.RawArray:
        import mne  # Slow to import.

        names = [_names.clean(self.names[index]) for index in self.picks]
        for name, signal in zip(names, self.data, strict=True):
            if not np.isfinite(signal).all():
                bad = np.flatnonzero(~np.isfinite(signal))
                raise ValueError(
                    f"{path}: channel {name} has {len(bad)} missing or infinite sample(s), the first at "
                    f"{bad[0] / self.sfreq:g} s. Repair it, or leave it out with `channels`."
                )
        info = self.info
        if info is None:
            info = mne.create_info(names, self.sfreq, [_names.channel_type(name) for name in names])
        else:
            mne.rename_channels(info, dict(zip(info.ch_names, names, strict=True)))
        rest = [name for index, name in enumerate(self.names) if index not in self.picks]
        info["description"] = f"{self.kind}." + (f" Not read as signals: {', '.join(rest)}." if rest else "")
        raw = mne.io.RawArray(self.data, info, copy="auto")
        if self.events:
            onsets, durations, texts = zip(*self.events, strict=True)
            raw.set_annotations(
                mne.Annotations(np.divide(onsets, self.sfreq), np.divide(durations, self.sfreq), texts)
            )
        return raw


@dataclass
class Columns:
    """The names and roles of a table's columns, and the habits of the program that wrote it."""

    kind: str
    names: list[str]
    roles: list[str]
    sfreq: float | None
    usual_rates: tuple[float, ...] = ()
    marker_rows: bool = False  # Markers have rows of their own, and other rows lack the marker's cell.
    zero_row: bool = False  # A first row of zeros stands in for the header.


def runs(values: np.ndarray) -> list[Event]:
    """An event for each run of equal values that are not blank."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]]).tolist()
    merged: list[Event] = []
    for start, stop in zip(starts, [*starts[1:], len(values)], strict=True):
        text = label_text(values[start])
        if merged and merged[-1][2] == text:  # Spelled in two ways.
            start = int(merged.pop()[0])
        merged.append((start, stop - start, text))
    return [event for event in merged if event[2]]


def markers(values: np.ndarray) -> list[Event]:
    """An event wherever a marker column changes to something other than zero or blank."""
    return [(start, 0, text) for start, _, text in runs(values) if text != "0"]


def annotated(raw: mne.io.BaseRaw) -> list[Event]:
    """The annotations, counted in samples from the first one in the file."""
    sfreq, notes = raw.info["sfreq"], raw.annotations
    return [
        ((onset - raw.first_time) * sfreq, duration * sfreq, str(text))
        for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]


def label_text(value: object) -> str:
    text = str(value).strip()
    if text.casefold() in MISSING - {"na", "null"}:  # Those two may well be classes.
        return ""
    if re.fullmatch(r"-?\d\.\d+e[-+]\d+", text):  # As numpy.savetxt writes 1.
        text = str(float(text))
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)
