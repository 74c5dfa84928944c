"""The `subjects` argument that loaders share."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from keras_biosig import _checks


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
