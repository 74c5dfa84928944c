"""The one way in which continuous recordings become trials, for users' files, data sets and MNE alike."""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from keras_biosig._base import checks
from keras_biosig.dsp.continuous import ExponentialStandardize, checked_steps
from keras_biosig.trials._container import Trials, placed_in
from keras_biosig.trials._stretches import (  # noqa: F401
    Stretch,
    continues,
    is_bad_annotation,
    source_starts,
    window_offsets,
)


def window_starts(stretch: Stretch, size: int, hop: float) -> np.ndarray:
    return stretch.start + window_offsets(np.array([stretch.stop - stretch.start]), size, hop)[1]


class Run(NamedTuple):
    """An unbroken recording of shape `(channels, samples)`, and its stretches in order of their start."""

    signals: np.ndarray
    stretches: list[Stretch]
    subject: Any
    session: Any
    #: The source of each stretch. Without them, sources are called by `name` and their first second.
    sources: Sequence[str] = ()
    name: str = ""
    #: Spans that no window may touch, each labelled with its marker.
    spoilt: Sequence[Stretch] = ()
    #: Each stretch with the whole of its marker, of which `tmin` and `tmax` may have taken only a part.
    marked: Sequence[Stretch] = ()
    #: What `Trials.run` calls it.
    run: Any = 0
    #: The seconds from each marker to the start of its stretch.
    tmin: float = 0.0


def cut(
    runs: Iterable[Run], sfreq: float, size: int, hop: float, copy: bool = False, **details: Any
) -> tuple[Trials | None, dict[str, list[str]]]:
    """The windows, if there are any, and for each reason the places where some were left out.

    Windows are views of their runs. With `copy` they are not, and only one run is held at a time.
    """
    left_out: dict[str, list[str]] = defaultdict(list)
    signals: list[np.ndarray] = []
    rows, starts, delays = [], [], []
    for number, run in enumerate(runs):
        kept = {}
        for index, stretch in enumerate(run.stretches):
            usable, reason = _usable(window_starts(stretch, size, hop), size, run)
            if reason:
                place = f"{run.name} ({stretch.label} at {stretch.start / sfreq:g} s)"
                left_out[reason].append(run.sources[index] if run.sources else place)
            if len(usable):
                kept[index] = usable
        for (index, usable), source in zip(kept.items(), _sources(run, list(kept), sfreq), strict=True):
            rows.append((number, run.stretches[index].label, run.subject, run.session, run.run, source))
            starts.append(usable)
            delays.append(run.tmin + (usable - run.stretches[index].start) / sfreq)
            if copy:
                signals += [run.signals[:, at : at + size].astype(np.float32, order="C") for at in usable]
        if not copy:
            signals.append(run.signals)
    if not rows:
        return None, left_out

    parents = np.repeat(np.arange(len(rows)), [len(own) for own in starts])
    numbers, labels, subject, session, names, sources = zip(*rows, strict=True)
    blank, y = np.zeros((len(rows), len(signals[0]), 1)), None if labels[0] is None else labels
    trials = Trials(blank, y, sfreq, subject=subject, session=session, run=names, source=sources, **details)[
        parents
    ]
    if copy:
        places = drain(signals), np.arange(len(parents)), 0 * parents
        return placed_in(trials, *places, size, np.concatenate(delays)), left_out
    return placed_in(
        trials, signals, np.array(numbers)[parents], np.concatenate(starts), size, np.concatenate(delays)
    ), left_out


def _sources(run: Run, kept: list[int], sfreq: float) -> list[str]:
    """The source of each kept stretch, which is named after the first stretch in it."""
    # A block of one label stays one source when a part of it is left out.
    pairs = itertools.pairwise(run.marked or run.stretches)
    blocks = np.cumsum([0, *(not continues(*pair) for pair in pairs)])
    firsts = source_starts([run.stretches[index] for index in kept], blocks[kept].tolist())
    names: dict[int, str] = {}
    for index, first in zip(kept, firsts, strict=True):
        names.setdefault(first, run.sources[index] if run.sources else f"{run.name}@{first / sfreq:.10g}s")
    return [names[first] for first in firsts]


