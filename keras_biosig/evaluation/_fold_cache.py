"""A folder of finished folds, each named by a digest of all that its result depends on."""

import copy
import hashlib
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from keras_biosig._files import PathLike
from keras_biosig._progress import progress
from keras_biosig.evaluation import _estimators, _fold_file
from keras_biosig.evaluation._fingerprint import fingerprint
from keras_biosig.evaluation._fold import Outcome
from keras_biosig.evaluation._splits import Fold
from keras_biosig.evaluation.report import package_versions
from keras_biosig.trials import Trials

# Beyond those that a report lists, the packages that our features, baselines and augmentations compute with.
_PACKAGES = ("mne", "pyriemann", "librosa", "PyWavelets", "numba", "EMD-signal")


class FoldCache:
    """The stored folds of one estimator on one data set. Other studies can share the folder."""

    def __init__(
        self,
        folder: PathLike,
        estimator: Any,
        trials: Trials,
        options: dict[str, bool],
        seed: int,
        show: bool,
    ) -> None:
        with _naming_the_unreadable("`estimator`", " from the estimator and the code that it uses"):
            settings = fingerprint(_estimators.prepared(estimator, seed, quiet=True))
        self._seed = seed
        self._folder = writable_folder(folder)
        self._study = fingerprint(
            [settings, data_digest(trials, show), options, seed, package_versions(*_PACKAGES)]
        )

    def of_cell(self, features: Any, model: Any) -> Self:
        """The cache of one cell of a grid, so that the data is read once for all cells."""
        own = copy.copy(self)
        parts = [_estimators.prepared(part, self._seed, quiet=True) for part in (features, model)]
        with _naming_the_unreadable("a classifier or feature set"):
            own._study = fingerprint([self._study, *parts])
        return own

    def load(self, fold: Fold) -> Outcome | None:
        try:
            return _fold_file.read(self._path(fold))
        except FileNotFoundError:
            return None
        except _fold_file.DamagedFold as error:
            warnings.warn(f"{error}, so that fold is computed again.", stacklevel=2)
            return None

    def store(self, fold: Fold, outcome: Outcome) -> None:
        try:
            _fold_file.write(self._path(fold), outcome)
        except (OSError, TypeError, ValueError) as error:
            # A full disk or an odd `history_` should not end a study that can still finish.
            warnings.warn(f"A fold could not be stored in {self._folder}: {error}", stacklevel=2)

    def _path(self, fold: Fold) -> Path:
        return self._folder / f"fold-{fingerprint([self._study, fold.train, fold.test])[:32]}.json"


@contextmanager
def _naming_the_unreadable(what: str, where: str = "") -> Iterator[None]:
    try:
        yield
    except (TypeError, RecursionError) as error:
        raise ValueError(
            f"`cache` must be able to tell when {what} changes, but {error}. "
            f"Remove that object{where}, or leave out `cache`."
        ) from error


def writable_folder(folder: PathLike) -> Path:
    if not isinstance(folder, str | os.PathLike) or folder == "":
        raise ValueError(f"`cache` must be the path of a folder, or None. Received: {folder!r}")
    path = Path(folder).expanduser().absolute()
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise ValueError(
            f"`cache` must be a folder that can be written to. Received: {path} ({error.strerror})"
        ) from None
    return path


def data_digest(trials: Trials, show: bool) -> str:
    signals = hashlib.sha256()
    with progress(None, "Checking the data", len(trials), show, unit="trial") as bar:
        for indices, batch in trials.batches():
            signals.update(batch.data)
            bar.update(len(indices))
    details = {name: value for name, value in vars(trials).items() if name not in ("_recordings", "_picks")}
    return fingerprint([signals.hexdigest(), sorted(details.items())])
