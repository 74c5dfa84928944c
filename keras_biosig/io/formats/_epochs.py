"""Files of ready-cut trials, from MNE, EEGLAB and FieldTrip."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from keras_biosig.io import _names, _values, limits
from keras_biosig.io._contents import Contents, Epoch
from keras_biosig.io._events import label_text
from keras_biosig.io._file_kinds import naming_damage
from keras_biosig.io._request import Request
from keras_biosig.trials import Trials
from keras_biosig.trials.cutting import Stretch, source_starts

if TYPE_CHECKING:
    import mne


def fif_epochs(path: Path) -> tuple[mne.io.BaseRaw, list[Epoch]]:
    import mne

    epochs = mne.read_epochs(path)
    if not {"eeg", "emg", "ecog", "seeg", "dbs"} & set(epochs.get_channel_types()) or not len(epochs):
        raise ValueError(f"{path} holds no epochs of EEG or EMG.")
    trials, size = Trials.from_mne(epochs), len(epochs.times)
    given = () if epochs.metadata is None else epochs.metadata.columns
    subjects, sessions = (
        list(map(str, getattr(trials, name))) if name in given else [None] * len(trials)
        for name in ("subject", "session")
    )
    zero = -epochs.tmin * epochs.info["sfreq"]
    rows = zip(trials.y.tolist(), trials.source.tolist(), subjects, sessions, strict=True)
    return _end_to_end(epochs), [
        Epoch(number * size, (number + 1) * size, zero, str(label), str(source), subject, session)
        for number, (label, source, subject, session) in enumerate(rows)
    ]


def eeglab_epochs(path: Path) -> tuple[mne.io.BaseRaw, list[Epoch]]:
    """Each epoch is named after its event at time zero. MNE would join the names of all events in it."""
    import mne

    found = _structures(path, ["EEG", "event", "urevent", "trials"], ["data", "icaact", "history"])
    found = found.get("EEG", found)
    count = int(found["trials"])
    unnamed = np.c_[np.arange(count), np.zeros(count, int), np.ones(count, int)]
    epochs = mne.read_epochs_eeglab(path, unnamed, {"epoch": 1})
    size, zero = len(epochs.times), -epochs.tmin * epochs.info["sfreq"]
    kinds, latencies, originals = (_column(found, "event", key) for key in ("type", "latency", "urevent"))
    original_times = _column(found, "urevent", "latency")
    nearest: dict[int, tuple[float, int]] = {}
    for index, latency in enumerate(latencies):
        number, within = divmod(round(float(latency)) - 1, size)
        if kinds[index] != "boundary":
            nearest[number] = min(nearest.get(number, (np.inf, 0)), (abs(within - zero), index))
    labels, starts = [""] * count, [np.nan] * count
    for number, (_, index) in nearest.items():
        if 0 <= number < count:
            labels[number] = label_text(kinds[index])
            original = np.ravel(originals[index] if originals else ())
            if len(original) == 1 and 1 <= original[0] <= len(original_times):
                starts[number] = float(original_times[int(original[0]) - 1])
    return _end_to_end(epochs), _placed([size] * count, [zero] * count, labels, starts)


def read_fieldtrip(request: Request, variables: dict[str, np.ndarray]) -> Contents | None:
    """None unless a structure of the MAT file has FieldTrip's fields `label`, `trial` and `time`."""
    path = request.path
    holders = [key[:-6] for key in variables if key.split(".")[-1] == "label" and key.count(".") < 2]
    holders = [name for name in holders if request.variable in (None, name)]
    if not holders:
        return None
    with naming_damage(path, ".mat"):
        read = _structures(path, None if "" in holders else holders, ["cfg"])
    found = {name: read.get(name) if name else read for name in holders}
    found = {k: v for k, v in found.items() if isinstance(v, dict) and {"trial", "time"} <= v.keys()}
    if len(found) > 1:
        raise ValueError(f"{path} holds the FieldTrip structures {', '.join(found)}. Choose with `variable`.")
    if not found:
        return None
    with naming_damage(path, "FieldTrip", "is not laid out like FieldTrip's raw data"):
        return _fieldtrip(request, *found.values())


