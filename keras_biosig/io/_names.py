"""What a column's or a channel's name says: its role, its unit and its clean form."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from keras_biosig._base import checks

VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}
SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3}
SECONDS |= {"us": 1e-6, "microseconds": 1e-6, "ns": 1e-9}

_VOLT_WORDS = {"volt": "V", "millivolt": "mV", "microvolt": "uV", **{unit.lower(): unit for unit in VOLTS}}
_VOLT_WORDS |= {"?v": "uV", "\ufffdv": "uV"}  # The micro sign, lost by a recorder.
_ELECTRODE = re.compile(r"(fp|af|fc|ft|cp|tp|po|[fctpoiam])(\d{1,2}|z)", re.IGNORECASE)
_BODY = re.compile(
    r"e[emcokx]g|flex|extens|[bt]r?iceps|deltoid|tibialis|gastroc|soleus|vastus|rectus|trapez|brachi|carpi"
    r"|pector|glute|masseter",
    re.IGNORECASE,
)
_OTHER_UNIT = re.compile(
    r"m?g|[cm]?m(/s(\^?2|\u00b2)?)?|[km]?n([. ]?m?m)?|(deg|rad|\u00b0)(/s)?|dps|(deg|\u00b0) ?[cf]|%|k?ohms?|us"
    r"|[um]t|hz|bpm|k?pa|mmhg|kg|w"
)
# Patterns for whole names, in lower case and with single spaces between words.
_OTHERS = {
    "a motion sensor": r"(.* )?(acc|accel|acceleration|accelerometer|gyro?|gyroscope|mag|magnetometer)"
    r" ?([xyz]|\d ?[xyz]?|channel \d)|acc|accel|accelerometer|gyro|gyroscope|mag|magnetometer|mot .*"
    r"|(quat|quaternion|orientation) ?[wxyz\d]|[agm][xyz]|roll|pitch|yaw",
    "the state of the device": r"(cq|eq|hsi) .*|(raw ?)?cq|interpolated?|(.* )?battery.*|sync|.*quality.*"
    r"|validation( ?indicator)?|(.* )?impedance.*|adc (status|sequence)|rssi|batt?|valid|(.* )?resistance.*",
    "a band power": r"pow .*",
    "a time": r".*time ?stamp.*|unix.*|.* time|time .*",
    "a note or an identifier": r"(subject|participant|session|trial|run|epoch|packet)( ?(id|number|no))?|id|date"
    r"|notes?|remarks?|comments?|marker .*|(event|hardware) ?marker|activity( names?| markers?)?"
    r"|event (date|duration)|sampling rate",
    "an auxiliary input": r"right aux|aux.*",
}
_ROLES = {
    "label": r"labels?|class(es)?|class (label|name|id)|target|condition|gesture|category|eye ?detection",
    "marker": r"(marker|event|trigger|stim|stimulus)s?( ?(channel|value|code|id|\d+))?|marker ?value ?int"
    r"|status|sti ?\d+|(dig )?(d?trig|trg|ttl) ?\d*|trigger ?(in|out|stream)",
    "time": r"t|times?|time ?stamps?|date ?time|elapsed( time)?|seconds|milliseconds|zeit|temps|tiempo",
    "counter": r"(eeg )?counter|cnt|sample ?(index|number|no|id)?|samples|index|idx|unnamed 0|n ?seq|(sub ?)?frame"
    r"|(packet|package|frame|sample|seq|sequence) ?(counter|count|num|number|index)",
    "other": "|".join(_OTHERS.values()),
    # Read only if a file has nothing else.
    "sensor": r"temp ?\d*|temp (rectal|body|skin)|(.* )?temperature.*|therm(o.*|istor)|(resp|respiration)( .*|\d)?"
    r"|s[pa]o2|pulse rate|plet|pleth|(ppg|gsr|eda) ?\d*|heart ?rate",
}
_ROLE_REASONS = {
    "signal": "not among `channels`",
    "label": "the labels",
    "value": "the `values` to predict",
    "marker": "markers",
    "time": "a time",
    "counter": "a counter",
    "sensor": "another kind of sensor",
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
    found = re.fullmatch(r"(.+?)[\s_/,]*[\s_/,(\[](\w+)[)\]]?", name)
    if found and (volt_unit(found[2]) or seconds_in(found[2])):
        return found[1], found[2]
    return name, ""


def is_other_unit(unit: str) -> bool:
    """Whether this is a usual unit of something other than a voltage."""
    return bool(_OTHER_UNIT.fullmatch(_fold_unit(unit)))


def _bracketed_unit(name: str) -> str:
    found = re.search(r"[(\[]([^()\[\]]+)[)\]]$", name)
    return found[1] if found and is_other_unit(found[1]) else ""


def role(name: str, unit: str = "") -> str:
    """One of label, marker, time, counter, sensor, other and signal. `unit` is the one that a header states."""
    bare = words(split_unit(name)[0])
    found = next((kind for kind, pattern in _ROLES.items() if re.fullmatch(pattern, bare)), "signal")
    if found == "signal" and unit and not volt_unit(unit):
        return "other"
    return "sensor" if found == "signal" and _bracketed_unit(name) else found


def reason(name: str, role: str, unit: str = "") -> str:
    """Why a column of this role is not read as a signal."""
    bare, unit = words(split_unit(name)[0]), unit or _bracketed_unit(name)
    if role in _ROLE_REASONS:
        return _ROLE_REASONS[role]
    otherwise = (
        f"in {unit}, which is no voltage" if unit and not volt_unit(unit) else "no signal in this layout"
    )
    return next((text for text, pattern in _OTHERS.items() if re.fullmatch(pattern, bare)), otherwise)


def numbered(count: int) -> list[str]:
    """The names of columns that have none."""
    return [f"ch{index + 1}" for index in range(count)]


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


def is_on_scalp(name: str) -> bool:
    """An electrode, or one against another as in `Fpz-Cz`."""
    return is_electrode(clean(name).split("-")[0])


def is_on_body(name: str) -> bool:
    """Whether the name leaves no doubt that the channel is an electrode's."""
    return is_on_scalp(name) or bool(_BODY.search(name))


