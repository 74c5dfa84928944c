"""Reading GDF through MNE, which takes every channel for EEG and every unit that it does not know for volts."""

import shutil
import struct
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from keras_biosig.io import _names, _values, limits
from keras_biosig.io._contents import Contents
from keras_biosig.io._events import Event, joins
from keras_biosig.io._file_kinds import naming_damage
from keras_biosig.io._request import Request, Unit, is_tiny
from keras_biosig.io.formats._mne import contents_of, roles_of

_END = 0x8000
_BREAK = str(0x7FFE)  # A new segment starts.
#: Version 2 gives units as codes of ISO/IEEE 11073-10101. The last five bits are the decimal prefix.
_UNITS = {0: "", 512: "", 4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_NO_UNIT = ("", "-", "?", "1", "unknown")
_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}


@dataclass
class _Header:
    units: list[str]
    scaled: list[float]  # By MNE.
    samples: list[int]  # Of each channel in one record.
    size: int
    end: int  # Of the signals, in bytes.
    version: float


def read_gdf(request: Request) -> Contents:
    import mne

    path = request.path
    with tempfile.TemporaryDirectory(prefix="keras-biosig-") as folder:
        with naming_damage(path, "GDF"):
            header = _checked_header(path)
            raw = mne.io.read_raw(_plain_copy(path, header, Path(folder)))
            events = _events(path, header, raw.info["sfreq"])
            raw.set_annotations(None)
        roles = roles_of(raw)
        for index, unit in enumerate(header.units):
            if roles[index] == "signal" and unit and not _names.volt_unit(unit):
                roles[index] = "other"
        contents = contents_of(request, raw, "GDF", roles)
    if request.channels is None:
        rates = {i: raw.info["sfreq"] * header.samples[i] / max(header.samples) for i in contents.picks}
        kept = _names.of_one_rate(path, contents.names, contents.picks, rates, False)
        others = {index: rate for index, rate in rates.items() if index not in kept}
        contents = contents.without(dict.fromkeys(others, ""))
        contents.leave_out_rates(others, rates[kept[0]])
        if rates[kept[0]] < contents.rate.hz:
            contents.notes.append(
                f"MNE has raised their rate to {contents.rate.hz:g} Hz, that of the fastest channel"
            )
    for index, unit in enumerate(header.units):
        if roles[index] == "other":
            contents.reasons[index] = _names.reason(contents.names[index], "other", unit)
    units, scaled = [header.units[i] for i in contents.picks], [header.scaled[i] for i in contents.picks]
    if request.channels is None:
        contents.doubts = _values.doubts(contents.names, contents.picks, contents.data, True, scaled)
    unitless = [row for row, unit in enumerate(units) if not _names.volt_unit(unit)]
    usual = Unit("V", "the values, which are too small for microvolts")
    is_volts = unitless and is_tiny(contents.data[unitless])
    # As for the other formats that MNE reads, `unit` gives way to the file.
    asked = replace(request, unit=None) if len(unitless) < len(units) else request
    contents.unit = asked.to_volts(contents.data, units, usual if is_volts else None, scaled)
    inside = [event for event in events if event[0] <= raw.n_times]
    if len(inside) < len(events):
        contents.notes.append(f"Left out {len(events) - len(inside)} event(s) that lie outside the signal")
    breaks = [event for event in inside if event[2] == _BREAK]
    contents.events, ends = _with_ends([event for event in inside if event[2] != _BREAK] + contents.events)
    contents.events += joins([round(onset) for onset, _, _ in breaks if round(onset) > 0])
    contents.dormant = ends + breaks
    return contents


def _events(path: Path, header: _Header, sfreq: float) -> list[Event]:
    """The table of events has a rate of its own, which MNE ignores."""
    with path.open("rb") as stream:
        stream.seek(header.end)
        table = stream.read()
    if not table or table[0] not in (1, 3):
        return []
    short = int.from_bytes(table[1:4], "little")
    if header.version < 1.94:
        rate, count = short, *struct.unpack_from("<I", table, 4)
    else:
        count, rate = short, *struct.unpack_from("<f", table, 4)
    step = sfreq / rate if rate > 0 else 1.0
    onsets = (np.frombuffer(table, "<u4", count, 8) - 1.0).clip(0) * step
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count)
    lengths = np.frombuffer(table, "<u4", count, 8 + 8 * count) if table[0] == 3 else np.ones(count)
    durations = np.where(lengths > 1, lengths * step, 1.0)
    return list(zip(onsets.tolist(), durations.tolist(), map(str, codes), strict=True))


