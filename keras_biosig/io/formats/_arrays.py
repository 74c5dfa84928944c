"""Reading a recording from .npy, .npz and .mat files. Nothing is unpickled."""

import dataclasses
import math
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig.io import _names, _values, limits
from keras_biosig.io._contents import Contents
from keras_biosig.io._events import label_text
from keras_biosig.io._file_kinds import naming_damage
from keras_biosig.io._request import COUNTS, Request, Unit
from keras_biosig.io._series import Series, of_variable
from keras_biosig.io.formats._columns import read_vectors
from keras_biosig.io.formats._epochs import read_fieldtrip
from keras_biosig.io.formats._ninapro import read_ninapro
from keras_biosig.io.formats.mat import open_mat

_DATA = ("data", "x", "eeg", "emg", "signal", "signals")
_RATES = ("sfreq", "fs", "srate", "sampling rate", "sample rate", "samplingrate", "samplerate")
_CHANNELS = ("channels", "channel names", "ch names", "chan names")

Variables = dict[str, np.ndarray]


def read_arrays(request: Request) -> Contents:
    path, suffix = request.path, request.path.suffix.lower()
    with naming_damage(path, suffix):
        variables = {".npy": _npy, ".npz": _npz, ".mat": _mat}[suffix](path)
    keys = {wanted: key for wanted in request.values if (key := _target_variable(request, wanted, variables))}
    targets = {wanted: variables.pop(key) for wanted, key in keys.items()}
    contents = _signals(
        dataclasses.replace(request, values=[n for n in request.values if n not in keys]), variables
    )
    length = contents.data.shape[1]
    for wanted, array in targets.items():
        contents.values[wanted] = of_variable(wanted, array, length)
        contents.names, contents.roles = [*contents.names, wanted], [*contents.roles, "value"]
        count = len(next(iter(contents.values[wanted].values())).values)
        rate = count / length * contents.rate.hz
        # A round rate that fits to within a sample is no accident. One near the signal's is more likely a lost end.
        is_round = abs(count - round(rate) * length / contents.rate.hz) <= 1 and abs(count / length - 1) > 0.1
        if abs(count - length) > 1 and not is_round:
            contents.notes.append(
                f"`{wanted}` has {count:,} samples and the signal {length:,}. They were taken to cover the same "
                f"time, which makes its rate {rate:.4g} Hz"
            )
    return contents


def _target_variable(request: Request, wanted: str, variables: Variables) -> str | None:
    key = next(
        (key for key in variables if wanted.casefold() in (key.casefold(), key.split(".")[-1].casefold())),
        None,
    )
    if key is None:
        return None
    if key == request.variable:
        raise ValueError(f"{request.path}: `{key}` is the signal, so it cannot be in `values`.")
    if (
        variables[key].dtype.kind not in "biuf"
        or variables[key].ndim not in (1, 2)
        or variables[key].size < 2
    ):
        raise ValueError(
            f"{request.path}: `{key}` must be numbers over time to be in `values`. Found {variables[key].dtype} of "
            f"shape {variables[key].shape}. One number for each file belongs in a manifest."
        )
    return key


def _signals(request: Request, variables: Variables) -> Contents:
    path, suffix = request.path, request.path.suffix.lower()
    for read_layout in (read_ninapro, read_fieldtrip, _openvibe) if suffix == ".mat" else ():
        if contents := read_layout(request, variables):
            return contents
    kind = "MATLAB" if suffix == ".mat" else "NumPy"
    rate, unit = _named(variables, _RATES), _named(variables, ("unit", "units"))
    if rate is not None and (rate.size != 1 or rate.dtype.kind not in "iuf"):
        raise ValueError(f"{path}: the sampling rate must be one number. Found {rate!r}.")
    stated_rate = None if rate is None else float(rate.item())
    if contents := read_vectors(request, variables, kind, stated_rate):
        return contents
    key = _signal_variable(request, variables)
    array = variables.pop(key)
    if array.dtype.kind not in "iuf" or not array.size or array.ndim not in (1, 2):
        hint = " For cut trials, use `Trials(X, y, sfreq)`." if array.ndim == 3 else ""
        raise ValueError(
            f"{path}: `{key}` must be real numbers of shape (channels, samples) or (samples, channels). "
            f"Found {array.dtype} of shape {array.shape}.{hint}"
        )
    listed = _named(variables, _CHANNELS)
    names = None if listed is None or listed.dtype.kind not in "US" else _strings(listed)
    array = _channels_first(path, np.atleast_2d(array), names)
    limits.check_channels(path, len(array))
    names = names or _names.numbered(len(array))
    series, roles = list(array), [_names.role(name) for name in names]
    for key, values in variables.items():
        name = key.split(".")[-1]
        role = "label" if name.lower() == "y" else _names.role(name)
        if values.shape == array.shape[1:]:
            names, series = [*names, name], [*series, values]
            roles.append(role.replace("signal", "other"))
        elif role in ("label", "marker") and request.label_column is None:
            raise ValueError(
                f"{path}: `{name}` must have a value for each of the {array.shape[1]} samples. "
                f"Found shape {values.shape}. Repair or rename it."
            )
    roles, targets = request.marked(names, roles)
    picks = _names.pick(path, names, roles, request.channels)
    units = set() if unit is None else set(_strings(unit))
    if len(units) > 1 or not all(map(_names.volt_unit, units)):
        raise ValueError(f"{path}: the unit must be one of {', '.join(_names.VOLTS)}. Found {sorted(units)}.")
    with naming_damage(path, suffix):
        data = np.array([series[index] for index in picks], float)
    stated = units.pop() if units else ""
    doubts = _values.doubts(names, picks, data, True) if request.channels is None else {}
    usual = Unit(COUNTS, "the array's whole numbers") if array.dtype.kind in "iu" else None
    scale = request.to_volts(data, [_names.split_unit(names[index])[1] or stated for index in picks], usual)
    sfreq = request.rate(stated_rate, "a variable of the file")
    contents = Contents(kind, data, names, roles, picks, sfreq, scale, doubts=doubts)
    contents.read_events(
        lambda i: np.array(_strings(series[i])) if series[i].dtype.kind == "S" else series[i]
    )
    return contents.keep_values(targets, lambda index: Series(series[index].astype(float)))


