"""EEG headsets: how each one's text export is recognised, and which of its columns are signals."""

import re
from collections.abc import Callable
from dataclasses import replace

from keras_biosig.io import _names
from keras_biosig.io._contents import Columns


def openbci(title: str, header: list[str] | None, plain: Columns) -> Columns | None:
    if not re.search(r"openbci raw e[ex]g", title, re.IGNORECASE) and "exg channel 0" not in _folded(plain):
        return None
    if header is None:
        stated, width = re.search(r"number of channels\s*=\s*(\d+)", title, re.IGNORECASE), len(plain.names)
        count = min(int(stated[1]), width) if stated else 0
        names = ["Sample Index", *(f"EXG Channel {index}" for index in range(count))]
        names += [f"column {index + 1}" for index in range(count + 1, width)]
    else:
        # The GUI's versions spell the signals differently.
        names = [re.sub(r"(?i)^e[ex]g[ _]?channel[ _]?", "EXG Channel ", name) for name in header]
    roles = _only(names, lambda name: name.startswith("EXG Channel "))
    # Samples are stamped as they arrive, in bursts; the counter shows lost ones.
    roles = [kind.replace("time", "other") for kind in roles]
    return Columns("OpenBCI", names, roles, plain.sfreq, zero_row=header is None)


def emotiv_testbench(title: str, header: list[str] | None, plain: Columns) -> Columns | None:
    labels = re.search(r"\blabels:\s*([^,;\t\n\"]+)", title, re.IGNORECASE)
    if header is not None or not labels or "sampling:" not in title.lower():
        return None
    return Columns("Emotiv TestBench", labels[1].split(), emotiv_roles(labels[1].split()), plain.sfreq)


def emotiv_pro(title: str, header: list[str] | None, plain: Columns) -> Columns | None:
    known = "eeg counter" in _folded(plain) or "headset type" in title.lower()
    return replace(plain, kind="EmotivPRO", roles=emotiv_roles(plain.names)) if known else None


def mind_monitor(title: str, header: list[str] | None, plain: Columns) -> Columns | None:
    if "raw tp9" not in (folded := _folded(plain)):
        return None
    roles = _only(plain.names, lambda name: _names.words(name).startswith("raw "))
    if "elements" in folded:
        roles[folded.index("elements")] = "marker"
    return replace(plain, kind="Muse (Mind Monitor)", roles=roles, usual_rates=(220, 256), marker_rows=True)


def muse_lsl(title: str, header: list[str] | None, plain: Columns) -> Columns | None:
    known = {"timestamps", "tp9", "af7", "af8", "tp10"} <= set(_folded(plain))
    return replace(plain, kind="Muse (muse-lsl)", usual_rates=(220, 256)) if known else None


def _folded(columns: Columns) -> list[str]:
    return [_names.words(name) for name in columns.names]


def emotiv_roles(names: list[str]) -> list[str]:
    roles = _only(names, lambda name: _names.is_electrode(_names.clean(name)))
    # Its time stamps are rounded or split over two columns; the counter shows lost samples.
    return [kind.replace("time", "other") for kind in roles]


def _only(names: list[str], is_signal: Callable[[str], bool]) -> list[str]:
    return ["signal" if is_signal(name) else _names.role(name).replace("signal", "other") for name in names]
