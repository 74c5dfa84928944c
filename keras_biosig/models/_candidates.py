"""What each model offers to `Decoder("auto")`, judged from the signals, their shape and their rate."""

from collections.abc import Callable
from typing import Any, NamedTuple

from keras_biosig.dsp.bands import covariance_bands, within
from keras_biosig.layers.time_domain import FEATURES, HUDGINS

_MOST_CORRELATED_CHANNELS = 32


class Signals(NamedTuple):
    """All that a candidate may know about the data."""

    n_channels: int
    n_samples: int
    sfreq: float
    n_classes: int
    #: What the user's filters let through, in Hz. Whitening would bring back the remains of anything outside it.
    band: tuple[float, float]
    #: Whether the spectrum stays high toward its top, as EMG's does.
    is_muscular: bool

    @property
    def size(self) -> int:
        return self.n_channels * self.n_samples


class Candidate(NamedTuple):
    name: str
    model_args: dict[str, Any]
    #: What one window adds to a fit, or to one epoch of a network, on two cores. Plans rest on these and not on
    #: the clock, so that the same data and seed give the same choice on any machine.
    seconds_a_window: float
    #: A lower one is tried earlier, wins a tie, and is the last to be cut.
    rank: int = 0
    #: Candidates of one family differ only in their shrinkage.
    family: str = ""
    #: Whether it is worth its time only while the leader still makes errors.
    long_shot: bool = False


Offer = Callable[[Signals], list[Candidate]]


def time_domain(signals: Signals) -> list[Candidate]:
    extended = FEATURES if signals.n_channels <= _MOST_CORRELATED_CHANNELS else FEATURES[:-1]
    rank = 0 if signals.is_muscular else 2
    return [
        Candidate("time domain: extended", {"features": extended}, 6e-8 * signals.size, rank),
        Candidate("time domain: Hudgins", {"features": HUDGINS}, 3e-8 * signals.size, rank),
    ]


def covariance(signals: Signals) -> list[Candidate]:
    rhythms = ("rhythms", "motor", "broad")
    neural = [*((name, 0.01) for name in rhythms), ("slow", 0.01), ("narrow", 0.05)]
    likely, unlikely = [("emg", 0.01)], neural
    if not signals.is_muscular:
        likely, unlikely = (
            neural,
            [("emg", 0.01), *((name, share) for share in (0.05, 0.001) for name in rhythms)],
        )
    found = []
    for family, shrinkage in likely + unlikely:
        try:
            bands = within(covariance_bands(family, signals.sfreq), *signals.band)
        except ValueError:  # The rate is too low for these bands.
            continue
        # A band narrower than the window's resolution only repeats its neighbours.
        if not bands or min(top - bottom for bottom, top in bands) * signals.n_samples / signals.sfreq < 1.5:
            continue
        n, evoked, long_shot = signals.n_channels, family == "slow", (family, shrinkage) in unlikely
        if evoked:
            family, n = "evoked", min(n, 4 * signals.n_classes) + min(n, 4) * signals.n_classes
        seconds = 1e-8 * signals.size + len(bands) * (1e-5 + 2.5e-7 * n**2 + 2e-9 * n**3)
        arguments = {"bands": bands, "shrinkage": [shrinkage] * len(bands), "evoked": evoked}
        name = f"covariance: {family}, shrinkage {shrinkage:g}"
        found.append(Candidate(name, arguments, seconds, 3 if long_shot else 1, family, long_shot))
    return found


def network(name: str, for_muscles: bool, a_sample: float = 0.0, a_channel: float = 0.0) -> Offer:
    """The seconds are for one sample of one channel, and for one channel."""

    def offer(signals: Signals) -> list[Candidate]:
        seconds = a_sample * signals.size + a_channel * signals.n_channels
        return [Candidate(name, {}, seconds, 9, long_shot=True)] if signals.is_muscular == for_muscles else []

    return offer
