"""Reading the XDF files of Lab Streaming Layer, through pyxdf: one stream of signals, and every stream of markers."""

import dataclasses
import re
from typing import Any

import numpy as np

from keras_biosig.io import _names, _values
from keras_biosig.io._clock import Clock, checked_joins, read_clock, steadied
from keras_biosig.io._contents import Contents
from keras_biosig.io._events import Event, is_analog, label_text, markers
from keras_biosig.io._file_kinds import naming_damage
from keras_biosig.io._numbers import any_number
from keras_biosig.io._request import AGREEMENT, COUNTS, Rate, Request, Unit, agree, doubted
from keras_biosig.io._series import Series
from keras_biosig.io.devices._headsets import unicorn_roles
from keras_biosig.io.formats._xdf_chunks import Stream, loaded_streams

_SIGNAL_TYPE = re.compile(r"(?i)e[emxco]g|ecog|signal")
_MARKER_TYPE = re.compile(r"(?i)marker|event|trig|stim")
_OTHER_TYPE = re.compile(r"(?i)acc|gyr|mag|aux|misc|counter|battery|impedance|resistance|quality|time")


def read_xdf(request: Request) -> Contents:
    path = request.path
    with naming_damage(path, "XDF"):
        streams = loaded_streams(path, request.allow_gaps)
    # A whole stream that is a target cannot be the signal.
    stream = _chosen(request, [own for own in streams if _fact(own["info"], "name") not in request.values])
    values, stamps = stream["time_series"].T, stream["time_stamps"]
    names, units, roles = _channels(stream)
    clock = _clock(stream)
    times = steadied(stamps, clock.gaps)
    elsewhere = _in_other_streams(request, [own for own in streams if own is not stream], times)
    request = dataclasses.replace(request, values=[name for name in request.values if name not in elsewhere])
    roles, targets = request.marked(names, roles)
    picks = _names.pick(path, names, roles, request.channels)
    rate = _settled_rate(request, stream, clock, times)
    gaps = checked_joins(path, clock.gaps, stamps, request.allow_gaps)

    data = values[picks].astype(float)
    doubts = _values.doubts(names, picks, data, True) if request.channels is None else {}
    usual = None
    if values.dtype.kind == "i":
        usual, listed = Unit(COUNTS, "the stream's whole numbers"), _listed_channels(stream)
        data *= np.array([[any_number(_fact(listed[index], "scaling_factor")) or 1.0] for index in picks])
    unit = request.to_volts(data, [units[index] for index in picks], usual)
    kind = f"XDF (stream {_fact(stream['info'], 'name')})"
    contents = Contents(kind, data, names, roles, picks, rate, unit, gaps, doubts=doubts)
    contents.signal_type = "emg" if "emg" in _fact(stream["info"], "type").lower() else "eeg"
    contents.values = elsewhere
    contents.read_events(values.__getitem__)
    # An amplifier may send each trigger twice: in a channel, and in a stream of markers.
    near = range(-2 - int(0.01 * rate.hz), 3 + int(0.01 * rate.hz))
    in_channels = {
        (onset + shift, text) for onset, length, text in contents.events if not length for shift in near
    }
    for other in filter(_is_markers, streams):
        found = _markers(other, times, rate.hz)
        inside = [event for event in found if np.isfinite(event[0])]
        contents.events += [event for event in inside if (event[0], event[2]) not in in_channels]
        if len(inside) < len(found):
            count, name = len(found) - len(inside), _fact(other["info"], "name")
            contents.notes.append(
                f"Left out {count} marker(s) of the stream {name} that lie outside the signal"
            )
    return contents.keep_values(targets, lambda index: Series(values[index].astype(float)))


def _nominal_rate(stream: Stream) -> float:
    return float(_fact(stream["info"], "nominal_srate"))


def _clock(stream: Stream) -> Clock:
    nominal = _nominal_rate(stream)
    return read_clock(stream["time_stamps"], "s", [nominal] if nominal else [])


def _times(stream: Stream) -> np.ndarray:
    stamps = stream["time_stamps"]
    return steadied(stamps, _clock(stream).gaps) if _nominal_rate(stream) and len(stamps) else stamps


def _settled_rate(request: Request, stream: Stream, clock: Clock, times: np.ndarray) -> Rate:
    if not (nominal := _nominal_rate(stream)):
        why = ", and its time stamps are uneven" if clock.sfreq is None else ""
        return request.rate(clock.sfreq, "the time stamps", AGREEMENT, why)
    steps = np.delete(np.diff(times), np.array(clock.gaps, int) - 1)
    measured = len(steps) / steps.sum() if steps.any() else None
    if request.sfreq and measured and agree(request.sfreq, measured):
        return request.rate(None)
    return doubted(request.rate(nominal, "the stream's header"), measured)


