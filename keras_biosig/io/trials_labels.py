"""The `labels` argument: other labels for those that names, folders or a manifest give."""

import numbers
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from keras_biosig._base import checks
from keras_biosig.io._names import folded, listed
from keras_biosig.io.manifest import Entry


def relabelled(entries: list[Entry], labels: Any) -> list[Entry]:
    """The entries with their new labels, without those that get none."""
    found = sorted({entry.label for entry in entries if entry.label is not None})
    if not found:
        raise ValueError(
            "`labels` renames the labels of whole files, which come from {label} in `pattern`, class folders or a "
            "manifest. These files have none. To rename markers or the values of a label column, use `events`."
        )
    new = _by_function(labels, found) if callable(labels) else _by_table(labels, found)
    given = [label for label in new.values() if label is not None]
    if not given:
        raise ValueError(f"`labels` leaves no file. The files' labels are {listed(found, 20)}.")
    if not any(all(isinstance(label, kind) for label in given) for kind in (str, numbers.Real)):
        raise ValueError(
            f"`labels` must give either text or numbers. It gave: {listed(list(map(repr, given)))}"
        )
    renamed = [entry._replace(label=new.get(entry.label or "")) for entry in entries]
    return [entry for entry in renamed if entry.label is not None or entry.events]


def _by_function(function: Callable[[str], Any], found: list[str]) -> dict[str, Any]:
    new = {}
    for name in found:
        try:
            new[name] = function(name)
        except (ValueError, TypeError, LookupError) as error:
            raise ValueError(f"`labels` failed on the text {name!r}: {error}") from error
    return new


def _by_table(table: Any, found: list[str]) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        if isinstance(table, str) or not isinstance(table, Iterable):
            raise ValueError(f"`labels` must be a dict, a list or a function. Received: {table!r}")
        table = {name: str(name) for name in table}
    new: dict[str, Any] = {}
    for wanted, label in table.items():
        names = [str(wanted)] if str(wanted) in found else [name for name in found if _alike(wanted, name)]
        if not names:
            raise ValueError(
                f"`labels` names {wanted!r}, which no file has. Their labels are {listed(found, 20)}."
                f"{checks.suggestion(wanted, found)}"
            )
        new |= dict.fromkeys(names, label)
    if new and (others := [name for name in found if name not in new]):
        warnings.warn(f"Left out the files whose label is not in `labels`: {listed(others)}", stacklevel=4)
    return new


def _alike(wanted: Any, name: str) -> bool:
    """The number 7 also stands for the text 07."""
    return folded(str(wanted)) == folded(name) or (name.isdecimal() and wanted == int(name))
