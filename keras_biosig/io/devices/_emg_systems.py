"""EMG systems: how each one's text export is recognised, and which of its columns are signals."""

import contextlib
import itertools
import json
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from keras_biosig.io import _names
from keras_biosig.io._layout import Columns, Layout
from keras_biosig.io._numbers import any_number, is_number, numeric_columns
from keras_biosig.io._request import COUNTS, Unit
from keras_biosig.io.text import TextFile, is_comment

Rows = list[list[str]]
#: The count of lines above the samples, and the columns.
Found = tuple[int, Columns] | None

_VOLTS = Unit("V", "the device's usual unit")
_ADC = Unit(COUNTS, "the header, which describes a converter's steps")
_FRAMES = ["frame", "sub frame"]
_DELSYS_LABEL = re.compile(
    r"Label: (.+?) Sampling frequency: ([-+.,\de]+) Number of points: (\d+).*? Unit: (.*?) ?Domain Unit"
)


def opensignals(file: TextFile, rows: Rows) -> Found:
    if len(rows) < 2 or "opensignals text file" not in file.head[0].lower():
        return None
    columns = Columns("OpenSignals", [], [], usual_unit=_ADC, has_unused=True)
    try:
        devices = sorted(_json_line(file, rows[1]).items(), key=lambda item: item[1].get("position", 0))
        for address, device in devices:
            _add_opensignals_device(columns, device, f"{address} " * (len(devices) > 1))
        (columns.sfreq,) = {float(device["sampling rate"]) for _, device in devices}
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(
            f"{file.at(2)} must describe the devices of this OpenSignals file as JSON, with their columns and one "
            "sampling rate. If a spreadsheet has changed that line, copy it from the original file."
        ) from error
    return _comment_lines(file), columns


def _json_line(file: TextFile, cells: list[str]) -> Any:
    # A spreadsheet may have quoted the line, or cut it at its commas.
    for text in (file.head[1], ", ".join(cells)):
        with contextlib.suppress(ValueError, RecursionError):
            return json.loads(text[text.index("{") : text.rindex("}") + 1])
    raise ValueError("no JSON")


def _add_opensignals_device(columns: Columns, device: dict[str, Any], prefix: str) -> None:
    names, sensors = list(map(str, device["column"])), [str(sensor).upper() for sensor in device["sensor"]]
    first = len(names) - len(sensors)
    for index, name in enumerate(names):
        sensor = sensors[index - first] if index >= first else ""
        if device.get("convertedValues") and re.match("E[MCOE]G", sensor):
            columns.units[len(columns.names)] = "uV" if sensor.startswith("EEG") else "mV"
        is_signal = re.match("E[MCOE]G|RAW|CUSTOM", sensor)
        columns.roles.append(
            "signal" if is_signal else "sensor" if sensor else "other" if index else "counter"
        )
        columns.names.append(prefix + name)
    if any(sensor.startswith("EMG") for sensor in sensors):
        columns.signal_type = "emg"


def biosppy(file: TextFile, rows: Rows) -> Found:
    if not rows or "simple text format" not in file.head[0].lower():
        return None
    skip = _comment_lines(file)
    pairs = (line.strip('#" \n').partition(":=") for line in file.head[:skip])
    facts = {_names.words(key): value.strip(f'" {file.delimiter}') for key, _, value in pairs}
    labels = [
        label.strip('" ') for label in re.split(r"[\t;|,]", facts.get("labels", "")) if label.strip('" ')
    ]
    names = labels or _names.numbered(len(next(filter(any, rows[skip:]), [""])))
    columns = Columns(
        "BioSPPy", names, list(map(_names.role, names)), any_number(facts.get("sampling rate hz", ""))
    )
    if unit := _names.volt_unit(facts.get("units", "")):
        columns.units = dict.fromkeys(range(len(names)), unit)
    elif "resolution" in facts:
        columns.usual_unit = _ADC
    return skip, columns


def delsys_emgworks(file: TextFile, rows: Rows) -> Found:
    at = next((index for index, row in enumerate(rows) if row and _is_delsys_time(row[0])), None)
    if at is None or not any("EMG" in name.upper() for name in rows[at]):
        return None
    names = _trimmed(rows[at])
    roles = ["time" if _is_delsys_time(name) else "signal" if _is_emg(name) else "other" for name in names]
    columns = Columns("Delsys EMGworks", names, roles, usual_unit=_VOLTS, signal_type="emg", ragged=True)
    stated = {found[1]: found for line in file.head[:at] if (found := _DELSYS_LABEL.search(line[:1000]))}
    times = [index for index, role in enumerate(roles) if role == "time"]
    for index, name in enumerate(names):
        if index in times:
            continue
        columns.clocks[index] = clock = max(time for time in times if time < index)
        if label := stated.get(name) or stated.get(_names.split_unit(name)[0]):
            columns.units[index], rate = label[4], any_number(label[2]) or 0.0
            columns.usual_rates += (rate,) * (rate > 0)
        if len(times) == 1:
            continue  # The export has brought every column to one rate.
        if label:
            columns.rates[index], columns.lengths[index] = rate, int(label[3])
        else:
            columns.rates[index] = _first_rate([row[clock] for row in rows[at + 1 :] if len(row) > clock])
    return at + 1, columns


