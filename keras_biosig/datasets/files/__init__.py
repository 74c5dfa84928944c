"""Locating a data set's files: where to look when the user gives no path, and which subjects to take."""

import os
import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike
from keras_biosig.datasets.files.search import DataFile, Key, find_files, lower_name


def cache_folder(name: str) -> Path:
    import pooch  # Slow to import, and not needed when a path is given.

    return Path(pooch.os_cache("keras_biosig"), name)


def locate(
    path: PathLike | None,
    name: str,
    pattern: str,
    required: Collection[str] | Callable[[Collection[str]], Iterable[str]] = (),
    fetch: Callable[[Path, list[str]], None] | None = None,
    key: Key = lower_name,
) -> dict[str, DataFile]:
    """One or more files of a data set, by lower-case name.

    Args:
        path: The user's zip or folder. None tries KERAS_BIOSIG_DATA, then the cache, then `fetch`.
        name: The data set's folder name.
        pattern: A regular expression for the names of its files.
        required: Lower-case names that must be among them, or a function from the names found to these.
        fetch: Downloads, given a folder and the required names still missing. None for a closed data set.
        key: What to call a file, where its name does not say what it is.
    """

    def missing(files: dict[str, DataFile]) -> list[str]:
        return sorted(set(required(files) if callable(required) else required) - files.keys())

    def suffices(files: dict[str, DataFile]) -> bool:
        return bool(files) and not missing(files)

    if path is not None:
        places = [path]
        files = find_files(path, pattern, key)
    else:
        cache = cache_folder(name)
        root = os.environ.get("KERAS_BIOSIG_DATA")
        own = [Path(root, name).expanduser(), Path(root, f"{name}.zip").expanduser()] if root else []
        places = [*own, cache]
        files = {}
        for place in filter(os.path.exists, places):
            files = find_files(place, pattern, key) | files
            if suffices(files):
                break
        if not suffices(files) and fetch is not None:
            fetch(cache, missing(files))
            files = find_files(cache, pattern, key) | files
    if not suffices(files):
        lacking = _listed(missing(files)) or f"files named like {pattern}"
        held = f" Found: {_listed(list(files))}." if files else ""
        raise FileNotFoundError(f"Found no {lacking} of {name} in {' or '.join(map(str, places))}.{held}")
    return dict(sorted(files.items()))


def locate_licensed(
    path: PathLike | None,
    name: str,
    pattern: str,
    required: Callable[[Collection[str]], Iterable[str]],
    access: str,
    key: Key = lower_name,
) -> dict[str, DataFile]:
    """`locate` without downloads. `access` says how to get the data set."""
    try:
        return locate(path, name, pattern, required, key=key)
    except FileNotFoundError as error:
        raise FileNotFoundError(f"{error} {access}") from None


def _listed(names: list[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def chosen_subjects(subjects: Any, known: Iterable[Any]) -> list[Any]:
    """The distinct subjects asked for, in the order given; none if the choice is left to the files."""
    if subjects is None:
        return []
    single = isinstance(subjects, str) or not isinstance(subjects, Iterable)
    known = list(known)
    chosen = [checks.one_of("subjects", subject, known) for subject in ([subjects] if single else subjects)]
    if not chosen:
        raise ValueError(
            f"`subjects` must name at least one subject, or be None for all. Received: {subjects!r}"
        )
    return list(dict.fromkeys(chosen))


def chosen_numbers(name: str, value: Any, known: range) -> list[int]:
    """The distinct numbers asked for, in the order given."""
    numbers = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not numbers or any(isinstance(number, bool | np.bool_) or number not in known for number in numbers):
        raise ValueError(
            f"`{name}` must be one or more numbers from {known[0]} to {known[-1]}. Received: {value!r}"
        )
    return list(dict.fromkeys(map(int, numbers)))


def numbered_subjects(
    subjects: Any,
    path: PathLike | None,
    name: str,
    pattern: str,
    known: range,
    url: str,
    key: Key = lower_name,
) -> list[int]:
    """The subjects asked for, or else those on disk, whose number is the first group of `pattern`.

    This never downloads everyone unasked: after an interruption the same call would load only some.
    """
    if subjects is not None:
        return chosen_numbers("subjects", subjects, known)
    try:
        matches = [
            re.fullmatch(pattern, each, re.IGNORECASE) for each in locate(path, name, pattern, key=key)
        ]
        if not any(matches):
            raise FileNotFoundError(f"Found no recordings of {name}, only files that go with them.")
    except FileNotFoundError as error:
        if path is not None:
            raise
        raise FileNotFoundError(
            f"{error} To download from {url}, name the `subjects`: [1, 2], say, or {known} for all."
        ) from None
    return sorted({int(match[1]) for match in matches if match})
