"""Causal steps for a continuous signal, which give the same result on a file and on a live stream."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from keras_biosig._base import checks
from keras_biosig.dsp.iir import butterworth_sections, hum_frequencies

_Advance = Callable[[np.ndarray], np.ndarray]
_Names = Sequence[str] | None


@dataclasses.dataclass(frozen=True)
class _Step(ABC):
    def apply(self, signals: ArrayLike, sfreq: float, channel_names: _Names = None) -> np.ndarray:
        """Processes a whole recording of shape `(channels, samples)` at `sfreq` Hz, into float64."""
        return self.start(sfreq, channel_names)(signals)

    def start(self, sfreq: float, channel_names: _Names = None) -> Callable[[ArrayLike], np.ndarray]:
        """A function for successive `(channels, samples)` chunks, whose outputs join to that of `apply`.

        A chunk that is refused, such as one with a NaN, leaves the state as it was.
        """
        return _Running(self._prepare(checks.positive_float("sfreq", sfreq), channel_names))

    def for_channels(self, channel_names: _Names, others: Sequence[str] = ()) -> "_Step":
        """The step as trials with these channels record it. `others` are those among them that are not EEG."""
        return self

    def describe(self) -> dict[str, Any]:
        """The step's name and arguments, as plain JSON values."""
        arguments = dataclasses.asdict(self).items()
        plain = {name: list(value) if isinstance(value, tuple) else value for name, value in arguments}
        return {"step": type(self).__name__, **plain}

    @abstractmethod
    def _prepare(self, sfreq: float, channel_names: _Names) -> Callable[[np.ndarray], _Advance]:
        """A function from the first sample, `(channels, 1)`, to the function that processes chunks."""


class _Sections(_Step):
    @abstractmethod
    def _sections(self, sfreq: float) -> np.ndarray:
        """The filter's second-order sections."""

    def _prepare(self, sfreq: float, channel_names: _Names) -> Callable[[np.ndarray], _Advance]:
        sections = self._sections(sfreq)
        return lambda first: _Filter(sections, signal.sosfilt_zi(sections)[:, None] * first)


@dataclasses.dataclass(frozen=True)
class Butterworth(_Sections):
    """Filters a continuous signal causally, which means without looking ahead.

    It starts as if the first sample had always been there, so an electrode's offset causes no transient.

    Args:
        band: `(low, high)` edges in Hz. One may be None, for a low-pass or a high-pass filter.
        order: The order at each edge, as in `scipy.signal.butter`.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> offset = np.full((2, 500), 4200.0)
        >>> bool(np.abs(kb.dsp.Butterworth((4, 40)).apply(offset, sfreq=250)).max() < 1e-6)
        True
    """

    band: tuple[float | None, float | None]
    order: int = 3

    def __post_init__(self) -> None:
        object.__setattr__(self, "band", _edges(self.band))
        object.__setattr__(self, "order", checks.positive_int("order", self.order))

    def _sections(self, sfreq: float) -> np.ndarray:
        return butterworth_sections(self.band, sfreq, self.order)


@dataclasses.dataclass(frozen=True)
class Notch(_Sections):
    """Removes mains hum from a continuous signal, without looking ahead.

    Args:
        frequency: The mains frequency in Hz: 50 or 60.
        width: The width in Hz of each notch, where it halves the power.
        harmonics: Whether to remove the multiples of `frequency` below Nyquist as well.

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> hum = np.sin(2 * np.pi * 50 * np.arange(1000) / 250)[None]
        >>> bool(np.abs(kb.dsp.Notch(50).apply(hum, sfreq=250)[:, 500:]).max() < 1e-3)
        True
    """

    frequency: float = 50.0
    width: float = 2.0
    harmonics: bool = True

    def __post_init__(self) -> None:
        for name in ("frequency", "width"):
            object.__setattr__(self, name, checks.positive_float(name, getattr(self, name)))
        object.__setattr__(self, "harmonics", checks.one_of("harmonics", self.harmonics, (False, True)))

    def _sections(self, sfreq: float) -> np.ndarray:
        centres = hum_frequencies(self.frequency, self.width, self.harmonics, sfreq)
        return np.array([np.concatenate(signal.iirnotch(f, f / self.width, sfreq)) for f in centres])