def _with_ends(events: list[Event]) -> tuple[list[Event], list[Event]]:
    """The events with the durations that their end codes give, and those codes.

    A code above 0x8000 that ends nothing is an ordinary event, as OpenViBE writes them.
    """
    kept: list[Event] = []
    ends: list[Event] = []
    open_at: dict[int, int] = {}
    for onset, duration, text in sorted(events, key=lambda event: event[0]):
        code = int(text) if text.isdecimal() else -1
        if code >= _END and code - _END in open_at:
            index = open_at.pop(code - _END)
            start, _, name = kept[index]
            kept[index] = (start, onset - start, name)
            ends.append((onset, duration, text))
            continue
        if 0 < code < _END and duration < 1.5:
            open_at[code] = len(kept)
        kept.append((onset, duration, text))
    return kept, ends


def _checked_header(path: Path) -> _Header:
    with path.open("rb") as stream:
        fixed = stream.read(256)
        version = float(fixed[4:8])
        is_old = version < 1.9
        size = (
            struct.unpack_from("<q", fixed, 184)[0]
            if is_old
            else 256 * struct.unpack_from("<H", fixed, 184)[0]
        )
        (records,), (count,) = struct.unpack_from("<q", fixed, 236), struct.unpack_from("<H", fixed, 252)
        limits.check_channels(path, count)
        rest = stream.read(256 * count)
    samples, types = (np.frombuffer(rest, "<i4", count, at * count).tolist() for at in (216, 220))
    if len(set(types)) > 1 or types[0] not in _BYTES:
        raise ValueError(
            f"{path} is a GDF file with mixed or unusual types of number, which MNE cannot read. "
            "Convert it to EDF, for example with BioSig's save2gdf."
        )
    end = size + records * sum(samples) * _BYTES[types[0]]
    if path.stat().st_size < end:
        raise ValueError(f"{path} is cut short: it holds fewer than the {records} records that it states.")
    width = 8 if is_old else 6
    texts = [
        rest[96 * count + width * i :][:width].split(b"\0")[0].decode("latin1").strip() for i in range(count)
    ]
    units = ["" if text.casefold() in _NO_UNIT else text.replace("\xc2\xb5", "u") for text in texts]
    if is_old:
        return _Header(
            units, [1e-6 if text.startswith("uV") else 1.0 for text in texts], samples, size, end, version
        )
    codes = np.frombuffer(rest, "<u2", count, 102 * count).tolist()
    # The text is a leftover of version 1, and counts only where the code says nothing.
    units = [
        _UNITS[code] or unit if code in _UNITS else unit * (not _names.volt_unit(unit)) or f"unit {code}"
        for code, unit in zip(codes, units, strict=True)
    ]
    return _Header(
        units, [{4275: 1e-6, 4274: 1e-3}.get(code, 1.0) for code in codes], samples, size, end, version
    )


def _plain_copy(path: Path, header: _Header, folder: Path) -> Path:
    """MNE stops at a third header, of free notes, and where there is no table of events."""
    blocks, has_table = len(header.units) + 1, path.stat().st_size > header.end
    if header.size <= 256 * blocks and has_table:
        return path
    with path.open("rb") as source, (folder / "copy.gdf").open("wb") as copy:
        head = bytearray(source.read(256 * blocks))
        if header.version < 1.9:
            struct.pack_into("<q", head, 184, 256 * blocks)
        else:
            struct.pack_into("<H", head, 184, blocks)
        copy.write(head)
        source.seek(header.size)
        shutil.copyfileobj(source, copy)
        copy.write(b"" if has_table else b"\x01" + bytes(7))
    return folder / "copy.gdf"
