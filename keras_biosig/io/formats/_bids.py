"""Folders in the Brain Imaging Data Structure (BIDS), and the tables beside their recordings."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from keras_biosig.io import _names, limits
from keras_biosig.io._contents import Contents
from keras_biosig.io._events import Event, label_text
from keras_biosig.io._file_kinds import naming_damage
from keras_biosig.io._request import Request
from keras_biosig.io.text import read_rows
from keras_biosig.trials.cutting import is_bad_annotation

_RECORDING = re.compile(r"sub-[^_]+_.*_(i?eeg|emg)\.(edf|bdf|vhdr|set|fif)", re.IGNORECASE)
#: MNE's name for each type of channel that is a signal.
_SIGNAL_TYPES = {kind: kind for kind in ("eeg", "emg", "eog", "ecg", "ecog", "seeg", "dbs")}
_SIGNAL_TYPES |= {"heog": "eog", "veog": "eog"}


def is_recording(path: Path) -> bool:
    return bool(_RECORDING.fullmatch(path.name))


def root_of(path: Path) -> Path | None:
    """The data set that this is the top of, or in one of whose subjects' folders it lies."""
    path = path.absolute()
    tops = [path, *(part.parent for part in (path, *path.parents[:3]) if part.name.startswith("sub-"))]
    return next((top for top in tops if (top / "dataset_description.json").is_file()), None)


def entities(path: Path) -> dict[str, str]:
    """Such as `{"sub": "01", "task": "rest"}`."""
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_]+)", path.name))


def sidecar(path: Path, suffix: str) -> Path | None:
    """A recording's table of events or channels, which it may inherit from a folder above.

    A table applies only if the recording has all of its entities. mne-bids would also take one that has more.
    """
    own, root = entities(path).items(), root_of(path)
    for folder in path.absolute().parents:
        tables = [file for file in folder.iterdir() if re.fullmatch(rf"([^.].*_)?{suffix}\.tsv", file.name)]
        if tables := [table for table in tables if entities(table).items() <= own]:
            found = max(sorted(tables), key=lambda table: len(entities(table)))
            limits.check_file(found)
            return found
        if folder == root:
            break
    return None


@dataclass
class Sidecars:
    """`request` is what remains to ask of the recording itself."""

    request: Request
    events: Path | None
    channels: Path | None
    label_column: str | None = None

    @classmethod
    def of(cls, request: Request) -> "Sidecars | None":
        path = request.path
        if not is_recording(path) or root_of(path) is None:
            return None
        found = cls(request, sidecar(path, "events"), sidecar(path, "channels"))
        if found.events and request.label_column in _header(found.events):
            found.request, found.label_column = replace(request, label_column=None), request.label_column
        return found

    def apply(self, contents: Contents, overrule: bool) -> Contents:
        """The table's events replace the recording's own if it has none, or if they are to `overrule` them."""
        contents.kind += " in BIDS"
        if self.request.path.stem.lower().endswith("_emg"):
            contents.signal_type = "emg"
        if self.events:
            detailed = self._events(self.events, contents.rate.hz)
            listed = detailed if self.label_column else _by_trial_type(detailed, self.events)
            spoilt = [
                event for event in contents.events if is_bad_annotation(event[2]) or event[2] == "boundary"
            ]
            if listed and (overrule or self.label_column or len(spoilt) == len(contents.events)):
                contents.dormant += contents.events
                known = {(round(onset), text) for onset, _, text in listed}
                contents.events = listed + [e for e in spoilt if (round(e[0]), e[2]) not in known]
            broad = [(onset, length, text.split("/")[0]) for onset, length, text in listed]
            contents.dormant += dict.fromkeys(listed + detailed + broad)
        if not self.channels:
            return contents
        rows = {_names.clean(row.get("name", "")).casefold(): row for row in _table(self.channels)}
        others = {}
        for index in contents.picks:
            row = rows.get(contents.name_of(index).casefold(), {})
            if row.get("status", "").lower() == "bad":
                contents.bads.append(index)
            if (kind := row.get("type", "").lower()) in _SIGNAL_TYPES:
                contents.types[index] = _SIGNAL_TYPES[kind]
            elif kind not in ("", "n/a"):
                others[index] = f"of the type {row['type']} in {self.channels.name}"
        is_chosen = self.request.channels is not None or len(others) == len(contents.picks)
        return contents if is_chosen else contents.without(others)

    def _events(self, table: Path, sfreq: float) -> list[Event]:
        import mne_bids

        with naming_damage(table, "BIDS events"):
            if self.label_column:
                rows = [row for row in _table(table) if label_text(row["onset"])]
                found = [
                    (row["onset"], label_text(row["duration"]) or 0, row[self.label_column]) for row in rows
                ]
            elif _table(table):
                read = mne_bids.events_file_to_annotation_kwargs(table, verbose="error")
                found = list(zip(read["onset"], read["duration"], read["description"], strict=True))
            else:
                found = []
            events = [
                (float(at) * sfreq, float(length) * sfreq, label_text(text)) for at, length, text in found
            ]
        return [event for event in events if event[2]]


def _by_trial_type(events: list[Event], table: Path) -> list[Event]:
    """mne-bids calls a type that has several values `type/value`."""
    types = sorted({row.get("trial_type", "") for row in _table(table)} - {""}, key=len, reverse=True)
    name_of = {
        text: next((label_text(own) for own in types if f"{text}/".startswith(f"{own}/")), text)
        for text in {text for _, _, text in events}
    }
    return [(onset, length, name_of[text]) for onset, length, text in events]


def _header(path: Path) -> list[str]:
    return next((cells for _, cells in read_rows(path)), [])


def _table(path: Path) -> list[dict[str, str]]:
    header, *rows = [cells for _, cells in read_rows(path)] or [[]]
    return [dict(zip(header, row, strict=False)) for row in rows]
