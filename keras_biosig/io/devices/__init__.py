"""Recognising a device's text export by its first lines, and what that says about the columns."""

import re

from keras_biosig.io import _names, limits
from keras_biosig.io._layout import Columns, Layout, find_layout
from keras_biosig.io.devices import _emg_systems, _headsets
from keras_biosig.io.text import TextFile, is_comment

PLAIN = "Table"

_NUMBER = r"(\d+(?:[.,]\d+e[-+]?\d+|[.,]\d+(?=\s*k?hz)|\.\d+)?)"
_RATE = re.compile(
    rf"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sampling(?=:)|sfreq|srate|fs)[\s_]*(?:[(\[]hz[)\]])?"
    rf"[\s:=,;|\"]+(?:[a-z]+_[\d.]+[;,\s]+)*?(?:eeg_)?{_NUMBER}\s*(khz)?",
    re.IGNORECASE,
)

#: These have heads of their own. Each takes the file and the cells of its first lines, and returns the count of
#: lines above the samples with the columns, or None for other devices' files.
OWN_HEADS = (
    _emg_systems.opensignals,
    _emg_systems.biosppy,
    _emg_systems.delsys_emgworks,
    _emg_systems.delsys_discover,
    _emg_systems.vicon,
    _emg_systems.noraxon,
    _emg_systems.shimmer,
)
#: These are laid out like any table. Each takes the layout and a plain table's columns, and may return None.
DEVICES = (
    _headsets.openbci,
    _headsets.brainflow,
    _headsets.emotiv_testbench,
    _headsets.emotiv_pro,
    _headsets.emotiv_lsl,
    _headsets.mind_monitor,
    _headsets.muse_lsl,
    _headsets.dsi,
    _headsets.unicorn,
    _headsets.openvibe,
    _emg_systems.uci_gestures,
)


def describe(file: TextFile, decimal: str | None) -> tuple[Layout, Columns]:
    rows = [file.split(line) for line in file.head]
    for own_head in OWN_HEADS:
        if found := own_head(file, rows):
            skip, columns = found
            limits.check_channels(file.path, len(columns.names))
            if len(columns.names) == 1:
                file.delimiter = ";"  # Any comma is then a decimal mark.
            below = [file.split(line) for line in file.head[skip:] if not is_comment(line)]
            return Layout("", columns.names, skip, len(columns.names), list(filter(any, below))), columns
    layout = find_layout(file, decimal)
    names = layout.header or _names.numbered(layout.width)
    plain = Columns(PLAIN, names, [_names.role(name) for name in names], _stated_rate(layout.title))
    columns = next((known for device in DEVICES if (known := device(layout, plain))), plain)
    if columns.kind == "OpenBCI" and "signal" not in columns.roles:
        raise ValueError(f"{file.path} does not say how many channels it has. Add '%Number of channels = 8'.")
    return layout, columns


def _stated_rate(title: str) -> float | None:
    found = _RATE.search(title)
    # 1,000 Hz may be one or a thousand, which the user must settle.
    if not found or (not found[2] and re.match(r"\d{1,2}[.,' ]\d{3}\b", title[found.start(1) :])):
        return None
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
