"""What a wearer would feel: a stream's decisions on continuous recordings, against their cues."""

import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from keras_biosig._base import checks
from keras_biosig._base.progress import progress
from keras_biosig.evaluation.display import Page
from keras_biosig.io import read_recording

_COLUMNS = ["recording", "start", "stop", "cue"]


class ReplayReport:
    """Scores decisions against cues. `replay` makes one, and you can make one from another program's decisions.

    A hold is a stretch in which a gesture was cued. A wearer follows a cue late and lets go early, so each stretch
    is scored without its `margins`. A score that has nothing to count is NaN.

    Args:
        decisions: A DataFrame with the columns `recording`, `time` in seconds, and `label`, which is None where no
            label was given.
        cues: A DataFrame with the columns `recording`, `start`, `stop` and `cue`.
        rest: The class that moves nothing.
        margins: The seconds that are not scored after a cue's start, and before its end.

    Attributes:
        false_starts: How often in a minute of cued rest a gesture began.
        switches: How often the decision changed within a hold, on average. Losing the label is a change.
        right: The share of a hold's decisions that name its cue, on average.
        chance: The `right` of always naming the commonest gesture.
        delay: The median seconds from a cue to the first right decision, with the wearer's reaction time. A hold
            without any counts as endless.
        release: The median seconds from a hold's end until its gesture stops, for holds that were right at the end.
        missed: The share of the holds without any right decision.
        holds: A DataFrame of each hold's cue, `right`, `switches`, `delay` and `release`.
        rest_seconds: How much rest was scored.
        decisions: As given. From `replay`, it also has each prediction's `confidence`, `strength` and `status`.
        cues: As given.

    Examples:
        >>> import pandas as pd
        >>> cues = pd.DataFrame({"recording": "a", "start": [0, 3], "stop": [3, 8], "cue": ["rest", "fist"]})
        >>> decisions = pd.DataFrame({"recording": "a", "time": range(1, 9), "label": ["rest"] * 4 + ["fist"] * 4})
        >>> report = ReplayReport(decisions, cues, "rest")
        >>> report.delay, report.right, report.switches
        (2.0, 0.75, 1.0)
    """

    def __init__(
        self,
        decisions: pd.DataFrame,
        cues: pd.DataFrame,
        rest: Any,
        margins: tuple[float, float] = (1.0, 0.5),
    ) -> None:
        if np.shape(margins) != (2,) or not min(margins) >= 0:
            raise ValueError(f"`margins` must be two times of 0 s or more. Received: {margins!r}")
        self.decisions, self.cues, self.rest, self.margins = decisions, cues, rest, margins
        holds, n_starts, self.rest_seconds, n_short = [], 0, 0.0, 0
        for recording, own in decisions.groupby("recording", sort=False):
            times, is_given = own["time"].to_numpy(float), own["label"].notna().to_numpy()
            labels: Any = np.where(is_given, own["label"].to_numpy(object), None)
            is_moving = is_given & (labels != rest)
            is_start = is_moving & ~np.append(False, is_moving[:-1])
            for _, start, stop, cue in cues.loc[cues["recording"] == recording, _COLUMNS].to_numpy(object):
                first, last = max(start + margins[0], times[0]), min(stop - margins[1], times[-1])
                scored = (times >= first - 1e-9) & (times <= last + 1e-9)
                if cue == rest:
                    n_starts += int(np.count_nonzero(is_start & scored))
                    self.rest_seconds += max(0.0, float(last - first))
                elif scored.any():
                    holds.append(
                        [recording, start, stop, cue, *_hold(times, labels, scored, start, stop, cue)]
                    )
                else:
                    n_short += 1
        if not holds and not self.rest_seconds:
            raise ValueError(
                f"No cue lasts longer than the margins of {sum(margins):g} s. Pass smaller `margins`."
            )
        self._n_short = n_short
        self.holds = pd.DataFrame(holds, columns=[*_COLUMNS, "right", "switches", "delay", "release"])
        self.false_starts = 60 * n_starts / self.rest_seconds if self.rest_seconds else math.nan
        self.right, self.switches = (float(self.holds[name].mean()) for name in ("right", "switches"))
        self.delay, self.release = (_median(self.holds[name]) for name in ("delay", "release"))
        self.missed = float((self.holds["delay"] == math.inf).mean())
        self.chance = float(self.holds["cue"].value_counts(normalize=True).max())

    def _page(self) -> Page:
        n_recordings, (after, before) = self.decisions["recording"].nunique(), self.margins
        facts = [
            (
                "Data",
                f"{n_recordings} recording(s), {len(self.holds)} holds, {self.rest_seconds:.0f} s of rest",
            ),
            (
                "Right",
                f"{self.right:.3f} of a hold (chance {self.chance:.3f}); {self.missed:.0%} of holds missed",
            ),
            ("Switches", f"{self.switches:.2f} in a hold"),
            ("Delay", f"{self.delay:.2f} s to start and {self.release:.2f} s to let go, with reaction time"),
            ("False starts", f"{self.false_starts:.2f} a minute of rest"),
        ]
        scores = {"right": "mean", "switches": "mean", "delay": "median"}
        tables = {"By gesture": self.holds.groupby("cue").agg(scores)} if len(self.holds) else {}
        footer = f"Each cue is scored from {after:g} s after its start to {before:g} s before its end."
        short = f" {self._n_short} hold(s) were too short for that." * bool(self._n_short)
        return Page(None, facts, tables, footer + short)

    def __str__(self) -> str:
        return self._page().as_text()

    def __repr__(self) -> str:
        return (
            f"<ReplayReport: right {self.right:.3f}, {self.switches:.2f} switches a hold, delay {self.delay:.2f} s, "
            f"{self.false_starts:.2f} false starts a minute>"
        )

    def _repr_html_(self) -> str:
        return self._page().as_html()


