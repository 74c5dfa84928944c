"""From a user's own files to `Trials`."""

import hashlib
import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig.dsp.continuous import checked_steps
from keras_biosig.io._names import channel_type, clean
from keras_biosig.io.manifest import Entry, folded
from keras_biosig.io.recording import read_recording
from keras_biosig.io.trials_cutting import Recording, Timing, cut
from keras_biosig.io.trials_files import listed, recordings_in
from keras_biosig.io.trials_labels import relabelled
from keras_biosig.io.trials_markers import NoMarkersError, Selection, has_annotations, markers_of
from keras_biosig.trials import Trials, with_cutting
from keras_biosig.trials.cutting import Preprocessing


def read_trials(
    path: PathLike,
    window: float | None = None,
    step: float | None = None,
    *,
    sfreq: float | None = None,
    channels: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    label_column: str | None = None,
    events: Mapping[Any, Any] | Iterable[Any] | None = None,
    tmin: float = 0.0,
    tmax: float | None = None,
    resample: float | None = None,
    preprocess: Any = (),
    labelled: bool = True,
    pattern: str | None = None,
    labels: Mapping[Any, Any] | Iterable[Any] | Callable[[str], Any] | None = None,
    **reading: Any,
) -> Trials:
    """Reads recordings and cuts them into labelled windows.

    Labels come from `label_column` or `events` if either is given; otherwise from `{label}` in `pattern`, a
    manifest's `label` column or, without a pattern, the names of a folder's subfolders; and failing those, from
    all markers. Each labelled file is a source, and so is each marked stretch, except that stretches that overlap
    share one. Whatever is left out, other than by `pattern`, is named in a warning.

    Args:
        path: A recording; a manifest with the columns `file` and optionally `label`, `subject` and `session`; a
            folder of recordings, or of one folder for each class; or a zip of such a folder.
        window: Seconds in a window. None makes each stretch one trial, if they are equally long.
        step: Seconds between window starts. Defaults to `window`.
        sfreq: The sampling rate in Hz of files that do not state it.
        channels: The channels to take, in order. By default all, which must be the same in every file.
        exclude: Channels to leave out.
        label_column: The column that labels each sample, if it has no usual name such as label or class.
        events: The markers to use, as names or as a dict from name to label.
        tmin: Where a stretch starts, in seconds after its marker or the start of its file.
        tmax: Where it ends. By default, where the marker or file does, or after one window for an instant.
        resample: A rate in Hz to bring every recording to, before `preprocess`.
        preprocess: Steps from `keras_biosig.dsp`, applied to each recording from its start.
        labelled: False cuts whole recordings without labels, for prediction.
        pattern: The paths of the files to read, such as `"subject{subject}/{session}/R_{}_C_{label}.csv"`.
            `{label}`, `{subject}` and `{session}` take their text from each path, `{}` matches text that is
            ignored, and everything else is literal.
        labels: Other labels for those of whole files: a dict from old to new, a list of those to keep, or a
            function of the old label's text. Files whose new label is None are left out.
        **reading: Further arguments of `read_recording`, such as `unit`, `dtype` or `n_channels`.

    Returns:
        Trials of shape `(windows, channels, samples)`, in microvolts unless standardised. Their `onset` is the
        time in their file, and their `source` its name, followed by the stretch's start: `"run1.edf@4.2s"`.

    Example:
        >>> import pathlib, tempfile, keras_biosig as kb
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "arm.csv")
        ...     _ = file.write_text("flexor,state\\n" + "1,rest\\n-1,rest\\n" * 100 + "8,grip\\n-8,grip\\n" * 50)
        ...     trials = kb.read_trials(file, window=1, sfreq=100, label_column="state")
        >>> trials.y.tolist(), trials.source.tolist()
        (['rest', 'rest', 'grip'], ['arm.csv@0s', 'arm.csv@0s', 'arm.csv@2s'])
    """
    timing, selection, steps = Timing(window, step, tmin, tmax), Selection(events), checked_steps(preprocess)
    if not checks.one_of("labelled", labelled, (True, False)) and events is not None:
        raise ValueError("`events` gives labels, so it cannot go with `labelled=False`.")
    marked = labelled and (events is not None or label_column is not None)
    montage = _Montage(exclude, None if resample is None else checks.positive_float("resample", resample))
    recordings = []
    first_with: dict[bytes, Entry] = {}
    if marked and labels is not None:
        raise ValueError(
            "`labels` renames the labels of whole files, so it cannot go with `events` or `label_column`. "
            "Rename markers with `events`."
        )
    binary = any(reading.get(name) is not None for name in ("dtype", "n_channels"))
    with recordings_in(path, labelled and not marked, pattern=pattern, binary=binary) as found:
        entries = relabelled(found, labels) if labelled and labels is not None else found
        for entry in progress(entries, "Reading", unit="file"):
            raw = read_recording(entry.path, sfreq, channels, label_column=label_column, **reading)
            signals = montage.signals(entry, raw)
            twin = first_with.setdefault(hashlib.sha256(signals.data).digest(), entry) if labelled else entry
            if twin is not entry:
                raise ValueError(
                    f"{twin.name} and {entry.name} hold the same signals, which could end up in both training "
                    "and test data. Keep one of them."
                )
            changes = (signals[:, 1:] != signals[:, :-1]).any(axis=0)
            preprocessing = Preprocessing(montage.sfreq, steps)
            signals = preprocessing.apply(signals)
            chosen, spoilt = selection.divide(markers_of(raw, entry.path), has_annotations(entry.path))
            whole = not labelled or entry.label is not None
            recordings.append(
                Recording(
                    entry, signals.astype(np.float32, copy=False), None if whole else chosen, spoilt, changes
                )
            )
    selection.check_all_found()
    if any(recording.events is not None for recording in recordings):
        selection.warn_of_lost_classes()
    _check_labelled(path, recordings)
    if channels is None:
        _warn_of_other_signals(montage.names)
        _warn_of_bad_channels(montage.bads)
    trials = cut(
        recordings,
        montage.sfreq,
        timing,
        channel_names=montage.names,
        unit=preprocessing.unit,
        preprocess=steps,
        name=Path(path).expanduser().absolute().name,
    )
    trials = with_cutting(
        trials, tmin=tmin or None, tmax=tmax, resample=resample, uncut=window is None or None
    )
    used = {marker.name: label for recording in recordings for marker, label in recording.events or ()}
    # Windows that slide through every labelled stretch are not tied to their markers.
    if used and (events is not None or tmin or tmax is not None or window is None):
        trials = with_cutting(trials, marked=True, events=used, label_column=label_column)
    return trials


