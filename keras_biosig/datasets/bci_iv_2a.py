"""Data set 2a of BCI Competition IV, from Graz University of Technology."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig.datasets._bci_iv_2a_files import CHANNELS, SFREQ, read_gdf, read_mat
from keras_biosig.datasets.files import locate, numbered_subjects
from keras_biosig.datasets.files._download import download
from keras_biosig.datasets.files.search import DataFile
from keras_biosig.datasets.simulated.marking import name_of
from keras_biosig.io.formats.mat import open_mat
from keras_biosig.trials import Trials
from keras_biosig.trials.cutting import Cues, Run

_NAME = "bci-iv-2a"
_URL = "http://bnci-horizon-2020.eu/database/data-sets/001-2014/"
_LABELS_URL = "https://www.bbci.de/competition/iv/results/ds2a/true_labels.zip"
_LABELS_SHA256 = "a5e21dbd7e92d2959a3579d18de0defa9ca1a85eec17931118f81dbe141c6302"
_LABELS = {1: "left_hand", 2: "right_hand", 3: "feet", 4: "tongue"}
SUBJECTS = range(1, 10)
# Runs are separated by NaN, which a GDF file stores as its least value, -1,600 microvolts.
_SEPARATOR_BELOW = -1599.0


def load_bci_iv_2a(
    path: PathLike | None = None,
    subjects: Any = None,
    sessions: str | Iterable[str] = ("T", "E"),
    tmin: float = 0.5,
    tmax: float = 2.5,
    *,
    preprocess: Any = (),
    drop_rejected: bool = False,
) -> Trials:
    """Loads EEG of four imagined movements, by Brunner, Leeb, Müller-Putz, Schlögl and Pfurtscheller.

    The labels are `left_hand`, `right_hand`, `feet` and `tongue`. A trial's `source` names its file, its run
    and its place there: `"A01T/run1/01"`. The EOG channels are left out, and so, with a warning, is a trial
    that reaches beyond its run or into missing samples. See https://www.bbci.de/competition/iv/.

    MAT files are preferred where both formats are found. Missing ones are downloaded from
    <http://bnci-horizon-2020.eu/database/data-sets/001-2014/>. The GDF files, in
    <https://www.bbci.de/competition/download/competition_iv/BCICIV_2a_gdf.zip>, are never downloaded for you.
    Their labels for session `E` are in <https://www.bbci.de/competition/iv/results/ds2a/true_labels.zip>.

    Args:
        path: A zip, a folder or a parent of either, with MAT files (`A01T.mat`) or GDF files (`A01T.gdf`).
            An `E` GDF file needs its labels from `true_labels.zip`, packed or not, under the same path. None
            looks in `$KERAS_BIOSIG_DATA/bci-iv-2a`, then in the cache, and downloads what is still missing.
        subjects: A number from 1 to 9, or several. None takes those who have any of the `sessions` on disk,
            and is an error if there are none: `range(1, 10)` downloads everyone.
        sessions: `"T"` (the first day, for training), `"E"` (the second, for evaluation) or both.
        tmin: A trial's start, in seconds after the cue.
        tmax: Its end. The task lasts until 4 s after the cue.
        preprocess: Steps from `keras_biosig.dsp`, applied to each whole run before it is cut.
        drop_rejected: Whether to leave out the trials that the creators marked as having artefacts.

    Returns:
        Trials of shape `(288 per session, 22, round((tmax - tmin) * 250))`, in microvolts unless standardised.

    Examples:
        >>> import keras_biosig as kb
        >>> steps = [kb.dsp.Butterworth((4, 40)), kb.dsp.ExponentialStandardize()]
        >>> kb.datasets.load_bci_iv_2a(subjects=1, preprocess=steps).shape  # doctest: +SKIP
        (576, 22, 500)
    """
    cutter = Cues(SFREQ, tmin, tmax, preprocess, CHANNELS)
    sessions = _chosen_sessions(sessions)
    drop_rejected = checks.one_of("drop_rejected", drop_rejected, (False, True))
    pattern = rf"a0([1-9])[{''.join(sessions)}][.](?:mat|gdf)"
    chosen = numbered_subjects(subjects, path, _NAME, pattern, SUBJECTS, _URL, _role)
    stems = [f"a{subject:02}{session.lower()}" for subject in chosen for session in sessions]
    try:
        files = locate(
            path, _NAME, f"({'|'.join(stems)})[.](mat|gdf)", partial(_required, stems), _fetch, _role
        )
    except FileNotFoundError as error:
        if path is None or "E" not in sessions:
            raise
        raise FileNotFoundError(
            f"{error} Session E needs its MAT file, or its GDF file and the labels in {_LABELS_URL}; "
            "sessions='T' needs neither."
        ) from None
    runs = (
        run
        for stem in progress(stems, "Reading")
        for run in _read_session(cutter, files, stem, drop_rejected)
    )
    recordings = (files.get(f"{stem}.mat") or files[f"{stem}.gdf"] for stem in stems)
    return cutter.cut(runs, CHANNELS, name_of(recordings, "BCI Competition IV 2a", "Brunner et al."))


def _chosen_sessions(sessions: Any) -> list[str]:
    several = isinstance(sessions, Iterable) and not isinstance(sessions, str)
    chosen = [checks.one_of("sessions", each, "TE") for each in (sessions if several else [sessions])]
    if not chosen:
        raise ValueError(f"`sessions` must be 'T', 'E' or both. Received: {sessions!r}")
    return list(dict.fromkeys(chosen))


def _role(file: DataFile) -> str:
    """Label files have the names of the MAT recordings, so they are filed as `a01e labels`."""
    stem, _, suffix = file.name.lower().partition(".")
    return f"{stem} labels" if suffix == "mat" and _holds_labels(file) else f"{stem}.{suffix}"


def _holds_labels(file: DataFile) -> bool:
    """False also for a damaged file, which is reported only if it comes to be read."""
    with suppress(ValueError, OSError), file.on_disk() as path, open_mat(path) as mat:
        return "classlabel" in mat.names
    return False


def _required(stems: list[str], found: Collection[str]) -> Iterator[str]:
    for stem in stems:
        if f"{stem}.mat" in found or f"{stem}.gdf" not in found:
            yield f"{stem}.mat"
        elif stem.endswith("e"):
            yield f"{stem} labels"


def _fetch(folder: Path, missing: list[str]) -> None:
    if any(name.endswith("labels") for name in missing):
        download(_LABELS_URL, folder / "true_labels.zip", _LABELS_SHA256)
    for name in (f"{name[:4].upper()}.mat" for name in missing if name.endswith(".mat")):
        download(_URL + name, folder / name)


def _read_session(cutter: Cues, files: dict[str, DataFile], stem: str, drop_rejected: bool) -> Iterator[Run]:
    mat = files.get(f"{stem}.mat")
    runs = read_mat(mat) if mat else read_gdf(files[f"{stem}.gdf"], files.get(f"{stem} labels"))
    name = stem.upper()
    for number, run in enumerate(runs, start=1):
        spans = _unbroken_spans(run.signals)
        span_of = np.searchsorted(spans[1:, 0], run.cues, side="right")
        wanted = ~(run.rejected & drop_rejected)
        for span, (first, stop) in enumerate(spans):
            cues = [
                (run.cues[index] - first, _LABELS[run.classes[index]], f"{name}/run{number}/{index + 1:02}")
                for index in np.flatnonzero(wanted & (span_of == span))
            ]
            if cues:
                yield cutter.run(run.signals[:, first:stop], cues, int(name[1:3]), name[3], number)


def _unbroken_spans(signals: np.ndarray) -> np.ndarray:
    """Rows `(first, stop)` between separators and missing samples; one empty span if nothing is left."""
    recorded = np.isfinite(signals).all(axis=0) & ~(signals < _SEPARATOR_BELOW).all(axis=0)
    edges = np.flatnonzero(np.diff(recorded, prepend=False, append=False))
    return edges.reshape(-1, 2) if len(edges) else np.zeros((1, 2), dtype=int)
