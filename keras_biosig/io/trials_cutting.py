"""Turns the markers of read recordings, and the times that the user gave, into the cutter's stretches."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig.io._names import listed
from keras_biosig.io.manifest import Entry
from keras_biosig.io.trials_markers import Marker
from keras_biosig.trials import Trials, cutting, positions, window_layout
from keras_biosig.trials.cutting import Stretch


@dataclass(frozen=True)
class Recording:
    """`signals` is `(channels, samples)`. `events` is None when the whole file carries one label, or none."""

    entry: Entry
    signals: np.ndarray
    events: list[tuple[Marker, Any]] | None
    spoilt: list[Marker]
    #: Whether any channel, before filtering, changes from each sample to the next.
    changes: np.ndarray
    #: The first second and the name of each part that the file itself calls one source.
    sources: Sequence[tuple[float, str]] = ()
    #: Each continuous target, from seconds in `signals` to its values then.
    values: dict[str, Callable[[np.ndarray], np.ndarray]] | None = None
    #: For a ready-cut epoch that is taken whole, the seconds from its start to its event.
    zero: float = 0.0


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
                checks.positive_float(name, getattr(self, name))
        if self.window is None and self.step is not None:
            raise ValueError("`step` is the time between windows, so it needs `window`.")
        checks.finite_float("tmin", self.tmin)
        if self.tmax is not None and checks.finite_float("tmax", self.tmax) <= self.tmin:
            raise ValueError(f"`tmin` must be before `tmax`. Received: {self.tmin!r}, {self.tmax!r}")

    def stretches(self, recording: Recording, sfreq: float) -> list[Stretch]:
        """In order of their start. They may reach beyond the recording."""
        whole = Marker(0, recording.signals.shape[1] / sfreq, ""), recording.entry.label
        found = []
        for marker, label in [whole] if recording.events is None else recording.events:
            at = marker.onset * sfreq
            # Markers on a sample all get the same offset, also where `tmin` falls midway between two.
            is_on_sample = abs(at - round(at)) < 0.01
            start = (
                round(at) + round(self.tmin * sfreq)
                if is_on_sample
                else round((marker.onset + self.tmin) * sfreq)
            )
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
            return window_layout(self.window, self.step, sfreq, "window")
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
    runs = [
        _run(recording, own, sfreq, timing.tmin) for recording, own in zip(recordings, stretches, strict=True)
    ]
    trials, left_out = cutting.cut(runs, sfreq, size, hop, **details)
    losses = [f"{reason}, in {len(places)} place(s): {listed(places)}" for reason, places in left_out.items()]
    if trials is None:
        raise ValueError(f"No window of {size / sfreq:g} s can be cut. Found only {'; '.join(losses)}.")
    for loss in losses:
        warnings.warn(f"Left out {loss}", stacklevel=3)
    _warn_of_flat(trials, recordings)
    return trials


def _run(recording: Recording, stretches: list[Stretch], sfreq: float, tmin: float) -> cutting.Run:
    entry = recording.entry
    spoilt = [
        Stretch(round(onset * sfreq), round((onset + (duration or 0)) * sfreq), name)
        for onset, duration, name in recording.spoilt
    ]
    sources = [entry.name] if recording.events is None else []
    if recording.events and recording.sources:
        # A marker belongs to the part that holds its middle.
        in_order = sorted((marker for marker, _ in recording.events), key=lambda marker: marker.onset)
        middles = [marker.onset + (marker.duration or 0) / 2 for marker in in_order]
        parts = np.searchsorted([start for start, _ in recording.sources[1:]], middles, "right")
        sources = [f"{entry.name}#{recording.sources[part][1]}" for part in parts]
    origin = entry.subject or 0, entry.session or 0
    marked = _with_markers(stretches, [marker for marker, _ in recording.events or ()], sfreq)
    return cutting.Run(
        recording.signals,
        stretches,
        *origin,
        sources,
        entry.name,
        spoilt,
        marked,
        entry.run or entry.name,
        round((tmin - recording.zero) * sfreq) / sfreq,
    )


def _with_markers(stretches: list[Stretch], markers: list[Marker], sfreq: float) -> list[Stretch]:
    widened = []
    # A whole file's stretch has no marker.
    for stretch, marker in zip(stretches, sorted(markers, key=lambda marker: marker.onset), strict=False):
        start, stop, label = stretch
        if marker.duration is not None:
            start = min(start, round(marker.onset * sfreq))
            stop = max(stop, round((marker.onset + marker.duration) * sfreq))
        widened.append(Stretch(start, stop, label))
    return widened


def _warn_of_flat(trials: Trials, recordings: list[Recording]) -> None:
    """Some recorders pad their files, and padding can give a class away."""
    places, (rows, first_samples) = [], positions(trials)
    parts = np.split(first_samples, np.searchsorted(rows, range(1, len(recordings))))
    for recording, starts in zip(recordings, parts, strict=True):
        moved = np.r_[0, np.cumsum(recording.changes)]
        flat = starts[moved[starts + trials.n_samples - 1] - moved[starts] < 0.05 * (trials.n_samples - 1)]
        places += [f"{recording.entry.name} at {start / trials.sfreq:g} s" for start in flat]
    if places:
        warnings.warn(
            f"Kept {len(places)} window(s) that are almost wholly flat on every channel: {listed(places, 3)}. "
            "If that is padding, crop it with `tmin` or `tmax`.",
            stacklevel=4,
        )
