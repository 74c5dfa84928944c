"""EEG headsets: how each one's text export is recognised, and which of its columns are signals."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from keras_biosig.io import _names
from keras_biosig.io._layout import Columns, Layout
from keras_biosig.io._numbers import any_number, numeric_columns
from keras_biosig.io._request import Unit

MICROVOLTS = Unit("uV", "the device's usual unit")
_RATES = (125, 128, 200, 250, 256, 500, 512, 1000, 1600, 2000)
#: A board's name, its first signal, how many there are, and its usual rate.
_Board = tuple[str, int, int, int | None]
#: By the count of columns.
_BRAINFLOW_BOARDS: dict[int, _Board] = {
    7: ("Muse", 1, 4, 256),
    8: ("Muse", 1, 4, 256),
    11: ("8 channels", 1, 8, None),
    12: ("8 channels", 1, 8, None),
    13: ("8 channels", 1, 8, None),
    14: ("8 channels", 1, 8, None),
    15: ("Ganglion", 1, 4, 200),
    17: ("AAVAA", 1, 8, 50),
    19: ("Unicorn", 0, 8, 250),
    22: ("16 channels", 1, 16, None),
    24: ("Cyton", 1, 8, 250),
    25: ("Ganglion with Wi-Fi", 1, 4, None),
    27: ("24 channels", 1, 24, None),
    29: ("Galea", 1, 24, 250),
    32: ("Cyton with Daisy", 1, 16, 125),
    34: ("ANT Neuro EE-511", 1, 28, 4096),
    35: ("32 channels", 1, 32, None),
    36: ("32 channels", 1, 32, None),
    38: ("32 channels", 1, 32, None),
    62: ("56 channels", 1, 56, None),
    70: ("64 channels", 1, 64, None),
    94: ("88 channels", 1, 88, None),
    131: ("128 channels", 1, 128, None),
}
_SMALLER_BOARDS: dict[int, dict[float, tuple[str, int]]] = {
    11: {256: ("the Muse S Athena", 4)},
    22: {125: ("the NeuroPawn Knight", 8)},
}
_UNICORN_STATES = {"battery level", "counter", "validation indicator"}, {"bat", "cnt", "valid"}


def openbci(layout: Layout, plain: Columns) -> Columns | None:
    if not re.search(r"(?i)openbci raw e[ex]g", layout.title) and "exg channel 0" not in _folded(plain):
        return None
    # Samples are stamped as they arrive, in bursts; the counter shows lost ones.
    stamps = [index for index, cell in enumerate(layout.rows[-1]) if ":" in cell or _is_unix_time(cell)]
    if layout.header is None:
        width = (
            max(map(len, layout.rows))
            if not stamps and len(set(map(len, layout.rows))) == 2
            else layout.width
        )
        stated, numbers = (
            re.search(r"(?i)number of channels\s*=\s*(\d+)", layout.title),
            [*stamps, width][0] - 1,
        )
        count = min(int(stated[1]), width) if stated else next((n for n in (16, 8, 4) if n <= numbers), 0)
        names = ["Sample Index", *(f"EXG Channel {index}" for index in range(count))]
        names += [f"column {index + 1}" for index in range(count + 1, width)]
    else:
        # The GUI's versions spell the signals differently.
        names = [re.sub(r"(?i)^e[ex]g[ _]?channel[ _]?", "EXG Channel ", name) for name in layout.header]
    roles = [
        kind.replace("time", "other") for kind in _only(names, lambda name: name.startswith("EXG Channel "))
    ]
    columns = Columns(
        "OpenBCI", names, roles, plain.sfreq, usual_unit=MICROVOLTS, zero_row=layout.header is None
    )
    # The oldest versions write the auxiliary values only in the rows that have some.
    return replace(columns, arrival=next(iter(stamps), None), ragged=layout.header is None and not stamps)


def brainflow(layout: Layout, plain: Columns) -> Columns | None:
    values = (
        numeric_columns(layout.rows, layout.width) if layout.header is None and layout.width > 6 else None
    )
    if values is None:
        return None
    is_time = [((column > 6e8) & (column < 4e9)).all() for column in values]
    has_marker = bool(is_time[-2] and np.mean(values[-1] == 0) >= 0.9)
    found = _brainflow_board(values) if has_marker else is_time[-1] and _early_brainflow_board(values)
    if not found:
        return None
    board, first, count, rate = found
    if first and (values[0] != np.rint(values[0])).any():
        return None
    roles = ["signal" if first <= index < first + count else "other" for index in range(layout.width)]
    if has_marker:
        roles[-1] = "marker"
    # The others number their packets in ways that do not show a loss.
    if board.startswith("Cyton") or board == "Unicorn":
        roles[0 if first else 15] = "counter"
    rates = (*_RATES, rate) if rate else _RATES
    columns = Columns(f"BrainFlow ({board})", plain.names, roles, plain.sfreq, rates, rate)
    columns.smaller_boards = _SMALLER_BOARDS.get(layout.width, {})
    return replace(columns, usual_unit=MICROVOLTS, arrival=layout.width - (2 if has_marker else 1))


def _brainflow_board(values: np.ndarray) -> _Board | None:
    """Where two boards write equally many columns, the values tell them apart."""
    is_held = np.mean(np.diff(values[5:10]) == 0) > 0.9 if values.shape[1] > 1 else False
    if len(values) == 12 and is_held and values[5:10].min() >= 0 and values[9].max() <= 100:
        return "BrainBit", 1, 4, 250  # Four resistances and the battery follow.
    if len(values) == 25 and (values[8] % 1).any():
        return "NTL with Wi-Fi", 1, 8, 250  # The Ganglion has a status byte there.
    return _BRAINFLOW_BOARDS.get(len(values))


def _early_brainflow_board(values: np.ndarray) -> _Board | None:
    """Until 2021 there was no column of markers. OpenBCI's boards are then known by their accelerometer."""
    if len(values) not in (14, 23, 31):
        return None
    board = _BRAINFLOW_BOARDS[len(values) + 1]
    signals, motion = np.split(np.abs(values[1 : board[2] + 4]), [board[2]])
    return board if motion.max() <= 16 < signals.max() else None


