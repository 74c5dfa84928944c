"""The data container: labelled windows that remember where they were cut from."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from keras_biosig._base import checks
from keras_biosig.dsp.continuous import renamed_steps
from keras_biosig.dsp.montages import interpolation_matrix, mesh_cells
from keras_biosig.trials._columns import (
    Column,
    Labels,
    Values,
    as_recording,
    as_signals,
    checked_value_names,
    renamed,
)
from keras_biosig.trials._mne import baseline_times, to_epochs, unpack_epochs
from keras_biosig.trials._mne_sources import epoch_sources
from keras_biosig.trials._stretches import window_layout, window_offsets

if TYPE_CHECKING:
    import mne
    import tensorflow as tf

_PER_TRIAL = ("y", "values", "subject", "session", "run", "source", "_row", "_start", "_delay", "_level")
#: What keys a cached result. A later attribute joins only where it is set, so that existing caches stay valid.
#: `run` is not needed: it only decides a fold's rows, which are in the key.
_DETAILS = (
    *(name for name in _PER_TRIAL if name not in ("run", "values", "_delay", "_level")),
    "classes",
    "channel_names",
    "n_channels",
    "n_samples",
    "name",
    "preprocess",
    "sfreq",
    "unit",
)


class Trials:
    """Holds multichannel trials of equal length, with their labels and their origin.

    Args:
        X: Signals of shape `(trials, channels, samples)`. A float32 array is used without a copy.
        y: One label for each trial (text, numbers or booleans), or None.
        sfreq: The sampling rate in Hz.
        channel_names: One distinct name for each channel.
        subject: Who was recorded: one value for each trial, or one for all. Defaults to 0.
        session: The recording day or sitting, in the same form. Defaults to 0.
        source: The trial or recording that each row was cut from. Rows with the same source stay on one
            side of a leak-free split. By default each row is its own source.
        unit: The signals' unit, such as `"uV"`.
        preprocess: Steps from `keras_biosig.dsp` that were already applied to the continuous signal.
        name: What reports call this data.
        run: The unbroken recording within a session, which is usually one file, in the form of `subject`.
            Defaults to 0.
        values: Continuous targets for `Regressor`, such as forces: a number or a row of numbers for each trial.
            They are kept as `(trials, outputs)`.
        value_names: One distinct name for each output.

    Attributes:
        classes: The sorted distinct labels. Subsets keep their parent's, and assigning `y` renews them.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> trials = kb.Trials(np.zeros((4, 2, 500)), ["rest", "grip"] * 2, sfreq=250)
        >>> trials.windows(1.0, step=0.5).X.shape
        (12, 2, 250)
    """

    y, values = Labels(), Values()
    value_names: list[str] | None = None
    subject, session, run, source = Column(), Column(), Column(), Column()
    #: The seconds from each trial's marker to its first sample.
    _delay = Column()
    #: The baseline that is subtracted from each trial's channels when they are read.
    _level: np.ndarray | None = None
    classes: np.ndarray | None
    _cutting: dict[str, Any] | None = None

    def __init__(
        self,
        X: ArrayLike,
        y: ArrayLike | None,
        sfreq: float,
        channel_names: Iterable[str] | None = None,
        subject: ArrayLike | None = None,
        session: ArrayLike | None = None,
        source: ArrayLike | None = None,
        unit: str | None = None,
        *,
        preprocess: Iterable[Any] = (),
        name: str | None = None,
        run: ArrayLike | None = None,
        values: ArrayLike | None = None,
        value_names: Iterable[str] | None = None,
    ) -> None:
        signals = as_signals(X)
        n_trials, n_channels, self.n_samples = signals.shape
        self.n_channels: int = n_channels
        self.sfreq = checks.positive_float("sfreq", sfreq)
        self.channel_names = checks.channel_list(channel_names, n_channels)
        self.unit = unit
        self.preprocess = tuple(preprocess)
        self.name = name
        # A trial is a view: recording `_row`, from sample `_start`, on the channels `_picks`.
        self._recordings: np.ndarray | list[np.ndarray] = signals
        self._row = np.arange(n_trials)
        self._start = np.zeros(n_trials, dtype=np.int64)
        self._picks: np.ndarray | None = None
        self.y, self.subject, self.session, self.run = y, subject, session, run
        self.source = np.arange(n_trials) if source is None else source
        self.values = values
        self.value_names = checked_value_names(value_names, self.values) or self.value_names

    @classmethod
    def from_recordings(
        cls,
        recordings: Sequence[ArrayLike],
        y: ArrayLike | None,
        sfreq: float,
        window: float,
        step: float | None = None,
        **details: Any,
    ) -> Trials:
        """Cuts recordings of different lengths into windows, lazily.

        Args:
            recordings: Arrays of shape `(channels, samples)`.
            y: One label for each recording, or None.
            sfreq: The sampling rate in Hz.
            window: The window length in seconds.
            step: The seconds between window starts. Defaults to `window`.
            **details: Other arguments of `Trials`, with one entry for each recording.
        """
        arrays = [as_recording(index, recording) for index, recording in enumerate(recordings)]
        if not arrays:
            raise ValueError("`recordings` is empty.")
        for index, array in enumerate(arrays):
            if array.ndim != 2 or len(array) != len(arrays[0]):
                raise ValueError(
                    f"Recordings must be (channels, samples) with equal channel counts, but "
                    f"recording {index} is {array.shape} and recording 0 is {arrays[0].shape}."
                )
        whole = cls(np.zeros((len(arrays), len(arrays[0]), 1)), y, sfreq, **details)
        whole._recordings = list(arrays)
        return whole._cut(np.array([array.shape[1] for array in arrays]), window, step, "window")

    @classmethod
    def from_mne(cls, epochs: mne.BaseEpochs | Sequence[mne.BaseEpochs], **details: Any) -> Trials:
        """Takes the good EEG, EMG and intracranial channels of `mne.Epochs`, in microvolts.

        Labels are the event names. Metadata columns `subject`, `session`, `run` and `source` are used.
        Without the last, epochs get the same source if they overlap, or if they are parts of one block of a label.

        In detail, the events' times decide as follows.

        - Epochs that overlap by more than an end sample share a source, whatever their labels.
        - Epochs that touch and have the same label share a source, even if epochs between them were rejected.
        - Epochs of one label within one annotation share a source, as do annotations that touch under one label.
          Six blocks of 8 s that are cut with `chunk_duration=2` are six sources.
        - In an `EpochsArray` whose events only count 0, 1, 2, ..., each epoch is its own source.
        - Items of a list have different sources, unless every item is a single epoch, as after scikit-learn's
          indexing.

        `mne.concatenate_epochs` drops annotations, so pass a list of the recordings' epochs instead. If you made
        up event times that touch for trials that are in fact separate, pass `source=range(len(epochs))`.

        Args:
            epochs: The epochs, or a list of them. Bad ones are dropped from them, as by `epochs.drop_bad`.
            **details: Other arguments of `Trials`, such as `y`, which replace what the epochs say.
        """
        parts, signals, found = unpack_epochs(epochs)
        trials = cls(signals, **(found | details))
        if "source" not in found | details:
            trials.source = epoch_sources(parts, signals, found["y"] if trials.y is None else trials.y)
        trials._delay = float(parts[0].tmin)
        # Without `baseline`, a decoder repeats this where its windows allow, and does not insist on it.
        return with_cutting(trials, baseline_times=baseline_times(parts))

    @classmethod
    def concatenate(cls, parts: Sequence[Trials]) -> Trials:
        """Joins trials of one rate, length and montage without copying signals. Equal sources stay equal."""
        if not parts:
            raise ValueError("`parts` is empty.")
        for part in parts:
            for field in (
                "sfreq",
                "n_samples",
                "n_channels",
                "channel_names",
                "unit",
                "preprocess",
                "value_names",
            ):
                if getattr(part, field) != getattr(parts[0], field):
                    raise ValueError(
                        f"Trials to join differ in `{field}`: "
                        f"{getattr(parts[0], field)} and {getattr(part, field)}."
                    )
            if cutting_of(part).get("baseline") != cutting_of(parts[0]).get("baseline"):
                raise ValueError("Trials to join must have the same `baseline`.")
            if (part.y is None) != (parts[0].y is None):
                raise ValueError("Trials to join must be all labelled or all unlabelled.")
            if np.shape(part.values)[1:] != np.shape(parts[0].values)[1:]:
                raise ValueError("Trials to join must have the same number of outputs in `values`.")
        if len({part.y.dtype.kind in "SU" for part in parts if part.y is not None}) > 1:
            raise ValueError("The labels of the trials to join mix text and numbers; use one kind.")
        parts = [part.compact() for part in parts]
        joined = copy.copy(parts[0])
        joined._cutting = dict(
            item
            for item in cutting_of(joined).items()
            if all(item in cutting_of(part).items() for part in parts)
        )
        joined.name = " + ".join(dict.fromkeys(part.name for part in parts if part.name)) or None
        for field in _PER_TRIAL:
            if field != "_level" and getattr(parts[0], field) is not None:
                vars(joined)[field] = np.concatenate([getattr(part, field) for part in parts])
        if any(part._level is not None for part in parts):
            joined._level = np.concatenate(
                [
                    np.zeros(part.shape[:2], np.float32) if part._level is None else part._level
                    for part in parts
                ]
            )
        offsets = np.cumsum([0, *(len(part._recordings) for part in parts[:-1])])
        joined._row = joined._row + np.repeat(offsets, [len(part) for part in parts])
        joined._recordings = [recording for part in parts for recording in part._recordings]
        if joined.y is not None:
            joined.classes = np.unique(np.concatenate([np.asarray(part.classes) for part in parts]))
        return joined

    @property
    def X(self) -> np.ndarray:
        """All signals as float32 `(trials, channels, samples)`. For windows and subsets this is a copy."""
        stored = self._recordings
        whole = isinstance(stored, np.ndarray) and stored.shape == self.shape and self._picks is None
        if whole and self._level is None and np.array_equal(self._row, np.arange(len(self))):
            return np.asarray(stored)
        return self.signals(np.arange(len(self)))

    @property
    def targets(self) -> np.ndarray:
        """Each label's index in `classes`, for `model.fit`."""
        if self.y is None or self.classes is None:
            raise ValueError("These trials have no labels (`y` is None).")
        targets = np.searchsorted(self.classes, self.y)
        if not np.array_equal(self.classes.take(targets, mode="clip"), self.y):
            raise ValueError(
                f"`y` holds labels that are not among `classes`, {self.classes.tolist()}. To change labels, assign "
                "a whole new `y`, and do not write into it."
            )
        return targets

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of `X`, without cutting it."""
        return len(self), self.n_channels, self.n_samples

    @property
    def duration(self) -> float:
        """Seconds in one trial."""
        return self.n_samples / self.sfreq

    @property
    def onset(self) -> np.ndarray:
        """Seconds from the start of each window's recording to the start of the window."""
        return self._start / self.sfreq

    @property
    def tmin(self) -> float:
        """Seconds from a trial's marker to its first sample, or 0 for windows that lie at different times after it."""
        return float(self._delay[0]) if len(self) and np.ptp(self._delay) < 1e-9 else 0.0

    def signals(self, indices: ArrayLike) -> np.ndarray:
        """Copies out the signals of the given trials only."""
        indices = np.asarray(indices, dtype=np.intp)
        channels = slice(None) if self._picks is None else self._picks
        whole = self._recordings
        if isinstance(whole, np.ndarray) and whole.shape[-1] == self.n_samples and self._picks is None:
            out = np.ascontiguousarray(whole[self._row[indices]], np.float32)
        else:
            out = np.empty((len(indices), self.n_channels, self.n_samples), dtype=np.float32)
            for window, row, start in zip(out, self._row[indices], self._start[indices], strict=True):
                window[:] = self._recordings[row][channels, start : start + self.n_samples]
        if self._level is not None:
            out -= self._level[indices, :, None]
        return out

    def batches(self, max_bytes: int = 2**23) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yields `(indices, signals)` for all trials in order, at most `max_bytes` or one trial at a time."""
        size = max(1, max_bytes // (4 * self.n_channels * self.n_samples))
        for first in range(0, len(self), size):
            indices = np.arange(first, min(first + size, len(self)))
            yield indices, self.signals(indices)

    def windows(self, length: float, step: float | None = None) -> Trials:
        """Cuts each trial into windows of `length` seconds every `step` seconds (default: no overlap).

        Nothing is copied, and each window keeps its trial's label, values and source.
        """
        return self._cut(np.full(len(self), self.n_samples), length, step)

    def crop(self, tmin: float = 0.0, tmax: float | None = None) -> Trials:
        """Keeps the samples from `tmin` up to `tmax`, in seconds from each trial's start, not from its marker."""
        try:
            first = round(tmin * self.sfreq)
            stop = self.n_samples if tmax is None else round(tmax * self.sfreq)
        except (TypeError, ValueError, OverflowError):
            first = stop = 0
        if not 0 <= first < stop <= self.n_samples:
            raise ValueError(
                f"Cropping needs 0 <= tmin < tmax <= {self.duration:g} s. Received: {tmin!r}, {tmax!r}"
            )
        if stop < self.n_samples:
            self._check_end_may_move()
        cropped = copy.copy(self)
        cropped._start, cropped.n_samples = self._start + first, stop - first
        vars(cropped)["_delay"] = self._delay + first / self.sfreq
        if (earlier := cutting_of(self)).get("uncut"):
            start = earlier.get("tmin", 0)
            return with_cutting(cropped, tmin=start + first / self.sfreq, tmax=start + stop / self.sfreq)
        return cropped

    def resample(self, sfreq: float) -> Trials:
        """Returns a copy at another rate, through an anti-aliasing filter. Resample before you cut windows."""
        from scipy.signal import resample_poly

        ratio = Fraction(checks.positive_float("sfreq", sfreq) / self.sfreq).limit_denominator(10_000)
        if not math.isclose(ratio * self.sfreq, sfreq, rel_tol=1e-6):
            raise ValueError(f"`sfreq` must be a simple fraction of {self.sfreq:g} Hz. Received: {sfreq!r}")
        signals = np.empty((len(self), self.n_channels, math.ceil(self.n_samples * ratio)), dtype=np.float32)
        for indices, batch in self.batches():
            # The filter's gain at 0 Hz differs slightly from phase to phase, which would turn an offset into a tone.
            mean = batch.mean(axis=-1, keepdims=True, dtype=np.float64)
            signals[indices] = mean + resample_poly(
                batch - mean, *ratio.as_integer_ratio(), axis=-1, padtype="line"
            )
        resampled = copy.copy(self)
        resampled.sfreq, resampled.n_samples = float(sfreq), signals.shape[2]
        resampled._recordings, resampled._picks, resampled._level = signals, None, None
        resampled._row, resampled._start = np.arange(len(self)), np.zeros(len(self), dtype=np.int64)
        return with_cutting(resampled, resample=resampled.sfreq)

    def pick(self, channel_names: Sequence[str]) -> Trials:
        """Keeps the named channels, in that order, ignoring letter case."""
        if self.channel_names is None:
            raise ValueError("These trials have no channel names to pick from.")
        wanted = [channel_names] if isinstance(channel_names, str) else list(channel_names)
        if not wanted or not all(isinstance(name, str) for name in wanted):
            raise ValueError(f"`channel_names` must be one or more names. Received: {channel_names!r}")
        try:
            order = checks.channel_order(wanted, self.channel_names)
        except ValueError as error:
            advice = " `Trials.interpolate` estimates missing electrodes from their neighbours."
            are_electrodes = sum(cell is not None for cell in mesh_cells(wanted)) > len(wanted) / 2
            raise ValueError(f"{error}{advice if are_electrodes else ''}") from None
        if order == list(range(self.n_channels)):
            return self
        picked = copy.copy(self)
        picked._picks = np.array(order) if self._picks is None else self._picks[order]
        picked.channel_names = checks.channel_list([self.channel_names[i] for i in order], len(order))
        picked.n_channels = len(order)
        picked._level = None if self._level is None else self._level[:, order]
        return picked

    def relabel(self, labels: Mapping[Any, Any]) -> Trials:
        """Returns the trials with other labels, from a dict such as `{"T1": "left"}`.

        Labels that it does not name stay. Several may become one, and None leaves a class out.
        """
        if self.y is None or self.classes is None:
            raise ValueError("These trials have no labels (`y` is None).")
        known = self.classes.tolist()
        new = dict(zip(known, renamed("labels", labels, known), strict=True))
        kept = self[np.array([new[label] is not None for label in self.y.tolist()], bool)]
        old, kept.y = kept.y.tolist(), None  # Forgets the classes.
        kept.y = [new[label] for label in old]
        events = {
            marker: new.get(label, label) for marker, label in cutting_of(self).get("events", {}).items()
        }
        return with_cutting(
            kept, events={m: label for m, label in events.items() if label is not None} or None
        )

    def rename(self, channel_names: Mapping[str, str]) -> Trials:
        """Returns the trials with other names for some channels, from a dict such as `{"ch1": "C3"}`.

        Channels without names are `ch1`, `ch2` and so on.
        """
        old = self.channel_names or [f"ch{number}" for number in range(1, self.n_channels + 1)]
        names = renamed("channel_names", channel_names, old)
        if None in names:
            raise ValueError(
                f"`channel_names` must give names. `pick` drops channels. Received: {channel_names}"
            )
        result = copy.copy(self)
        result.channel_names = checks.channel_list(names, self.n_channels)
        result.preprocess = renamed_steps(self.preprocess, dict(zip(old, names, strict=True)))
        return result

    def interpolate(self, channel_names: Sequence[str]) -> Trials:
        """Returns these channels in this order, as `pick` does, and estimates the electrodes that are missing.

        The estimates are MNE's spherical splines through all channels with 10-05 names, at standard positions. To
        replace a broken electrode, leave it out first. It warns of an electrode that has no near neighbour.
        """
        wanted = [channel_names] if isinstance(channel_names, str) else list(channel_names)
        if self.channel_names is None:
            raise ValueError("These trials have no channel names. Give them some with `rename`.")
        return mixed(self, interpolation_matrix(self.channel_names, wanted), wanted)

    def to_mne(self, ch_types: str | Sequence[str] | None = None) -> mne.EpochsArray:
        """Returns the trials as MNE's epochs, in volts, with time zero at their markers.

        The labels become event names, and the metadata hold each trial's subject, session, run, source and values.
        Signals without a unit of voltage are scaled as if they were microvolts.

        Args:
            ch_types: MNE's type of all channels or of each, such as `"emg"`. By default `"eeg"`, unless a name
                starts with EMG, EOG or ECG.
        """
        return to_epochs(
            self, ch_types, None if len(set(self._delay)) > 1 else cutting_of(self).get("baseline_times")
        )

    def compact(self) -> Trials:
        """Returns the same trials, holding only the recordings and channels that they use."""
        used, rows = np.unique(self._row, return_inverse=True)
        channels = slice(None) if self._picks is None else self._picks
        compact = copy.copy(self)
        compact._recordings = [self._recordings[row][channels] for row in used]
        compact._row, compact._picks = rows, None
        return compact

    def to_tf_dataset(
        self, batch_size: int = 64, shuffle: bool = False, augment: Any = None, seed: int | None = None
    ) -> tf.data.Dataset:
        """Returns `(signal, target)` batches for `model.fit`, or only `signal` if there are no targets.

        The targets are the `values` if there are any, and otherwise the labels' indices.
        Give `model.fit` `shuffle=False`, or Keras warns that it cannot shuffle a dataset itself.

        Args:
            batch_size: The number of trials in a batch. Windows are cut when their batch is due.
            shuffle: Whether to draw a new order each epoch.
            augment: A name or object from `keras_biosig.augment`, or a list of them. Generated trials join
                the recorded ones, with fresh noise each epoch.
            seed: Fixes the order and the noise of every epoch.
        """
        from keras_biosig.augment.catalogue import apply
        from keras_biosig.augment.examples import Examples
        from keras_biosig.pipeline import to_dataset

        labels = None if self.y is None else self.targets
        examples = Examples(
            self.signals, len(self), labels if self.values is None else self.values.astype(np.float32)
        )
        return to_dataset(apply(augment, examples, self.sfreq), batch_size, shuffle, seed)

    def _cut(self, available: np.ndarray, length: float, step: float | None, name: str = "length") -> Trials:
        size, hop = window_layout(length, step, self.sfreq, name)
        if len(self) and size > available.min():
            raise ValueError(
                f"A window of {length:g} s is longer than trial {available.argmin()}, "
                f"which has {available.min() / self.sfreq:g} s."
            )
        if size < self.n_samples:
            self._check_end_may_move()
        parents, offsets = window_offsets(available, size, hop)
        cut = self[parents]
        cut._start, cut.n_samples = cut._start + offsets, size
        vars(cut)["_delay"] = cut._delay + offsets / self.sfreq
        return with_cutting(cut, uncut=None)

    def _check_end_may_move(self) -> None:
        if self.values is not None and cutting_of(self).get("values_at_end"):
            raise ValueError(
                "The `values` were measured at each trial's last sample, so they do not hold for an earlier part "
                "of it. Read the files again with a shorter `window`."
            )

    def __len__(self) -> int:
        return len(self._row)

    def __getitem__(self, key: Any) -> Trials:
        if isinstance(key, tuple) and key:
            # scikit-learn takes rows as X[rows, ...].
            if any(rest is not Ellipsis for rest in key[1:]):
                raise IndexError("Trials take one index, over trials. Use .pick, .crop or .X for the rest.")
            key = key[0]
        indices = np.atleast_1d(np.arange(len(self))[key])
        if indices.ndim != 1:
            raise IndexError(f"Trials take a number, a slice, or a flat mask or list. Received: {key!r}")
        subset = copy.copy(self)
        for field in _PER_TRIAL:
            if getattr(self, field) is not None:
                vars(subset)[field] = getattr(self, field)[indices]
        return subset

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.X, dtype=dtype, copy=copy or None)

    def __repr__(self) -> str:
        labels = "unlabelled" if self.classes is None else f"{len(self.classes)} classes"
        if self.values is not None:
            labels = f"{self.values.shape[1]} value(s)" + ("" if self.classes is None else f", {labels}")
        return (
            f"<Trials: {len(self)} x {self.n_channels} channels x {self.duration:g} s at {self.sfreq:g} Hz, "
            f"{labels}, {len(np.unique(self.subject))} subject(s), {len(np.unique(self.source))} source(s)>"
        )


