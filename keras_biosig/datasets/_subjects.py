"""The `subjects` argument that loaders share."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from keras_biosig import _checks
from keras_biosig._files import PathLike
from keras_biosig.datasets._search import Key, lower_name
from keras_biosig.datasets._storage import locate


def chosen_subjects(subjects: Any, known: Iterable[Any]) -> list[Any]:
    """The distinct subjects asked for, in the order given; none if the choice is left to the files."""
    if subjects is None:
        return []
    single = isinstance(subjects, str) or not isinstance(subjects, Iterable)
    known = list(known)
    chosen = [_checks.one_of("subjects", subject, known) for subject in ([subjects] if single else subjects)]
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
