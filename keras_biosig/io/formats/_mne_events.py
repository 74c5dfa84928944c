"""The files that MNE keeps beside a FIF recording: its events, and its later parts."""

from __future__ import annotations

import contextlib
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from keras_biosig.io import limits
from keras_biosig.io._events import Event, annotated
from keras_biosig.io._file_kinds import naming_damage, suffix_of
from keras_biosig.trials.cutting import is_bad_annotation

if TYPE_CHECKING:
    import mne

_KINDS = ("eve.fif", "eve.fif.gz", "eve.lst", "eve.txt", "annot.fif", "annot.fif.gz")
_ENDINGS = (*(joint + kind for kind in _KINDS for joint in "-_"), ".eve")
_RECORDING_ENDING = re.compile(r"[-_](raw(_t?sss)?|i?eeg|meg)$", re.IGNORECASE)


def is_event_file(path: Path) -> bool:
    """The name is not enough, since a recording may be of someone called Eve."""
    import mne

    name = path.name.lower()
    if not name.endswith(_ENDINGS):
        return False
    if name.endswith(".txt"):
        return recording_of(path) is not None
    if name.endswith((".fif", ".fif.gz")):
        with contextlib.suppress(Exception):  # MNE raises a different kind for each thing that is absent.
            mne.io.read_raw_fif(path, verbose="error")
            return False
    return True


def recording_of(events: Path) -> Path | None:
    """The FIF recording that an event file belongs to."""
    beside = sorted(file for file in events.parent.iterdir() if suffix_of(file) in (".fif", ".fif.gz"))
    return next((file for file in beside if events.name.lower() in _event_names(file)), None)


def refuse_event_file(path: Path) -> None:
    if is_event_file(path):
        recording = recording_of(path)
        advice = (
            recording.name if recording else "the recording, <name>_raw.fif, with this file in its folder"
        )
        raise ValueError(
            f"{path} is an MNE event file, which holds markers but no signals. Pass {advice}: the events "
            "become its markers."
        )


def events_beside(path: Path, raw: mne.io.BaseRaw, own: list[Event]) -> list[Event]:
    """What the recording's event files add to its `own` markers, in samples from its first one."""
    names = _event_names(path)
    files = [file for file in path.parent.iterdir() if file.name.lower() in names and is_event_file(file)]
    added: list[Event] = []
    for file in sorted(files, key=lambda file: names.index(file.name.lower())):
        events = _read(file, raw)
        inside = [event for event in events if 0 <= round(event[0]) < raw.n_times]
        if len(inside) < len(events):
            warnings.warn(
                f"Left out {len(events) - len(inside)} event(s) of {file.name} that lie outside {path.name}.",
                stacklevel=2,
            )
        # An event file is often a copy of the recording's markers, and no trial may count twice.
        known = {(round(onset), text) for onset, _, text in own + added}
        taken = {sample for sample, text in known if not is_bad_annotation(text)}
        fresh = [event for event in inside if (round(event[0]), event[2]) not in known]
        kept = [event for event in fresh if round(event[0]) not in taken or is_bad_annotation(event[2])]
        if len(kept) < len(fresh):
            warnings.warn(
                f"Left out {len(fresh) - len(kept)} event(s) of {file.name}, because {path.name} already has a "
                "marker of another name at the same sample.",
                stacklevel=2,
            )
        added += kept
    return added


def _event_names(recording: Path) -> list[str]:
    """In lower case. Both `a-eve.fif` and `a_raw-eve.fif` belong to `a_raw.fif`."""
    whole = recording.name[: -len(suffix_of(recording))]
    stems = dict.fromkeys((whole, _RECORDING_ENDING.sub("", whole)))
    return [stem.lower() + ending for stem in stems for ending in _ENDINGS]


def _read(file: Path, raw: mne.io.BaseRaw) -> list[Event]:
    import mne

    limits.check_file(file)
    with naming_damage(file, "MNE's event"):
        if file.name.lower().endswith(("annot.fif", "annot.fif.gz")):
            # MNE-C kept plain events under this name.
            with contextlib.suppress(OSError):
                return annotated(raw.copy().set_annotations(mne.read_annotations(file)))
        rows = mne.read_events(file).tolist()
    # Events count from the start of the acquisition, which may lie before the start of the file.
    return [(sample - raw.first_samp, 0, str(code)) for sample, _, code in rows if code]


def is_later_part(path: Path) -> bool:
    """Whether this continues a FIF file that MNE has split, all of which opens from its first part."""
    name = re.sub(r"-\d+(?=\.fif(\.gz)?$)", "", path.name)
    first = path.with_name(re.sub(r"(?<=_split-)\d+(?=.*\.fif)", "01", name))
    if first == path or not first.is_file():
        return False
    if re.search(r"[-_]epo\.fif", first.name):
        return True
    import mne

    try:
        parts = mne.io.read_raw_fif(first, verbose="error").filenames
    except Exception:  # The reader will say what is wrong with it.
        return False
    return any(path.samefile(part) for part in parts)
