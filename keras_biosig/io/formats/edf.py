"""Reading EDF and BDF through MNE, after checking what MNE would pass over in silence."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from keras_biosig.io import _names, limits
from keras_biosig.io._contents import Contents, Request, annotated, markers, runs
from keras_biosig.io.devices._headsets import emotiv_roles
from keras_biosig.io.formats import naming_damage

if TYPE_CHECKING:
    import mne

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_SCALED_BY_MNE = {"uV": 1e-6, "\xb5V": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}


@dataclass
class _Header:
    names: list[str]
    units: list[str]
    samples: list[int]  # Of each channel in one record.
    seconds: float  # Of one record.


def read_edf(request: Request) -> Contents:
    path, kind = request.path, request.path.suffix[1:].upper()
    with naming_damage(path, kind):
        header = _checked_header(path, 3 if kind == "BDF" else 2)
    names = header.names
    if {"counter", "interpolated"} <= {_names.words(_names.clean(name)) for name in names}:
        kind, roles = f"Emotiv {kind}", emotiv_roles(names)
    else:
        roles = [_role(name, unit) for name, unit in zip(names, header.units, strict=True)]
    roles = _names.with_label(path, names, roles, request.label_column)
    picks = _names.pick(path, names, roles, request.channels)
    rates = {header.samples[index] / header.seconds: names[index] for index in picks}
    if len(rates) > 1:
        listed = ", ".join(f"{name} at {rate:g} Hz" for rate, name in rates.items())
        raise ValueError(f"{path} has mixed rates: {listed}. Choose signals of one rate with `channels`.")

    data, raw = _read(path, [names[index] for index in picks])
    for signal, index in zip(data, picks, strict=True):
        unit = header.units[index]
        signal *= request.volts(_spelled(unit)) / _SCALED_BY_MNE.get(unit, 1.0)
    events = annotated(raw)
    for index, role in enumerate(roles):
        if role in ("marker", "label") and index not in picks:
            codes = np.rint(_read(path, [names[index]])[0][0] / _SCALED_BY_MNE.get(header.units[index], 1.0))
            if kind == "BDF" and names[index].lower() == "status":
                codes = _biosemi_triggers(path, names[index])
            stretch = header.samples[picks[0]] / header.samples[index]
            found = (runs if role == "label" else markers)(codes)
            events += [(start * stretch, length * stretch, text) for start, length, text in found]
    return Contents(data, names, picks, request.rate(raw.info["sfreq"]), kind, events)


def read_raw(path: Path) -> mne.io.BaseRaw:
    """A whole EDF or GDF file as MNE gives it, for a loader that knows its channels and events."""
    import mne

    kind = path.suffix[1:].upper()
    with naming_damage(path, kind, f"is damaged or is not in {kind} format"):
        if kind == "EDF":
            _checked_header(path, 2)
        return mne.io.read_raw(path, preload=True, verbose="error")


def _spelled(unit: str) -> str:
    return "uV" if unit in ("\x83\xcaV", "\xc2\xb5V", "\xce\xbcV") else unit  # Shift JIS and UTF-8.


def _role(name: str, unit: str) -> str:
    role = _names.role(name)
    return "other" if role == "signal" and unit and not _names.volt_unit(_spelled(unit)) else role


def _read(path: Path, names: list[str], stim: str | None = None) -> tuple[np.ndarray, mne.io.BaseRaw]:
    import mne

    with naming_damage(path, path.suffix[1:].upper()):
        try:
            raw = mne.io.read_raw(path, include=names, stim_channel=stim)
        except Exception as error:
            if not isinstance(error.__cause__ or error.__context__, UnicodeDecodeError):
                raise
            # The standard asks for UTF-8 annotations, but many recorders write Latin-1.
            raw = mne.io.read_raw(path, include=names, stim_channel=stim, encoding="latin1")
        return raw.get_data([raw.ch_names.index(name) for name in names]), raw


def _biosemi_triggers(path: Path, name: str) -> np.ndarray:
    # As a stim channel it is read unscaled. Its upper bits report on the amplifier.
    return _read(path, [name], stim=name)[0][0].astype(np.int64) & 0xFFFF


def _checked_header(path: Path, sample_bytes: int) -> _Header:
    with path.open("rb") as stream:
        fixed = stream.read(256).decode("latin1").replace("\0", " ")
        count, records, seconds = int(fixed[252:256]), int(fixed[236:244]), float(fixed[244:252])
        limits.check_channels(path, count)
        rest = stream.read(256 * max(count, 0)).decode("latin1")
    if count < 1 or seconds <= 0 or len(rest) < 256 * count:
        raise ValueError("its header is incomplete or describes no signal.")
    if fixed.startswith("\xff") != (sample_bytes == 3):
        raise ValueError("its first byte does not fit its suffix. EDF and BDF may be mixed up.")

    def fields(offset: int, size: int) -> list[str]:
        return [rest[offset * count + size * index :][:size].strip() for index in range(count)]

    names, units = fields(0, 16), fields(96, 8)
    samples = [int(field.strip("\0")) for field in fields(216, 8)]
    start, record_bytes = 256 * (count + 1), sample_bytes * sum(samples)
    held = (path.stat().st_size - start) / record_bytes
    # A recorder that was not stopped leaves -1 as the count.
    if held < records or (records < 1 and (held % 1 or not held)):
        expected = f"{records * seconds:g} s" if records > 0 else "whole records"
        raise ValueError(f"{path} is cut short: it holds {held * seconds:g} s instead of {expected}.")
    notes = [index for index, name in enumerate(names) if name in _ANNOTATIONS]
    if fixed[192:197] in ("EDF+D", "BDF+D") and notes:
        offset = start + sample_bytes * sum(samples[: notes[0]])
        _check_continuous(path, range(offset, start + int(held) * record_bytes, record_bytes), seconds)
    kept = [index for index in range(count) if index not in notes]
    return _Header([names[i] for i in kept], [units[i] for i in kept], [samples[i] for i in kept], seconds)


def _check_continuous(path: Path, offsets: range, seconds: float) -> None:
    """MNE joins the records of an interrupted recording, which would misplace its annotations."""
    onsets = []
    with path.open("rb") as stream:
        for offset in offsets:
            stream.seek(offset)
            onsets.append(float(stream.read(32).split(b"\x14")[0]))
    breaks = np.flatnonzero(np.abs(np.diff(onsets) - seconds) > 1e-3)
    if len(breaks):
        raise ValueError(
            f"{path} is interrupted after {(breaks[0] + 1) * seconds:g} s, so samples are missing. "
            "Export each continuous part as a file of its own."
        )
