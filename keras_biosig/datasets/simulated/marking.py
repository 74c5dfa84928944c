"""The mark near the start of each simulated file, which stays with it when it is copied or zipped."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from keras_biosig._base.files import atomic_path
from keras_biosig.datasets.files.search import DataFile

MARK = b"simulated_by_keras_biosig"
_WITHIN_BYTES = 128


def is_simulated(file: DataFile) -> bool:
    return MARK in file.head(_WITHIN_BYTES)


def name_of(files: Iterable[DataFile], data_set: str, creators: str, signal: str = "EEG") -> str:
    """What reports call trials from these files."""
    marks = [is_simulated(file) for file in files]
    if not any(marks):
        return f"{data_set} ({creators})"
    return f"{'' if all(marks) else 'partly '}simulated {signal} in the format of {data_set}"


@contextmanager
def simulated_path(path: Path) -> Iterator[Path]:
    """Like `atomic_path`, but never replaces what may be a recording."""
    if path.is_file() and not is_simulated(DataFile(path)):
        raise ValueError(f"{path} exists and is not simulated, so it is kept. Give another `folder`.")
    with atomic_path(path) as temporary:
        yield temporary
