"""The `subjects` argument that loaders share."""

from collections.abc import Iterable
from typing import Any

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
