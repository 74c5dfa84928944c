"""The MAT files of the Ninapro databases of hand movements."""

import numpy as np

from keras_biosig.io import _names
from keras_biosig.io._contents import Contents
from keras_biosig.io._events import label_text, runs
from keras_biosig.io._request import COUNTS, Request, Unit, is_tiny, is_whole

REST = "0"
#: By the count of channels, for the databases whose files state no rate.
_RATES = {10: 100, 12: 2000, 14: 2000}


def read_ninapro(request: Request, variables: dict[str, np.ndarray]) -> Contents | None:
    """None for other MAT files.

    `stimulus` says what was cued. `restimulus` says what was performed, which starts and ends later.
    """
    if not {"emg", "restimulus", "rerepetition"} <= variables.keys() or request.variable not in (None, "emg"):
        return None
    path, emg = request.path, variables["emg"]
    if emg.ndim != 2 or emg.dtype.kind not in "iuf":
        return None
    # In some files the labels are a sample shorter than the signals.
    series = {name: v for name, v in variables.items() if v.ndim == 1 and abs(len(v) - len(emg)) <= 1}
    if not {"restimulus", "rerepetition"} <= series.keys():
        raise ValueError(f"{path}: `restimulus` and `rerepetition` must have a value for each row of `emg`.")
    length, count = min(len(emg), *map(len, series.values())), emg.shape[1]
    others = [name for name, v in variables.items() if name != "emg" and v.ndim == 2 and len(v) == len(emg)]
    names = [*_names.numbered(count), *series]
    roles = ["signal"] * count + ["other"] * len(series)
    for wanted in request.values:  # Those that name a variable have been taken out.
        _names.find(path, "values", wanted, others + names)
    roles = _names.with_label(path, names, roles, request.label_column or "restimulus")
    picks = _names.pick(path, names, roles, request.channels)
    columns = [values[:length] for values in (*emg.T, *series.values())]
    data = np.array([columns[index] for index in picks], float)

    if "frequency" in variables:
        rate = request.rate(float(variables["frequency"].item()), "the variable `frequency`")
    else:
        rate = request.guessed_rate(_RATES.get(count), f"Ninapro's usual rate for {count} channels")
    if is_tiny(data) and data.min() < 0:
        usual = Unit("V", "Ninapro's usual unit")
    else:
        usual = Unit(COUNTS if is_whole(data) else "a.u.", "the values, which are no voltages of the skin")
    unit = request.to_volts(data, [""] * len(picks), usual)
    events = runs(columns[roles.index("label")])
    contents = Contents(
        "Ninapro", data, names + others, roles + ["other"] * len(others), picks, rate, unit, events
    )
    contents.signal_type, contents.sources = "emg", _repetitions(series["rerepetition"][:length])
    contents.subject, contents.exercise = (
        label_text(variables[name].item()) if name in variables and variables[name].size == 1 else None
        for name in ("subject", "exercise")
    )
    return contents


def _repetitions(numbers: np.ndarray) -> list[tuple[int, str]]:
    """Each number is one source, as in Ninapro's own splits. A rest goes with the movement before it."""
    found = [(int(start), f"repetition {text}") for start, _, text in runs(numbers) if text != REST]
    return [(0, found[0][1]), *found[1:]] if found else []
