"""Cuts new recordings for a saved decoder, in the way that its training data was cut."""

from __future__ import annotations

import dataclasses
import math
from typing import TYPE_CHECKING, Any

from keras_biosig.cli._data import Data
from keras_biosig.cli._output import status, warn

if TYPE_CHECKING:
    from keras_biosig.decoder import Decoder
    from keras_biosig.trials import Trials


def windows_for(decoder: Decoder, data: Data, whole: bool, labelled: bool | None = None) -> Trials:
    """The options in `data` override what the decoder remembers. `whole` drops its markers and times.

    By default, labels are read only where markers give them.
    """
    from keras_biosig.dsp.continuous import Rereference, renamed_steps, step_from_description

    wanted = decoder.input_
    cutting, window = wanted.cutting or {}, wanted.n_samples / wanted.sfreq
    steps = tuple(map(step_from_description, wanted.preprocess))
    references = [
        name
        for step in steps
        if isinstance(step, Rereference) and step.channels != "average"
        for name in step.channels
    ]
    needed = wanted.channel_names and list(dict.fromkeys([*wanted.channel_names, *references]))
    if data.interpolate:  # The decoder itself applies its reference to the filled-in channels.
        steps = tuple(step for step in steps if not isinstance(step, Rereference))
    # The decoder knows the channels by their new names, and the files by their old ones.
    old_names = {new: old for old, new in (data.rename or {}).items()}
    data = dataclasses.replace(
        data,
        window=window,
        channels=None if data.interpolate or not needed else [old_names.get(name, name) for name in needed],
        preprocess=renamed_steps(steps, old_names),
        baseline=cutting["baseline"] if wanted.outside_baseline() else None,
        resample=data.resample or cutting.get("resample"),
    )
    cutting = {} if whole else cutting
    trials = data.load(False) if labelled is False else _load(data, cutting, window, bool(labelled))
    if not math.isclose(trials.sfreq, wanted.sfreq, rel_tol=1e-4):
        raise ValueError(
            f"The decoder was trained at {wanted.sfreq:g} Hz, but {data.data} is at {trials.sfreq:g} Hz. "
            f"Pass --resample {wanted.sfreq:g}."
        )
    return trials


def unmarked_windows(decoder: Decoder, data: Data) -> Trials:
    """Those of the whole recordings, although the options name a column of labels."""
    data = dataclasses.replace(data, labels=None, label_modulo=None)
    return windows_for(decoder, data, whole=True, labelled=False)


def labels_within(trials: Trials, marked: Trials) -> list[Any]:
    """For each window, the label of the marked stretch that it lies in, or an empty text."""
    import numpy as np
    import pandas as pd

    stretches = pd.DataFrame({name: getattr(marked, name) for name in ("run", "source", "y", "onset")})
    labels, slack = np.full(len(trials), "", object), 0.5 / trials.sfreq
    runs, onsets = trials.run, trials.onset
    for (run, _, label), own in stretches.groupby(["run", "source", "y"])["onset"]:
        labels[(runs == run) & (onsets > own.min() - slack) & (onsets < own.max() + slack)] = label
    return [own.item() if isinstance(own, np.generic) else own for own in labels]


def _load(data: Data, cutting: dict[str, Any], window: float, labelled: bool) -> Trials:
    from keras_biosig.io.trials_markers import AnyOf, NoMarkersError

    marked = bool(data.events or "label_column" in data.reading)
    if not data.is_path or marked == bool(cutting.get("marked")):
        return _timed(data, cutting, window).load(marked or labelled)
    # Times that count from a marker do not apply to the start of a file, nor the other way round.
    if marked or not cutting.get("events"):
        return data.load(marked or labelled)
    column = {name: cutting[name] for name in ("label_column",) if name in cutting}
    at_markers = dataclasses.replace(
        data, events=AnyOf(cutting["events"]), reading=data.reading | column, labels=None, label_modulo=None
    )
    try:
        return _timed(at_markers, cutting, window).load(labelled=True)
    except NoMarkersError:
        warn(
            f"The decoder was trained at the markers {', '.join(cutting['events'])}, which {data.data} lacks, so "
            "whole recordings were cut. Name other markers with --events, or pass --whole."
        )
        return data.load(labelled)


def _timed(data: Data, cutting: dict[str, Any], window: float) -> Data:
    start, stop = cutting.get("tmin"), cutting.get("tmax")
    if data.tmin is not None and stop is not None and stop - (start or 0) < 1.5 * window:
        # A trial of one window moves as a whole.
        stop += data.tmin - (start or 0)
    kept = {
        name: time
        for name, time in (("tmin", start), ("tmax", stop))
        if time is not None and getattr(data, name) is None
    }
    if kept:
        status(f"Cutting as in training: {' '.join(f'--{name} {time:g}' for name, time in kept.items())}")
    return dataclasses.replace(data, **kept)