def _openvibe(request: Request, variables: Variables) -> Contents | None:
    """None unless OpenViBE's converter wrote the file. Each row of `stims` is a time, a code and a duration."""
    if not {"samples", "stims", "samplingFreq", "channelNames"} <= variables.keys():
        return None
    plain = {
        "samples": variables["samples"],
        "sfreq": variables["samplingFreq"],
        "channels": variables["channelNames"],
    }
    contents = _signals(request, plain)
    with naming_damage(request.path, "OpenViBE"):
        start, sfreq = variables.get("sampleTime", np.zeros(1)).flat[0], contents.rate.hz
        stims = variables["stims"].reshape(-1, 3).tolist()
    contents.events += [
        ((at - start) * sfreq, length * sfreq, label_text(code)) for at, code, length in stims
    ]
    return dataclasses.replace(contents, kind="OpenViBE")


def _named(variables: Variables, names: tuple[str, ...]) -> np.ndarray | None:
    """Looks at the last part of a name, so that the fields of a structure count."""
    return next(
        (value for key, value in variables.items() if _names.words(key.split(".")[-1]) in names), None
    )


def _strings(array: np.ndarray) -> list[str]:
    return [(v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in array.ravel()]


def _signal_variable(request: Request, variables: Variables) -> str:
    if request.variable is not None:
        found = [key for key in variables if key == request.variable]
    else:
        numeric = [key for key, value in variables.items() if value.dtype.kind in "iuf" and value.size > 1]
        found = [key for key in numeric if key.split(".")[-1].lower() in _DATA]
        found = found or [key for key in numeric if variables[key].ndim > 1] or numeric or list(variables)
    if len(found) != 1:
        listed = ", ".join(f"{key} {value.shape}" for key, value in variables.items())
        if not listed:
            raise ValueError(
                f"{request.path} holds no arrays, or only inside cells. Save the signal on its own."
            )
        raise ValueError(
            f"{request.path} holds: {listed}. Name the signal with `variable` or, if each channel is a variable, "
            "name those in `channels`."
        )
    return found[0]


def _channels_first(path: Path, array: np.ndarray, names: list[str] | None) -> np.ndarray:
    if names is not None and len(names) not in array.shape:
        raise ValueError(f"{path} names {len(names)} channels, but its signal has shape {array.shape}.")
    if array.shape[0] == array.shape[1]:
        raise ValueError(f"{path} has shape {array.shape}, so channels cannot be told from samples.")
    return array if len(array) == (len(names) if names else min(array.shape)) else array.T


def _array(path: Path, stream: Any, name: str) -> np.ndarray:
    formats = np.lib.format
    old = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if old else formats.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise ValueError(
            f"{path}: `{name}` holds pickled Python objects, which are never loaded. "
            "Save numbers, and text with `astype(str)`."
        )
    limits.check_unpacked(path, math.prod(shape) * dtype.itemsize)
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False).squeeze()


def _npy(path: Path) -> Variables:
    with path.open("rb") as stream:
        return {"data": _array(path, stream, "data")}


def _npz(path: Path) -> Variables:
    import zipfile

    limits.check_zip(path)
    variables = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as stream:
                name = member.removesuffix(".npy")
                variables[name] = _array(path, stream, name)
    return variables


def _mat(path: Path) -> Variables:
    with open_mat(path) as file:
        return file.flattened()
