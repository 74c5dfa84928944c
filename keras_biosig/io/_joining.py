"""What only shows in several files together: channels of one recording, and names of one class."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from keras_biosig.io._events import GAP
from keras_biosig.io._montage import File
from keras_biosig.io._names import folded
from keras_biosig.io.formats._ninapro import REST
from keras_biosig.io.trials_markers import has_annotations


def joined(files: list[File]) -> list[File]:
    """Makes one recording of a folder's files that are equally long and hold one channel each, under its own name."""
    groups = defaultdict(list)
    for index, file in enumerate(files):
        entry, is_single = file.entry, len(file.signals) == 1 and not file.contents.epochs
        origin = entry.path.parent, entry.label, entry.subject, entry.session, entry.run
        groups[(*origin, file.signals.shape, file.contents.rate.hz) if is_single else index].append(file)
    return [file for group in groups.values() for file in _as_one(group)]


def _as_one(group: list[File]) -> list[File]:
    first, names = group[0], [file.contents.channel_names[0] for file in group]
    if first.contents.kind == "Noraxon" and set(names) == {"value"}:
        # Only the files' names tell the muscles, as in Channel_Curves-BICEPS_RT.csv.
        parts = [re.fullmatch(r"(Channel_Curves.*?)-(.*[^\W\d].*)", file.entry.path.stem) for file in group]
        names = [part[2] for part in parts if part]
    if len(group) == 1 or len(set(map(folded, names))) < len(group):
        return group
    count, notes = len(group), [note for file in group for note in file.contents.notes]
    contents = replace(
        first.contents, names=names, roles=["signal"] * count, picks=list(range(count)), notes=notes
    )
    contents = replace(contents, info=None, reasons={}, doubts={}, types={})
    contents.bads = [index for index, file in enumerate(group) if file.contents.bads]
    entry = first.entry._replace(name=f"{first.entry.name} and {count - 1} more")
    markers = list(dict.fromkeys(marker for file in group for marker in file.markers))
    stuck = [name for name, file in zip(names, group, strict=True) if not np.ptp(file.signals)]
    return [File(entry, contents, np.concatenate([file.signals for file in group]), markers, stuck)]


def spell_alike(files: list[File], asked: Sequence[str]) -> None:
    """In a column, rest and Rest are one class, unless the user has `asked` for both.

    Annotations are written by programs, for which R and r may be two keys, so they only bring a warning.
    """
    first = {folded(name): name for name in reversed(asked)}
    notes: dict[str, str] = {}
    for file in files:
        names, renamed = dict.fromkeys(marker.name for marker in file.markers), {}
        for name in names:
            usual = first.setdefault(folded(name), name)
            if name == usual or name in asked or (asked and usual not in asked):
                continue
            if not has_annotations(file.entry.path):
                renamed[name] = usual
                # A file with only another spelling is no surprise to one who has named the class.
                if usual in names or not asked:
                    notes.setdefault(name, f"{file.entry.name}: the label {name!r} is read as {usual!r}.")
            elif not asked:
                notes[name] = (
                    f"The markers {usual!r} and {name!r} are two classes. To join them, use `events`."
                )
        file.markers = [
            marker._replace(name=renamed.get(marker.name, marker.name)) for marker in file.markers
        ]
    for note in notes.values():
        warnings.warn(note, stacklevel=3)


def tell_exercises_apart(files: list[File]) -> None:
    """Some of Ninapro's databases number the movements of each exercise from 1."""
    exercises = defaultdict(set)
    numbered = [file for file in files if file.contents.exercise]
    for file in numbered:
        for marker in file.markers:
            exercises[marker.name].add(file.contents.exercise)
    exercises.pop(REST, None)
    if any(len(own) > 1 for name, own in exercises.items() if name != GAP):
        for file in numbered:
            prefix = f"E{file.contents.exercise}-"
            file.markers = [
                m if m.name in (REST, GAP) else m._replace(name=prefix + m.name) for m in file.markers
            ]
