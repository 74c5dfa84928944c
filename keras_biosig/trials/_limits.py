"""What a sound electrode gave in training, and which channels of a window depart from that.

NumPy and an export's graph run the same lines: `xp` is `numpy` or `keras.ops`.
"""

import dataclasses
import functools
import math
from typing import Any, NamedTuple, Self

import numpy as np

from keras_biosig.trials._container import Trials

#: In the order in which they explain a window that has several.
FAULTS = ("is flat", "is far too large", "hums", "is clipped", "is far louder than the other channels")
MAINS = (50.0, 60.0)
#: A window is judged in pieces of about these seconds and at least these samples, to see a fault that starts in it.
_PIECE_SECONDS, _PIECE_SAMPLES = 0.25, 24
#: Training windows beyond this quantile may be artefacts, and set no limit.
_USUAL = 0.995
#: How many times smaller or larger than the usual extreme a channel must be.
_WEAKER, _LARGER = 8.0, 6.0
#: The share of a window's power that is hum, and of its samples that sit at its extremes, from which it is suspect.
_HUM_SHARE, _CLIPPED_SHARE = 0.6, 0.4
_MOST_VALUES = 2**22


class Measures(NamedTuple):
    """Each is `(windows, channels)`. The powers are variances about a straight line through each piece."""

    span: Any
    level: Any
    power: Any
    least_power: Any
    hum_power: Any
    clipped_share: Any

    def over(self, gains: Any) -> "Measures":
        """Those of the signals divided by a gain for each channel."""
        if isinstance(gains, np.ndarray):
            if (gains == 1).all():
                return self
            gains = gains.astype(np.float32)
        span, level, *powers, share = self
        return Measures._make(
            [span / gains, level / gains, *(power / gains / gains for power in powers), share]
        )


