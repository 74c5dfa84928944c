"""Reading the XDF files of Lab Streaming Layer, through pyxdf: one stream of signals, and every stream of markers."""

import dataclasses
import logging
import logging.handlers
import re
from pathlib import Path
from typing import IO, Any

import numpy as np

from keras_biosig.io import _names, _values, limits
from keras_biosig.io._contents import Contents, Event, events_in, joins, label_text
from keras_biosig.io._file_kinds import naming_damage
from keras_biosig.io._request import COUNTS, JITTER_SECONDS, Request, Unit, doubted
from keras_biosig.io._series import Series

Stream = dict[str, Any]

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _FOOTER = 1, 2, 3, 6
_SIGNAL_TYPE = re.compile(r"(?i)e[emxco]g|ecog|signal")
_MARKER_TYPE = re.compile(r"(?i)marker|event|trig|stim")
_OTHER_TYPE = re.compile(r"(?i)acc|gyr|mag|aux|misc|counter|battery|impedance|quality|time")


def read_xdf(request: Request) -> Contents:
    path = request.path
    with naming_damage(path, "XDF"):
        _check_chunks(path)
        streams = _loaded(path)
    # A whole stream that is a target cannot be the signal.
    stream = _chosen(request, [own for own in streams if _fact(own["info"], "name") not in request.values])
    values, stamps = stream["time_series"].T, stream["time_stamps"]
    names, units, roles = _channels(stream, len(values))
    times = np.maximum.accumulate(stamps)
    elsewhere = _in_other_streams(request, [own for own in streams if own is not stream], times)
    request = dataclasses.replace(request, values=[name for name in request.values if name not in elsewhere])
    roles, targets = request.marked(names, roles)
    picks = _names.pick(path, names, roles, request.channels)

    breaks = [int(start) for start, _ in stream["info"]["segments"][1:]]
    if breaks and not request.allow_gaps:
        raise ValueError(
            f"{path} is interrupted after {stamps[breaks[0] - 1] - stamps[0]:g} s, so samples are missing "
            f"({len(breaks)} place(s) in all). With allow_gaps=True the pieces are joined and each join is "
            "marked BAD_gap."
        )
    nominal, measured = float(_fact(stream["info"], "nominal_srate")), stream["info"]["effective_srate"]
    is_corrected = request.sfreq and abs(request.sfreq - measured) < 0.02 * measured
    rate = (
        request.rate(None)
        if is_corrected
        else doubted(request.rate(nominal, "the stream's header"), measured)
    )

    data = values[picks].astype(float)
    doubts = _values.doubts(names, picks, data, True) if request.channels is None else {}
    usual = Unit(COUNTS, "the stream's whole numbers") if values.dtype.kind == "i" else None
    unit = request.to_volts(data, [units[index] for index in picks], usual)
    kind = f"XDF (stream {_fact(stream['info'], 'name')})"
    contents = Contents(kind, data, names, roles, picks, rate, unit, joins(breaks), doubts=doubts)
    contents.signal_type = "emg" if "emg" in _fact(stream["info"], "type").lower() else "eeg"
    for index, role in enumerate(roles):
        if role in ("marker", "label") and index not in picks:
            contents.events += events_in(values[index], role)
    contents.values = elsewhere
    for other in filter(_is_markers, streams):
        found = _markers(other, times, rate.hz)
        inside = [event for event in found if np.isfinite(event[0])]
        contents.events += inside
        if len(inside) < len(found):
            count, name = len(found) - len(inside), _fact(other["info"], "name")
            contents.notes.append(
                f"Left out {count} marker(s) of the stream {name} that lie outside the signal"
            )
    return contents.keep_values(targets, lambda index: Series(values[index].astype(float)))


def _in_other_streams(
    request: Request, streams: list[Stream], times: np.ndarray
) -> dict[str, dict[str, Series]]:
    """The `values` that name one of these streams or one of their channels, placed by their time stamps."""
    found = {}
    for stream in streams if request.values else ():
        if _fact(stream["info"], "channel_format") == "string" or not len(stream["time_stamps"]):
            continue
        columns, stamps = stream["time_series"].T.astype(float), np.maximum.accumulate(stream["time_stamps"])
        # Beyond its ends, the signal's clock goes on at its usual rate.
        beyond = (stamps - stamps.clip(times[0], times[-1])) / np.median(np.diff(times))
        places = np.interp(stamps, times, np.arange(len(times))) + beyond
        series = dict(
            zip(_channels(stream, len(columns))[0], (Series(own, places) for own in columns), strict=True)
        )
        for wanted in request.values:
            if wanted == _fact(stream["info"], "name"):
                found[wanted] = {
                    f"{wanted}_{name}" if len(series) > 1 else wanted: own for name, own in series.items()
                }
            elif wanted in series and wanted not in _names.numbered(len(series)):
                found[wanted] = {wanted: series[wanted]}
    return found


def _fact(node: Any, key: str) -> str:
    return str((node or {}).get(key, [""])[0] or "").strip()


def _is_markers(stream: Stream) -> bool:
    info = stream["info"]
    return _fact(info, "channel_format") == "string" or bool(_MARKER_TYPE.search(_fact(info, "type")))


