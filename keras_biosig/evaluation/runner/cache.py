"""A folder of finished work, as JSON files named by a digest of all that each result depends on."""

import contextlib
import hashlib
import json
import platform
import warnings
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._base.files import PathLike, writable_folder, write_text
from keras_biosig._base.fingerprint import fingerprint
from keras_biosig._base.progress import progress
from keras_biosig._version import RESULTS_VERSION, __version__
from keras_biosig.evaluation.runner._estimators import prepared
from keras_biosig.evaluation.runner._fold import Outcome
from keras_biosig.evaluation.splits import Fold
from keras_biosig.trials import Trials, details_of

FORMAT_VERSION = 1
#: Counts the changes of how a fold is calibrated.
_CALIBRATION = 2
# Beyond those that a report lists, the packages that our features, baselines and augmentations compute with.
_PACKAGES = ("mne", "pyriemann", "librosa", "PyWavelets", "numba", "EMD-signal")


class Entry:
    """The file of one result, which holds plain JSON values and runs no code when it is read."""

    _content_key, _checksum_key, _noun = "value", "digest", "its result"

    def __init__(self, path: Path) -> None:
        self.path = path

    def load(self) -> Any:
        """The stored result. None if there is none, or if the file is damaged."""
        try:
            stored = json.loads(self.path.read_bytes())
            if (version := stored["format_version"]) <= FORMAT_VERSION:
                if stored[self._checksum_key] != self._checksum(stored[self._content_key]):
                    raise ValueError("The checksum differs.")
                return self._decoded(stored[self._content_key])
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError, RecursionError):
            warnings.warn(f"{self.path} is damaged, so {self._noun} is computed again.", stacklevel=2)
            return None
        raise ValueError(
            f"{self.path} has format version {version}, from a newer keras_biosig; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade keras_biosig, delete the file, or give another `cache` folder."
        )

    def store(self, result: Any) -> Any:
        """Returns the result as `load` will give it."""
        try:
            content = json.loads(json.dumps(self._encoded(result), default=lambda item: item.tolist()))
            result = self._decoded(content)
            stored = {self._checksum_key: self._checksum(content), self._content_key: content}
            write_text(self.path, json.dumps({"format_version": FORMAT_VERSION} | stored) + "\n")
        except (OSError, TypeError, ValueError, AttributeError) as error:
            # A full disk or an odd `history_` should not end a study that can still finish.
            warnings.warn(f"A fold could not be stored in {self.path.parent}: {error}", stacklevel=2)
        return result

    def _encoded(self, result: Any) -> Any:
        return result

    def _decoded(self, content: Any) -> Any:
        return content

    def _checksum(self, content: Any) -> str:
        # With the name in it, a file cannot pass for another's.
        return fingerprint(json.dumps([self.path.name, content]))


class FoldEntry(Entry):
    """The file of one fold's `Outcome`."""

    _content_key, _checksum_key, _noun = "fold", "sha256", "that fold"

    def _encoded(self, result: Outcome) -> Any:
        history = {str(name): np.asarray(values) for name, values in result.history.items()}
        fields = {
            name: value for name, value in vars(result).items() if name not in ("choice", "doubts") or value
        }
        return fields | {"history": history}

    def _decoded(self, content: Any) -> Outcome:
        shares = None if content["probabilities"] is None else np.array(content["probabilities"], dtype=float)
        return Outcome(
            np.array(content["predicted"], dtype=int if np.ndim(content["predicted"]) == 1 else float),
            content["history"],
            content["flattened"],
            shares,
            content.get("choice"),
            tuple(content.get("doubts", ())),
        )

    def _checksum(self, content: Any) -> str:
        return hashlib.sha256(json.dumps([self.path.name, content]).encode()).hexdigest()


def result_entry(folder: Path, owner: str, key: Any, trials: Trials, seed: int) -> Entry:
    """For work that is no fold. `key` is all that it depends on, besides the other arguments."""
    digest = fingerprint([owner, key, data_digest(trials, False), seed, _keyed_versions()])
    return Entry(folder / f"result-{digest[:32]}.json")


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
        self._seed = seed
        settings = self._digest(
            prepared(estimator, seed, True), "`estimator`", " from the estimator and the code that it uses"
        )
        self._folder = writable_folder(folder)
        revised = options | ({"calibration": _CALIBRATION} if options["calibrate"] else {})
        self._study = fingerprint(
            [settings, data_digest(trials, show), revised, seed, _keyed_versions(*_PACKAGES)]
        )

    def entries(self, folds: list[Fold], *cell: Any) -> list[FoldEntry]:
        """`cell` is a grid's feature set and classifier, so that the data is read once for all cells."""
        parts = [prepared(part, self._seed, True) for part in cell]
        study = self._digest([self._study, *parts], "a classifier or feature set") if cell else self._study
        digests = (fingerprint([study, fold.train, fold.test]) for fold in folds)
        return [FoldEntry(self._folder / f"fold-{digest[:32]}.json") for digest in digests]

    def companions(self, folds: list[Fold], key: Any) -> list[Entry]:
        """For another result of each fold's model, which also depends on `key`."""
        digests = (fingerprint([self._study, fold.train, fold.test, key]) for fold in folds)
        return [Entry(self._folder / f"result-{digest[:32]}.json") for digest in digests]

    @staticmethod
    def _digest(value: Any, what: str, where: str = "") -> str:
        try:
            return fingerprint(value)
        except (TypeError, RecursionError) as error:
            raise ValueError(
                f"`cache` must be able to tell when {what} changes, but {error}. "
                f"Remove that object{where}, or leave out `cache`."
            ) from error


def data_digest(trials: Trials, show: bool) -> str:
    signals = hashlib.sha256()
    with progress(None, "Checking the data", len(trials), show, unit="trial") as bar:
        for indices, batch in trials.batches():
            signals.update(batch.data)
            bar.update(len(indices))
    return fingerprint([signals.hexdigest(), details_of(trials)])


def package_versions(*others: str) -> dict[str, str]:
    versions = {"keras_biosig": __version__, "python": platform.python_version()}
    # Read from metadata, since importing TensorFlow takes seconds.
    for name in ("numpy", "scipy", "scikit-learn", "keras", "tensorflow", *others):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _keyed_versions(*others: str) -> dict[str, str]:
    return package_versions(*others) | {"keras_biosig": RESULTS_VERSION}
