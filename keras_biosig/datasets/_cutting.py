"""Cutting cued trials from continuous runs, after the `preprocess` steps."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from keras_biosig import _checks
from keras_biosig.dsp.continuous import ExponentialStandardize, checked_steps
from keras_biosig.trials import Trials


class Cue(NamedTuple):
    sample: int
    label: str
    source: str


class Run(NamedTuple):
    """An unbroken recording of shape `(channels, samples)`, in microvolts."""

    signals: np.ndarray
    cues: list[Cue]
    subject: int
    session: int | str


class Preprocessing:
    """A loader's `preprocess` argument, checked before anything is read."""

    def __init__(self, sfreq: float, preprocess: Any) -> None:
        self._sfreq = sfreq
        self.steps = checked_steps(preprocess)
        for step in self.steps:
            step.start(sfreq)  # Refuses a band above Nyquist.
        self.unit = None if any(isinstance(step, ExponentialStandardize) for step in self.steps) else "uV"

    def apply(self, signals: np.ndarray) -> np.ndarray:
        for step in self.steps:
            signals = step.apply(signals, self._sfreq)
        return signals


def drain(recordings: list[np.ndarray]) -> np.ndarray:
    """Stacks recordings, cropped to the shortest. The list is emptied on the way, to free their memory."""
    n_samples = min(recording.shape[1] for recording in recordings)
    stacked = np.empty((len(recordings), len(recordings[0]), n_samples), dtype=np.float32)
    for row in stacked[::-1]:
        row[:] = recordings.pop()[:, :n_samples]
    return stacked


class Cutter:
    """Checks a loader's arguments at once, before anything is downloaded or read."""

    def __init__(self, sfreq: float, tmin: float, tmax: float, preprocess: Any) -> None:
        self._sfreq = sfreq
        self._span = f"{tmin!r}, {tmax!r}"
        self._offset = round(_checks.finite_float("tmin", tmin) * sfreq)
        self._n_samples = round((_checks.finite_float("tmax", tmax) - tmin) * sfreq)
        if self._n_samples < 1:
            raise ValueError(f"`tmin` must be at least one sample before `tmax`. Received: {self._span}")
        self._preprocessing = Preprocessing(sfreq, preprocess)

    def cut(self, runs: Iterable[Run], channel_names: Sequence[str], name: str) -> Trials:
        """Holds one run at a time. Warns of trials that do not fit in their run, and leaves them out."""
        windows, rows, outside = [], [], []
        for run in runs:
            signals = self._preprocessing.apply(run.signals)
            for cue in run.cues:
                start = cue.sample + self._offset
                if start < 0 or start + self._n_samples > signals.shape[1]:
                    outside.append(cue.source)
                    continue
                windows.append(signals[:, start : start + self._n_samples].astype(np.float32, order="C"))
                rows.append((cue.label, run.subject, run.session, cue.source))
        if not rows:
            raise ValueError(f"No trial lies within its run for these `tmin` and `tmax`: {self._span}")
        if outside:
            warnings.warn(
                f"Left out {len(outside)} trial(s) that reach beyond the recorded signal for `tmin`, `tmax` = "
                f"{self._span}: {', '.join(outside[:5])}{', ...' if len(outside) > 5 else ''}",
                stacklevel=3,
            )
        y, subject, session, source = zip(*rows, strict=True)
        return Trials(
            drain(windows),
            y,
            self._sfreq,
            channel_names,
            subject=subject,
            session=session,
            source=source,
            unit=self._preprocessing.unit,
            preprocess=self._preprocessing.steps,
            name=name,
        )
