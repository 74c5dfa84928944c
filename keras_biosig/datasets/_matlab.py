"""Reading MAT files, with errors that name the file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from keras_biosig.datasets._search import DataFile


def read_variables(file: DataFile, names: Sequence[str]) -> dict[str, np.ndarray]:
    from scipy.io import loadmat  # Slow to import, and the simulators do without it.

    with file.on_disk() as path, path.open("rb") as stream:
        try:
            variables = loadmat(stream, variable_names=names)
        except NotImplementedError:
            raise ValueError(f"{file} is a MATLAB v7.3 file. Save it again with `save -v7`.") from None
        except MemoryError:
            raise
        except Exception as error:  # SciPy's parser raises a different kind for each place of damage.
            raise ValueError(f"{file} is damaged or is not a MAT file: {error}") from error
    missing = [name for name in names if name not in variables]
    if missing:
        raise ValueError(f"{file} lacks the variable(s) {', '.join(missing)}.")
    return {name: variables[name] for name in names}


def holds_variable(file: DataFile, name: str) -> bool:
    """False also for a damaged file, which is reported only if it comes to be read."""
    from scipy.io import whosmat

    try:
        with file.on_disk() as path, path.open("rb") as stream:
            return any(variable == name for variable, _, _ in whosmat(stream))
    except Exception:
        return False


class Arrays:
    """The numeric variables of an open MAT file, to be read one at a time."""

    def __init__(self, file: DataFile, names: list[str], load: Callable[[str], Any]) -> None:
        self._file, self.names, self._load = file, names, load

    def read(self, name: str) -> np.ndarray:
        if name not in self.names:
            raise ValueError(f"{self._file} is cut short, or lacks the variable {name}.")
        with _naming_damage(self._file):
            array = np.asarray(self._load(name))
        if array.dtype.kind not in "iuf":
            raise ValueError(f"`{name}` of {self._file} must be real numbers. Found {array.dtype}.")
        return array


@contextmanager
def open_arrays(file: DataFile) -> Iterator[Arrays]:
    """Opens a MAT file of any version."""
    import h5py
    from scipy.io import loadmat, whosmat

    with file.on_disk() as path, path.open("rb") as stream, ExitStack() as stack:
        with _naming_damage(file):
            if h5py.is_hdf5(path):
                store = stack.enter_context(h5py.File(stream, "r"))
                # Version 7.3 is HDF5, with the axes reversed.
                arrays = Arrays(file, list(store), lambda name: store[name][()].T)
            else:
                names = [name for name, _, _ in whosmat(stream)]
                arrays = Arrays(file, names, lambda name: loadmat(stream, variable_names=[name])[name])
        yield arrays


@contextmanager
def _naming_damage(file: DataFile) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # The parsers raise a different kind for each place of damage.
        raise ValueError(f"{file} is cut short, damaged or not a MAT file: {error}") from error
