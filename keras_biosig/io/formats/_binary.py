"""Reading headerless binary files, in which the channels of each sample follow one another."""

from typing import Any

import numpy as np

from keras_biosig.io import _names, _values, limits
from keras_biosig.io._contents import Contents
from keras_biosig.io._events import runs
from keras_biosig.io._request import COUNTS, Request, Unit
from keras_biosig.io._series import Series

BINARY_SUFFIXES = (".dat", ".bin", ".raw")


def number_type(dtype: Any) -> np.dtype:
    """The `dtype` argument, which is little-endian unless it says otherwise."""
    try:
        # "int" and "float" have another size in NumPy than in the C programs that write such files.
        found = None if dtype in ("int", "uint", "float", int, float) else np.dtype(dtype)
    except (TypeError, ValueError, SyntaxError):
        found = None
    if found is None or found.kind not in "iuf":
        raise ValueError(
            "`dtype` must be a type of real number with its size, such as 'int16', 'uint8' or 'float32', or "
            f"'>i2' for big-endian int16. Received: {dtype!r}"
        )
    return found if found.byteorder == ">" else found.newbyteorder("<")


def read_binary(request: Request) -> Contents:
    path, dtype, n_channels = request.path, request.dtype, request.n_channels
    if dtype is None or n_channels is None or request.sfreq is None:
        raise ValueError(_what_is_missing(request))
    limits.check_channels(path, n_channels)
    size, frame = path.stat().st_size, n_channels * dtype.itemsize
    if size % frame:
        raise ValueError(
            f"{path} holds {size:,} bytes, which does not divide into samples of {frame} bytes ({n_channels} "
            f"channel(s) of {dtype.name}). Check `dtype` and `n_channels`. If they are right, the file has a "
            "header or is cut short."
        )
    names = _names.numbered(n_channels)
    roles, targets = request.marked(names, ["signal"] * n_channels)
    picks = _names.pick(path, names, roles, request.channels)
    values = np.fromfile(path, dtype).reshape(-1, n_channels).T
    events = runs(values[roles.index("label")]) if "label" in roles else []
    usual = Unit(COUNTS, "`dtype`, which is a whole number") if dtype.kind in "iu" else None
    # The wrong `dtype` can give signalling NaNs, which are reported as missing samples.
    with np.errstate(invalid="ignore", over="ignore"):
        data = values[picks].astype(float)
        doubts = _values.doubts(names, picks, data, True) if request.channels is None else {}
        unit = request.to_volts(data, [""] * len(picks), usual)
    kind = f"Headerless {dtype.name}"
    contents = Contents(kind, data, names, roles, picks, request.rate(None), unit, events, doubts=doubts)
    return contents.keep_values(targets, lambda index: Series(values[index].astype(float)))


def _what_is_missing(request: Request) -> str:
    path = request.path
    for suffix, kind in ((".vhdr", "BrainVision"), (".lay", "Persyst"), (".dap", "Curry")):
        if (header := path.with_suffix(suffix)).is_file():
            return f"{path} holds the signals of a {kind} recording. Name {header.name} instead."
    meanings = {
        "sfreq": "the rate in Hz",
        "dtype": "the type of its numbers, such as int16",
        "n_channels": "the number of channels",
    }
    missing = [f"`{name}` ({text})" for name, text in meanings.items() if getattr(request, name) is None]
    return f"{path} is read as binary without a header, so it needs {' and '.join(missing)}."
