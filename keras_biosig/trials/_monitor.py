"""What a fitted estimator knows about its training signals, and how it judges new ones by that."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from keras_biosig.trials._container import Trials
from keras_biosig.trials._coverage import Coverage, coverage
from keras_biosig.trials._ids import session_ids
from keras_biosig.trials._limits import FAULTS, MAINS, Limits, Measures, measure, measure_all, some_rows
from keras_biosig.trials._patterns import Patterns
from keras_biosig.trials.inputs import amplitude_of

OK, BAD, UNFAMILIAR, NOTHING = "ok", "bad signal", "unfamiliar", "nothing"
#: What a stream or an export can be told to give no label to. Each includes those before it.
WITHHOLD = (NOTHING, BAD, UNFAMILIAR)
#: Sound recordings have artefacts too, so a fault is named only from this share of the windows.
_NOTABLE = 0.05
#: Unless it is one that none has: a flat channel, or one this many times its limit.
_GROSS = 10
#: Calibration accepts that one electrode's gain is this many times that of the others, or less by as much.
_MOST_GAIN = 40


def withheld_by(withhold: str) -> tuple[str, ...]:
    """The statuses that get no label."""
    return WITHHOLD[1 : WITHHOLD.index(withhold) + 1]


class Verdict(NamedTuple):
    status: str = OK
    #: For a bad signal.
    reason: str = ""
    #: The channels' log amplitudes, in training's order and at its gain.
    logs: np.ndarray | None = None


@dataclasses.dataclass(frozen=True, eq=False)
class Monitor:
    """The last two attributes describe the wearer, and calibration replaces them."""

    sfreq: float
    mains: tuple[float, ...]
    is_envelope: bool
    is_ring: bool
    #: The typical one in training.
    amplitude: float
    limits: Limits
    patterns: Patterns
    #: Each channel's amplitude over that of training.
    gains: np.ndarray
    #: Where each training channel now is.
    order: np.ndarray

    @classmethod
    def of(
        cls,
        trials: Trials,
        strata: np.ndarray,
        align: bool = False,
        ring: bool = False,
        notch: float | None = None,
        keeps_mean: bool = False,
    ) -> Self:
        mains, rows = tuple(hertz for hertz in MAINS if hertz != notch), some_rows(trials)
        seen = measure_all(trials[rows], mains)
        is_envelope = bool(keeps_mean and trials[rows[:: -(-len(rows) // 64)]].X.min() >= 0)
        limits = Limits.of(seen, is_envelope, ring)
        logs = _logs(seen, limits, is_envelope, np)
        if align:
            sessions, centre = session_ids(trials)[rows], logs.mean(axis=0)
            for session in np.unique(sessions):
                logs[sessions == session] += centre - logs[sessions == session].mean(axis=0)
        wearer = np.ones(trials.n_channels), np.arange(trials.n_channels)
        return cls(
            trials.sfreq,
            mains,
            is_envelope,
            bool(ring),
            amplitude_of(trials) or 1.0,
            limits,
            Patterns.of(logs, strata[rows]),
            *wearer,
        )

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        parts: dict[str, Any] = {
            "limits": Limits(**plain["limits"]),
            "patterns": Patterns(**plain["patterns"]),
        }
        return cls(**plain | parts)

    def is_usable(self, signals: Any, withhold: str, xp: Any) -> Any:
        """`(windows,)`, for a graph. `xp` is `keras.ops`."""
        seen = measure(signals, self.sfreq, self.mains, xp)
        is_lost = xp.any(
            functools.reduce(xp.logical_or, self.limits.faults(seen, self.gains, self._louder, xp)), axis=1
        )
        if withhold == UNFAMILIAR:
            is_lost = xp.logical_or(is_lost, self._is_unfamiliar(self._trained_logs(seen, xp), xp))
        return xp.logical_not(is_lost)

    def judge(self, signals: np.ndarray, names: Sequence[str] | None) -> list[Verdict]:
        """One for each window."""
        with np.errstate(all="ignore"):
            seen = measure(signals, self.sfreq, self.mains)
            faults, logs = self._faults(seen, self.gains), self._trained_logs(seen, np)
            is_unfamiliar = self._is_unfamiliar(logs, np).tolist()
        verdicts = [
            Verdict(UNFAMILIAR if own else OK, "", logs[row]) for row, own in enumerate(is_unfamiliar)
        ]
        for row in np.flatnonzero(faults.any(axis=(1, 2))):
            verdicts[row] = Verdict(BAD, _in_words(faults[row], names), logs[row])
        return verdicts

    def doubt(self, trials: Trials, names: Sequence[str] | None) -> str:
        """Names the channels that are broken in these trials, if any are."""
        with np.errstate(all="ignore"):
            problem = self._problem(measure_all(trials, self.mains), self.gains, names)
        return problem and f"{problem}, so the predictions for those cannot be trusted. Check the electrodes."

    def coverage(self, trials: Trials, names: Sequence[str] | None, is_needed: bool) -> Coverage:
        """What a calibration on these trials can support."""
        seen = measure_all(trials, self.mains)
        logs = self._raw_logs(seen)
        found = coverage(self.patterns, logs, trials, self.is_ring, is_needed)
        gains = np.full(trials.n_channels, found.gain or 1.0)
        if problem := self._problem(
            seen, self._gains(logs[found.rows], found.order) if found.is_whole else gains, names
        ):
            advice = f"{problem}, so this calibration may do harm. Check the electrodes, and calibrate again."
            found = found._replace(doubt=f"{advice} {found.doubt}".strip())
        return found

    def calibrated(self, sample: Trials | None, amplitude: float, order: np.ndarray) -> Self:
        """For the wearer who gave this sample, which covers the classes. Without one, only by amplitude and order."""
        gains = np.full(len(order), amplitude / self.amplitude)
        if sample is not None:
            gains = self._gains(self._raw_logs(measure_all(sample, self.mains)), order)
        return dataclasses.replace(self, gains=gains, order=order)

    def tuned(self, trials: Trials, amplitude: float, order: np.ndarray) -> Self:
        """Calibrated on these further training trials, and with limits that also allow what they show."""
        own = self.calibrated(trials, amplitude, order)
        seen = measure_all(trials[some_rows(trials)], self.mains).over(own.gains)
        return dataclasses.replace(
            own, limits=self.limits.joined(Limits.of(seen, self.is_envelope, self.is_ring))
        )

    @property
    def _louder(self) -> float:
        # Distinct classes have shown much of each channel's range. In EEG, people differ more than classes do.
        return 2.0 if self.patterns.are_distinct else 4.0

    def _raw_logs(self, seen: Measures) -> np.ndarray:
        # In another unit, the floor under the logarithm would be all or nothing.
        typical = np.exp(self.patterns.centre.mean())
        ratio = float(np.median(seen.level if self.is_envelope else seen.power**0.5) / typical)
        unit = ratio if ratio > 0 and not 1 / 20 < ratio < 20 else 1.0
        return _logs(seen.over(np.array(unit)), self.limits, self.is_envelope, np) + np.log(unit)

    def _gains(self, logs: np.ndarray, order: Any) -> np.ndarray:
        """From the raw logs of a sample in training's mix."""
        shifts = logs.mean(axis=0) - self.patterns.centre[slice(None) if order is None else np.argsort(order)]
        common = np.exp(np.median(shifts))
        return np.exp(shifts).clip(common / _MOST_GAIN, common * _MOST_GAIN)

    def _faults(self, seen: Measures, gains: np.ndarray) -> np.ndarray:
        """`(windows, channels, faults)`."""
        return np.array(self.limits.faults(seen, gains, self._louder)).transpose(1, 2, 0)

    def _trained_logs(self, seen: Measures, xp: Any) -> Any:
        return xp.take(_logs(seen.over(self.gains), self.limits, self.is_envelope, xp), self.order, axis=1)

    def _is_unfamiliar(self, logs: Any, xp: Any) -> Any:
        return xp.min(self.patterns.distances(logs, xp), axis=1) > self.patterns.reach

    def _problem(self, seen: Measures, gains: np.ndarray, names: Sequence[str] | None) -> str:
        faults = self._faults(seen, gains)
        if not faults.any():
            return ""
        is_named = faults.mean(axis=0) >= _NOTABLE
        is_named[:, 0] |= (faults[:, :, 0] & (seen.power == 0)).any(axis=0)
        is_named[:, 1] |= (seen.span > _GROSS * gains * self.limits.span).any(axis=0)
        count = np.count_nonzero((faults & is_named).any(axis=(1, 2)))
        return f"In {count} of {len(faults)} windows, {_in_words(is_named, names)}" if count else ""


def _logs(seen: Measures, limits: Limits, is_envelope: bool, xp: Any) -> Any:
    powers = seen.level * seen.level if is_envelope else seen.power
    # Envelopes often lie at zero.
    floor = (0.05 if is_envelope else 1e-3) * np.median(limits.quiet_power)
    return 0.5 * xp.log(powers + float(floor))


def _in_words(faults: np.ndarray, names: Sequence[str] | None) -> str:
    """Of `(channels, faults)`, with the first fault of each channel."""
    # A flat channel makes all the others seem loud.
    faults = faults[:, :-1] if faults[:, :-1].any() else faults
    channels = np.flatnonzero(faults.any(axis=1))
    parts = [f"channel {names[own] if names else own} {FAULTS[faults[own].argmax()]}" for own in channels[:4]]
    return ", ".join(parts) + (f", and {len(channels) - 4} more have faults" if len(channels) > 4 else "")
