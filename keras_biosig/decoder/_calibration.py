"""All that a decoder has learned about who wears the electrodes, as a value."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Self

import keras
import numpy as np

from keras_biosig._base.undo import restoring
from keras_biosig.decoder._member import Member, examples_of
from keras_biosig.trials import Trials
from keras_biosig.trials.inputs import InputContract, amplitude_of, check_calibration


@dataclasses.dataclass(frozen=True, eq=False)
class Calibration:
    """It holds no layer, so it can be stored, or sent to another copy of the same decoder.

    Attributes:
        vector: Every member's `wearers_variables`, laid end to end as float32.
        amplitude: The typical size of the wearer's signals.
        unit: Their unit, if it is known.
    """

    vector: np.ndarray
    amplitude: float
    unit: str | None

    @classmethod
    def of(cls, members: Sequence[Member], seen: InputContract) -> Self:
        """The one that is in force."""
        values = [variable.numpy().ravel() for variable in wearers_variables(members)]
        return cls(np.concatenate(values, dtype=np.float32), seen.amplitude, seen.unit)

    @classmethod
    def estimate(cls, members: Sequence[Member], seen: InputContract, trials: Trials) -> Self:
        """The one that suits these unlabelled trials. The members stay as they are."""
        seen = wearers_input(seen, trials)
        with restoring(wearers_variables(members), always=True):
            for member in members:
                member.calibrate(trials, examples_of(trials, None))
            return cls.of(members, seen)

    def adjusted(
        self, members: Sequence[Member], seen: InputContract, gain: float, turn_on: Trials | None
    ) -> Self:
        """This one at another gain, and with a ring turned as those trials show. Its statistics stay."""
        with restoring(wearers_variables(members), always=True):
            self.apply(members, seen)
            for member in members:
                member.adjust(gain, turn_on)
            return self.of(members, dataclasses.replace(seen, amplitude=gain * self.amplitude))

    def apply(self, members: Sequence[Member], seen: InputContract) -> InputContract:
        """Writes it into the members, and returns what the decoder expects of its input from then on."""
        variables = wearers_variables(members)
        edges = np.cumsum([math.prod(variable.shape) for variable in variables])
        if self.vector.shape != (edges[-1],):
            raise ValueError(
                f"This calibration is of another model: it has {self.vector.size} values, and not {edges[-1]}."
            )
        with restoring(variables):
            for variable, values in zip(variables, np.split(self.vector, edges[:-1]), strict=True):
                variable.assign(values.reshape(variable.shape))
            return dataclasses.replace(seen, amplitude=self.amplitude, unit=self.unit)


def wearers_input(seen: InputContract, trials: Trials) -> InputContract:
    """What to expect of the signals of the wearer who gave these. It refuses those that cannot calibrate."""
    check_calibration(trials)
    if not (amplitude := amplitude_of(trials)):
        raise ValueError("The calibration signals are flat on every channel.")
    return dataclasses.replace(seen, amplitude=amplitude, unit=trials.unit or seen.unit)


def wearers_variables(members: Sequence[Member]) -> list[keras.Variable]:
    return [variable for member in members for variable in member.wearers_variables]