def _hold(
    times: np.ndarray, labels: np.ndarray, scored: np.ndarray, start: float, stop: float, cue: Any
) -> tuple[float, int, float, float]:
    held, is_right = labels[scored], labels == cue
    hits, ended = times[is_right & (times > start) & (times <= stop)], times[~is_right & (times > stop)]
    return (
        float(is_right[scored].mean()),
        int(np.count_nonzero(held[1:] != held[:-1])),
        hits[0] - start if len(hits) else math.inf,
        ended[0] - stop if len(ended) and is_right[times <= stop][-1] else math.nan,
    )


def _median(values: pd.Series) -> float:
    return float(np.median(values.dropna())) if values.notna().any() else math.nan


def replay(
    stream: Any,
    recording: Any,
    label_column: str | None = None,
    *,
    rest: Any = None,
    margins: tuple[float, float] = (1.0, 0.5),
    **reading: Any,
) -> ReplayReport:
    """Plays labelled continuous recordings through a stream, and scores what a wearer would feel.

    Use recordings that the decoder was not trained on. The stream is reset before each one, and at the end.

    Args:
        stream: A `Stream` of a `Decoder`.
        recording: A file, an `mne.io.Raw`, or a pair of a `(channels, samples)` array and each sample's label; or a
            list of those. A marker without a duration lasts until the next one.
        label_column: The column of a table that holds the cues.
        rest: The class that moves nothing. By default the stream's, or else the class called rest.
        margins: The seconds that are not scored after a cue's start, and before its end.
        **reading: Further arguments of `read_recording`, such as `sfreq`.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> trials = kb.datasets.simulate_emg(30)
        >>> decoder = kb.Decoder("time_domain", verbose=0).fit(trials)
        >>> rest, grasp = decoder.classes_[:2]
        >>> new = kb.datasets.simulate_emg(30, seed=1)
        >>> signal = np.hstack([*new.X[new.y == rest][:3], *new.X[new.y == grasp][:3]])
        >>> cues = np.repeat([rest, grasp], signal.shape[1] // 2)
        >>> len(kb.replay(kb.Stream(decoder, rest=rest), (signal, cues)).holds)
        1
    """
    if not hasattr(getattr(stream, "decoder", None), "classes_"):
        raise ValueError(f"`stream` must be a kb.Stream of a Decoder. Received: {stream!r}")
    classes, seen = {_text(own): own for own in stream.decoder.classes_.tolist()}, stream.decoder.input_
    if rest is None:
        rest = next((name for name in classes if name.lower() == "rest"), None)
        rest = rest if stream.rest is None else stream.rest
    if _text(rest) not in classes:
        raise ValueError(f"`rest` must name the class that moves nothing, one of {', '.join(classes)}.")
    is_pair = isinstance(recording, tuple) and isinstance(recording[0], np.ndarray)
    recordings = list(recording) if isinstance(recording, list | tuple) and not is_pair else [recording]
    decisions, cues, names = [], [], set()
    for number, own in enumerate(progress(recordings, "Replaying", unit="recording"), 1):
        name = f"recording {number}"
        if isinstance(own, str | os.PathLike):
            name = f"{Path(own).name} ({number})" if Path(own).name in names else Path(own).name
            own = read_recording(own, label_column=label_column, **reading)
        names.add(name)
        signal, stretches = (
            _from_raw(own, seen, name) if hasattr(own, "annotations") else _from_pair(own, seen)
        )
        cues += [(name, start, stop, _text(cue)) for start, stop, cue in stretches]
        stream.reset()
        decisions += [
            (name, p.time, p.label, p.confidence, p.strength, p.status) for p in stream.push(signal)
        ]
    stream.reset()
    known = [(*place, classes[cue]) for *place, cue in cues if cue in classes]
    unknown = ", ".join(sorted({cue for *_, cue in cues} - set(classes))[:8])
    if not known:
        raise ValueError(
            f"The recordings' cues ({unknown or 'none'}) name none of the classes {', '.join(classes)}. "
            "Name the `label_column` that holds them."
        )
    if unknown:
        warnings.warn(f"The cues {unknown} are no classes of the decoder, and are not scored.", stacklevel=2)
    columns = ["recording", "time", "label", "confidence", "strength", "status"]
    table = pd.DataFrame(decisions, columns=columns, dtype=object)
    table = table.astype(dict.fromkeys(["time", "confidence", "strength"], float))
    return ReplayReport(table, pd.DataFrame(known, columns=_COLUMNS), classes[_text(rest)], margins)


