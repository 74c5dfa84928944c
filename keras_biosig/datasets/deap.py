"""DEAP: EEG of people who watched music videos and rated how they felt."""

import warnings
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig._base.progress import progress
from keras_biosig.datasets.files import chosen_numbers, locate_licensed
from keras_biosig.datasets.files.search import DataFile
from keras_biosig.datasets.simulated.marking import name_of
from keras_biosig.dsp.montages import DEAP_CHANNELS
from keras_biosig.io.formats.mat import open_mat
from keras_biosig.io.formats.pickles import read_pickled_arrays
from keras_biosig.trials import Trials
from keras_biosig.trials.cutting import Preprocessing, drain

_NAME = "deap"
_ACCESS = (
    "DEAP is never downloaded for you: sign its licence at https://www.eecs.qmul.ac.uk/mmv/datasets/deap/, "
    "then pass data_preprocessed_python.zip or data_preprocessed_matlab.zip as `path`."
)
_PATTERN = r"s(0[1-9]|[12]\d|3[0-2])[.](dat|mat)"
SFREQ = 128
BASELINE_SAMPLES = 3 * SFREQ
_VIDEO_SAMPLES = 60 * SFREQ
N_RECORDED = 40  # The last eight are not EEG.
SUBJECTS = range(1, 33)
_SCALES = ("valence", "arousal", "dominance", "liking")


def load_deap(
    path: PathLike | None = None,
    subjects: Any = None,
    label: str = "valence",
    threshold: float = 5,
    *,
    preprocess: Any = (),
    values: str | Sequence[str] | None = None,
) -> Trials:
    """Loads EEG during one-minute music videos, by Koelstra, Mühl, Soleymani and colleagues.

    Each subject has one session. A trial's `source` names its file and its video: `"s01/01"`. The 3 s baseline
    and the eight peripheral channels are left out. A pickle that names anything but array classes is refused
    without running it. See https://doi.org/10.1109/T-AFFC.2011.15.

    Ask the creators for the data at <https://www.eecs.qmul.ac.uk/mmv/datasets/deap/>. MAT files are preferred
    where both formats are found, and each subject takes 39 MB. Ratings below 1, or trials of 60 s in place of 63,
    are signs of an altered copy and give a warning.

    Args:
        path: A zip, a folder or a parent of either, with the preprocessed pickles (`s01.dat`) or MAT files
            (`s01.mat`). None looks in `$KERAS_BIOSIG_DATA/deap`, then in the cache. Nothing is downloaded.
        subjects: A number from 1 to 32, or several. None takes those on disk.
        label: The rating to classify: `"valence"`, `"arousal"`, `"dominance"` or `"liking"`.
        threshold: Ratings run from 1 to 9. Those above this are `high`, and the others `low`.
        preprocess: Steps from `keras_biosig.dsp`, applied to each trial before its baseline is dropped.
        values: One or more of the four ratings, to load as continuous targets in place of the labels.

    Returns:
        Trials of shape `(40 per subject, 32, 7680)` at 128 Hz, in microvolts unless standardised.

    Examples:
        >>> import tempfile, keras_biosig as kb
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     trials = kb.datasets.load_deap(kb.datasets.write_simulated("deap", folder), label="arousal")
        >>> trials.windows(1.0).shape, trials.classes.tolist()
        ((160, 32, 128), ['high', 'low'])
    """
    steps = Preprocessing(SFREQ, preprocess, DEAP_CHANNELS)
    scale = _SCALES.index(checks.one_of("label", label, _SCALES))
    names = None if values is None else np.atleast_1d(values).tolist()
    columns = [_SCALES.index(checks.one_of("values", name, _SCALES)) for name in names or ()]
    if not 1 <= checks.finite_float("threshold", threshold) < 9:
        raise ValueError(f"`threshold` must be a rating of at least 1 and below 9. Received: {threshold!r}")
    chosen = [] if subjects is None else chosen_numbers("subjects", subjects, SUBJECTS)
    found = locate_licensed(path, _NAME, _PATTERN, partial(_required, chosen), _ACCESS)
    files = {
        subject: found.get(f"s{subject:02}.mat") or found[f"s{subject:02}.dat"]
        for subject in chosen or sorted({int(name[1:3]) for name in found})
    }

    videos: list[np.ndarray] = []
    rows, altered, rated = [], [], []
    for subject, file in progress(files.items(), "Reading"):
        signals, ratings = _read_subject(file, steps)
        if videos and signals[0].shape != videos[0].shape:
            raise ValueError(
                f"The trials of {file} last {signals[0].shape[1] / SFREQ:g} s, but those of the subjects "
                f"before it last {videos[0].shape[1] / SFREQ:g} s."
            )
        videos += signals
        rated.append(ratings[:, columns])
        del signals  # `drain` frees only what nothing else holds.
        for number, rating in enumerate(ratings[:, scale], start=1):
            rows.append(("high" if rating > threshold else "low", subject, f"s{subject:02}/{number:02}"))
        if ratings.min() < 1:
            altered.append(file.name)
    if altered:
        warnings.warn(
            f"Ratings below 1 in {', '.join(altered)}: DEAP's run from 1 to 9, so this copy may have been "
            "altered. Compare it with the creators' participant_ratings file.",
            stacklevel=2,
        )
    y, people, source = zip(*rows, strict=True)
    return Trials(
        drain(videos),
        None if names else y,
        SFREQ,
        DEAP_CHANNELS,
        subject=people,
        session=1,
        source=source,
        unit=steps.unit,
        preprocess=steps.steps,
        name=name_of(files.values(), "DEAP", "Koelstra et al."),
        values=np.concatenate(rated) if names else None,
        value_names=names,
    )


def _required(subjects: list[int], found: Collection[str]) -> Iterator[str]:
    return (f"s{subject:02}.dat" for subject in subjects if f"s{subject:02}.mat" not in found)


def _read_subject(file: DataFile, steps: Preprocessing) -> tuple[list[np.ndarray], np.ndarray]:
    if file.name.lower().endswith(".dat"):
        data, ratings = file.read(read_pickled_arrays, ["data", "labels"])
    else:
        with file.on_disk() as path, open_mat(path) as arrays:
            data, ratings = arrays.numbers("data"), arrays.numbers("labels")
    channels_fit = data.ndim == 3 and data.shape[1] in (len(DEAP_CHANNELS), N_RECORDED)
    if not channels_fit or not len(data) or data.shape[2] <= BASELINE_SAMPLES:
        raise ValueError(
            f"`data` of {file} must be (trials, {N_RECORDED} or {len(DEAP_CHANNELS)} channels, "
            f"more than {BASELINE_SAMPLES} samples). Found {data.shape}."
        )
    if ratings.shape != (len(data), len(_SCALES)):
        raise ValueError(f"`labels` of {file} must be {(len(data), len(_SCALES))}. Found {ratings.shape}.")
    if not (np.isfinite(ratings) & (ratings <= 9)).all():
        raise ValueError(
            f"`labels` of {file} must be ratings from 1 to 9. Found {ratings.min():g} to {ratings.max():g}."
        )
    if data.shape[2] == _VIDEO_SAMPLES:
        warnings.warn(
            f"The trials of {file} last 60 s, not 63, so this copy may lack the baseline. Their first 3 s "
            "are dropped all the same.",
            stacklevel=3,
        )
    processed = (steps.apply(trial[: len(DEAP_CHANNELS)]) for trial in data)
    return [trial[:, BASELINE_SAMPLES:].astype(np.float32, order="C") for trial in processed], ratings
