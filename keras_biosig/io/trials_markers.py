"""A recording's markers, and which of them label trials."""

import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from keras_biosig._base import checks
from keras_biosig.io._file_kinds import COLUMN_SUFFIXES, suffix_of
from keras_biosig.io._names import folded, listed
from keras_biosig.trials.cutting import (  # noqa: F401  # The others were released here.
    Stretch,
    is_bad_annotation,
    source_starts,
    window_starts,
)

# MNE's, EEGLAB's and BrainVision's marks of spoilt or interrupted signal, as far as no class has such a name.
_SPOILT = re.compile(r"BAD|EDGE|(?i:bad)[\W_]|boundary$|New Segment")


def has_annotations(path: Path) -> bool:
    """Otherwise the markers are the values of a column, where a plain "bad" may well be a class."""
    return suffix_of(path) not in (*COLUMN_SUFFIXES, ".arff")


class Marker(NamedTuple):
    """In seconds from the start of the recording. An instant has no `duration`."""

    onset: float
    duration: float | None
    name: str


def markers_of(raw: Any, path: Path) -> list[Marker]:
    # These formats give an instant the length of a sample. In a label column, one sample is a short run.
    notes, instant = raw.annotations, 1.5 / raw.info["sfreq"] if has_annotations(path) else 0
    return [
        Marker(float(onset - raw.first_time), float(duration) if duration > instant else None, str(name))
        for onset, duration, name in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]


class NoMarkersError(ValueError):
    """No recording has a marker to cut at."""


class AnyOf(dict[str, Any]):
    """`events` of which a recording need not have all."""


class Selection:
    """The `events` argument: which markers count, and what to call them."""

    def __init__(self, events: Any) -> None:
        if events is None or isinstance(events, Mapping):
            pairs = list((events or {}).items())
        else:
            several = isinstance(events, Iterable) and not isinstance(events, str)
            pairs = [(name, str(name)) for name in (events if several else [events])]
        if events is not None and not pairs:
            raise ValueError(f"`events` must name at least one marker, or be None. Received: {events!r}")
        self._label_of = {str(name): label for name, label in pairs}
        self._optional = isinstance(events, AnyOf)
        self._seen: set[str] = set()
        self._found: set[str] = set()
        self._spoilt: set[str] = set()

    def names(self, marker: str) -> bool:
        return folded(marker) in map(folded, self._label_of)

    def spellings(self) -> list[str]:
        return list(self._label_of)

    def divide(
        self, markers: list[Marker], annotations: bool = False
    ) -> tuple[list[tuple[Marker, Any]], list[Marker]]:
        """The chosen markers with their labels, and the markers of spoilt signal."""
        names = {marker.name for marker in markers}
        self._seen |= names
        spoilt = {name for name in names if _SPOILT.match(name) or (annotations and is_bad_annotation(name))}
        self._spoilt |= spoilt
        label_of = {} if self._label_of else {name: name for name in names - spoilt}
        for wanted, label in self._label_of.items():
            alike = {name for name in names - set(self._label_of) if folded(name) == folded(wanted)}
            for name in {wanted} & names or alike:
                label_of[name] = label
                self._found.add(wanted)
        chosen = [(marker, label_of[marker.name]) for marker in markers if marker.name in label_of]
        return chosen, [m for m in markers if m.name not in label_of and m.name in spoilt]

    def warn_of_lost_classes(self) -> None:
        """For when all markers give labels. A word such as "badminton" may have been meant as one."""
        words = sorted(name for name in self._spoilt if name.isalpha() and not _SPOILT.match(name))
        if words and not self._label_of:
            warnings.warn(
                f"As in MNE, the annotations {listed(words)} mark bad spans, because they start with bad or "
                "edge. To use them as classes, name all the classes in `events`.",
                stacklevel=3,
            )

    def check_all_found(self, origin: str = "`events`") -> None:
        for wanted in self._label_of:
            if wanted not in self._found and not self._optional:
                held = listed([repr(name) for name in sorted(self._seen)], 20) or "none"
                hint = "" if self._seen else " To rename the labels of whole files, use `labels`."
                raise ValueError(
                    f"{origin} names {wanted!r}, which no recording has. Their markers are: {held}."
                    f"{checks.suggestion(wanted, self._seen)}{hint}"
                )