def emotiv_testbench(layout: Layout, plain: Columns) -> Columns | None:
    labels = re.search(r"\blabels:\s*([^,;\t\n\"]+)", layout.title, re.IGNORECASE)
    if layout.header is not None or not labels or "sampling:" not in layout.title.lower():
        return None
    names = labels[1].split()
    return Columns("Emotiv TestBench", names, emotiv_roles(names), plain.sfreq, usual_unit=MICROVOLTS)


def emotiv_pro(layout: Layout, plain: Columns) -> Columns | None:
    if "eeg counter" not in _folded(plain) and "headset type" not in layout.title.lower():
        return None
    return replace(plain, kind="EmotivPRO", roles=emotiv_roles(plain.names), usual_unit=MICROVOLTS)


def emotiv_lsl(layout: Layout, plain: Columns) -> Columns | None:
    if not {"counter", "interpolate"} <= set(_folded(plain)):
        return None
    roles = _only(plain.names, _names.is_on_scalp)
    columns = replace(plain, kind="Emotiv (Lab Streaming Layer)", roles=roles, usual_rates=(128, 256))
    return replace(columns, usual_unit=MICROVOLTS)


def mind_monitor(layout: Layout, plain: Columns) -> Columns | None:
    if "raw tp9" not in (folded := _folded(plain)):
        return None
    roles = _only(plain.names, lambda name: _names.words(name).startswith("raw "))
    if "elements" in folded:
        roles[folded.index("elements")] = "marker"
    columns = replace(plain, kind="Muse (Mind Monitor)", roles=roles, usual_rates=(220, 256))
    return replace(columns, usual_unit=MICROVOLTS, marker_rows=True)


