"""Guesses a pattern from the names of files, by the words that people use for subjects, sessions and classes."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import PurePosixPath

from keras_biosig.io._pattern import Pattern

# The words that announce a number.
_WORDS = {
    "subject": r"s|p|pp|sub|subj|subject|sujet|participant|person|patient|user|volunteer|proband|(fe)?male",
    "session": r"ses|sess|session|day|visit|week|sitting",
    "label": r"c|g|class|classe|label|gesture|movement|motion|task|condition|cond",
}
_REPETITION = r"rep|repetition|run|trial|take|block|rec|record|recording"
#: What programs call any recording.
_VAGUE = r"data|rec|record|recording|raw|file|export|signals?|e[emx]g"
_DATE = r"\d{4}[-._]\d\d[-._]\d\d(?:[-_ T]\d\d[-._:h]\d\d(?:[-._:]\d\d)?)?"
_NUMBER = re.compile(rf"({_DATE}|\d+)")
_JOINT = "-_ ."
# Whole names. A folder of runs is a sitting of its own, which one file of a run is not.
_NAMES = {
    "subject": rf"({_WORDS['subject']})[-_ ]?\d+",
    "session": rf"({_WORDS['session']}|{_REPETITION})[-_ ]?\d+|{_DATE}|(19|20)\d\d[01]\d[0-3]\d"
    r"|(train|training|test|testing|validation|calibration)[-_ ]?\d*|ses-\w+",
    "label": rf"({_WORDS['label']})[-_ ]?\d+",
}


@dataclass
class _Slot:
    """Text that differs between files. `role` is None until it is known, and empty if it is to be ignored."""

    values: Sequence[str]
    role: str | None = None


def role_of(names: Collection[str]) -> str | None:
    """What most of these folders look like: "subject", "session", "label", or None."""
    distinct = set(names)
    for role, shape in _NAMES.items():
        if 2 * sum(bool(re.fullmatch(shape, name, re.IGNORECASE)) for name in distinct) > len(distinct):
            return role
    return None


def guess(names: Sequence[str], labelled: bool = True) -> str:
    """A pattern that matches all the names with the commonest depth and suffix."""
    paths = [PurePosixPath(name) for name in names]
    kind = Counter(map(_kind, paths)).most_common(1)[0][0]
    paths = [path for path in paths if _kind(path) == kind]
    suffix = paths[0].suffix
    folders = [_folder(values) for values in zip(*(path.parts[:-1] for path in paths), strict=True)]
    file = _file([path.stem for path in paths])
    _assign(_slots(*folders), _slots(file))
    for slot in _slots(*folders, file):
        is_vague = all(re.fullmatch(_VAGUE, value, re.IGNORECASE) for value in slot.values)
        if slot.role == "label" and (is_vague or not labelled):
            slot.role = ""
    text = "/".join("".join(map(_written, level)) for level in [*folders, [*file, suffix]])
    if all(Pattern(text).fields(path.parts) is not None for path in paths):
        return text
    return "{}/" * len(folders) + "{}" + _written(suffix)


def _kind(path: PurePosixPath) -> tuple[int, str]:
    return len(path.parts), path.suffix.lower()


def _slots(*levels: list[str | _Slot]) -> list[_Slot]:
    return [piece for level in levels for piece in level if isinstance(piece, _Slot)]


def _written(piece: str | _Slot) -> str:
    return f"{{{piece.role or ''}}}" if isinstance(piece, _Slot) else re.sub("([{}])", r"\1\1", piece)


def _folder(values: Sequence[str]) -> list[str | _Slot]:
    role = role_of(values)
    if role is None:
        pieces = _file(values)
        # A name such as sub3_day2 says more than one thing.
        if any(slot.role for slot in _slots(pieces)) or len(set(values)) == 1:
            return pieces
        return [_Slot(values)]
    prefixes = {re.sub(r"\d+$", "", value) for value in values}
    if len(prefixes) == 1 and (prefix := prefixes.pop()) not in values and not _NUMBER.search(prefix):
        return [prefix, _Slot([value.removeprefix(prefix) for value in values], role)]
    return [_Slot(values, role)]


def _file(stems: Sequence[str]) -> list[str | _Slot]:
    rows = [_NUMBER.split(stem) for stem in stems]
    if len(set(map(len, rows))) > 1:
        return _text(stems)
    columns = list(zip(*rows, strict=True))
    if role_of(stems) == "subject" and len(set(columns[0])) > 1:
        return [_Slot(stems, "subject")]
    pieces = _text(columns[0])
    for before, numbers, after in zip(columns[::2], columns[1::2], columns[2::2], strict=False):
        role = _announced(before)
        varies = len(set(numbers)) > 1
        pieces += [_Slot(numbers, role) if varies or role else numbers[0], *_text(after)]
    return pieces


def _announced(texts: Sequence[str]) -> str | None:
    """The role that the last word of all these texts gives to the number after it."""
    words = {re.split(r"[\W_]", text.rstrip(_JOINT))[-1] for text in texts}
    for role, shape in _WORDS.items():
        if all(re.fullmatch(shape, word, re.IGNORECASE) for word in words):
            return role
    return None


def _text(values: Sequence[str]) -> list[str | _Slot]:
    """One slot, between the whole words that all the values start and end with."""
    if len(set(values)) == 1:
        return [values[0]]
    start = re.sub(r"[^\W_]+$", "", _shared_start(values))
    rests = [value.removeprefix(start) for value in values]
    end = re.sub(r"^[^\W_]+", "", _shared_start([rest[::-1] for rest in rests])[::-1])
    middles = [rest.removesuffix(end) for rest in rests]
    return [start, _Slot(middles, None if all(middles) else ""), end]


def _shared_start(values: Sequence[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*values, strict=False))
    return "".join(letters[0] for letters in alike)


def _assign(in_folders: list[_Slot], in_file: list[_Slot]) -> None:
    """Gives the roles that no word announced to the slots that are left."""
    holder: dict[str, _Slot] = {}
    for slot in in_folders + in_file:
        # A field can be repeated only where the text is.
        if slot.role and list(holder.setdefault(slot.role, slot).values) != list(slot.values):
            slot.role = ""

    def give(role: str, slots: list[_Slot]) -> None:
        if role not in holder and (free := [slot for slot in slots if slot.role is None]):
            holder[role], free[0].role = free[0], role

    # A class is a word that several files share. Under folders that have no known role, it must recur in them.
    words = [slot for slot in in_file if not any(map(_NUMBER.search, slot.values))]
    words = [slot for slot in words if len(set(slot.values)) < len(slot.values)]
    plain = [slot for slot in words if any(len(value) > 1 for value in slot.values)]
    unknown = [slot for slot in in_folders if slot.role is None]
    give("label", [slot for slot in plain if not any(_determines(folder, slot) for folder in unknown)])
    give("label", in_folders[::-1])
    give("subject", in_folders)
    give("session", in_folders)
    if "subject" in holder:
        give("session", [slot for slot in in_file if role_of(slot.values) == "session"])


def _determines(first: _Slot, second: _Slot) -> bool:
    return len(set(zip(first.values, second.values, strict=True))) == len(set(first.values))