def _text(label: Any) -> str:
    """The class 1 is the cue "1" of a file, and the 1.0 of an array."""
    return str(label).removesuffix(".0")


#: A signal, and each cue's start, stop and label.
_Cued = tuple[np.ndarray, Sequence[tuple[float, float, Any]]]


def _from_raw(raw: Any, seen: Any, name: str) -> _Cued:
    if not math.isclose(raw.info["sfreq"], seen.sfreq, rel_tol=1e-4):
        raise ValueError(
            f"The decoder was fitted at {seen.sfreq:g} Hz, but {name} is at {raw.info['sfreq']:g} Hz. "
            f"Pass read_recording(...).resample({seen.sfreq:g})."
        )
    picks = checks.channel_order(seen.channel_names, raw.ch_names, name) if seen.channel_names else None
    signal = raw.get_data(picks=picks) * 1e6
    marks = raw.annotations[[not text.upper().startswith("BAD") for text in raw.annotations.description]]
    starts = marks.onset - raw.first_time
    stops = np.where(marks.duration > 0, starts + marks.duration, [*starts[1:], signal.shape[1] / seen.sfreq])
    return signal, list(zip(starts.tolist(), stops.tolist(), marks.description.tolist(), strict=False))


def _from_pair(pair: Any, seen: Any) -> _Cued:
    if not isinstance(pair, tuple) or len(pair) != 2 or np.shape(pair[0])[1:] != np.shape(pair[1]):
        raise ValueError(
            "`recording` must be a file, an mne.io.Raw, or a tuple of a (channels, samples) array and one label "
            "for each sample."
        )
    signal, labels = map(np.asarray, pair)
    edges = np.array([0, *np.flatnonzero(labels[1:] != labels[:-1]) + 1, len(labels)])
    times = (edges / seen.sfreq).tolist()
    return signal, list(zip(times[:-1], times[1:], labels[edges[:-1]].tolist(), strict=True))
