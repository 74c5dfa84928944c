"""Cuts read recordings into windows that remain views of them."""

import warnings
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from keras_biosig import _checks
from keras_biosig.io.manifest import Entry
from keras_biosig.io.trials_files import listed
from keras_biosig.io.trials_markers import Marker, Stretch, source_starts, window_starts
from keras_biosig.trials import Trials


@dataclass(frozen=True)
class Recording:
    """`signals` is `(channels, samples)`. `events` is None when the whole file carries one label, or none."""

    entry: Entry
    signals: np.ndarray
    events: list[tuple[Marker, Any]] | None
    spoilt: list[Marker]
    #: Whether any channel, before filtering, changes from each sample to the next.
    changes: np.ndarray


@dataclass(frozen=True)
class Timing:
    """The arguments of `read_trials` that are in seconds, checked before anything is read."""

    window: float | None
    step: float | None
    tmin: float
    tmax: float | None

    def __post_init__(self) -> None:
        for name in ("window", "step"):
            if getattr(self, name) is not None:
                _checks.positive_float(name, getattr(self, name))
        if self.window is None and self.step is not None:
            raise ValueError("`step` is the time between windows, so it needs `window`.")
        _checks.finite_float("tmin", self.tmin)
        if self.tmax is not None and _checks.finite_float("tmax", self.tmax) <= self.tmin:
            raise ValueError(f"`tmin` must be before `tmax`. Received: {self.tmin!r}, {self.tmax!r}")

    def stretches(self, recording: Recording, sfreq: float) -> list[Stretch]:
        """In order of their start. They may reach beyond the recording."""
        whole = Marker(0, recording.signals.shape[1] / sfreq, ""), recording.entry.label
        found = []
        for marker, label in [whole] if recording.events is None else recording.events:
            start = round((marker.onset + self.tmin) * sfreq)
            if self.tmax is not None:
                stop = start + round((self.tmax - self.tmin) * sfreq)
            elif marker.duration is not None:
                stop = round((marker.onset + marker.duration) * sfreq)
            elif self.window is not None:
                stop = start + round(self.window * sfreq)
            else:
                raise ValueError(
                    f"In {recording.entry.name}, the marker {marker.name!r} at {marker.onset:g} s has no "
                    "duration. Say how much to take after it with `tmax` or `window`."
                )
            found.append(Stretch(start, stop, label))
        return sorted(found, key=lambda stretch: stretch.start)

    def layout(self, lengths: list[int], sfreq: float) -> tuple[int, float]:
        """Samples in a window, and between the starts of two."""
        if self.window is not None:
            size = round(self.window * sfreq)
            hop = size if self.step is None else self.step * sfreq
            if size < 1 or hop < 1 - 1e-9:
                raise ValueError(f"`window` and `step` must be at least one sample ({1 / sfreq:g} s).")
            return size, hop
        if min(lengths) < 1:
            raise ValueError(f"`tmin` = {self.tmin:g} s leaves no sample of some trial.")
        # Rounding alone can make equal durations differ by a sample.
        if max(lengths) - min(lengths) > 1:
            raise ValueError(
                f"The labelled stretches last from {min(lengths) / sfreq:g} to {max(lengths) / sfreq:g} s, but "
                "trials must be equally long. Give `window` in seconds to cut them up, or `tmax` to crop them."
            )
        return min(lengths), max(lengths) + 1


def cut(recordings: list[Recording], sfreq: float, timing: Timing, **details: Any) -> Trials:
    """Warns of whatever is left out. `details` are further arguments of `Trials`."""
    stretches = [timing.stretches(recording, sfreq) for recording in recordings]
    lengths = [stretch.stop - stretch.start for own in stretches for stretch in own]
    size, hop = timing.layout(lengths, sfreq)
    left_out: dict[str, list[str]] = defaultdict(list)
    rows, starts = [], []
    for row, (recording, own) in enumerate(zip(recordings, stretches, strict=True)):
        entry, marked = recording.entry, recording.events is not None
        kept = []
        for stretch in own:
            usable, reason = _usable(window_starts(stretch, size, hop), size, recording, sfreq)
            if reason:
                place = f" ({stretch.label} at {stretch.start / sfreq:g} s)" if marked else ""
                left_out[reason].append(entry.name + place)
            if len(usable):
                kept.append(stretch)
                starts.append(usable)
        for stretch, first in zip(kept, source_starts(kept), strict=True):
            source = f"{entry.name}@{first / sfreq:.10g}s" if marked else entry.name
            rows.append((row, stretch.label, entry.subject or 0, entry.session or 0, source))

    losses = [f"{reason}, in {len(places)} place(s): {listed(places)}" for reason, places in left_out.items()]
    if not rows:
        raise ValueError(f"No window of {size / sfreq:g} s can be cut. Found only {'; '.join(losses)}.")
    for loss in losses:
        warnings.warn(f"Left out {loss}", stacklevel=3)

    row_of, labels, subject, session, sources = zip(*rows, strict=True)
    blank = np.zeros((len(rows), len(recordings[0].signals), 1))
    y = None if labels[0] is None else labels
    whole = Trials(blank, y, sfreq, subject=subject, session=session, source=sources, **details)
    whole._recordings, whole._row = [recording.signals for recording in recordings], np.array(row_of)
    trials = whole[np.repeat(np.arange(len(rows)), [len(own) for own in starts])]
    trials._start, trials.n_samples = np.concatenate(starts), size
    _warn_of_flat(trials, recordings)
    return trials


def _warn_of_flat(trials: Trials, recordings: list[Recording]) -> None:
    """Some recorders pad their files, and padding can give a class away."""
    places = []
    for row, recording in enumerate(recordings):
        starts, moved = trials._start[trials._row == row], np.r_[0, np.cumsum(recording.changes)]
        flat = starts[moved[starts + trials.n_samples - 1] - moved[starts] < 0.05 * (trials.n_samples - 1)]
        places += [f"{recording.entry.name} at {start / trials.sfreq:g} s" for start in flat]
    if places:
        warnings.warn(
            f"Kept {len(places)} window(s) that are almost wholly flat on every channel: {listed(places, 3)}. "
            "If that is padding, crop it with `tmin` or `tmax`.",
            stacklevel=4,
        )


def _usable(starts: np.ndarray, size: int, recording: Recording, sfreq: float) -> tuple[np.ndarray, str]:
    """The windows that lie in sound signal, and the reason if any does not."""
    if not len(starts):
        return starts, "stretches shorter than the window"
    reasons = []
    inside = (starts >= 0) & (starts + size <= recording.signals.shape[1])
    if not inside.all():
        reasons.append("reach beyond the recording")
    starts = starts[inside]
    for marker in recording.spoilt:
        first, stop = round(marker.onset * sfreq), round((marker.onset + (marker.duration or 0)) * sfreq)
        touching = (starts < stop) & (starts + size > first)
        if touching.any():
            starts = starts[~touching]
            reasons.append(f"overlap a {marker.name!r} marker")
    return starts, f"windows that {' or '.join(dict.fromkeys(reasons))}" if reasons else ""
