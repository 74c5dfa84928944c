"""Where data sets are looked for when the user gives no path."""

import os
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from keras_biosig._files import PathLike
from keras_biosig.datasets._search import DataFile, Key, find_files, lower_name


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