def muse_lsl(layout: Layout, plain: Columns) -> Columns | None:
    if not {"timestamps", "tp9", "af7", "af8", "tp10"} <= set(_folded(plain)):
        return None
    columns = replace(plain, kind="Muse (muse-lsl)", usual_rates=(220, 256), usual_unit=MICROVOLTS)
    has_more = layout.has_blank_end or any(len(row) == len(plain.names) + 1 for row in layout.rows)
    if has_more and "marker" not in plain.roles:
        return replace(columns, names=[*plain.names, "Marker"], roles=[*plain.roles, "marker"], ragged=True)
    return columns


def dsi(layout: Layout, plain: Columns) -> Columns | None:
    if not {"adc status", "adc sequence"} <= set(_folded(plain)):
        return None
    # CM is the common-mode sensor, and X1 to X3 are spare inputs.
    roles = _only(plain.names, _names.is_on_scalp)
    return replace(plain, kind="Wearable Sensing DSI", roles=roles, usual_unit=MICROVOLTS, ragged=True)


def unicorn(layout: Layout, plain: Columns) -> Columns | None:
    values = numeric_columns(layout.rows, layout.width) if layout.header is None else None
    if not (roles := unicorn_roles(plain.names, values)):
        return None
    return replace(plain, kind="g.tec Unicorn", roles=roles, likely_rate=250, usual_unit=MICROVOLTS)


def unicorn_roles(names: list[str], unnamed: np.ndarray | None) -> list[str] | None:
    """None for other devices. `unnamed` holds the first values of columns that have no names."""
    if unnamed is not None:
        if len(unnamed) not in (17, 18) or unnamed.shape[1] < 3 or np.median(np.diff(unnamed[15])) != 1:
            return None
        if not np.isin(unnamed[16], (0, 1)).all() or not 0 <= unnamed[14].min() <= unnamed[14].max() <= 100:
            return None
        return [*["signal"] * 8, *["other"] * 7, "counter", "other", "marker"][: len(unnamed)]
    folded, roles = list(map(_names.words, names)), list(map(_names.role, names))
    states = next((own for own in _UNICORN_STATES if own <= set(folded)), None)
    if states is None:
        return None
    # The delay between packets follows the device's state, under one of several names.
    first = min(map(folded.index, states))
    is_last = "signal" in roles[:first] and not any(name.startswith("eeg") for name in folded[first:])
    return [
        kind.replace("signal", "other") if name == "dt" or (is_last and index > first) else kind
        for index, (name, kind) in enumerate(zip(folded, roles, strict=True))
    ]


def openvibe(layout: Layout, plain: Columns) -> Columns | None:
    folded = _folded(plain)
    if stated := re.fullmatch(r"(?i)time:(\d+)hz", plain.names[0]):
        columns = replace(plain, roles=["time", *plain.roles[1:]], sfreq=float(stated[1]), units={0: "s"})
        return replace(columns, kind="OpenViBE", marker_lists=True)
    if folded[0] == "time s" and folded[-1] == "sampling rate" and len(layout.rows[0]) >= len(folded):
        return replace(plain, kind="OpenViBE", sfreq=any_number(layout.rows[0][len(folded) - 1]), ragged=True)
    return None


def _folded(columns: Columns) -> list[str]:
    return [_names.words(name) for name in columns.names]


def _is_unix_time(cell: str) -> bool:
    return (any_number(cell) or 0) > 6e8


def emotiv_roles(names: list[str]) -> list[str]:
    roles = _only(names, lambda name: _names.is_electrode(_names.clean(name)))
    # Its time stamps are rounded or split over two columns; the counter shows lost samples.
    return [kind.replace("time", "other") for kind in roles]


def _only(names: list[str], is_signal: Callable[[str], bool]) -> list[str]:
    return ["signal" if is_signal(name) else _names.role(name).replace("signal", "other") for name in names]
