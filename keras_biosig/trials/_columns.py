"""Checks of what `Trials` are given, whether in the constructor or by a later assignment."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from keras_biosig._base import checks


class Column:
    """An attribute with one value for each trial. One value stands for all, and None for 0."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, trials: Any, owner: type | None = None) -> Any:
        if trials is None:
            return self
        if self.name not in vars(trials):  # A pickle from before this column existed.
            self.__set__(trials, None)
        return vars(trials)[self.name]

    def __set__(self, trials: Any, values: ArrayLike | None) -> None:
        vars(trials)[self.name] = per_trial(self.name, 0 if values is None else values, len(trials))


class Labels(Column):
    """The column `y`, which may be None, and which `classes` follows."""

    def __set__(self, trials: Any, values: ArrayLike | None) -> None:
        before = vars(trials).get(self.name)
        labels = None if values is None else per_trial(self.name, values, len(trials), broadcast=False)
        vars(trials)[self.name] = labels
        if labels is None:
            trials.classes = None
            return
        classes = np.unique(labels)
        # With the same labels in another order, a subset keeps its parent's classes.
        is_same = (
            before is not None and before.dtype == labels.dtype and np.array_equal(np.unique(before), classes)
        )
        if not (is_same and np.isin(classes, trials.classes).all()):
            trials.classes = classes


class Values(Column):
    """The continuous targets, which may be None. Their names are dropped if their number changes."""

    def __get__(self, trials: Any, owner: type | None = None) -> Any:
        return self if trials is None else vars(trials).get(self.name)

    def __set__(self, trials: Any, values: ArrayLike | None) -> None:
        table = None if values is None else as_values(self.name, values, len(trials))
        vars(trials)[self.name] = table
        if hasattr(values, "columns"):
            trials.value_names = checked_value_names(map(str, getattr(values, "columns")), table)  # noqa: B009
        elif table is None or len(trials.value_names or ()) != table.shape[1]:
            trials.value_names = None


def as_values(name: str, values: ArrayLike, n_trials: int) -> np.ndarray:
    """Finite float64 `(trials, outputs)`."""
    try:
        if np.asarray(values).dtype.kind not in "biufO":
            raise ValueError(f"it holds {np.asarray(values).dtype}")
        table = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"`{name}` must be real numbers: {error}. For classes, use kb.Decoder.") from None
    if table.ndim not in (1, 2) or len(table) != n_trials or 0 in table.shape[1:]:
        raise ValueError(
            f"`{name}` must have a number, or a row of numbers, for each of the {n_trials} trials. "
            f"Received: {table.shape}"
        )
    table = table[:, None] if table.ndim == 1 else table
    if (missing := ~np.isfinite(table).all(axis=1)).any():
        raise ValueError(
            f"`{name}` has NaN or infinity for {missing.sum()} trial(s), of which the first is trial "
            f"{missing.argmax()}. Leave those trials out."
        )
    return table


def checked_value_names(names: Iterable[str] | None, values: Any) -> list[str] | None:
    if names is None:
        return None
    listed, count = (
        [names] if isinstance(names, str) else list(names),
        0 if values is None else values.shape[1],
    )
    if not (all(isinstance(name, str) for name in listed) and len(listed) == len(set(listed)) == count):
        raise ValueError(
            f"`value_names` must be {count} distinct name(s), one for each output. Received: {listed!r}"
        )
    return list(map(str, listed))


def as_signals(X: ArrayLike) -> np.ndarray:
    try:
        if np.iscomplexobj(X):
            raise ValueError("it is complex")
        signals = np.asarray(X, dtype=np.float32)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"`X` must be real numbers of shape (trials, channels, samples): {error}. "
            "For recordings of different lengths use Trials.from_recordings."
        ) from None
    if signals.ndim != 3 or 0 in signals.shape[1:]:
        hint = " For one channel use X[:, None]; for one trial, X[None]." if signals.ndim == 2 else ""
        raise ValueError(f"`X` must have shape (trials, channels, samples). Received: {signals.shape}.{hint}")
    return signals


def as_recording(index: int, recording: ArrayLike) -> np.ndarray:
    try:
        if np.iscomplexobj(recording):
            raise ValueError("it is complex")
        return np.asarray(recording, dtype=np.float32)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"Recording {index} must be real numbers of shape (channels, samples): {error}"
        ) from None


def per_trial(name: str, values: ArrayLike, n_trials: int, broadcast: bool = True) -> np.ndarray:
    # NumPy would turn the NaN or the number in a list of text into text.
    array = np.array(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim == 0 and broadcast:
        array = np.repeat(array, n_trials)
    if array.shape != (n_trials,):
        is_table = name == "y" and array.ndim == 2 and len(array) == n_trials
        hint = ". Continuous targets are `values`, which kb.Regressor predicts." if is_table else ""
        raise ValueError(
            f"`{name}` must have one entry for each of the {n_trials} trials. Received: {array.shape}{hint}"
        )
    if array.dtype.kind in "Of":
        for index, value in enumerate(array.tolist()):
            if not isinstance(value, str | bytes | int | float | np.generic) or value != value:
                raise ValueError(f"`{name}` must be text or a number, but trial {index} has {value!r}.")
    if array.dtype.kind == "O":
        if len({isinstance(value, str) for value in array}) > 1:
            raise ValueError(f"`{name}` mixes text and numbers; use one kind.")
        array = np.array(array.tolist())
    return array


def renamed(argument: str, new_names: Any, known: list[Any]) -> list[Any]:
    """The new name of each known one. An old name may be given in any letter case, and 1 also stands for "1"."""
    if not isinstance(new_names, Mapping):
        raise ValueError(f"`{argument}` must be a dict from old to new. Received: {new_names!r}")
    names, texts = list(known), [str(name).casefold() for name in known]
    for old, new in new_names.items():
        if old not in known and str(old).casefold() not in texts:
            raise ValueError(
                f"`{argument}` names {old!r}, which the trials lack. They have: {', '.join(map(str, known))}."
                f"{checks.suggestion(old, list(map(str, known)))}"
            )
        names[known.index(old) if old in known else texts.index(str(old).casefold())] = new
    return names
