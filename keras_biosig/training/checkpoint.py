"""The state of a fit in one file, from which it goes on as if it had never stopped.

Keras's `BackupAndRestore` writes its two files in place, and keeps neither the history, the dropout seeds nor
a second optimiser.
"""

import json
import time
import warnings
import zipfile
from pathlib import Path
from typing import Any

import keras
import numpy as np

from keras_biosig._base.files import PathLike, atomic_path, writable_folder

FORMAT_VERSION = 1
FILE_NAME = "checkpoint.npz"
#: The training time between two saves, in seconds and as a multiple of the time that the last one took.
_LEAST_PAUSE, _PAUSE_FACTOR = 1.0, 20


class Stateful(keras.callbacks.Callback):
    """A callback that remembers something from epoch to epoch."""

    def state(self) -> list[np.ndarray]:
        raise NotImplementedError

    def resume(self, history: dict[str, list[float]], state: list[np.ndarray]) -> None:
        raise NotImplementedError


class Checkpoint(keras.callbacks.Callback):
    """Keeps a fit that consists of one or more runs of `run_epochs`.

    Args:
        folder: Where the file is.
        identity: A digest of each thing that the fit depends on, by the words that an error calls it.
    """

    def __init__(self, folder: PathLike, identity: dict[str, str]) -> None:
        super().__init__()
        self.path = writable_folder(folder, "checkpoint") / FILE_NAME
        self._about: dict[str, Any] = {"format_version": FORMAT_VERSION, "identity": identity}
        self._about |= {"decisions": {}, "histories": [], "stopped": False}
        self._arrays: dict[str, list[np.ndarray]] = {}
        self._run, self._due = -1, 0.0
        if self.path.exists():
            self._about, self._arrays = _read(self.path)
            if others := [
                name
                for name in identity
                if self._about["identity"].get(name, identity[name]) != identity[name]
            ]:
                raise ValueError(
                    f"The checkpoint {self.path} is of another fit: it differs in {', '.join(others)}. "
                    "Give another `checkpoint` folder, or delete that file to start again."
                )
        # A kill during a save leaves its temporary file behind.
        for partial in self.path.parent.glob(".partial-*.npz"):
            partial.unlink()

    @property
    def decisions(self) -> dict[str, Any]:
        """What was settled before training, as plain JSON, so that a resumed fit settles on the same."""
        return self._about["decisions"]

    def begin(self, model: keras.Model, epochs: int, callbacks: Any) -> tuple[dict[str, list[float]], int]:
        """Restores the next run. Returns its history, which grows as it trains, and the epoch to go on from."""
        self._run, self._epochs, histories = self._run + 1, epochs, self._about["histories"]
        self._stateful = [callback for callback in callbacks if isinstance(callback, Stateful)]
        if self._run == len(histories):
            histories.append({})
            self._about["stopped"] = False
        history = histories[self._run]
        if self._run < len(histories) - 1:
            return history, epochs
        if history:
            # The files of 0.2.0 end before RMSprop's last variables, which hold nothing that a step reads.
            for variable, value in zip(_variables(model), self._arrays["model"], strict=False):
                variable.assign(value)
            for number, callback in enumerate(self._stateful):
                callback.resume(history, self._arrays.get(f"callback{number}", []))
        self._arrays = {}
        return history, epochs if self._about["stopped"] else len(history.get("loss", ()))

    def on_epoch_end(self, epoch: int, logs: Any = None) -> None:
        for name, value in logs.items():
            self._about["histories"][self._run].setdefault(name, []).append(np.asarray(value).item())
        self._about["stopped"] = bool(self.model.stop_training)
        if time.monotonic() >= self._due or self.model.stop_training or epoch + 1 == self._epochs:
            arrays = {f"callback{number}": each.state() for number, each in enumerate(self._stateful)}
            self.save(arrays | {"model": [variable.numpy() for variable in _variables(self.model)]})

    def save(self, arrays: dict[str, list[np.ndarray]]) -> None:
        started = time.monotonic()
        entries: dict[str, Any] = {
            f"{owner}.{i}": array for owner in arrays for i, array in enumerate(arrays[owner])
        }
        try:
            with atomic_path(self.path) as temporary:
                np.savez(temporary, about=json.dumps(self._about), **entries)
        except OSError as error:
            warnings.warn(f"The checkpoint could not be renewed, but training goes on: {error}", stacklevel=2)
        self._due = time.monotonic() + max(_LEAST_PAUSE, _PAUSE_FACTOR * (time.monotonic() - started))


def _variables(model: keras.Model) -> list[keras.Variable]:
    """The weights, the seeds' states, and the optimisers' states."""
    if not model.optimizer.built:
        model.optimizer.build(model.trainable_variables)
    second = getattr(model, "generator_optimizer", None)
    return [*model.variables, *model.optimizer.variables, *(second.variables if second else ())]


def _read(path: Path) -> tuple[dict[str, Any], dict[str, list[np.ndarray]]]:
    arrays: dict[str, list[np.ndarray]] = {}
    try:
        with path.open("rb") as stream, np.load(stream) as file:
            about = json.loads(file["about"].item())
            for name in file.files[1:]:
                arrays.setdefault(name.partition(".")[0], []).append(file[name])
        is_newer = about["format_version"] > FORMAT_VERSION
    except (zipfile.BadZipFile, EOFError, ValueError, KeyError, TypeError) as error:
        raise ValueError(
            f"{path} is damaged or is not a checkpoint ({error}). Delete it to start again."
        ) from None
    if is_newer:
        raise ValueError(f"{path} was written by a newer keras_biosig. Upgrade, or delete it to start again.")
    return about, arrays