def _is_delsys_time(name: str) -> bool:
    return bool(re.fullmatch(r"(?i)X ?\[s\](\.\d+)?", name))


def _is_emg(name: str) -> bool:
    """A sensor may be called EMG 3, and its accelerometer then is too."""
    return bool(re.search(r"(?i)E[MCK]G", name.rpartition(":")[2]))


def _first_rate(times: list[str]) -> float:
    """Precise enough to tell the columns of one rate from the others."""
    seconds = list(itertools.takewhile(bool, (any_number(cell) or 0.0 for cell in times[1:40])))
    if len(seconds) < 2 or seconds[-1] <= seconds[0]:
        return 0.0
    return float(f"{(len(seconds) - 1) / (seconds[-1] - seconds[0]):.3g}")


def delsys_discover(file: TextFile, rows: Rows) -> Found:
    if not any("trigno discover" in line.lower() for line in file.head[:10]):
        return None
    rows, moved = _with_row_of_rates(rows)
    at = next((i for i, row in enumerate(rows) if any(re.fullmatch(r"[\d.,]+ ?Hz", cell) for cell in row)), 0)
    if at < 3:
        raise ValueError(
            f"{file.path} is from Trigno Discover, but lacks the row of rates such as '1259 Hz'."
        )
    # A table of markers may stand to the right of the signals.
    width = max(len(_trimmed(row)) for row in rows[at - 1 : at + 4])
    names, length = [*rows[at - 1], *[""] * width][:width], None
    above = [[], *filter(any, rows[: at - 1])]
    sensors = above[-2 if any("mode" in cell.lower() for cell in above[-1]) else -1]
    for row in rows[:at]:
        length = any_number(row[1]) if len(row) > 1 and row[0].startswith("Collection Length") else length
    columns = Columns("Delsys Trigno Discover", [], [], signal_type="emg", ragged=True)
    for index, (sensor, name) in enumerate(zip(_filled(sensors, len(names)), names, strict=True)):
        is_signal = _is_emg(name) and _names.volt_unit(_names.split_unit(name)[1])
        columns.names.append(f"{sensor}: {name}" if sensor and name else name or f"column {index + 1}")
        columns.roles.append("signal" if is_signal else "other")
        if rate := any_number("".join(rows[at][index : index + 1]).removesuffix("Hz").strip()):
            columns.rates[index], columns.lengths[index] = rate, round(rate * (length or 0))
        elif is_signal:
            raise ValueError(
                f"{file.at(at + 1)}, column {index + 1} must give the rate of {name}, such as 1259 Hz."
            )
    # Newer versions add a row of sample periods.
    skip = next((i for i in range(at + 1, len(rows)) if any(map(is_number, rows[i][:2]))), len(rows))
    return skip - moved, columns


def _with_row_of_rates(rows: Rows) -> tuple[Rows, int]:
    """Version 1.4 writes `EMG 1 (1259Hz)`. Returns the rows as later versions have them, and how many were added."""
    for at, row in enumerate(rows[:20]):
        found = [re.fullmatch(r"(.*?) ?\(([\d.,]+) ?Hz\)", cell) for cell in row]
        if any(found):
            names = [own[1] if own else cell for own, cell in zip(found, row, strict=True)]
            names = [f"{n} (mV)" if _is_emg(n) and not _names.split_unit(n)[1] else n for n in names]
            rates = [f"{_trigno_rate(any_number(own[2]) or 0.0):.4f} Hz" if own else "" for own in found]
            return [*rows[:at], names, rates, *rows[at + 1 :]], 1
    return rows, 0


def _trigno_rate(rounded: float) -> float:
    """A Trigno sensor sends a whole number of samples every 13.5 ms."""
    exact = round(rounded * 0.0135) / 0.0135
    return exact if abs(exact - rounded) < 1 else rounded