def placed_in(
    trials: Trials, recordings: Any, rows: Any, starts: Any, size: int, delays: Any = 0.0
) -> Trials:
    """The same labels and origins for `size` samples of `recordings[row]` from each start, without a copy."""
    placed = copy.copy(trials)
    placed._recordings, placed._row, placed._start, placed.n_samples = recordings, rows, starts, size
    vars(placed)["_delay"] = np.zeros(len(placed)) + delays
    return placed


def mixed(trials: Trials, weights: np.ndarray, channel_names: list[str]) -> Trials:
    """The same trials, with channels that are weighted sums of theirs."""
    result = trials.compact()
    result._recordings = [(weights @ recording).astype(np.float32) for recording in result._recordings]
    result._level = None if trials._level is None else (trials._level @ weights.T).astype(np.float32)
    result.channel_names, result.n_channels = checks.channel_list(channel_names, len(weights)), len(weights)
    return result


def with_cutting(trials: Trials, **changes: Any) -> Trials:
    """The same trials, with a note of how they were cut, which a decoder keeps. None removes an entry.

    `tmin`, `tmax`, `resample`, `events`, `label_column`, `baseline` and `reject` are those of `read_trials`.
    `marked` says that the times count from markers, and `uncut` that each trial is a whole stretch.
    `values_at_end` says that the values were measured at each trial's last sample.
    """
    noted = copy.copy(trials)
    noted._cutting = {
        name: value for name, value in (cutting_of(trials) | changes).items() if value is not None
    }
    return noted


def cutting_of(trials: Trials) -> dict[str, Any]:
    return dict(trials._cutting or {})


def positions(trials: Trials) -> tuple[np.ndarray, np.ndarray]:
    """The number of each trial's recording, and the trial's first sample there."""
    return trials._row, trials._start


def stored_bytes(trials: Trials) -> int:
    return sum(recording.nbytes for recording in trials._recordings)


def details_of(trials: Trials) -> list[tuple[str, Any]]:
    """Everything that the trials hold besides their signals, and that a result can depend on."""
    later = [] if trials.values is None else ["values", "value_names"]
    return [(name, getattr(trials, name)) for name in [*sorted(_DETAILS), *later]]


def check_finite(trials: Trials) -> None:
    for indices, signals in trials.batches():
        if not np.isfinite(signals).all():
            row, channel, sample = np.argwhere(~np.isfinite(signals))[0]
            name = f" ({trials.channel_names[channel]})" if trials.channel_names else ""
            fault = "NaN" if np.isnan(signals[row, channel, sample]) else "infinity"
            raise ValueError(f"Trial {indices[row]}, channel {channel}{name} has {fault} at sample {sample}.")