def measure(signals: Any, sfreq: float, mains: tuple[float, ...] = MAINS, xp: Any = np) -> Measures:
    _, n_channels, n_samples = signals.shape
    n_pieces = max(1, n_samples // max(_PIECE_SAMPLES, round(_PIECE_SECONDS * sfreq)))
    size = n_samples // n_pieces
    # One small product for each window, since a large one would start threads that then compete with the model's.
    pieces = xp.reshape(signals[..., n_samples - n_pieces * size :], (-1, n_channels * n_pieces, size))
    # Without its first sample a flat piece is exactly zero, whatever its offset.
    shifted = pieces - pieces[..., :1]
    shapes, sums = _shapes(size, sfreq, tuple(mains))
    parts = shifted @ shapes
    trend_and_hum, by_piece = (parts * parts) @ sums, (-1, n_channels, n_pieces)
    powers = xp.maximum(xp.einsum("wps,wps->wp", shifted, shifted) / size - trend_and_hum[..., 0], 0.0)
    powers, hum = xp.reshape(powers, by_piece), xp.reshape(trend_and_hum[..., 1], by_piece)
    levels = xp.reshape(pieces[..., 0] + parts[..., 0], by_piece)
    # Reducing is much quicker along the first axis.
    instants = xp.copy(xp.transpose(signals, (2, 0, 1)), **{"order": "C"} if xp is np else {})
    top, bottom = xp.max(instants, axis=0), xp.min(instants, axis=0)
    n_extreme = xp.sum(xp.logical_or(xp.equal(instants, top), xp.equal(instants, bottom)), axis=0)
    return Measures(
        top - bottom,
        xp.abs(xp.sum(levels, axis=-1)) / n_pieces,
        xp.sum(powers, axis=-1) / n_pieces,
        xp.min(powers, axis=-1),
        xp.sum(hum, axis=-1) / n_pieces,
        xp.divide(n_extreme, np.float32(n_samples)),
    )


@functools.cache
def _shapes(size: int, sfreq: float, mains: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Orthogonal columns whose squared products with a piece are powers, and which of them are trend and hum."""
    times = np.arange(size) / sfreq
    # A frequency above Nyquist folds back, as real hum does.
    waves = [wave(2 * np.pi * hertz * times) for hertz in mains if hertz < sfreq for wave in (np.cos, np.sin)]
    columns: list[np.ndarray] = []
    for column in [np.ones(size), np.arange(size, dtype=float), *waves]:
        column = column - sum(earlier * (earlier @ column) for earlier in columns)
        length = np.linalg.norm(column)
        columns.append(column / length if length > 0.1 else 0 * column)
    is_trend = np.arange(len(columns)) < 2
    return (np.transpose(columns) / size**0.5).astype(np.float32), np.array(
        np.column_stack([is_trend, ~is_trend]), np.float32
    )


def measure_all(trials: Trials, mains: tuple[float, ...] = MAINS) -> Measures:
    with np.errstate(all="ignore"):
        parts = [measure(signals, trials.sfreq, mains) for _, signals in trials.batches(2**20)]
    return parts[0] if len(parts) == 1 else Measures(*map(np.concatenate, zip(*parts, strict=True)))


def some_rows(trials: Trials) -> np.ndarray:
    """As many as are needed to learn from. At random, since every nth trial may be of one class."""
    most = int(np.clip(_MOST_VALUES // (trials.n_channels * trials.n_samples), 512, 8192))
    return np.sort(np.random.default_rng(0).permutation(len(trials))[:most])


@dataclasses.dataclass(frozen=True, eq=False)
class Limits:
    """One value for each channel, in the unit of the training signals or its square."""

    #: A piece is flat with at most this power, if the window's level is `flat_level` or more.
    flat_power: np.ndarray
    flat_level: np.ndarray
    span: np.ndarray
    #: The powers from which hum and clipping count. Below them, training showed the same.
    hum_power: np.ndarray
    clipped_power: np.ndarray
    #: The same for twice the share of clipped samples, for a device that saturates a little in ordinary use.
    railed_power: np.ndarray
    #: The logarithm of a channel's power over the window's typical one, after `quiet_power` is added to each.
    loudness: np.ndarray
    quiet_power: np.ndarray

    def __post_init__(self) -> None:
        vars(self).update({name: np.asarray(values, np.float32) for name, values in vars(self).items()})

    @classmethod
    def of(cls, seen: Measures, is_envelope: bool, is_ring: bool) -> Self:
        """On a ring, any channel may come to lie where another did."""

        def usual(values: np.ndarray) -> np.ndarray:
            own = np.quantile(values, _USUAL, axis=0)
            return np.maximum(own, own.max() if is_ring else np.median(own))

        is_flat = seen.least_power <= 0
        # A few windows of padding, or of lost packets, must not make flatness normal.
        is_lost = is_flat.all(axis=1, keepdims=True)
        rests = (is_flat & ~(is_lost & (is_lost.mean() < 0.05))).mean(axis=0) > 1 - _USUAL
        # Where several channels lie still at times, as coarse envelopes do, all of them may.
        rests |= (rests & ~is_flat.all(axis=0)).sum() > max(1, len(rests) / 4)
        typical = np.median(seen.power[seen.power > 0]) if seen.power.any() else 1.0
        least = -usual(-np.where(is_flat, typical, seen.least_power))
        # An envelope lies still only at rest, so one that does so at a high level is stuck.
        stuck = 1.5 * np.quantile(seen.level, 0.9, axis=0) if is_envelope else np.finfo(np.float32).max
        quiet = np.maximum(np.quantile(seen.power, 0.1, axis=0), 1e-2 * typical)
        return cls(
            np.where(rests, 0, least / _WEAKER**2),
            np.where(rests, stuck, 0),
            _LARGER * usual(seen.span + is_envelope * seen.level),
            np.maximum(9 * usual(seen.power * (seen.hum_power > 0.7 * _HUM_SHARE * seen.power)), 4 * quiet),
            np.maximum(9 * usual(seen.power * (seen.clipped_share > 0.75 * _CLIPPED_SHARE)), 4 * quiet),
            np.maximum(9 * usual(seen.power * (seen.clipped_share > 1.5 * _CLIPPED_SHARE)), 4 * quiet),
            usual(_loudness(seen.power + quiet, np)),
            quiet,
        )

    def joined(self, other: "Limits") -> Self:
        """Those that allow whatever either allows."""
        looser = {name: np.maximum(values, getattr(other, name)) for name, values in vars(self).items()}
        lower = np.minimum(self.flat_power, other.flat_power)
        return type(self)(**looser | {"flat_power": lower, "quiet_power": self.quiet_power})

    def faults(self, seen: Measures, gains: np.ndarray, louder: float, xp: Any = np) -> list[Any]:
        """For each of `FAULTS`, `(windows, channels)` that have it.

        `gains` are the wearer's, over training's. A channel may stand out `louder` times more than it did then.
        """
        both, raw_power, seen = xp.logical_and, seen.power, seen.over(gains)
        # Hum that was there during calibration would pass for its channel's gain, so the common gain counts too.
        middle = gains.shape[0] // 2
        common = float(np.sort(gains)[middle]) if isinstance(gains, np.ndarray) else xp.sort(gains)[middle]
        is_strong = xp.maximum(seen.power, raw_power / common / common) > self.hum_power
        is_clipped = both(seen.clipped_share > _CLIPPED_SHARE, seen.power > self.clipped_power)
        return [
            both(seen.least_power <= self.flat_power, seen.level >= self.flat_level),
            # NaN fails every comparison.
            xp.logical_not(both(seen.span <= self.span, seen.power < np.float32(np.inf))),
            both(seen.hum_power > _HUM_SHARE * seen.power, is_strong),
            xp.logical_or(
                is_clipped, both(seen.clipped_share > 2 * _CLIPPED_SHARE, seen.power > self.railed_power)
            ),
            _loudness(seen.power + self.quiet_power, xp) > self.loudness + 2 * math.log(louder),
        ]


def _loudness(powers: Any, xp: Any) -> Any:
    logs = xp.log(powers)
    return logs - xp.sum(logs, axis=1, keepdims=True) / logs.shape[1]