def vicon(file: TextFile, rows: Rows) -> Found:
    headers = [i for i, row in enumerate(rows[:-1]) if i > 2 and list(map(_names.words, row[:2])) == _FRAMES]
    if not headers:
        return None
    at = next((index for index in headers if rows[index - 3][:1] == ["Devices"]), headers[0])
    names, below = _trimmed(rows[at]), next((i for i in range(at + 1, len(rows)) if any(rows[i])), at + 1)
    devices, units = _filled(rows[at - 1], len(names)), [*rows[below], *[""] * len(names)]
    roles = ["counter", "other"]
    for device, name, unit in zip(devices[2:], names[2:], units[2:], strict=False):
        is_other = re.search(r"(?i)force|plate|acc|gyro|\bmag|sync", f"{device} {name}") and "EMG" not in name
        role = _names.role(name, unit or "no unit")
        roles.append("other" if role == "signal" and is_other else role)
    counts = Counter(map(str.casefold, names))
    names = [
        f"{d} {n}".strip() if counts[n.casefold()] > 1 else n for d, n in zip(devices, names, strict=True)
    ]
    columns = Columns("Vicon", names, roles, any_number("".join(rows[at - 2][:1])), signal_type="emg")
    stated = {index: unit for index, unit in enumerate(units[: len(names)]) if unit}
    return below + 1, replace(columns, units=stated, sections=True, has_unused=True)


def noraxon(file: TextFile, rows: Rows) -> Found:
    filled = [index for index, row in enumerate(rows) if any(row)]
    if len(filled) < 3 or not {"type", "begin_time", "frequency"} <= set(rows[filled[0]]):
        return None
    facts, names = dict(zip(rows[filled[0]], rows[filled[1]], strict=False)), _trimmed(rows[filled[2]])
    if "value" in names:  # One signal in a file of its own.
        names[names.index("value")] = f"{facts.get('name') or 'value'} ({facts.get('units', 'uV')})"
    roles = [_names.role(name, _names.split_unit(name)[1] or "no unit") for name in names]
    columns = Columns("Noraxon", names, roles, any_number(facts.get("frequency", "")), signal_type="emg")
    columns.lengths = dict.fromkeys(range(len(names)), int(any_number(facts.get("count", "")) or 0))
    return filled[2] + 1, columns


def shimmer(file: TextFile, rows: Rows) -> Found:
    for at, row in enumerate(map(_trimmed, rows[:4])):
        if len(row) > 1 and all(cell in ("CAL", "RAW", "UNCAL") for cell in row) and at:
            names = [f"{name}_{form}" for name, form in zip(rows[at - 1], row, strict=False)]
        elif len(row) > 1 and all(re.search(r"_(UN)?CAL$", cell) for cell in row):
            names = row
        else:
            continue
        if len(rows) < at + 2 or not any(re.search("(?i)time_?stamp", name) for name in names):
            return None
        has_units = not any(map(is_number, rows[at + 1]))
        spelt = (unit.strip("*").replace("mVolts", "mV").replace("mSecs", "ms") for unit in rows[at + 1])
        units = dict(enumerate(itertools.islice(spelt, len(names)))) if has_units else {}
        return at + 1 + has_units, shimmer_columns(names, units)
    return None


def shimmer_columns(names: list[str], units: dict[int, str]) -> Columns:
    # Each name starts with the device's, which its owner may have chosen to be EMG.
    electrodes = [
        name for name in names if re.search(r"(?i)E[MCX]G\d?[_ ](CH\d|[LRV][ALX]\b|[LRV][ALX]_)", name)
    ]
    calibrated = [name for name in electrodes if name.endswith("_CAL")]
    roles = [
        "signal"
        if name in (calibrated or electrodes)
        else "time"
        if re.search("(?i)stamp.*_CAL", name)
        else "other"
        for name in names
    ]
    usual = Unit("mV", _VOLTS.origin) if calibrated else _ADC
    return Columns("Shimmer", names, roles, units=units, usual_unit=usual, signal_type="emg")


def uci_gestures(layout: Layout, plain: Columns) -> Columns | None:
    """The UCI Machine Learning Repository's "EMG data for gestures"."""
    if [name.lower() for name in plain.names[:10]] != [
        "time",
        *(f"channel{n}" for n in range(1, 9)),
        "class",
    ]:
        return None
    values = numeric_columns(layout.rows, 10)
    if values is None or (values[0] % 1).any() or np.abs(values[1:9]).max() > 0.1:
        return None
    return replace(plain, kind="UCI EMG gestures", usual_unit=_VOLTS, signal_type="emg", held=True)


def _comment_lines(file: TextFile) -> int:
    return len(list(itertools.takewhile(is_comment, file.head)))


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


def _filled(row: list[str], width: int) -> list[str]:
    """A name that is written once over several columns, for each of them."""
    cells = [*row, *[""] * width][:width]
    for index in range(1, width):
        cells[index] = cells[index] or cells[index - 1]
    return cells