def _check_labelled(path: PathLike, recordings: list[Recording]) -> None:
    bare = [recording.entry.name for recording in recordings if recording.events == []]
    if len(bare) == len(recordings):
        raise NoMarkersError(
            f"Found no labels in {path}. Name a `label_column`, use recordings with markers, put the files in a "
            "folder for each class, give a `pattern` with {label}, or list them in a manifest with the columns file "
            "and label."
        )
    if bare:
        warnings.warn(f"Left out {len(bare)} file(s) without a marker to use: {listed(bare)}", stacklevel=3)


def _warn_of_other_signals(names: list[str]) -> None:
    others = [
        name for name in names if channel_type(name) != "eeg" or re.fullmatch("[AM][12]-[AM][12]", name)
    ]
    if 0 < len(others) < len(names) / 2:
        warnings.warn(
            f"The channel(s) {', '.join(others)} are not scalp EEG, but a model will learn from them. Leave them "
            "out with `exclude`, or name them in `channels`.",
            stacklevel=3,
        )


def _warn_of_bad_channels(bads: list[str]) -> None:
    if bads:
        warnings.warn(
            f"Some channels are marked as bad, but a model will learn from them: {listed(bads)}. Leave them out "
            "with `exclude`, or name them in `channels`.",
            stacklevel=3,
        )


class _Montage:
    """Holds every recording to the rate and channels of the first."""

    def __init__(self, exclude: Sequence[str], resample: float | None) -> None:
        self._exclude = [exclude] if isinstance(exclude, str) else list(exclude)
        self._exclude = [clean(str(name)) for name in self._exclude]
        self._resample = resample
        self._first = ""
        self.names: list[str] = []
        self.bads: list[str] = []
        self.sfreq = 0.0

    def signals(self, entry: Entry, raw: Any) -> np.ndarray:
        """Contiguous float32 `(channels, samples)`, in microvolts."""
        sfreq, unwanted = float(raw.info["sfreq"]), set(map(folded, self._exclude))
        names = [name for name in raw.ch_names if folded(name) not in unwanted]
        if not self._first:
            checks.channel_order(self._exclude, raw.ch_names, f"For `exclude`, {entry.name}")
            if not names:
                raise ValueError(f"`exclude` leaves no channel of {entry.name}.")
            self._first, self.names, self.sfreq = entry.name, names, self._resample or sfreq
        self._check_channels(entry, names)
        self.bads += [f"{name} in {entry.name}" for name in raw.info["bads"] if name in names]
        volts = raw.get_data(checks.channel_order(self.names, raw.ch_names, entry.name))
        volts *= 1e6
        signals = np.ascontiguousarray(volts, dtype=np.float32)
        if not np.isfinite(signals).all():
            channel, sample = np.argwhere(~np.isfinite(signals))[0]
            raise ValueError(
                f"{entry.name}: channel {self.names[channel]} has no finite value at {sample / sfreq:g} s."
            )
        if math.isclose(sfreq, self.sfreq, rel_tol=1e-4):
            return signals
        if self._resample is None:
            raise ValueError(
                f"The rates are mixed: {self._first} is at {self.sfreq:g} Hz and {entry.name} at {sfreq:g} Hz. "
                "Give `resample` a rate to bring them all to."
            )
        try:
            return Trials(signals[None], None, sfreq).resample(self.sfreq).X[0]
        except ValueError:
            raise ValueError(
                f"`resample` must be a simple fraction of the {sfreq:.10g} Hz of {entry.name}. Received: {self.sfreq:g}"
            ) from None

    def _check_channels(self, entry: Entry, names: list[str]) -> None:
        differences = [
            f"only {holder} has {listed(extra, 10)}"
            for holder, own, other in ((self._first, self.names, names), (entry.name, names, self.names))
            if (extra := [name for name in own if folded(name) not in set(map(folded, other))])
        ]
        if differences:
            raise ValueError(
                f"The montages are mixed: {'; '.join(differences)}. Name the common ones with `channels`."
            )