def _in_other_streams(
    request: Request, streams: list[Stream], times: np.ndarray
) -> dict[str, dict[str, Series]]:
    """The `values` that name one of these streams or one of their channels, placed by their time stamps."""
    found = {}
    for stream in streams if request.values else ():
        if _fact(stream["info"], "channel_format") == "string" or not len(stream["time_stamps"]):
            continue
        columns, stamps = stream["time_series"].T.astype(float), np.maximum.accumulate(_times(stream))
        # Beyond its ends, the signal's clock goes on at its usual rate.
        beyond = (stamps - stamps.clip(times[0], times[-1])) / np.median(np.diff(times))
        places = np.interp(stamps, times, np.arange(len(times))) + beyond
        series = dict(zip(_channels(stream)[0], (Series(own, places) for own in columns), strict=True))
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
    numeric = [stream for stream in streams if not _is_markers(stream) and len(stream["time_stamps"])]
    # A stream without a rate is read only if it is asked for, or if it alone is of a signal's type.
    is_typed = any(_nominal_rate(s) and _SIGNAL_TYPE.fullmatch(_fact(s["info"], "type")) for s in numeric)
    regular = [
        stream
        for stream in numeric
        if _nominal_rate(stream)
        or (request.variable in _keys(stream))
        or (not is_typed and _SIGNAL_TYPE.fullmatch(_fact(stream["info"], "type")))
    ]
    keys = list(map(_keys, regular))
    if request.variable is not None:
        found = [stream for stream, own in zip(regular, keys, strict=True) if request.variable in own]
    else:
        found = [s for s, own in zip(regular, keys, strict=True) if _SIGNAL_TYPE.fullmatch(own[1])] or regular
    found = [stream for stream in found if _nominal_rate(stream)] or found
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


def _keys(stream: Stream) -> list[str]:
    return [_fact(stream["info"], "name"), _fact(stream["info"], "type"), str(stream["info"]["stream_id"])]


def _listed_channels(stream: Stream) -> list[dict[str, Any]]:
    node, count = stream["info"], stream["time_series"].shape[1]
    for key in ("desc", "channels"):
        node = (node.get(key) or [None])[0]
        node = node if isinstance(node, dict) else {}
    listed = [entry if isinstance(entry, dict) else {} for entry in node.get("channel", [])]
    return listed if len(listed) == count else [{}] * count


def _channels(stream: Stream) -> tuple[list[str], list[str], list[str]]:
    """The names, units and roles."""
    listed = _listed_channels(stream)
    numbers = _names.numbered(len(listed))
    names = [
        _fact(entry, "label") or _fact(entry, "name") or number
        for entry, number in zip(listed, numbers, strict=True)
    ]
    units, roles = [_fact(entry, "unit") for entry in listed], []
    for entry, name, unit in zip(listed, names, units, strict=True):
        role, type_ = _names.role(name, unit * _names.is_other_unit(unit)), _fact(entry, "type")
        if role == "signal" and not _names.is_on_body(name):
            is_marker = _MARKER_TYPE.match(type_) or unit.lower() == "code"
            role = "marker" if is_marker else "other" if _OTHER_TYPE.match(type_) else role
        roles.append(role)
    unnamed = stream["time_series"][:300].T if names == numbers else None
    return names, units, unicorn_roles(names, unnamed) or roles


def _markers(stream: Stream, times: np.ndarray, sfreq: float) -> list[Event]:
    """The onset is NaN for a marker that lies outside the signal."""
    texts = ["/".join(filter(None, map(label_text, row))) for row in stream["time_series"]]
    # A stream with a rate repeats its state at every sample.
    is_sampled = _nominal_rate(stream) and _fact(stream["info"], "channel_format") != "string"
    stamps = _times(stream) if is_sampled else stream["time_stamps"]
    places = np.rint(np.interp(stamps, times, np.arange(len(times))))
    places[(stamps < times[0] - 1 / sfreq) | (stamps > times[-1] + 1 / sfreq)] = np.nan
    if is_sampled and texts:
        states = np.array(texts)
        return [] if is_analog(states) else [(places[int(row)], 0, text) for row, _, text in markers(states)]
    return [(place, 0, text) for place, text in zip(places, texts, strict=True) if text]