@dataclasses.dataclass(frozen=True)
class ExponentialStandardize(_Step):
    """Standardises each channel of a continuous signal by its running mean and variance.

    With `E` the mean of the samples so far, weighted by `decay ** age`, the output is
    `d / max(sqrt(E[d ** 2]), floor)` where `d = x - E[x]`. It has no unit.

    Args:
        decay: The weight that the past keeps at each sample. The memory is `1 / (1 - decay)` samples.
        floor: The least deviation to divide by, in the signal's unit. The default suits microvolts.

    References:
        - Schirrmeister and colleagues (2017). Human Brain Mapping. <https://doi.org/10.1002/hbm.23730>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> signals = np.random.default_rng(0).normal(4200, 30, size=(2, 5000))
        >>> float(kb.dsp.ExponentialStandardize().apply(signals, sfreq=250).std().round(1))
        1.0
    """

    decay: float = 0.999
    floor: float = 1e-4

    def __post_init__(self) -> None:
        if not 0 < checks.finite_float("decay", self.decay) < 1:
            raise ValueError(f"`decay` must be above 0 and below 1. Received: {self.decay!r}")
        object.__setattr__(self, "decay", float(self.decay))
        object.__setattr__(self, "floor", checks.positive_float("floor", self.floor))

    def _prepare(self, sfreq: float, channel_names: _Names) -> Callable[[np.ndarray], _Advance]:
        return lambda first: _Standardizer(self.decay, self.floor, first)


@dataclasses.dataclass(frozen=True)
class Rereference(_Step):
    """Subtracts a new reference from every channel: the mean of all channels, or of some.

    The reference channels stay in the signal, and a single one becomes flat. Trials record the names of the
    channels that were averaged, so a decoder cannot later be given an average of other channels.

    Args:
        channels: The names of the reference channels, such as `["M1", "M2"]`, or `"average"` for all.
        leave: The channels that stay as they are, and are no part of the average. `read_trials` adds any ECG, EOG
            and EMG channels that it finds among EEG.

    Examples:
        >>> import keras_biosig as kb
        >>> kb.dsp.Rereference(["M1"]).apply([[5.0, 7.0], [1.0, 2.0]], 250, ["Cz", "M1"]).tolist()
        [[4.0, 5.0], [0.0, 0.0]]
    """

    channels: str | Sequence[str] = "average"
    leave: Sequence[str] = ()

    def __post_init__(self) -> None:
        leave = [self.leave] if isinstance(self.leave, str) else self.leave
        object.__setattr__(self, "leave", tuple(sorted(set(map(str, leave)))))
        if isinstance(self.channels, str) and self.channels == "average":
            return
        is_list = isinstance(self.channels, Iterable) and not isinstance(self.channels, str)
        names = list(self.channels) if is_list else [self.channels]
        if not names or not all(isinstance(name, str) for name in names):
            raise ValueError(
                f'`channels` must be "average", or names of channels. Received: {self.channels!r}'
            )
        # Sorted, so that the order of a file's channels does not make it another step.
        object.__setattr__(self, "channels", tuple(sorted(set(map(str, names)), key=checks.channel_key)))

    def for_channels(self, channel_names: _Names, others: Sequence[str] = ()) -> "Rereference":
        step = dataclasses.replace(self, leave=[*self.leave, *others])
        if channel_names is None or self.channels != "average":
            return step
        rows, _ = Rereference._rows(step, len(channel_names), channel_names)
        return dataclasses.replace(step, channels=[channel_names[row] for row in rows])

    def _rows(self, n_channels: int, channel_names: _Names = None) -> tuple[list[int], list[int]]:
        """The positions of the reference channels, and of the channels that change."""
        if len(channel_names or ()) != n_channels and (self.leave or self.channels != "average"):
            raise ValueError(f"To find the channels of {self}, each channel needs a name.")
        left = set(map(checks.channel_key, self.leave))
        kept = [row for row, name in enumerate(channel_names or ()) if checks.channel_key(name) in left]
        changed = [row for row in range(n_channels) if row not in kept]
        if self.channels == "average":
            if len(changed) < 2:
                raise ValueError("An average reference needs two channels or more.")
            return changed, changed
        try:
            return checks.channel_order(
                self.channels, channel_names or (), "For the reference, the signal"
            ), changed
        except ValueError as error:
            raise ValueError(
                f"{error} The reference channels must be read too, and kept for a stream."
            ) from None

    def _prepare(self, sfreq: float, channel_names: _Names) -> Callable[[np.ndarray], _Advance]:
        if channel_names is not None:
            self._rows(len(channel_names), channel_names)  # Refuses before the first sample arrives.

        def begin(first: np.ndarray) -> _Advance:
            references, changed = self._rows(len(first), channel_names)
            changes = np.isin(np.arange(len(first)), changed)[:, None]
            return lambda chunk: chunk - changes * chunk[references].mean(axis=0)

        return begin


