"""Files that hold one variable for each column: ARFF, and some MAT and NumPy files."""

import re

import numpy as np

from keras_biosig.io import _names, _values, limits
from keras_biosig.io._clock import Clock, checked_joins, read_clock
from keras_biosig.io._contents import Contents
from keras_biosig.io._file_kinds import naming_damage
from keras_biosig.io._layout import Columns
from keras_biosig.io._request import AGREEMENT, Request
from keras_biosig.io._series import Series
from keras_biosig.io.devices._emg_systems import shimmer_columns
from keras_biosig.io.text import TextFile


def read_arff(request: Request) -> Contents:
    from scipy.io import arff  # Slow to import.

    with TextFile(request.path, request.encoding).open() as stream, naming_damage(request.path, "ARFF"):
        table, header = arff.loadarff(stream)
        if not len(table):
            raise ValueError(f"{request.path} has a header but no samples.")
    names, series = header.names(), [table[name] for name in header.names()]
    nominal = [index for index, kind in enumerate(header.types()) if kind != "numeric"]
    roles = list(map(_names.role, names))
    for index in nominal:
        texts = (
            np.char.decode(series[index]) if series[index].dtype.kind == "S" else series[index].astype(str)
        )
        series[index] = np.where(texts == "?", "", texts)
        is_class = len(nominal) == 1 and "label" not in roles
        roles[index] = (
            roles[index].replace("signal", "label" if is_class else "other").replace("time", "other")
        )
    return _contents(request, Columns("ARFF", names, roles), series)


def read_vectors(
    request: Request, variables: dict[str, np.ndarray], kind: str, sfreq: float | None
) -> Contents | None:
    """None unless this is Shimmer's export, or `channels` names variables of the file."""
    vectors = {name: values for name, values in variables.items() if values.ndim == 1 and len(values) > 1}
    calibrated = [name for name in vectors if re.search(r"_(UN)?CAL$", name)]
    asked = [name for name in vectors if name.casefold() in map(str.casefold, request.channels or ())]
    has_matrix = any(values.ndim > 1 for values in variables.values())
    if request.variable is not None or not (len(calibrated) > 1 or (asked and not has_matrix)):
        return None
    length = len(vectors[(asked or calibrated)[0]])
    names = [name for name, values in vectors.items() if len(values) == length]
    if calibrated:
        columns = shimmer_columns(names, dict.fromkeys(_stamps(names), "ms"))
    else:
        columns = Columns(kind, names, list(map(_names.role, names)), sfreq)
    return _contents(request, columns, [vectors[name] for name in names])


def _stamps(names: list[str]) -> list[int]:
    return [index for index, name in enumerate(names) if "stamp" in name.lower()]


def _contents(request: Request, columns: Columns, series: list[np.ndarray]) -> Contents:
    path, names = request.path, columns.names
    limits.check_channels(path, len(names))
    roles, targets = request.marked(names, columns.roles)
    picks = _names.pick(path, names, roles, request.channels)
    units = [columns.units.get(index) or _names.split_unit(name)[1] for index, name in enumerate(names)]
    with naming_damage(path, columns.kind):
        data = np.array([series[index] for index in picks], float)
        timer = roles.index("time") if "time" in roles else None
        clock = Clock() if timer is None else read_clock(series[timer].astype(float), units[timer])
    if columns.sfreq or (request.sfreq and request.allow_gaps):
        rate = request.rate(columns.sfreq, "a variable of the file")
    else:
        rate = request.rate(clock.sfreq, "the times", AGREEMENT)
    gaps = checked_joins(path, clock.gaps, np.arange(data.shape[1]) / rate.hz, request.allow_gaps)
    is_plain = request.channels is None and columns.usual_unit is None
    doubts = _values.doubts(names, picks, data) if is_plain else {}
    unit = request.to_volts(data, [units[index] for index in picks], columns.usual_unit)
    contents = Contents(columns.kind, data, names, roles, picks, rate, unit, gaps, doubts=doubts)
    contents.signal_type = columns.signal_type
    contents.read_events(series.__getitem__)
    return contents.keep_values(targets, lambda index: Series(series[index].astype(float)))
