"""Recognising a device's text export by its first lines, and what that says about the columns."""

import re

from keras_biosig.io import _names
from keras_biosig.io._contents import Columns
from keras_biosig.io.devices import _headsets

_NUMBER = r"(\d+(?:[.,]\d+(?=\s*k?hz)|\.\d+)?)"
_RATE = re.compile(
    rf"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sampling(?=:)|sfreq|srate|fs)\s*(?:[(\[]hz[)\]])?"
    rf"[\s:=,;\"]+(?:[a-z]+_[\d.]+[;,\s]+)*?(?:eeg_)?{_NUMBER}\s*(khz)?",
    re.IGNORECASE,
)


#: Each takes the title, the header or None, and a plain table's columns. It returns None for other devices' files.
DEVICES = (
    _headsets.openbci,
    _headsets.emotiv_testbench,
    _headsets.emotiv_pro,
    _headsets.mind_monitor,
    _headsets.muse_lsl,
)


def describe(title: str, header: list[str] | None, width: int) -> Columns:
    """Describes a table from the text above it, its row of names, if any, and its count of columns."""
    names = header or [f"ch{index + 1}" for index in range(width)]
    plain = Columns("Table", names, [_names.role(name) for name in names], _stated_rate(title))
    return next((found for device in DEVICES if (found := device(title, header, plain))), plain)


def _stated_rate(title: str) -> float | None:
    found = _RATE.search(title)
    # 1,000 Hz may be one or a thousand, which the user must settle.
    if not found or (not found[2] and re.match(r"\d{1,2}[.,' ]\d{3}\b", title[found.start(1) :])):
        return None
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)
