"""Subtracting a baseline or a reference from trials, and leaving out those with large artefacts."""

# ruff: noqa: SLF001  # A baseline is a part of how the container stores its trials.
import copy
import math
import warnings
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig.dsp.continuous import ExponentialStandardize, Rereference, step_from_description
from keras_biosig.trials._container import Trials, cutting_of, mixed, with_cutting

_ROUNDING = 1e-6


def cleaned(trials: Trials, baseline: Any = None, reject: float | None = None) -> Trials:
    """The arguments are those of `read_trials`."""
    trials = trials if baseline is None else _with_baseline(trials, checked_baseline(baseline))
    return trials if reject is None else _without_artefacts(trials, checks.positive_float("reject", reject))


def checked_baseline(baseline: Any) -> list[float | None]:
    if not isinstance(baseline, list | tuple) or len(baseline) != 2:
        raise ValueError(
            f"`baseline` must be two times in seconds, such as (None, 0). Received: {baseline!r}"
        )
    return [None if time is None else checks.finite_float("baseline", time) for time in baseline]


def _with_baseline(trials: Trials, baseline: list[float | None]) -> Trials:
    (start, end), delays, sfreq = baseline, trials._delay, trials.sfreq
    if start is None and end is None:
        return less_own_mean(with_cutting(trials, baseline=baseline), (0, trials.n_samples))
    earliest, latest = delays.min(), delays.max() + trials.duration
    if end is None and np.ptp(delays):
        raise ValueError("`baseline` needs an end, since there are several windows after each marker.")
    start, end = earliest if start is None else start, latest - 1 / sfreq if end is None else end
    if not earliest - 1 / sfreq <= start < end <= latest + 1 / sfreq:
        raise ValueError(
            f"`baseline` must be a span within the trials, which last from {earliest:g} to {latest:g} s after their "
            f"markers. For one before the marker, give a negative `tmin`. Received: {tuple(baseline)}"
        )
    # As in MNE, the samples at both ends count.
    first = math.ceil(max(start, earliest) * sfreq - _ROUNDING)
    last = math.floor(min(end, latest - 1 / sfreq) * sfreq + _ROUNDING)
    spans, size = trials[:], max(1, last - first + 1)
    spans._start, spans.n_samples = trials._start + np.rint(first - delays * sfreq).astype(int), size
    if (spans._start < 0).any():
        raise ValueError(
            "The `baseline` of some windows lies before the start of their recording. Let it start later."
        )
    result = with_cutting(_less_means(trials, spans), baseline=baseline)
    # The times from the marker, which stay true when the trials are cropped.
    return with_cutting(result, baseline_times=[first / sfreq, (first + size - 1) / sfreq])


def less_own_mean(trials: Trials, span: tuple[int, int]) -> Trials:
    """Subtracts from each trial its mean over these samples. Doing so again changes nothing."""
    spans = trials[:]
    spans._start, spans.n_samples = trials._start + span[0], span[1] - span[0]
    return _less_means(trials, spans)


def _less_means(trials: Trials, spans: Trials) -> Trials:
    means = [signals.mean(axis=-1, dtype=float) for _, signals in spans.batches()]
    result, earlier = copy.copy(trials), 0 if trials._level is None else trials._level
    result._level = (earlier + np.concatenate([np.empty((0, trials.n_channels)), *means])).astype(np.float32)
    return result


def baseline_span(trials: Trials) -> list[int] | None:
    """The samples of a window whose mean is its baseline. None if it has none, or if that lies outside it."""
    cutting = cutting_of(trials)
    if not {"baseline", "baseline_times"} & set(cutting) or not len(trials):
        return None
    if "baseline_times" not in cutting:
        first, stop = 0, trials.n_samples
    else:
        first, last = (round((time - trials.tmin) * trials.sfreq) for time in cutting["baseline_times"])
        stop = last + 1
    if not 0 <= first < stop <= trials.n_samples:
        return None
    # Windows that were cut or resampled afterwards no longer have a mean of zero there.
    signals = trials[:: max(1, len(trials) // 64)].X
    is_zero = np.abs(signals[..., first:stop].mean(axis=-1)).mean() <= 0.02 * signals.std(axis=-1).mean()
    return [first, stop] if is_zero else None


def with_reference_of(trials: Trials, steps: list[dict[str, Any]]) -> Trials:
    """The trials as after these steps, if all that differs is the reference. A new one replaces any earlier one."""
    wanted, own = list(map(step_from_description, steps)), trials.preprocess
    references = [step for step in wanted if isinstance(step, Rereference)]
    filters = [[step for step in each if not isinstance(step, Rereference)] for each in (wanted, own)]
    is_linear = not any(isinstance(step, ExponentialStandardize) for step in wanted)
    if (
        not (references and trials.channel_names and is_linear and filters[0] == filters[1])
        or tuple(wanted) == own
    ):
        return trials
    weights = references[-1].apply(np.eye(trials.n_channels), trials.sfreq, trials.channel_names)
    result = mixed(trials, weights, trials.channel_names)
    result.preprocess = tuple(wanted)
    return result


def _without_artefacts(trials: Trials, limit: float) -> Trials:
    swings = np.concatenate([np.ptp(signals, axis=-1) for _, signals in trials.batches()])
    is_lost, unit = swings.max(axis=1) > limit, f" {trials.unit}" if trials.unit else ""
    names = trials.channel_names or [str(index) for index in range(trials.n_channels)]
    worst = names[(swings > limit).sum(axis=0).argmax()]
    if is_lost.all():
        raise ValueError(
            f"`reject` = {limit:g}{unit} leaves no trial: the median one swings by "
            f"{np.median(swings.max(axis=1)):.3g}, and {worst} most often exceeds it. Raise it, "
            "leave that channel out, or filter with `preprocess`."
        )
    kept = with_cutting(trials[~is_lost], reject=limit)
    if is_lost.any():
        shares = [
            f"{is_lost[trials.y == label].sum()} of {np.sum(trials.y == label)} {label}"
            for label in ([] if trials.y is None else np.unique(trials.y))
        ]
        warnings.warn(
            f"Left out {is_lost.sum()} of {len(trials)} trials that exceed {limit:g}{unit} from peak to peak, most "
            f"often at {worst}{': ' if shares else ''}{', '.join(shares)}.",
            stacklevel=4,
        )
    if kept.y is not None:
        kept.classes = np.unique(kept.y)
    return kept
