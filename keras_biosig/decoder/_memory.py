"""What a decoder remembers of its training and its calibration, besides its weights."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from keras_biosig._base import checks, doubts
from keras_biosig.decoder._calibration import Calibration, wearers_input
from keras_biosig.decoder._member import Member
from keras_biosig.layers.ring_rotation import RingRotation
from keras_biosig.serving import Wearer
from keras_biosig.trials import (
    UNFAMILIAR,
    WITHHOLD,
    Coverage,
    Monitor,
    Trials,
    sample_digests,
    session_ids,
    too_few,
)
from keras_biosig.trials.inputs import InputContract

#: From a sample, the classes' shares in training if known, and `is_pooled`, to a doubt about the sample's mix.
DoubtOfMix = Callable[[Trials, Any, bool], str]


@dataclasses.dataclass(frozen=True, eq=False)
class Memory:
    """The defaults are those of a decoder that was stored before any of this was kept."""

    monitor: Monitor | None = None
    #: Of some training windows, by which an evaluation can tell that it is testing on them.
    digests: tuple[str, ...] = ()
    #: Whether several sessions were aligned, each on its own, so that the statistics of the fit suit none.
    is_pooled: bool = False
    #: Whether a calibration has estimated the statistics since the fit.
    is_calibrated: bool | None = None
    is_tuned: bool = False
    #: The calibration that training left, while another is in force.
    trained: Calibration | None = None

    @classmethod
    def of(cls, members: Sequence[Member], trials: Trials) -> Self:
        """After a fit on these trials."""
        task, settings = members[0].task, members[0].settings
        options = {name: settings[name] for name in ("align", "ring", "notch")}
        keeps_mean = any(member.recipe.keeps_mean for member in members)
        monitor = Monitor.of(trials, task.strata(task.encode(trials)), keeps_mean=keeps_mean, **options)
        is_pooled = bool(settings["align"] and session_ids(trials).any())
        return cls(monitor, tuple(sample_digests(trials)), is_pooled, False)

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        monitor, trained = plain.get("monitor"), plain.get("trained")
        parts: dict[str, Any] = {
            "monitor": monitor and Monitor.from_plain(monitor),
            "trained": trained and Calibration(**trained),
        }
        kept = {field.name for field in dataclasses.fields(cls)}
        return cls(**{name: value for name, value in plain.items() if name in kept} | parts)

    def calibrate(
        self, members: Sequence[Member], seen: InputContract, trials: Trials, doubt_of_mix: DoubtOfMix
    ) -> tuple[InputContract, Self]:
        """Adapts the members as far as these trials can support. Returns what to expect of the input, and remember."""
        wearer, trained = wearers_input(seen, trials), self.trained or Calibration.of(members, seen)
        found, monitor = Coverage(np.arange(len(trials)), True, True, None, too_few(trials)), self.monitor
        if monitor:
            found = monitor.coverage(trials, seen.channel_names, self.is_pooled or self.is_tuned)
        sample, doubt = trials[found.rows], found.doubt
        if found.is_whole:
            if not (doubt or (monitor and monitor.patterns.are_distinct)):
                trained.adjusted(members, wearer, wearer.amplitude / trained.amplitude, None).apply(
                    members, seen
                )
                doubt = doubt_of_mix(sample, monitor and monitor.patterns.shares, self.is_pooled)
            calibration = Calibration.estimate(members, seen, sample)
        else:
            amplitude = found.gain * monitor.amplitude if found.gain and monitor else trained.amplitude
            turn_on = sample if found.shows_turn else None
            calibration = trained.adjusted(members, wearer, amplitude / trained.amplitude, turn_on)
        seen = calibration.apply(members, seen)
        if monitor:
            monitor = monitor.calibrated(
                sample if found.is_whole else None, seen.amplitude, _order(members, seen)
            )
        if doubt:
            doubts.tell(doubt, stacklevel=4)
        is_calibrated = found.is_whole or not doubt
        return seen, dataclasses.replace(self, monitor=monitor, trained=trained, is_calibrated=is_calibrated)

    def wearer(self, members: Sequence[Member], seen: InputContract) -> Wearer:
        """The calibration in force, with what the monitor needs of it."""
        gains = self.monitor.gains if self.monitor else np.ones(seen.n_channels)
        order = self.monitor.order if self.monitor else _order(members, seen)
        return Wearer(seen.amplitude, gains, order, Calibration.of(members, seen).vector)

    def worn_by(
        self, members: Sequence[Member], seen: InputContract, wearer: Wearer
    ) -> tuple[InputContract, Self]:
        """Like `calibrate`, with a calibration that was made before."""
        trained, gains, order = self.trained or Calibration.of(members, seen), *wearer[1:3]
        seen = Calibration(wearer.weights, float(wearer.amplitude), seen.unit).apply(members, seen)
        monitor = self.monitor and dataclasses.replace(
            self.monitor, gains=gains.astype(float), order=order.astype(int)
        )
        return seen, dataclasses.replace(self, monitor=monitor, trained=trained, is_calibrated=True)

    def tuned(self, members: Sequence[Member], seen: InputContract, trials: Trials) -> Self:
        """After fine-tuning on these trials of one wearer."""
        monitor = self.monitor and self.monitor.tuned(trials, seen.amplitude, _order(members, seen))
        return type(self)(
            monitor, (*self.digests, *sample_digests(trials)), is_calibrated=True, is_tuned=True
        )

    def monitor_for(self, withhold: str) -> Monitor | None:
        if checks.one_of("withhold", withhold, WITHHOLD) == UNFAMILIAR and self.monitor is None:
            raise ValueError(
                "This decoder was stored by a release that kept no limits of its signals, so it cannot tell what "
                "is unfamiliar. Fit it again."
            )
        return self.monitor

    def warn(self, seen: InputContract, trials: Trials) -> None:
        """Of whatever makes the predictions for these trials doubtful."""
        self.warn_if_uncalibrated(stacklevel=4)
        doubt = self.monitor.doubt(trials, seen.channel_names) if self.monitor and len(trials) else ""
        # Signals that lie within limits on both sides are at the right scale.
        is_within = bool(self.monitor and not doubt and self.monitor.limits.flat_power.any())
        if not seen.warn_of_scale(trials, stacklevel=5, only_unit=is_within) and doubt:
            doubts.tell(doubt, stacklevel=4)

    def warn_if_uncalibrated(self, stacklevel: int) -> None:
        if self.is_pooled and not self.is_calibrated:
            doubts.tell(doubts.NOT_CALIBRATED, stacklevel + 1)


def _order(members: Sequence[Member], seen: InputContract) -> np.ndarray:
    """Where each training channel now is."""
    rings = [layer for layer in members[0].stages.preparation if isinstance(layer, RingRotation)]
    return rings[0].rotation.numpy().argmax(axis=1) if rings else np.arange(seen.n_channels)
