"""Recognising a device's text export by its first lines, and what that says about the columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from keras_biosig.io import _names

_NUMBER = r"(\d+(?:[.,]\d+(?=\s*k?hz)|\.\d+)?)"
_RATE = re.compile(
    rf"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|sampling(?=:)|sfreq|srate|fs)\s*(?:[(\[]hz[)\]])?"
    rf"[\s:=,;\"]+(?:[a-z]+_[\d.]+[;,\s]+)*?(?:eeg_)?{_NUMBER}\s*(khz)?",
    re.IGNORECASE,
)


@dataclass
class Columns:
    """The names and roles of a table's columns, and the habits of the program that wrote it."""

    kind: str
    names: list[str]
    roles: list[str]
    sfreq: float | None
    usual_rates: tuple[float, ...] = ()
    marker_rows: bool = False  # Markers have rows of their own, and other rows lack the marker's cell.
    zero_row: bool = False  # A first row of zeros stands in for the header.


def describe(title: str, header: list[str] | None, width: int) -> Columns:
    """Describes a table from the text above it, its row of names, if any, and its count of columns."""
    sfreq = _stated_rate(title)
    names = header or [f"ch{index + 1}" for index in range(width)]
    folded = [_names.words(name) for name in names]
    if re.search(r"openbci raw e[ex]g", title, re.IGNORECASE) or "exg channel 0" in folded:
        return _openbci(title, header, width, sfreq)
    labels = re.search(r"\blabels:\s*([^,;\t\n\"]+)", title, re.IGNORECASE)
    if header is None and labels and "sampling:" in title.lower():
        names = labels[1].split()
        return Columns("Emotiv TestBench", names, emotiv_roles(names), sfreq)
    if "eeg counter" in folded or "headset type" in title.lower():
        return Columns("EmotivPRO", names, emotiv_roles(names), sfreq)
    if "raw tp9" in folded:
        roles = _only(names, lambda name: _names.words(name).startswith("raw "))
        if "elements" in folded:
            roles[folded.index("elements")] = "marker"
        return Columns("Muse (Mind Monitor)", names, roles, sfreq, (220, 256), marker_rows=True)
    roles = [_names.role(name) for name in names]
    if {"timestamps", "tp9", "af7", "af8", "tp10"} <= set(folded):
        return Columns("Muse (muse-lsl)", names, roles, sfreq, (220, 256))
    return Columns("Table", names, roles, sfreq)


def _stated_rate(title: str) -> float | None:
    found = _RATE.search(title)
    # 1,000 Hz may be one or a thousand, which the user must settle.
    if not found or (not found[2] and re.match(r"\d{1,2}[.,' ]\d{3}\b", title[found.start(1) :])):
        return None
    return float(found[1].replace(",", ".")) * (1000 if found[2] else 1)


def emotiv_roles(names: list[str]) -> list[str]:
    roles = _only(names, lambda name: _names.is_electrode(_names.clean(name)))
    # Its time stamps are rounded or split over two columns; the counter shows lost samples.
    return [kind.replace("time", "other") for kind in roles]


def _only(names: list[str], is_signal: Callable[[str], bool]) -> list[str]:
    return ["signal" if is_signal(name) else _names.role(name).replace("signal", "other") for name in names]


def _openbci(title: str, header: list[str] | None, width: int, sfreq: float | None) -> Columns:
    if header is None:
        stated = re.search(r"number of channels\s*=\s*(\d+)", title, re.IGNORECASE)
        count = min(int(stated[1]), width) if stated else 0
        names = ["Sample Index", *(f"EXG Channel {index}" for index in range(count))]
        names += [f"column {index + 1}" for index in range(count + 1, width)]
    else:
        # The GUI's versions spell the signals differently.
        names = [re.sub(r"(?i)^e[ex]g[ _]?channel[ _]?", "EXG Channel ", name) for name in header]
    roles = _only(names, lambda name: name.startswith("EXG Channel "))
    # Samples are stamped as they arrive, in bursts; the counter shows lost ones.
    roles = [kind.replace("time", "other") for kind in roles]
    return Columns("OpenBCI", names, roles, sfreq, zero_row=header is None)
