"""Reading EDF and BDF through MNE, with their trigger channels, interruptions and hypnograms."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from keras_biosig.io import _names, _values, limits
from keras_biosig.io._contents import Contents
from keras_biosig.io._events import Event, annotated, joins, markers
from keras_biosig.io._file_kinds import naming_damage
from keras_biosig.io._request import Request
from keras_biosig.io._series import Series
from keras_biosig.io.devices._headsets import emotiv_roles
from keras_biosig.io.formats._edf_header import ONSET, Header, checked_header

if TYPE_CHECKING:
    import mne

_SCALED_BY_MNE = {"uV": 1e-6, "\xb5V": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}
_HYPNOGRAM = re.compile(r"(.+?)[-_. ]?(hypnogram|sleepscoring)\.edf", re.IGNORECASE)
_UNSCORED = "Sleep stage ?"


def read_edf(request: Request) -> Contents:
    path, kind = request.path, request.path.suffix[1:].upper()
    with naming_damage(path, kind):
        header = checked_header(path, 3 if kind == "BDF" else 2, request.allow_gaps)
    if not header.names:
        recording = recording_of_hypnogram(path)
        advice = (
            recording.name if recording else "the recording, with this file beside it as <name>-Hypnogram.edf"
        )
        raise ValueError(f"{path} holds annotations but no signals, like a hypnogram. Pass {advice}.")
    file = _Channels(header)
    names, units = file.names, [_spelled(unit) for unit in header.units]
    if {"counter", "interpolated"} <= {_names.words(_names.clean(name)) for name in names}:
        kind, roles = f"Emotiv {kind}", emotiv_roles(names)
    else:
        roles = [_names.role(name, unit) for name, unit in zip(header.names, units, strict=True)]
    roles = ["other" if index in file.unusable else role for index, role in enumerate(roles)]
    roles, targets = request.marked(names, roles)
    file.check_unambiguous(request.channels or ())
    signals = _names.pick(path, names, roles, request.channels)
    rates = {index: header.samples[index] / header.seconds for index in signals}
    picks = _names.of_one_rate(path, names, signals, rates, request.channels is not None)

    data, raw = file.read(picks)
    scaled = [_SCALED_BY_MNE.get(header.units[index], 1.0) for index in picks]
    doubts = _values.doubts(names, picks, data, True, scaled) if request.channels is None else {}
    unit = request.to_volts(data, [units[index] for index in picks], scaled=scaled)
    contents = Contents(kind, data, names, roles, picks, request.rate(raw.info["sfreq"]), unit, doubts=doubts)
    contents.reasons = {i: _names.reason(header.names[i], roles[i], units[i]) for i in range(len(names))}
    contents.reasons |= file.unusable
    contents.leave_out_rates({index: rate for index, rate in rates.items() if index not in picks})
    contents.note_repeats(file.ambiguous if request.channels is None else [])
    stretches = [header.samples[picks[0]] / (count or 1) for count in header.samples]
    contents.read_events(file.codes, stretches)
    for index, codes in file.raw_codes.items():
        contents.dormant += [(start * stretches[index], 0, text) for start, _, text in markers(codes)]
    if header.promised > len(header.records) + 1:
        held, promised = (count * header.seconds for count in (len(header.records), header.promised))
        contents.notes.append(f"Only {held:g} s of the {promised:g} s that the header promises are there")
    if stages := _hypnogram(header, contents.rate.hz):
        # The marker channel of a sleep recorder holds its state and the presses of a button.
        contents.events, contents.dormant = stages, contents.dormant + contents.events
    interrupted = _interrupted(header, contents.rate.hz, request.allow_gaps)
    contents.events = (interrupted or _annotated(header, raw)) + contents.events

    def series_of(index: int) -> Series:
        stored = file.read([index])[0][0] / _SCALED_BY_MNE.get(header.units[index], 1.0)
        return Series(stored, header.samples[picks[0]] / header.samples[index])

    return contents.keep_values(targets, series_of)


def read_raw(path: Path) -> mne.io.BaseRaw:
    """A whole EDF or GDF file as MNE gives it, for a loader that knows its channels and events."""
    import mne

    kind = path.suffix[1:].upper()
    with naming_damage(path, kind, f"is damaged or is not in {kind} format"):
        if kind == "EDF":
            _interrupted(checked_header(path, 2), 1.0, False)
        return mne.io.read_raw(path, preload=True, verbose="error")


def recording_of_hypnogram(path: Path) -> Path | None:
    if not _HYPNOGRAM.fullmatch(path.name):
        return None
    return next((file for file in sorted(path.parent.glob("*.[eE][dD][fF]")) if _belongs(path, file)), None)


def _belongs(hypnogram: Path, recording: Path) -> bool:
    """In Sleep-EDF the scorer's initial replaces the last character: SC4001EC goes with SC4001E0-PSG."""
    found = _HYPNOGRAM.fullmatch(hypnogram.name)
    if not found or _HYPNOGRAM.fullmatch(recording.name):
        return False
    own, other = found[1].casefold(), re.sub(r"[-_. ]?psg$", "", recording.stem.casefold())
    return own == other or (own[-1].isalpha() and own[:-1] + "0" == other)


