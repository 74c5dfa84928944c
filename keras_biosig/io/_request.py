"""What every reader is asked, and how the user's arguments settle a file's rate and unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from keras_biosig.io import _names

COUNTS = "counts"
#: By how much two rates may differ and still be one.
AGREEMENT = 0.02
#: Values that vary by less than this cannot be microvolts.
_TINY = 1e-3


class Rate(NamedTuple):
    hz: float
    origin: str
    doubt: str = ""


class Unit(NamedTuple):
    """`name` is what the trials will be in: microvolts, or a device's own steps."""

    name: str
    origin: str
    doubt: str = ""
    is_guess: bool = False


STATED_UNIT = Unit("uV", "the file")


@dataclass(frozen=True)
class Request:
    """The checked arguments of `read_recording`."""

    path: Path
    sfreq: float | None
    channels: list[str] | None
    label_column: str | None
    unit: str | None
    allow_gaps: bool
    encoding: str | None
    decimal: str | None
    sheet: str | None
    variable: str | None
    dtype: np.dtype | None = None
    n_channels: int | None = None
    #: The names of the continuous targets.
    values: Sequence[str] = ()

    def marked(self, names: Sequence[str], roles: Sequence[str]) -> tuple[list[str], dict[str, int]]:
        """The roles with the label and the targets among them, and the position of each target by its name."""
        targets = {wanted: _names.find(self.path, "values", wanted, names) for wanted in self.values}
        roles = ["value" if index in targets.values() else role for index, role in enumerate(roles)]
        roles = _names.with_label(self.path, names, roles, self.label_column)
        if both := [name for name, index in targets.items() if roles[index] == "label"]:
            raise ValueError(f"{both[0]!r} cannot be both the `label_column` and in `values`.")
        return roles, targets

    def rate(
        self, stated: float | None, origin: str = "the header", tolerance: float = 1e-4, why: str = ""
    ) -> Rate:
        """The sampling rate, from the user or the file. They must not disagree."""
        if stated is None:
            if self.sfreq is None:
                raise ValueError(
                    f"{self.path} does not state its sampling rate{why}. Give it in Hz as `sfreq`."
                )
            return Rate(self.sfreq, "`sfreq`")
        if not 0 < stated < math.inf:
            raise ValueError(f"{self.path} states a sampling rate of {stated:g} Hz, which cannot be.")
        if self.sfreq and not math.isclose(stated, self.sfreq, rel_tol=tolerance):
            raise ValueError(f"{self.path} is sampled at {stated:g} Hz, but `sfreq` is {self.sfreq:g}.{why}")
        return self.guessed_rate(stated, origin)

    def guessed_rate(self, guess: float | None, origin: str) -> Rate:
        """A rate that the user may overrule."""
        return self.rate(None) if self.sfreq or guess is None else Rate(guess, origin)

    def to_volts(
        self,
        data: np.ndarray,
        stated: Sequence[str],
        usual: Unit | None = None,
        scaled: Sequence[float] | None = None,
    ) -> Unit:
        """Scales `(channels, samples)` in place. Counts are treated as if they were microvolts.

        `stated` has each channel's unit, if the file gives one, and `usual` stands in for the others. `scaled`
        has the factors that another library has already applied.
        """
        units = [_names.volt_unit(unit) for unit in stated]
        for unit in units:
            if unit and self.unit and unit != self.unit:
                raise ValueError(f"{self.path} states its values in {unit}, but `unit` is {self.unit!r}.")
        if all(units):
            other = STATED_UNIT
        elif self.unit:
            other = Unit(self.unit, "`unit`")
        else:
            other = usual or (Unit("uV", "the file, or assumed") if any(units) else _assumed_unit(data))
        factors = [_names.VOLTS.get(unit or other.name, 1e-6) for unit in units]
        data *= np.divide(factors, scaled or 1.0)[:, None]
        return other._replace(name="uV") if other.name in _names.VOLTS or any(units) else other


def is_tiny(data: np.ndarray, limit: float = _TINY) -> bool:
    """Whether most channels vary by so little that they are more likely in volts than in microvolts."""
    steps = np.abs(np.diff(probe(data)))
    steps = steps[np.isfinite(steps) & (steps > 0)]
    return bool(len(steps) and np.median(steps) < limit)


def is_whole(data: np.ndarray) -> bool:
    return bool((probe(data) == np.rint(probe(data))).all())


def probe(data: np.ndarray) -> np.ndarray:
    """A few thousand samples, evenly spread."""
    return data[..., :: 1 + data.shape[-1] // 4000]


def _assumed_unit(data: np.ndarray) -> Unit:
    if (
        data.shape[1] >= 100
        and is_whole(data)
        and probe(data).min() >= 0
        and np.ptp(probe(data), axis=1).any()
    ):
        return Unit(COUNTS, "the values, which are whole and never negative", is_guess=True)
    doubt = "The values are too small for microvolts, and no unit is stated. If they are volts, pass unit='V'"
    return Unit("uV", "assumed, since the file states none", doubt * is_tiny(data), is_guess=True)


def doubted(rate: Rate, measured: float | None, tolerance: float = AGREEMENT) -> Rate:
    if not measured or agree(rate.hz, measured, tolerance):
        return rate
    return rate._replace(
        doubt=f"The rate is taken as {rate.hz:g} Hz, but about {measured:.3g} samples arrived each second. "
        "Either samples were lost, or `sfreq` must correct the rate"
    )


def agree(rate: float, other: float, tolerance: float = AGREEMENT) -> bool:
    return abs(rate / other - 1) <= tolerance
