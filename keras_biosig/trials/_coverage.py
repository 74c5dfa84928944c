"""Judging, without labels, whether a calibration sample holds the classes as the training data did.

Calibration takes the sample's statistics for the wearer's. That is right only for training's mix of classes. So the
classes' patterns are laid over the sample at every gain, and on a ring at every turn, with their shares left free.
benchmarks/calibration_mixes.py checks the thresholds.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from keras_biosig.trials._container import Trials
from keras_biosig.trials._ids import n_distinct, place_ids
from keras_biosig.trials._patterns import Patterns

#: Fewer windows than this, overlapping ones counted once, give no usable statistics.
_LEAST_WINDOWS = 8
_MOST_FITTED, _LEAST_EVENED, _MOST_EVENED = 384, 256, 2048
#: Of the Student's t that stands for each class, so that stray windows weigh little.
_FREEDOM = 6
#: By how much a gain for each channel must raise a window's log likelihood, to be believed.
_GAINS_COST = 2.2
#: A sample this many times weaker or stronger than every class is in another unit.
_ANOTHER_UNIT = 10
_LACKING = "The calibration sample seems to lack some classes, or the wearer performs them differently."
_KEPT = "So the decoder keeps the statistics of its training."


class Coverage(NamedTuple):
    """What a sample can support."""

    #: Windows in training's mix of classes, some perhaps repeated. Without `is_whole`, the most even mix there is.
    rows: np.ndarray
    #: Whether to estimate the wearer's statistics from them, and otherwise whether they show how a ring has turned.
    is_whole: bool
    shows_turn: bool
    #: The wearer's amplitude over that of training, if the sample shows it.
    gain: float | None
    #: What the user must be warned of.
    doubt: str = ""
    #: Where each training channel seems to be now, if that was looked for.
    order: np.ndarray | None = None


class Mixture(NamedTuple):
    """One way to lay the patterns over a sample."""

    #: The mean log likelihood of a window.
    score: float
    #: For each channel, in training's order.
    log_gains: np.ndarray
    order: np.ndarray
    #: `(windows, classes)`: how far each window belongs to each class.
    members: np.ndarray


def too_few(trials: Trials) -> str:
    """A doubt, if these trials are too few to calibrate on."""
    if (count := n_distinct(trials)) >= _LEAST_WINDOWS:
        return ""
    return f"The calibration sample is only {count} window(s) long, and it takes {_LEAST_WINDOWS} or more."


def coverage(patterns: Patterns, logs: np.ndarray, trials: Trials, ring: bool, is_needed: bool) -> Coverage:
    """`logs` are the trials' log amplitudes. `is_needed` says that the statistics of training suit no wearer."""
    everything, shift = np.arange(len(logs)), float(logs.mean() - patterns.centre.mean())
    levels = patterns.means @ patterns.axes.mean(axis=0)
    # Another unit must be undone even by a sample that can support nothing else.
    unit = shift if np.abs(shift - levels).min() > np.log(_ANOTHER_UNIT) else 0.0
    if doubt := too_few(trials):
        return Coverage(everything, False, False, np.exp(unit) if unit else None, f"{doubt} {_KEPT}")
    as_it_is = Coverage(everything, True, True, np.exp(shift))
    if not patterns.are_distinct:
        return as_it_is

    found, margin = _best_mixture(patterns, logs - unit, ring)
    shares, gain = found.members.mean(axis=0), np.exp(unit + found.log_gains.mean())
    as_it_is = as_it_is._replace(order=found.order)
    places = place_ids(trials)
    counts = (1 / np.bincount(places)[places]) @ found.members
    # A class needs about one whole window, where those that overlap count once.
    is_present = counts >= min(0.9, counts.max())
    even_shares = patterns.shares * is_present / (patterns.shares @ is_present)
    even = _evened(found.members, even_shares)
    bias, spread = _shape(patterns, shares, logs)
    even_bias, even_spread = _shape(patterns, even_shares, logs[even])
    covers = even_bias < 0.22 and even_spread > 0.6 and is_present.mean() >= 0.8
    kept = f"{_LACKING} {_KEPT} Calibrate on a few seconds of every class."

    if not (is_needed or _has_moved(patterns, logs[even], found)):
        # Here the shares can be trusted, and there is nothing to gain by taking a risk.
        if np.abs(shares - patterns.shares).sum() < 0.26:
            return as_it_is
        return Coverage(even, False, False, None, "" if covers else kept)
    # The patterns suit a changed wearer only roughly, so a broad sample counts as even unless it clearly is not.
    if (bias < 0.21 and spread > 0.35 and margin < 0.45) or (bias < 0.5 and spread > 0.6 and margin < 0.25):
        is_doubtful = is_present.mean() < 0.7 and margin > 0
        return as_it_is._replace(doubt=f"{_LACKING} Check the decoder before use." if is_doubtful else "")
    if covers:
        return Coverage(even, True, True, gain, order=found.order)
    return Coverage(even, False, bool(is_present.sum() >= 3), gain if unit else None, kept)


