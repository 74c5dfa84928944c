"""From a user's own files to `Trials`."""

from __future__ import annotations

import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig.dsp.continuous import checked_steps
from keras_biosig.io._events import GAP
from keras_biosig.io._joining import joined, spell_alike, tell_exercises_apart
from keras_biosig.io._montage import File, Montage
from keras_biosig.io._names import listed
from keras_biosig.io._trials_values import targets_of, with_values, within_file
from keras_biosig.io._twins import Twins
from keras_biosig.io.manifest import Entry
from keras_biosig.io.recording import distinct_names, read_contents
from keras_biosig.io.trials_cutting import Recording, Timing, cut
from keras_biosig.io.trials_files import BidsEntry, recordings_in
from keras_biosig.io.trials_labels import relabelled
from keras_biosig.io.trials_markers import AnyOf, Marker, NoMarkersError, Selection, has_annotations
from keras_biosig.trials import Trials, cleaned, with_cutting
from keras_biosig.trials.cutting import Preprocessing

if TYPE_CHECKING:
    import mne


def read_trials(
    path: PathLike | mne.io.BaseRaw | Sequence[mne.io.BaseRaw] | Mapping[str, mne.io.BaseRaw],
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
    values: str | Sequence[str] | None = None,
    reject: float | None = None,
    baseline: tuple[float | None, float | None] | None = None,
    **reading: Any,
) -> Trials:
    """Reads recordings and cuts them into labelled windows.

    Labels come from `label_column` or `events` if either is given; otherwise from `{label}` in `pattern`, a
    manifest's `label` column or, without a pattern, the names of a folder's subfolders; and failing those, from
    all markers. Each labelled file is a source, and so is each marked stretch, except that stretches that overlap
    share one. Whatever is left out, other than by `pattern`, is named in a warning.

    A `pattern` follows these rules.

    - Literal text matches in any letter case. Brackets, dots and `*` have no special meaning, and a brace is
      written `{{` or `}}`. A field that appears twice must have the same text in both places.
    - Each field takes as little text as it can, within one name, and a warning says when a name fits in more than
      one way. Two fields in a row part where letters meet digits, so `{label}{}.csv` reads `rest12.csv`.
    - It starts at the given folder or zip. If nothing matches there, it starts at the nearest folder inside where
      something does. Several such folders are an error.
    - The pattern for a whole study also reads one of its files, or one subject's folder if the name of that
      folder has a literal part, as `subject{subject}` does.
    - With a pattern, folder names are not classes and a `manifest.csv` is not used.

    In a manifest, headers may be in any case and order, `path`, `filename`, `class` and `participant` are
    understood, and other columns are ignored. Paths may have backslashes or another letter case. Labels, subjects
    or sessions that differ only in case are read as one, with a warning, but `07` and `7` stay different.
    A cell of the column `events`, such as `T1=left; T2=right`, chooses and names the markers of that row's file.

    Equally long files of one folder that each hold one channel, under different names, are one recording.

    Annotations that start with `bad` or `edge` in any case mark bad spans, as do EEGLAB's `boundary` and
    BrainVision's `New Segment`. In a column of a table or an array, `bad` may be a rating. Values there mark a
    bad span only if they start with `BAD` or `EDGE` in capitals, or with `bad` and a separator, as `bad-blink`
    does.

    Stretches that continue each other under one label share a source, even if `tmin` and `tmax` take only a part
    of each, or if a bad span lies between them. Hidden, read-me and licence files are passed over. A zip is
    refused if it unpacks to over 16 GiB or 100,000 files, or holds a link or a path outside itself.

    Args:
        path: A recording; a manifest with the columns `file` and optionally `label`, `subject`, `session`,
            `run` and `events`; a folder of recordings, or of one folder for each class; a BIDS folder; or a zip of
            such a folder. Or an `mne.io.Raw`, a list of them, or a dict from names to them, for `pattern` to read.
            A file of ready-cut epochs gives them whole, unless `tmin` or `tmax` crops them around their events.
        window: The length of a window in seconds. None makes each stretch one trial, if they are equally long.
        step: The seconds between window starts. Defaults to `window`.
        sfreq: The sampling rate in Hz of files that do not state it.
        channels: The channels to take, in order. By default all that no file marks as bad, which must be
            the same in every file.
        exclude: The names of channels to leave out.
        label_column: The column that labels each sample, if it has no usual name such as label or class.
        events: The markers to use, as names or as a dict from name to label.
        tmin: Where a stretch starts, in seconds after its marker or the start of its file.
        tmax: Where it ends. By default, where the marker or file does, or after one window for an instant.
        resample: A rate in Hz to bring every recording to, before `preprocess`.
        preprocess: Steps from `keras_biosig.dsp`, applied to each recording from its start.
        labelled: False cuts whole recordings without labels, for prediction.
        pattern: The paths of the files to read, such as `"subject{subject}/{session}/R_{}_C_{label}.csv"`.
            `{label}`, `{subject}`, `{session}` and `{run}` take their text from each path, `{}` matches text that
            is ignored, and everything else is literal.
        labels: Other labels for those of whole files: a dict from old to new, a list of those to keep, or a
            function of the old label's text. Files whose new label is None are left out.
        values: The continuous targets for a `Regressor`: columns of a table, channels of a recording, streams of an
            XDF file, variables of a MAT or NumPy file, or columns of a manifest. A window's targets are those at its
            last sample, and are never among its channels. Whole recordings are cut, and need no labels.
        reject: Leaves out the trials in which any channel swings by more than this from peak to peak, after
            `preprocess` and in the trials' unit. A warning says how many of each class were lost.
        baseline: The start and end, in seconds from the marker, of a span whose mean is subtracted from each
            channel. None is the trial's own start or end, so `(None, 0)` needs a negative `tmin`.
        **reading: Further arguments of `read_recording`, such as `unit`, `dtype` or `n_channels`.

    Returns:
        Trials of shape `(windows, channels, samples)`, in microvolts unless their `unit` says otherwise. Their
        `onset` is the time in their file, and their `source` its name, followed by the stretch's start:
        `"run1.edf@4.2s"`. Their `run` is the file's name, unless a pattern or a manifest gives another.

    Examples:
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
    rate = None if resample is None else checks.positive_float("resample", resample)
    if marked and labels is not None:
        raise ValueError(
            "`labels` renames the labels of whole files, so it cannot go with `events` or `label_column`. "
            "Rename markers with `events`."
        )
    binary = any(reading.get(name) is not None for name in ("dtype", "n_channels"))
    wanted, files = distinct_names("values", values) or [], []
    has_targets = labelled or bool(wanted)
    labelled = labelled and (marked or labels is not None or not wanted)
    with recordings_in(path, labelled and not marked, pattern=pattern, binary=binary, values=wanted) as found:
        entries = relabelled(found, labels) if labelled and labels is not None else found
        own_selections = _own_selections(entries, events) if labelled else {}
        for entry in progress(entries, "Reading", unit="file"):
            options = {"label_column": label_column, "as_bids": isinstance(entry, BidsEntry), **reading}
            contents = read_contents(
                entry.path, sfreq, channels, values=within_file(entry, wanted), raw=entry.raw, **options
            )
            contents.wake(own_selections.get(entry.path, selection).names)
            files.append(File.of(entry, contents))
    place = path if isinstance(path, str | os.PathLike) else listed([entry.name for entry in entries], 2)
    files = joined(files)
    tell_exercises_apart(files)
    spell_alike(
        [f for f in files if labelled and f.entry.label is None and not f.entry.events], selection.spellings()
    )
    montage = Montage(files, exclude, rate, channels is not None)
    preprocessing = Preprocessing(montage.sfreq, steps, montage.names, montage.others)
    recordings = []
    twins = Twins()
    for _ in progress(range(len(files)), "Preparing", unit="file"):
        file = files.pop(0)  # Frees its signals once they are filtered.
        own = own_selections.get(file.entry.path, selection)
        for part in _parts(file, timing):
            signals = montage.signals(file, part.span)
            if has_targets:
                twins.add(file.entry.name, signals)
            changes = (signals[:, 1:] != signals[:, :-1]).any(axis=0)
            signals = preprocessing.apply(signals).astype(np.float32, copy=False)
            chosen, spoilt = own.divide(part.markers, has_annotations(file.entry.path))
            whole = not labelled or file.entry.label is not None
            targets = targets_of(file, wanted, part.span.start or 0)
            recordings.append(
                Recording(
                    part.entry,
                    signals,
                    None if whole else chosen,
                    spoilt,
                    changes,
                    part.sources,
                    targets,
                    part.zero,
                )
            )
    twins.refuse_any()
    selection.check_all_found()
    for origin, own in own_selections.items():
        own.check_all_found(f"The manifest's row for {origin.name}")
    if any(recording.events is not None for recording in recordings):
        selection.warn_of_lost_classes()
    _check_labelled(place, recordings)
    montage.warn()
    trials = cut(
        recordings,
        montage.sfreq,
        timing,
        channel_names=montage.names,
        unit=preprocessing.unit and montage.unit,
        preprocess=preprocessing.steps,
        name=Path(place).expanduser().absolute().name if place is path else place,
    )
    if wanted:
        trials = with_values(trials, recordings, vary=bool(within_file(recordings[0].entry, wanted)))
    trials = with_cutting(
        trials, tmin=tmin or None, tmax=tmax, resample=resample, uncut=window is None or None
    )
    pairs = dict.fromkeys((marker.name, label) for own in recordings for marker, label in own.events or ())
    # A marker whose class depends on the file says only where to cut.
    counts = Counter(marker for marker, _ in pairs)
    used = {marker: label if counts[marker] == 1 else marker for marker, label in pairs}
    # Windows that slide through every labelled stretch are not tied to their markers.
    if used and (events is not None or own_selections or tmin or tmax is not None or window is None):
        trials = with_cutting(trials, marked=True, events=used, label_column=label_column)
    return cleaned(trials, baseline, reject)


def _own_selections(entries: list[Entry], events: Any) -> dict[Path, Selection]:
    """Of the files for which a manifest maps the markers. They give way to the user's `events`, not to a decoder's."""
    own = {entry.path: Selection(entry.events) for entry in entries if entry.events}
    if own and events is not None and not isinstance(events, AnyOf):
        warnings.warn("The manifest's column of events is not used, because `events` is given.", stacklevel=3)
        return {}
    return own


class _Part(NamedTuple):
    """An unbroken piece of a file."""

    entry: Entry
    span: slice
    markers: list[Marker]
    sources: list[tuple[float, str]]
    zero: float = 0.0


def _parts(file: File, timing: Timing) -> Iterator[_Part]:
    """The whole recording, or each of its ready-cut epochs. `tmin` and `tmax` count from an epoch's event."""
    entry, sfreq = file.entry, file.contents.rate.hz
    if not file.contents.epochs:
        yield _Part(
            entry, slice(None), file.markers, [(at / sfreq, name) for at, name in file.contents.sources]
        )
    gaps = [marker for marker in file.markers if marker.name == GAP]
    for epoch in file.contents.epochs:
        start, stop = epoch.start / sfreq, epoch.stop / sfreq
        onset = epoch.zero / sfreq if timing.tmin or timing.tmax is not None else 0.0
        markers = [Marker(onset, stop - start - onset, epoch.label)] * bool(epoch.label)
        markers += [Marker(at - start, length or 2 / sfreq, GAP) for at, length, _ in gaps if at < stop]
        own = entry._replace(subject=entry.subject or epoch.subject, session=entry.session or epoch.session)
        yield _Part(
            own, slice(epoch.start, epoch.stop), markers, [(0.0, epoch.source)], epoch.zero / sfreq - onset
        )


def _check_labelled(path: PathLike, recordings: list[Recording]) -> None:
    used = {recording.entry.name for recording in recordings if recording.events != []}
    bare = [name for name in dict.fromkeys(r.entry.name for r in recordings) if name not in used]
    if not used:
        raise NoMarkersError(
            f"Found no labels in {path}. Name a `label_column`, use recordings with markers, put the files in a "
            "folder for each class, give a `pattern` with {label}, or list them in a manifest with the columns file "
            "and label."
        )
    if bare:
        warnings.warn(f"Left out {len(bare)} file(s) without a marker to use: {listed(bare)}", stacklevel=3)