def _usable(starts: np.ndarray, size: int, run: Run) -> tuple[np.ndarray, str]:
    """The windows that lie in sound signal, and the reason if any does not."""
    if not len(starts):
        return starts, "stretches shorter than the window"
    inside = (starts >= 0) & (starts + size <= run.signals.shape[1])
    starts, reasons = starts[inside], [] if inside.all() else ["reach beyond the recording"]
    for first, stop, marker in run.spoilt:
        touching = (starts < stop) & (starts + size > first)
        if touching.any():
            starts = starts[~touching]
            reasons.append(f"overlap a {marker!r} marker")
    return starts, f"windows that {' or '.join(dict.fromkeys(reasons))}" if reasons else ""


class Preprocessing:
    """A `preprocess` argument that suits this rate, and the unit that it leaves microvolts in."""

    def __init__(
        self,
        sfreq: float,
        preprocess: Any,
        channel_names: Sequence[str] | None = None,
        others: Sequence[str] = (),
    ) -> None:
        self._sfreq, self._names = sfreq, channel_names
        self.steps = tuple(step.for_channels(channel_names, others) for step in checked_steps(preprocess))
        for step in self.steps:
            step.start(sfreq, channel_names)  # Refuses a band above Nyquist.
        self.unit = None if any(isinstance(step, ExponentialStandardize) for step in self.steps) else "uV"

    def apply(self, signals: np.ndarray) -> np.ndarray:
        for step in self.steps:
            signals = step.apply(signals, self._sfreq, self._names)
        return signals


def drain(recordings: list[np.ndarray]) -> np.ndarray:
    """Stacks recordings, cropped to the shortest. The list is emptied on the way, to free their memory."""
    n_samples = min(recording.shape[1] for recording in recordings)
    stacked = np.empty((len(recordings), len(recordings[0]), n_samples), dtype=np.float32)
    for row in stacked[::-1]:
        row[:] = recordings.pop()[:, :n_samples]
    return stacked


class Cues:
    """A loader's `tmin`, `tmax` and `preprocess`, checked before anything is downloaded or read."""

    def __init__(
        self,
        sfreq: float,
        tmin: float,
        tmax: float,
        preprocess: Any,
        channel_names: Sequence[str] | None = None,
    ) -> None:
        self._sfreq, self._span = sfreq, f"{tmin!r}, {tmax!r}"
        self._offset = round(checks.finite_float("tmin", tmin) * sfreq)
        self._size = round((checks.finite_float("tmax", tmax) - tmin) * sfreq)
        if self._size < 1:
            raise ValueError(f"`tmin` must be at least one sample before `tmax`. Received: {self._span}")
        self._steps = Preprocessing(sfreq, preprocess, channel_names)

    def run(
        self,
        signals: np.ndarray,
        cues: list[tuple[int, str, str]],
        subject: int,
        session: Any,
        run: Any = None,
    ) -> Run:
        """`signals` are in microvolts, and each cue is a sample, a label and a source, which names a `run` of None."""
        stretches = [Stretch(at + self._offset, at + self._offset + self._size, y) for at, y, _ in cues]
        return Run(
            self._steps.apply(signals),
            stretches,
            subject,
            session,
            [cue[2] for cue in cues],
            run=cues[0][2] if run is None else run,
            tmin=self._offset / self._sfreq,
        )

    def cut(self, runs: Iterable[Run], channel_names: Sequence[str], name: str) -> Trials:
        """Warns of trials that do not fit in their run, and leaves them out."""
        details = {"channel_names": channel_names, "unit": self._steps.unit, "preprocess": self._steps.steps}
        trials, left_out = cut(runs, self._sfreq, self._size, self._size, True, name=name, **details)
        if trials is None:
            raise ValueError(f"No trial lies within its run for these `tmin` and `tmax`: {self._span}")
        for outside in left_out.values():
            warnings.warn(
                f"Left out {len(outside)} trial(s) that reach beyond the recorded signal for `tmin`, `tmax` = "
                f"{self._span}: {', '.join(outside[:5])}{', ...' if len(outside) > 5 else ''}",
                stacklevel=3,
            )
        return trials
