"""A continuous target as a file holds it, and its value at any sample of the signal."""

from typing import NamedTuple

import numpy as np

#: Between two measurements this many times further apart than usual, the target is missing.
_WIDEST = 1.75


class Series(NamedTuple):
    """Measurements in their own unit, with NaN for those that are missing."""

    values: np.ndarray
    #: The signal's samples from one measurement to the next, or the sample at which each was taken.
    places: float | np.ndarray = 1.0

    def at(self, samples: np.ndarray) -> np.ndarray:
        """Along a straight line between the nearest measurements. NaN where some are missing."""
        places = self.places if np.ndim(self.places) else np.arange(len(self.values)) * self.places
        is_present = np.isfinite(self.values) & np.isfinite(places)
        places, values = np.asarray(places)[is_present], self.values[is_present]
        if len(places) < 2:
            return np.full(len(samples), np.nan)
        usual, after = np.median(np.diff(places)), np.searchsorted(places, samples).clip(1, len(places) - 1)
        left, right = samples - places[after - 1], places[after] - samples
        nearest = np.minimum(np.abs(left), np.abs(right))
        is_between = (left >= 0) & (right >= 0)
        # The first and the last measurement hold for less than one step beyond them.
        is_known = np.where(is_between, left + right <= _WIDEST * usual, nearest < usual - 1e-6)
        return np.where(is_known | (nearest < 1e-6), np.interp(samples, places, values), np.nan)


def of_variable(name: str, array: np.ndarray, n_samples: int) -> dict[str, Series]:
    """An array's columns, as `name_1`, `name_2` and so on. Of another length, it covers the same time."""
    columns = np.atleast_2d(array)
    is_upright = len(columns) == n_samples or (
        columns.shape[1] != n_samples and len(columns) > columns.shape[1]
    )
    columns = columns.T if is_upright else columns
    # Some files end a sample early.
    step = 1.0 if abs(columns.shape[1] - n_samples) <= 1 else n_samples / columns.shape[1]
    if len(columns) == 1:
        return {name: Series(columns[0], step)}
    return {f"{name}_{number}": Series(own, step) for number, own in enumerate(columns, start=1)}
