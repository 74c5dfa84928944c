"""What a column's or a channel's name says: its role, its unit and its clean form."""

import re
from collections.abc import Sequence
from pathlib import Path

from keras_biosig._base import checks

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
SECONDS |= {"us": 1e-6, "microseconds": 1e-6, "ns": 1e-9}

_VOLT_WORDS = {"volt": "V", "millivolt": "mV", "microvolt": "uV", **{unit.lower(): unit for unit in VOLTS}}
_ELECTRODE = re.compile(r"(fp|af|fc|ft|cp|tp|po|[fctpoiam])(\d{1,2}|z)", re.IGNORECASE)
# Matched against whole names, in lower case and with single spaces between words.
_ROLES = {
    "label": r"labels?|class(es)?|class (label|name|id)|target|condition|gesture|category|eye ?detection",
    "marker": r"(marker|event|trigger|stim|stimulus)s?( ?(channel|value|code|id|\d+))?|marker ?value ?int"
    r"|status|sti ?\d+|trig",
    "time": r"t|times?|time ?stamps?|date ?time|elapsed( time)?|seconds|milliseconds|zeit|temps|tiempo",
    "counter": r"(eeg )?counter|sample ?(index|number|no|id)?|samples|index|idx|unnamed 0",
    "other": r"(acc|accel|accelerometer|gyro|gyroscope|mag|magnetometer) ?([xyz]|\d|channel \d)?"
    r"|(cq|eq|mot|pow|hsi|marker) .*|(raw ?)?cq|interpolated|battery.*|sync|.*quality.*|.*time ?stamp.*"
    r"|(subject|participant|session|trial|run|epoch|packet)( ?(id|number|no))?"
    r"|id|date|notes?|remarks?|comments?|right aux|aux.*",
}


def words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def _fold_unit(unit: str) -> str:
    return unit.strip("()[] ").casefold().replace("\u03bc", "u")


def volt_unit(unit: str) -> str | None:
    """The key of `VOLTS` that a spelling stands for."""
    return _VOLT_WORDS.get(_fold_unit(unit).removesuffix("s"))


def seconds_in(unit: str) -> float | None:
    return SECONDS.get(_fold_unit(unit))


def split_unit(name: str) -> tuple[str, str]:
    """Parts `Cz (mV)`, `Cz [mV]` or `time_ms` into name and unit. The unit is empty if there is none."""
    found = re.fullmatch(r"(.+?)[\s_/]*[\s_/(\[](\w+)[)\]]?", name)
    if found and (volt_unit(found[2]) or seconds_in(found[2])):
        return found[1], found[2]
    return name, ""


def role(name: str) -> str:
    """One of label, marker, time, counter, other and signal."""
    name = words(split_unit(name)[0])
    return next((kind for kind, pattern in _ROLES.items() if re.fullmatch(pattern, name)), "signal")


def clean(name: str) -> str:
    """`EEG FP1-REF`, `EEG.Fp1` and `fp1.` all become `Fp1`."""
    name = split_unit(" ".join(name.split()))[0].rstrip(".") or name
    name = re.sub(
        r"(?i)^(eeg[ .:_-](?=[a-z])|raw[ _](?=(tp|af)\d+$)|(ecg|eog|emg) (?=\3))|-(ref|le)$", "", name
    )
    if is_electrode(name):
        return name.upper().replace("Z", "z").replace("FP", "Fp")
    return name


def is_electrode(name: str) -> bool:
    return bool(_ELECTRODE.fullmatch(name))


def channel_type(name: str) -> str:
    found = re.match(r"[hv]?(eog)|(emg|ecg|ekg)", name.lower())
    return (found[1] or found[2]).replace("ekg", "ecg") if found else "eeg"


def find(path: Path, argument: str, wanted: str, names: Sequence[str]) -> int:
    """The position of the one column that a user means, by its name in the file or its clean name."""
    key = clean(wanted).casefold()
    found = [index for index, name in enumerate(names) if clean(name).casefold() == key]
    if not found:
        options = [clean(name) for name in names]
        raise ValueError(
            f"{path} lacks {wanted!r}, named in `{argument}`. It has: {', '.join(options)}."
            f"{checks.suggestion(wanted, options)}"
        )
    _check_distinct(path, names, found)
    return found[0]


def pick(path: Path, names: Sequence[str], roles: Sequence[str], channels: Sequence[str] | None) -> list[int]:
    """The positions of the wanted channels, or of all signals."""
    if channels is None:
        picks = [index for index, kind in enumerate(roles) if kind == "signal"]
    else:
        picks = [find(path, "channels", name, names) for name in channels]
    if not picks:
        raise ValueError(f"{path} has no signal among {', '.join(names)}. Name the signals with `channels`.")
    for index in picks:
        if roles[index] == "label":
            raise ValueError(f"{path}: {names[index]!r} holds the labels, so it cannot be in `channels`.")
    _check_distinct(path, names, picks)
    return picks


def with_label(path: Path, names: Sequence[str], roles: Sequence[str], label_column: str | None) -> list[str]:
    """The roles, with at most one label among them."""
    if label_column is not None:
        chosen = find(path, "label_column", label_column, names)
        return ["label" if i == chosen else kind.replace("label", "other") for i, kind in enumerate(roles)]
    found = [name for name, kind in zip(names, roles, strict=True) if kind == "label"]
    if len(found) > 1:
        raise ValueError(f"{path} has several label columns: {', '.join(found)}. Choose with `label_column`.")
    return list(roles)


def _check_distinct(path: Path, names: Sequence[str], picks: Sequence[int]) -> None:
    seen: dict[str, int] = {}
    for index in picks:
        name = clean(names[index])
        if name.casefold() in seen:
            raise ValueError(
                f"{path} has a duplicate channel: {name!r} is in columns {seen[name.casefold()] + 1} "
                f"and {index + 1}. Rename one, or leave both out with `channels`."
            )
        seen[name.casefold()] = index