def _hypnogram(header: Header, sfreq: float) -> list[Event]:
    path = header.path
    files = sorted(file for file in path.parent.glob("*[mgMG].[eE][dD][fF]") if _belongs(file, path))
    if len(files) > 1:
        raise ValueError(
            f"{path} has several hypnograms: {', '.join(file.name for file in files)}. Keep one."
        )
    if not files:
        return []
    limits.check_file(files[0])
    with naming_damage(files[0], "EDF"):
        scored = checked_header(files[0], 2)
        notes = scored.annotations()[1]
    delay = (scored.started - header.started).total_seconds() if scored.started and header.started else 0
    length = len(header.records) * header.seconds
    delay *= abs(delay) < length  # Otherwise one of the dates was made anonymous.
    return [
        ((at + delay) * sfreq, duration * sfreq, text) for at, duration, text in notes if text != _UNSCORED
    ]


def _annotated(header: Header, raw: mne.io.BaseRaw) -> list[Event]:
    events, sfreq = annotated(raw), raw.info["sfreq"]
    if not any(ONSET.fullmatch(text.encode()) for _, _, text in events):
        return events
    # MNE may have taken onsets for texts.
    with naming_damage(header.path, "EDF+"):
        return [(at * sfreq, duration * sfreq, text) for at, duration, text in header.annotations()[1]]


def _interrupted(header: Header, sfreq: float, allow_gaps: bool) -> list[Event]:
    """If there are interruptions, their marks and the annotations, which MNE would misplace."""
    if not header.may_be_interrupted:
        return []
    with naming_damage(header.path, "EDF+"):
        onsets, notes = header.annotations()
    if not (breaks := header.breaks(onsets)):
        return []
    if not allow_gaps:
        raise ValueError(
            f"{header.path} is interrupted after {breaks[0] * header.seconds:g} s, so samples are missing. "
            "With allow_gaps=True the pieces are joined and each join is marked BAD_gap."
        )

    def sample(time: float) -> float:
        record = max(int(np.searchsorted(onsets, time + 1e-6)) - 1, 0)
        return (record * header.seconds + min(time - onsets[record], header.seconds)) * sfreq

    # An event in a gap lands on the join. It starts a sample early, so that no window from it is kept.
    starts = [sample(at) - (sample(at) == sample(at + 0.5 / sfreq)) for at, _, _ in notes]
    events = [
        (start, sample(at + duration) - start if duration else 0, text)
        for start, (at, duration, text) in zip(starts, notes, strict=True)
    ]
    return events + joins([round(record * header.seconds * sfreq) for record in breaks])


def _spelled(unit: str) -> str:
    return "uV" if unit in ("\x83\xcaV", "\xc2\xb5V", "\xce\xbcV") else unit  # Shift JIS and UTF-8.


class _Channels:
    """Reads channels by their numbers, also where names repeat.

    MNE calls the channels of one name `name-0`, `name-1` and so on. Where they hold equal samples, the first
    keeps the plain name and stands for all.
    """

    def __init__(self, header: Header) -> None:
        self._header, self._keys = header, list(header.names)
        groups = defaultdict(list)
        for index, name in enumerate(header.names):
            groups[name].append(index)
        repeated = {name: indices for name, indices in groups.items() if len(indices) > 1}
        for name, indices in repeated.items():
            for number, index in enumerate(indices):
                self._keys[index] = f"{name}-{number}"
        self.names = list(self._keys)
        self.ambiguous: list[str] = []
        #: Of the trigger channels that `codes` has changed.
        self.raw_codes: dict[int, np.ndarray] = {}
        self.unusable = {
            i: "an empty placeholder" for i, name in enumerate(header.names) if not name.strip("-. ")
        }
        for name, indices in repeated.items():
            if indices[0] in self.unusable:
                continue
            if (
                len({header.samples[index] for index in indices}) == 1
                and not np.ptp(self.read(indices)[0], 0).any()
            ):
                self.names[indices[0]] = name
                self.unusable |= dict.fromkeys(indices[1:], f"a copy of {name}")
            else:
                self.ambiguous.append(name)

    def check_unambiguous(self, wanted: list[str] | tuple[()]) -> None:
        for name in self.ambiguous:
            if _names.clean(name).casefold() in {_names.clean(each).casefold() for each in wanted}:
                raise ValueError(
                    f"{self._header.path} has a duplicate channel: {name!r}, with different samples. "
                    f"In `channels`, call them {name}-0 and {name}-1."
                )

    def read(self, indices: list[int], is_stim: bool = False) -> tuple[np.ndarray, mne.io.BaseRaw]:
        import mne

        path, names = self._header.path, [self._keys[index] for index in indices]
        options = {"include": names, "stim_channel": names if is_stim else None, "exclude_after_unique": True}
        with naming_damage(path, path.suffix[1:].upper()):
            try:
                raw = mne.io.read_raw(path, **options)
            except Exception as error:
                if not isinstance(error.__cause__ or error.__context__, UnicodeDecodeError):
                    raise
                # The standard asks for UTF-8 annotations, but many recorders write Latin-1.
                raw = mne.io.read_raw(path, encoding="latin1", **options)
            return raw.get_data([raw.ch_names.index(name) for name in names]), raw

    def codes(self, index: int) -> np.ndarray:
        """A trigger channel's values."""
        header = self._header
        if header.path.suffix.lower() != ".bdf" or header.names[index].lower() != "status":
            return np.rint(self.read([index])[0][0] / _SCALED_BY_MNE.get(header.units[index], 1.0))
        # As a stim channel it is read unscaled. The bits above the 16 inputs report on the amplifier.
        codes = self.read([index], True)[0][0].astype(np.int64) & 0xFFFF
        # BioSemi's inputs 9 to 16 rest high if nothing is connected to them.
        if idle := sum(1 << bit for bit in range(8, 16) if np.mean(codes >> bit & 1) > 0.98):
            self.raw_codes[index] = codes
        return codes & ~idle
