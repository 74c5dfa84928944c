"""Events, from label columns, trigger channels and annotations."""

from __future__ import annotations

import itertools
import re
from typing import TYPE_CHECKING

import numpy as np

from keras_biosig.io._numbers import MISSING

if TYPE_CHECKING:
    import mne

Event = tuple[float, float, str]  # Onset and duration in samples, and the description.
GAP = "BAD_gap"


def joins(rows: list[int]) -> list[Event]:
    """A mark on each place where samples are missing before this one."""
    return [(row - 1, 2, GAP) for row in rows]


def runs(values: np.ndarray) -> list[Event]:
    """An event for each run of equal values that are not blank."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]]).tolist()
    merged: list[Event] = []
    for start, stop in zip(starts, [*starts[1:], len(values)], strict=True):
        text = label_text(values[start])
        if merged and merged[-1][2] == text:  # Spelled in two ways.
            start = int(merged.pop()[0])
        merged.append((start, stop - start, text))
    return [event for event in merged if event[2]]


def markers(values: np.ndarray) -> list[Event]:
    """An event wherever a marker column or a trigger channel takes a new code other than zero or blank."""
    return markers_and_falls(values)[0]


def markers_and_falls(values: np.ndarray) -> tuple[list[Event], int]:
    """Also counts the falls that were passed over although they led to a new code, as the last of 1, 3, 2 does."""
    held = [run for run in runs(values) if run[2] != "0"]
    # Some amplifiers send -1 for as long as nothing happens.
    if sum(length for _, length, text in held if text == "-1") > 0.9 * len(values):
        held = [run for run in held if run[2] != "-1"]
    pulses: list[list[Event]] = []
    for run in held:
        if not pulses or run[0] > pulses[-1][-1][0] + pulses[-1][-1][1]:
            pulses.append([])
        pulses[-1].append(run)
    has_rest = sum(length for _, length, _ in held) < len(values)
    found, n_falls = [], 0
    for pulse in map(_settled, pulses) if has_rest else pulses:
        rises = _without_falls(pulse) if has_rest else pulse
        found += [(start, 0.0, text) for start, _, text in rises]
        n_falls += len({run[2] for run in pulse} - {run[2] for run in rises})
    return found, n_falls


def _bits(pulse: list[Event]) -> list[int]:
    """Empty unless these are several codes of a trigger port, which holds a code for more than one sample."""
    is_port = len(pulse) > 1 and all(text.isdecimal() for _, _, text in pulse)
    return [int(text) for _, _, text in pulse] if is_port and max(run[1] for run in pulse) > 1 else []


def _settled(pulse: list[Event]) -> list[Event]:
    """A port's lines may switch one sample apart, which shows a mix of the old code and the new one."""
    if not (codes := _bits(pulse)):
        return pulse
    kept, start = [], pulse[0][0]
    for (at, length, text), before, code, after in zip(
        pulse, [0, *codes], codes, [*codes[1:], 0], strict=False
    ):
        is_mix = code & ~(before | after) == 0 and before & after & ~code == 0
        if length > 1 or not is_mix:
            kept.append((start, at + length - start, text))
            start = at + length
    return kept


def _without_falls(pulse: list[Event]) -> list[Event]:
    """Where codes overlap, as a button does with a held cue, the end of one is no new event."""
    changes = list(itertools.pairwise(_bits(pulse)))
    if not changes or any(old & new not in (old, new) for old, new in changes):
        return pulse
    return [pulse[0], *(run for run, (old, new) in zip(pulse[1:], changes, strict=True) if new > old)]


def is_analog(values: np.ndarray) -> bool:
    """Whether a channel that is named like a trigger holds a voltage that flickers or drifts, and no codes."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    try:
        levels = values[starts].astype(float)
    except ValueError:
        return False
    if len(levels) < 20 or not np.isfinite(levels).all():
        return False
    lengths, count = np.diff(starts), len(np.unique(levels))
    never_rests = np.mean(levels == 0) < 0.3
    flickers = np.quantile(lengths, 0.75) <= 3 and (
        (count > 3 and never_rests) or levels.min() < 0 < levels.max()
    )
    is_spread_or_offset = count > 8 or np.abs(levels).min() > 10 * np.ptp(levels)
    drifts = np.median(lengths) < 25 and is_spread_or_offset and np.mean(np.abs(np.diff(levels)) <= 1) > 0.9
    return bool(flickers or drifts)


def annotated(raw: mne.io.BaseRaw) -> list[Event]:
    """The annotations, counted in samples from the first one in the file."""
    sfreq, notes = raw.info["sfreq"], raw.annotations
    return [
        ((onset - raw.first_time) * sfreq, duration * sfreq, str(text))
        for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True)
    ]


def label_text(value: object) -> str:
    text = str(value).strip()
    if text.casefold() in MISSING - {"na", "null"}:  # Those two may well be classes.
        return ""
    if re.fullmatch(r"-?\d\.\d+e[-+]\d+", text):  # As numpy.savetxt writes 1.
        text = str(float(text))
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text)