def doubt_of_mix(
    classes: list[Any], predict: Any, trials: Trials, shares: np.ndarray | None, is_pooled: bool
) -> str:
    """Where amplitudes cannot tell, only labels can, or the classes that `predict` gives before the calibration."""
    shares = (
        np.full(len(classes), 1 / len(classes)) if shares is None or len(shares) != len(classes) else shares
    )
    labels = [] if trials.y is None else trials.y.tolist()
    if labels and set(labels) <= set(classes):
        numbers, verb = np.array([classes.index(label) for label in labels]), "is of"
    elif is_pooled and len(classes) == 2:
        return ""  # Before calibration, a new person is often taken for one of two classes throughout.
    else:
        numbers, verb = (
            predict(trials[np.random.default_rng(0).permutation(len(trials))[:256]]).argmax(axis=1),
            "looks like",
        )
    found = np.bincount(numbers, minlength=len(classes)) / len(numbers)
    excess = (found - shares) / (1 - shares)
    top = excess.argmax()
    by_luck = 2.5 * np.sqrt(shares[top] * (1 - shares[top]) / n_distinct(trials))
    if excess[top] < 0.55 or found[top] - shares[top] < max(0.25, by_luck):
        return ""
    return (
        f"{found[top]:.0%} of the calibration sample {verb} class {classes[top]!r}, "
        f"against {shares[top]:.0%} in training. Calibrating on such a mix can do harm, so use a sample of every class."
    )


def _shape(patterns: Patterns, shares: np.ndarray, logs: np.ndarray) -> tuple[float, float]:
    """How far this mix moves the mean, in units of the classes' spread, and the variance over training's."""
    between, within = patterns.variances
    bias = np.sqrt(np.sum((shares @ patterns.means) ** 2) / between)
    return bias, (logs @ patterns.axes).var(axis=0).sum() / (between + within)


def _has_moved(patterns: Patterns, logs: np.ndarray, found: Mixture) -> bool:
    """Whether these windows, in an even mix, lie elsewhere than those of training."""
    is_turned = (found.order != np.arange(len(found.order))).any()
    distance = np.median(patterns.distances(logs).min(axis=1))
    return bool(is_turned or np.abs(found.log_gains).max() > 0.3 or distance > patterns.reach / 2)


def _best_mixture(patterns: Patterns, logs: np.ndarray, ring: bool) -> tuple[Mixture, float]:
    """The best with free shares, and its lead over training's shares with a free gain for each channel."""
    some, places = (
        logs[np.random.default_rng(0).permutation(len(logs))[:_MOST_FITTED]],
        np.arange(logs.shape[1]),
    )
    orders = [(turn + way * places) % len(places) for way in (1, -1) for turn in places] if ring else [places]
    free = max(
        (own for order in orders for own in _mixtures(patterns, some, order)), key=lambda own: own.score
    )
    even = max(
        _fitted(patterns, some, order, some.mean(axis=0)[order] - patterns.centre, 0).score
        for order in orders
    )
    return _fitted(patterns, logs, free.order, free.log_gains, 12), free.score - even


def _mixtures(patterns: Patterns, logs: np.ndarray, order: np.ndarray) -> Iterator[Mixture]:
    """At each common gain, and with a gain for each channel. Gains can make rest look like a gesture, so they cost."""
    for gain in np.linspace(-3, 3, 25):
        found = _fitted(patterns, logs, order, np.full(len(order), gain))
        yield found._replace(score=found.score - min(gain**2, 1))
    mean, class_means = logs.mean(axis=0)[order], patterns.centre + patterns.means @ patterns.axes.T
    # The sample may be even, or mostly of one class.
    for shares in (patterns.shares, *(0.8 * np.eye(len(class_means)) + 0.2 * patterns.shares)):
        for _ in range(3):
            found = _fitted(patterns, logs, order, mean - shares @ class_means)
            shares = found.members.mean(axis=0)
        yield found._replace(score=found.score - _GAINS_COST)


def _fitted(
    patterns: Patterns, logs: np.ndarray, order: np.ndarray, log_gains: np.ndarray, n_steps: int = 6
) -> Mixture:
    """The shares start as in training, and take steps of expectation maximisation."""
    size, shares = patterns.axes.shape[1], patterns.shares
    scales = np.log(np.diagonal(patterns.whiteners, axis1=1, axis2=2)).sum(axis=1)
    distances = patterns.distances(logs[:, order] - log_gains)
    densities = scales - (_FREEDOM + size) / 2 * np.log1p(distances / _FREEDOM)
    top = densities.max(axis=1, keepdims=True)
    relative = np.exp(densities - top) + 1e-30
    for _ in range(n_steps):
        shares = shares * (relative.T @ (1 / (relative @ shares))) / len(logs) + 1e-12
    total = relative @ shares
    return Mixture(np.mean(np.log(total)) + top.mean(), log_gains, order, relative * shares / total[:, None])


def _evened(members: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Rows in which the classes have these shares."""
    weights = np.cumsum(members @ (shares / np.maximum(members.sum(axis=0), 1e-9)))
    size = int(np.clip(len(members), _LEAST_EVENED, _MOST_EVENED))
    return np.searchsorted(weights, (np.arange(size) + 0.5) / size * weights[-1])