_STEPS = {step.__name__: step for step in (Butterworth, Notch, ExponentialStandardize, Rereference)}


def renamed_steps(steps: Iterable[Any], new_names: Mapping[str, str]) -> tuple[Any, ...]:
    """The steps of trials whose channels get other names."""
    return tuple(
        Rereference(
            [new_names.get(name, name) for name in step.channels],
            [new_names.get(name, name) for name in step.leave],
        )
        if isinstance(step, Rereference) and step.channels != "average"
        else step
        for step in steps
    )


def step_from_description(description: Any) -> _Step:
    """The inverse of `describe`."""
    if not isinstance(description, Mapping):
        raise ValueError(f"A step's description must be a dict. Received: {description!r}")
    arguments = dict(description)
    step = _STEPS[checks.one_of("step", arguments.pop("step", None), _STEPS)]
    try:
        return step(**arguments)
    except TypeError:
        names = ", ".join(field.name for field in dataclasses.fields(step))
        raise ValueError(f"{step.__name__} is described by {names}. Received: {description!r}") from None


def checked_steps(preprocess: Any) -> tuple[_Step, ...]:
    """A `preprocess` argument, which is one step, several or None, as a tuple."""
    if preprocess is None:
        return ()
    steps = tuple(preprocess) if isinstance(preprocess, Iterable) else (preprocess,)
    if not all(isinstance(step, _Step) for step in steps):
        raise ValueError(
            f"`preprocess` must be a list of steps such as kb.dsp.Butterworth((4, 40)). Received: {preprocess!r}"
        )
    return steps


def _edges(band: Any) -> tuple[float | None, float | None]:
    """Checks all but the Nyquist limit, which waits for the sampling rate."""
    try:
        low, high = (None if edge is None else checks.finite_float("band", edge) for edge in band)
        valid = bool(low or high) and (low or 0) >= 0 and (high is None or high > (low or 0))
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise ValueError(
            f"`band` must be (low, high) in Hz with 0 <= low < high; one edge may be None. Received: {band!r}"
        )
    return low or None, high


class _Running:
    """Checks each chunk, and starts the step at the first sample that arrives."""

    def __init__(self, begin: Callable[[np.ndarray], _Advance]) -> None:
        self._begin = begin
        self._advance: _Advance | None = None
        self._n_channels = 0

    def __call__(self, signals: ArrayLike) -> np.ndarray:
        chunk = np.asarray(signals)
        if chunk.ndim != 2 or not len(chunk) or chunk.dtype.kind not in "iuf":
            raise ValueError(
                "`signals` must be real numbers of shape (channels, samples). "
                f"Received {chunk.dtype} of shape {chunk.shape}."
            )
        if self._n_channels not in (0, len(chunk)):
            raise ValueError(f"`signals` must keep its {self._n_channels} channels. Received: {chunk.shape}")
        if not np.isfinite(chunk).all():
            channel, sample = np.argwhere(~np.isfinite(chunk))[0]
            raise ValueError(
                f"`signals` must be finite, but channel {channel} has {chunk[channel, sample]} at sample {sample}."
            )
        chunk = chunk.astype(np.float64, copy=False)
        if not chunk.size:
            return chunk
        if self._advance is None:
            self._advance, self._n_channels = self._begin(chunk[:, :1].copy()), len(chunk)
        return self._advance(chunk)


class _Filter:
    def __init__(self, sections: np.ndarray, state: np.ndarray) -> None:
        self._sections, self._state = sections, state

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        filtered, self._state = signal.sosfilt(self._sections, chunk, zi=self._state)
        return filtered


class _DecayingSum:
    def __init__(self, decay: float, n_channels: int) -> None:
        self._decay, self._state = decay, np.zeros((n_channels, 1))

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        sums, self._state = signal.lfilter([1.0], [1.0, -self._decay], chunk, zi=self._state)
        return sums


class _Standardizer:
    def __init__(self, decay: float, floor: float, first: np.ndarray) -> None:
        self._floor, self._first = floor, first
        self._weight = _DecayingSum(decay, 1)
        self._sum, self._squares = _DecayingSum(decay, len(first)), _DecayingSum(decay, len(first))

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        weight = self._weight(np.ones((1, chunk.shape[1])))
        # Without its offset a flat channel is exactly zero, so the floor has no rounding error to magnify.
        centred = chunk - self._first
        centred -= self._sum(centred) / weight
        return centred / np.maximum(np.sqrt(self._squares(centred**2) / weight), self._floor)
