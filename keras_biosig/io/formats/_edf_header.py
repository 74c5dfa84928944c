"""An EDF or BDF file's header and annotations, which show what MNE would pass over in silence."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from keras_biosig.io import limits
from keras_biosig.io._file_kinds import UNCLOSED

_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
ONSET = re.compile(rb"([-+]\d+\.?\d*)(?:\x15(\d+\.?\d*))?")
_NOTE = re.compile(ONSET.pattern + rb"\x14([^\0]*)")

#: The onset and the duration in seconds, and the text.
Note = tuple[float, float, str]


@dataclass
class Header:
    path: Path
    names: list[str]
    units: list[str]
    samples: list[int]  # Of each channel in one record.
    seconds: float  # Of one record.
    started: datetime | None
    may_be_interrupted: bool
    records: range  # The first byte of each.
    note_fields: list[tuple[int, int]]  # Where each annotation channel starts in a record, and its bytes.
    promised: int  # The count of records that the header states.

    def annotations(self) -> tuple[np.ndarray, list[Note]]:
        """When each record starts, and the annotations, both counted from the first record."""
        onsets, notes = [], []
        with self.path.open("rb") as stream:
            for record in self.records:
                for number, (offset, size) in enumerate(self.note_fields):
                    stream.seek(record + offset)
                    found = _NOTE.findall(stream.read(size))
                    onsets += [float(found[0][0])] if number == 0 and self.names else []
                    notes += [note for parts in found for note in _notes(*parts)]
        first = onsets[0] if onsets else 0.0
        return np.array(onsets) - first, [(onset - first, duration, text) for onset, duration, text in notes]

    def breaks(self, onsets: np.ndarray) -> list[int]:
        """The records that do not follow the one before."""
        return (np.flatnonzero(np.abs(np.diff(onsets) - self.seconds) > 1e-3) + 1).tolist()


def _notes(onset: bytes, duration: bytes, listed: bytes) -> Iterator[Note]:
    texts = [text for text in listed.split(b"\x14") if text]
    for number, text in enumerate(texts, 1):
        # Nihon Kohden leaves out the zero byte after a record's time, so the next onset looks like a text.
        if listed.startswith(b"\x14") and number < len(texts) and (found := ONSET.fullmatch(text)):
            onset, duration = found.groups()
        else:
            yield float(onset), float(duration or 0), _text(text)


def checked_header(path: Path, sample_bytes: int, may_be_cut: bool = False) -> Header:
    with path.open("rb") as stream:
        fixed = stream.read(256).decode("latin1").replace("\0", " ")
        count, records, seconds = int(fixed[252:256]), int(fixed[236:244]), float(fixed[244:252])
        limits.check_channels(path, count)
        rest = stream.read(256 * max(count, 0)).decode("latin1")

    def fields(offset: int, size: int) -> list[str]:
        return [rest[offset * count + size * index :][:size].strip() for index in range(count)]

    names, units = fields(0, 16), fields(96, 8)
    kept = [index for index, name in enumerate(names) if name not in _ANNOTATIONS]
    if count < 1 or (kept and seconds <= 0) or len(rest) < 256 * count:
        raise ValueError("its header is incomplete or describes no signal.")
    if fixed.startswith("\xff") != (sample_bytes == 3):
        raise ValueError("its first byte does not fit its suffix. EDF and BDF may be mixed up.")
    samples = [int(field.strip("\0")) for field in fields(216, 8)]
    start, record_bytes = 256 * (count + 1), sample_bytes * sum(samples)
    held = (path.stat().st_size - start) / record_bytes
    # A recorder that was not stopped leaves -1 as the count.
    is_cut = held < records or (records < 1 and (held % 1 or not held))
    if is_cut and not (may_be_cut and held >= 1):
        expected = f"{records * seconds:g} s" if records > 0 else "whole records"
        advice = UNCLOSED if held >= 1 else ""
        raise ValueError(f"{path} is cut short: it holds {held * seconds:g} s instead of {expected}.{advice}")
    started = None
    with contextlib.suppress(ValueError):
        started = datetime.strptime(fixed[168:184], "%d.%m.%y%H.%M.%S")
    notes = [index for index, name in enumerate(names) if name in _ANNOTATIONS]
    return Header(
        path,
        names=[names[index] for index in kept],
        units=[units[index] for index in kept],
        samples=[samples[index] for index in kept],
        seconds=seconds,
        started=started,
        may_be_interrupted=fixed[192:197] in ("EDF+D", "BDF+D") and bool(notes),
        records=range(start, start + int(held) * record_bytes, record_bytes),
        note_fields=[(sample_bytes * sum(samples[:index]), sample_bytes * samples[index]) for index in notes],
        promised=records,
    )


def _text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin1")