def _fieldtrip(request: Request, structure: Any) -> Contents:
    path, names = request.path, [str(name) for name in np.ravel(structure["label"])]
    limits.check_channels(path, len(names))
    held, times = structure["trial"], structure["time"]
    is_several = isinstance(held, list) or (np.ndim(held) == 2 + (len(names) > 1))
    trials = [np.atleast_2d(np.asarray(trial, float)) for trial in (held if is_several else [held])]
    times = times if np.ndim(times[0]) else [times] * len(trials)
    if any(trial.shape != (len(names), len(time)) for trial, time in zip(trials, times, strict=True)):
        raise ValueError("each `trial` must have a row for each `label` and a column for each `time`.")
    if np.size(structure.get("fsample", ())):
        rate = request.rate(float(structure["fsample"]), "the variable `fsample`")
    else:
        rate = request.rate(float(f"{(len(times[0]) - 1) / np.ptp(times[0]):.9g}"), "the times")

    header = structure.get("hdr")
    listed = [
        np.ravel(header.get(key, ())) if isinstance(header, dict) else () for key in ("label", "chanunit")
    ]
    unit_of = {str(name): str(unit) for name, unit in zip(*listed, strict=False)}
    units = [unit_of.get(name, "") for name in names]
    roles = [
        _names.role(name, unit * _names.is_other_unit(unit)) for name, unit in zip(names, units, strict=True)
    ]
    roles = _names.with_label(path, names, roles, request.label_column)
    picks = _names.pick(path, names, roles, request.channels)
    joined = np.concatenate(trials, axis=1)
    data = joined[picks]
    doubts = _values.doubts(names, picks, data, True) if request.channels is None else {}
    unit = request.to_volts(data, [units[index] for index in picks])
    contents = Contents("FieldTrip", data, names, roles, picks, rate, unit, doubts=doubts)
    if len(trials) == 1:
        contents.read_events(joined.__getitem__)
        return contents

    codes, spans = (_per_trial(structure.get(key), len(trials)) for key in ("trialinfo", "sampleinfo"))
    if codes.shape[1] > 1:
        contents.notes.append(f"The labels are the first of the {codes.shape[1]} columns of `trialinfo`")
    sizes, zeros = [trial.shape[1] for trial in trials], [-time[0] * rate.hz for time in times]
    # After resampling, `sampleinfo` may still count the original samples.
    stretch = sizes[0] / (np.ptp(spans[0]) + 1)
    contents.epochs = _placed(sizes, zeros, list(map(label_text, codes[:, 0])), spans[:, 0] * stretch)
    contents.kind = "FieldTrip trials"
    return contents


def _per_trial(values: Any, count: int) -> np.ndarray:
    is_usable = (
        isinstance(values, np.ndarray) and values.dtype.kind in "iufb" and values.shape[:1] == (count,)
    )
    return values.reshape(count, -1).astype(float) if is_usable else np.full((count, 1), np.nan)


def _structures(path: Path, names: list[str] | None, ignored: list[str]) -> dict[str, Any]:
    from pymatreader import read_mat

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Complex objects")  # Such as a date, which is not used.
        return read_mat(path, variable_names=names, ignore_fields=ignored)


def _column(found: dict[str, Any], structure: str, key: str) -> list[Any]:
    values = found[structure].get(key, []) if isinstance(found.get(structure), dict) else []
    return list(values) if isinstance(values, list | np.ndarray) else [values]


def _end_to_end(epochs: mne.BaseEpochs) -> mne.io.BaseRaw:
    import mne

    return mne.io.RawArray(np.hstack(epochs.get_data(copy=False)), epochs.info)


def _placed(sizes: Sequence[int], zeros: Sequence[float], labels: Sequence[str], starts: Any) -> list[Epoch]:
    """`starts` are the places in the original recording, where epochs that overlap or touch are one source."""
    sources = np.arange(len(sizes))
    if np.isfinite(starts).all():
        order = np.argsort(starts, kind="stable")
        firsts = source_starts([Stretch(starts[i], starts[i] + sizes[i], labels[i]) for i in order])
        sources[order] = np.unique(firsts, return_inverse=True)[1]
    ends = np.cumsum(sizes).tolist()
    return [
        Epoch(end - size, end, zero, label, str(source))
        for end, size, zero, label, source in zip(ends, sizes, zeros, labels, sources, strict=True)
    ]
