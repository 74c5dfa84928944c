"""The sizes of a study's run, and how they differ from the paper's."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeVar

from keras_biosig import _checks

S = TypeVar("S", bound="Settings")


@dataclasses.dataclass(frozen=True)
class Settings:
    """Each paper adds its own fields. One annotated `int` or `float` must be positive, or None if it allows that."""

    #: Whose recordings to load. None takes all that the data holds.
    subjects: Any = None

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.type is int or (field.type == int | None and value is not None):
                _checks.positive_int(field.name, value)
            elif field.type is float or (field.type == float | None and value is not None):
                _checks.positive_float(field.name, value)


def changed(settings: S, changes: Mapping[str, Any]) -> S:
    if not isinstance(changes, Mapping):
        raise ValueError(f"`settings` must be a dict, such as {{'epochs': 10}}. Received: {changes!r}")
    for name in changes:
        _checks.one_of("settings", name, vars(settings))
    return dataclasses.replace(settings, **changes)


def departures(settings: Settings, full: Settings) -> list[str]:
    """Subjects are left out, since the loaded data tells who is missing."""
    return [
        f"{name}={value!r} (in full: {getattr(full, name)!r})"
        for name, value in vars(settings).items()
        if name != "subjects" and value != getattr(full, name)
    ]
