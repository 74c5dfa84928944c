"""The `values` argument: each window's continuous targets."""

import functools
import warnings
from collections.abc import Callable, Sequence

import numpy as np

from keras_biosig.io._montage import File
from keras_biosig.io._names import listed
from keras_biosig.io._series import Series
from keras_biosig.io.manifest import Entry
from keras_biosig.io.trials_cutting import Recording
from keras_biosig.trials import Trials, positions, with_cutting


def within_file(entry: Entry, wanted: Sequence[str]) -> list[str]:
    """The targets that its manifest does not give."""
    return [name for name in wanted if name not in (entry.values or ())]


def targets_of(
    file: File, wanted: Sequence[str], first: int
) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    """For the part of a file that starts at the sample `first`."""

    def measured(series: Series, seconds: np.ndarray) -> np.ndarray:
        return series.at(first + seconds * rate)

    given, rate = file.entry.values or {}, file.contents.rate.hz
    found: dict[str, Callable[[np.ndarray], np.ndarray]] = {}
    for name in wanted:
        if name in given:
            found[name] = functools.partial(np.full_like, fill_value=given[name])
        else:
            found |= {
                own: functools.partial(measured, series) for own, series in file.contents.values[name].items()
            }
    return found


def with_values(trials: Trials, recordings: list[Recording], vary: bool) -> Trials:
    """The windows that have every target at their last sample. `vary` says that some change within a file."""
    names, (rows, starts) = list(recordings[0].values or ()), positions(trials)
    ends, sources = (starts + trials.n_samples - 1) / trials.sfreq, trials.source.astype(object)
    values = np.empty((len(trials), len(names)))
    for row, recording in enumerate(recordings):
        own, targets = rows == row, recording.values or {}
        if list(targets) != names:
            raise ValueError(
                f"The `values` differ: {recordings[0].entry.name} has {listed(names)}, and {recording.entry.name} "
                f"has {listed(list(targets))}."
            )
        values[own] = np.transpose([at(ends[own]) for at in targets.values()])
        if recording.events is None and len(recording.sources) > 1:
            firsts, parts = zip(*recording.sources, strict=True)
            numbers = np.searchsorted(firsts[1:], ends[own] + 1e-9, "right")
            sources[own] = [f"{recording.entry.name}#{parts[number]}" for number in numbers]
    is_missing = ~np.isfinite(values)
    lost, lacking = is_missing.any(axis=1), listed(np.array(names)[is_missing.any(axis=0)].tolist())
    if lost.all():
        raise ValueError(
            f"No window has all its `values`. These are missing at the windows' ends: {lacking}."
        )
    if lost.any():
        files = listed(list(dict.fromkeys(recordings[row].entry.name for row in rows[lost])), 3)
        warnings.warn(
            f"Left out {lost.sum()} of {len(trials)} windows whose target is missing ({lacking}), in {files}.",
            stacklevel=3,
        )
    trials.source = sources
    kept = trials[~lost]
    kept.values = values[~lost]
    kept.value_names = names
    return with_cutting(kept, values_at_end=vary or None)