def channel_type(name: str, usual: str = "eeg") -> str:
    found = re.match(r"[hv]?(eog)|(emg|ecg|ekg)", name.lower())
    return (found[1] or found[2]).replace("ekg", "ecg") if found else usual


def find(path: Path, argument: str, wanted: str, names: Sequence[str]) -> int:
    """The position of the one column that a user means, by its name in the file or its clean name."""
    key = clean(wanted).casefold()
    found = [index for index, name in enumerate(names) if clean(name).casefold() == key]
    if not found:
        found = [
            i for i, name in enumerate(names) if checks.channel_key(clean(name)) == checks.channel_key(key)
        ]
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
        picks = picks or [index for index, kind in enumerate(roles) if kind == "sensor"]
    else:
        picks = [find(path, "channels", name, names) for name in channels]
    if not picks:
        raise ValueError(f"{path} has no signal among {', '.join(names)}. Name the signals with `channels`.")
    for index in picks:
        if roles[index] == "label":
            raise ValueError(f"{path}: {names[index]!r} holds the labels, so it cannot be in `channels`.")
        if roles[index] == "value":
            raise ValueError(
                f"{path}: {names[index]!r} is a target in `values`, so it cannot be in `channels`."
            )
    _check_distinct(path, names, picks)
    return picks


def of_one_rate(
    path: Path, names: Sequence[str], picks: list[int], rates: Mapping[int, float], chosen: bool
) -> list[int]:
    """Those of `picks` that share the rate of the scalp electrodes, or else of most EMG channels, or the fastest.

    Channels that the user has `chosen` must all have one rate, and so must electrodes.
    """
    scalp = [index for index in picks if chosen or is_on_scalp(names[index])]
    if len(mixed := {rates[index]: names[index] for index in scalp}) > 1:
        listed = ", ".join(f"{name} at {rate:g} Hz" for rate, name in mixed.items())
        raise ValueError(f"{path} has mixed rates: {listed}. Choose signals of one rate with `channels`.")
    leading = scalp or [index for index in picks if re.search("(?i)e[em]g", names[index])]
    votes = Counter(rates[index] for index in leading)
    rate = max((rates[index] for index in picks), key=lambda rate: (votes[rate], rate))
    return [index for index in picks if rates[index] == rate]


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


def folded(text: str) -> str:
    """The same for all spellings that differ only in case, padding or how accents are stored."""
    return unicodedata.normalize("NFC", " ".join(text.split())).casefold()


def listed(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