def _chosen(request: Request, streams: list[Stream]) -> Stream:
    regular = [
        stream
        for stream in streams
        if not _is_markers(stream)
        and float(_fact(stream["info"], "nominal_srate"))
        and len(stream["time_stamps"])
    ]
    keys = [
        [_fact(s["info"], "name"), _fact(s["info"], "type"), str(s["info"]["stream_id"])] for s in regular
    ]
    if request.variable is not None:
        found = [stream for stream, own in zip(regular, keys, strict=True) if request.variable in own]
    else:
        found = [s for s, own in zip(regular, keys, strict=True) if _SIGNAL_TYPE.fullmatch(own[1])] or regular
    if not regular:
        raise ValueError(
            f"{request.path} has no stream of samples at a regular rate, only markers or none at all."
        )
    if len(found) != 1:
        listed = ", ".join(f"{name} (type {type_}, number {number})" for name, type_, number in keys)
        raise ValueError(
            f"{request.path} holds the streams {listed}. Choose one with `variable`, by its name, type or number."
        )
    return found[0]


def _channels(stream: Stream, count: int) -> tuple[list[str], list[str], list[str]]:
    """The names, units and roles."""
    node = stream["info"]
    for key in ("desc", "channels"):
        node = (node.get(key) or [None])[0]
        node = node if isinstance(node, dict) else {}
    listed = [entry if isinstance(entry, dict) else {} for entry in node.get("channel", [])]
    listed = listed if len(listed) == count else [{}] * count
    names = [
        _fact(entry, "label") or _fact(entry, "name") or number
        for entry, number in zip(listed, _names.numbered(count), strict=True)
    ]
    units, roles = [_fact(entry, "unit") for entry in listed], []
    for entry, name, unit in zip(listed, names, units, strict=True):
        role, type_ = _names.role(name, unit * _names.is_other_unit(unit)), _fact(entry, "type")
        if role == "signal" and not _names.is_on_body(name):
            role = "marker" if _MARKER_TYPE.match(type_) else "other" if _OTHER_TYPE.match(type_) else role
        roles.append(role)
    return names, units, roles


def _markers(stream: Stream, times: np.ndarray, sfreq: float) -> list[Event]:
    """The onset is NaN for a marker that lies outside the signal."""
    texts = ["/".join(filter(None, map(label_text, row))) for row in stream["time_series"]]
    stamps = stream["time_stamps"]
    places = np.rint(np.interp(stamps, times, np.arange(len(times))))
    places[(stamps < times[0] - 1 / sfreq) | (stamps > times[-1] + 1 / sfreq)] = np.nan
    # A stream with a rate repeats its state at every sample.
    if float(_fact(stream["info"], "nominal_srate")) and _fact(stream["info"], "channel_format") != "string":
        return (
            [(places[int(row)], 0, text) for row, _, text in events_in(np.array(texts), "marker")]
            if texts
            else []
        )
    return [(place, 0, text) for place, text in zip(places, texts, strict=True) if text]


def _loaded(path: Path) -> list[Stream]:
    """pyxdf logs the damage that it meets, and skips it."""
    import pyxdf

    log, heard = logging.getLogger("pyxdf"), logging.handlers.BufferingHandler(2**62)
    propagate, log.propagate = log.propagate, False
    log.addHandler(heard)
    try:
        with path.open("rb") as stream:
            streams, _ = pyxdf.load_xdf(
                stream, jitter_break_threshold_seconds=JITTER_SECONDS, jitter_break_threshold_samples=3
            )
    finally:
        log.removeHandler(heard)
        log.propagate = propagate
    for record in heard.buffer:
        if record.levelno >= logging.ERROR and "footer" not in record.getMessage():
            raise ValueError(record.getMessage())
    return streams


def _check_chunks(path: Path) -> None:
    """pyxdf allocates whatever a chunk asks for, and pads one that is cut short."""
    size, widths, unpacked = path.stat().st_size, {}, 0
    with path.open("rb") as stream:
        if stream.read(4) != b"XDF:":
            raise ValueError("it does not start with XDF:")
        while stream.tell() < size:
            end = _length(stream)
            end += stream.tell()
            if end > size or end < stream.tell() + 2:
                raise ValueError(
                    f"{path} is cut short: its last chunk needs {end:,} bytes, and it has {size:,}."
                )
            tag = int.from_bytes(stream.read(2), "little")
            number = stream.read(4 * (tag != _FILE_HEADER))
            if tag in (_FILE_HEADER, _STREAM_HEADER, _FOOTER):
                text = stream.read(max(end - stream.tell(), 0))
                if b"<!ENTITY" in text.replace(b"\0", b""):
                    raise ValueError(f"{path} defines XML entities, which no recorder does. It was not read.")
                if tag == _STREAM_HEADER:
                    widths[number] = int(re.findall(rb"<channel_count>([^<]*)", text)[0])
                    limits.check_channels(path, widths[number])
            elif tag == _SAMPLES:
                unpacked += 8 * _length(stream) * (widths[number] + 1)
                limits.check_unpacked(path, unpacked)
            stream.seek(end)


def _length(stream: IO[bytes]) -> int:
    (width,) = stream.read(1)
    if width not in (1, 4, 8):
        raise ValueError(f"byte {stream.tell():,} starts no chunk.")
    return int.from_bytes(stream.read(width), "little")
