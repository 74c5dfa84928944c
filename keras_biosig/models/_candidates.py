"""What each model offers to `Decoder("auto")`, judged from the signals, their shape and their rate."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from keras_biosig.dsp.bands import covariance_bands, within
from keras_biosig.layers.time_domain import FEATURES, HUDGINS

#: Beyond this many features, only ridge regression is tried, and no kernel.
FEW_FEATURES = 600
_MOST_CORRELATED_CHANNELS, _MOST_NARROW_FEATURES = 32, 6000
_LANDMARKS, _KERNEL_SECONDS = 400, 6e-5
#: A curve through few features needs a finer grid than a border between classes does.
_LANDMARKS_FOR_VALUES = 1000
Bands = list[tuple[float, float]]


class Signals(NamedTuple):
    """All that a candidate may know about the data."""

    n_channels: int
    n_samples: int
    sfreq: float
    #: 0 for continuous targets.
    n_classes: int
    #: What the user's filters let through, in Hz. Whitening would bring back the remains of anything outside it.
    band: tuple[float, float]
    #: Whether the spectrum stays high toward its top, as EMG's does.
    is_muscular: bool
    #: Whether the signals lie between zero and a level that changes, as rectified and smoothed EMG does.
    is_envelope: bool
    #: Whether the windows' means are large, and follow the class from recording to recording.
    means_tell: bool

    @property
    def size(self) -> int:
        return self.n_channels * self.n_samples

    @property
    def duration(self) -> float:
        return self.n_samples / self.sfreq

    @property
    def is_emg(self) -> bool:
        return self.is_muscular or self.is_envelope

    def clipped(self, low: float, high: float) -> tuple[float, float]:
        return float(max(low, self.band[0])), float(min(high, self.band[1]))

    def bands(self, name: str, share: float = 1.0) -> Bands:
        """A named set within the user's band. It is empty if this share of the window cannot resolve it."""
        try:
            bands = within(covariance_bands(name, self.sfreq), *self.band)
        except ValueError:  # The rate is too low for these bands.
            return []
        return (
            bands if bands and min(high - low for low, high in bands) * share * self.duration >= 1.5 else []
        )


class Candidate(NamedTuple):
    name: str
    model_args: dict[str, Any]
    #: What one window adds to a fit, or to one epoch of a network, on two cores. Plans rest on these, so that the
    #: same data and seed give the same choice on any machine that keeps up.
    seconds_a_window: float
    #: What it computes, in words for a paper's methods.
    method: str = ""
    n_features: int = 1
    #: Whether it is made for another kind of signal, and so is worth its time only while the leader makes errors.
    long_shot: bool = False
    #: What building and tracing it take.
    seconds_to_start: float = 0.1
    #: What its export takes for one window.
    seconds_to_serve: float = 2e-4

    def with_kernel(self, n_landmarks: int = _LANDMARKS) -> list["Candidate"]:
        """Itself, and the same through a Gaussian kernel unless it has too many features."""
        curved = self._replace(
            name=f"{self.name}, kernel",
            model_args=self.model_args | {"kernel": n_landmarks == _LANDMARKS or n_landmarks},
            seconds_a_window=self.seconds_a_window + _KERNEL_SECONDS * n_landmarks / _LANDMARKS,
            method=f"{self.method}, through a Gaussian kernel on {n_landmarks} landmarks",
            n_features=n_landmarks,
            seconds_to_start=self.seconds_to_start + 0.1,
        )
        return [self, curved] if self.n_features <= FEW_FEATURES else [self]


Offer = Callable[[Signals], list[Candidate]]


def time_domain(signals: Signals) -> list[Candidate]:
    n = signals.n_channels
    extended = FEATURES if n <= _MOST_CORRELATED_CHANNELS else FEATURES[:-1]
    pairs = n * (n - 1) // 2 if "correlation" in extended else 0
    sets = {"Hudgins": (HUDGINS, 1e-8, 4 * n), "extended": (extended, 2e-8, 11 * n + pairs)}
    found = [
        Candidate(
            f"time domain: {name}",
            {"features": features},
            cost * signals.size,
            f"time-domain features ({', '.join(features)})",
            count,
        )
        for name, (features, cost, count) in sets.items()
    ]
    if not signals.n_classes and signals.is_muscular:
        # Force is nearly proportional to the amplitude itself, and a joint's angle is a curved function of it.
        hudgins = found[0]
        plain = hudgins._replace(
            name=f"{hudgins.name}, no logarithm",
            model_args=hudgins.model_args | {"log": False},
            method=f"{hudgins.method} without their logarithm",
        )
        found += [plain, *hudgins.with_kernel()[1:]]
    return found


def covariance(signals: Signals) -> list[Candidate]:
    found = []
    for name in ("emg", "rhythms", "motor", "broad", "narrow"):
        # Under a narrow filter of the user's, the `emg` bands may be the `broad` one.
        if (bands := signals.bands(name)) and (
            name != "emg" or signals.is_emg or bands != signals.bands("broad")
        ):
            own = _tangent(f"covariance: {name}", signals, bands, signals.duration, signals.n_channels)
            own = own._replace(long_shot=(name == "emg") != signals.is_emg)
            if name == "narrow":
                # At one frequency, the weak directions are where a flicker stands out.
                own = own._replace(model_args={"bands": bands, "shrinkage": 0.05})
            if name != "narrow" or own.n_features <= _MOST_NARROW_FEATURES:
                found += own.with_kernel() if name == "emg" and signals.is_emg else [own]
    if signals.n_classes and (bands := signals.bands("slow")):
        n_responses = signals.n_classes * min(signals.n_channels, 4)
        own = _tangent(
            "covariance: evoked",
            signals,
            bands,
            signals.duration,
            n_responses + min(signals.n_channels, n_responses),
        )
        arguments, method = (
            {"bands": bands, "shrinkage": 0.01, "evoked": True},
            f"{own.method}, with xDAWN responses",
        )
        seconds = own.seconds_a_window + 3e-8 * signals.size
        found.append(
            own._replace(
                model_args=arguments, method=method, seconds_a_window=seconds, long_shot=signals.is_emg
            )
        )
    return found


def part_covariance(signals: Signals) -> list[Candidate]:
    found = []
    for name in ("motor", "broad"):
        if signals.n_samples >= 16 and (bands := signals.bands(name, 1 / 3)):
            own = _tangent(
                f"covariance in parts: {name}", signals, bands, signals.duration / 2, signals.n_channels, 2
            )
            method = f"{own.method}, in the window's first third and in the rest"
            found.append(own._replace(method=method, long_shot=signals.is_emg))
    return found


def time_covariance(signals: Signals) -> list[Candidate]:
    if not signals.is_emg or not (bands := signals.bands("emg")):
        return []
    own = _tangent("time domain with covariance", signals, bands, signals.duration, signals.n_channels)
    own = own._replace(
        model_args={"bands": bands},
        seconds_a_window=own.seconds_a_window + 2e-8 * signals.size,
        method=f"time-domain features with {own.method}",
        n_features=own.n_features + 11 * signals.n_channels,
    )
    return own.with_kernel()


def levels(signals: Signals) -> list[Candidate]:
    """On anything but an envelope, an offset would change them."""
    found = []
    for n_bins in (2, 6) if signals.is_envelope else ():
        method, count = (
            f"the logarithm of each channel's level in {n_bins} bins of time",
            n_bins * signals.n_channels,
        )
        found += Candidate(
            f"levels: {n_bins} bins", {"n_bins": n_bins}, 5e-9 * signals.size, method, count
        ).with_kernel(_LANDMARKS if signals.n_classes else _LANDMARKS_FOR_VALUES)
    return found


def waveform(signals: Signals) -> list[Candidate]:
    keep_mean, found = signals.means_tell and not signals.band[0], []
    for n_bins in (8, 25):
        # Bins that are too long would hold only the remains of what the user filtered out.
        if n_bins <= signals.n_samples and n_bins / signals.duration / 2 >= 4 * signals.band[0]:
            name = f"waveform: {n_bins} bins{', with the mean' if keep_mean else ''}"
            method = f"each channel's mean in {n_bins} bins of time"
            method += "" if keep_mean else ", less its mean in the window"
            arguments, count = {"n_bins": n_bins, "keep_mean": keep_mean}, n_bins * signals.n_channels
            found.append(Candidate(name, arguments, 5e-9 * signals.size, method, count, signals.is_emg))
    return found


def spectra(signals: Signals) -> list[Candidate]:
    segment = min(
        32 / signals.sfreq if signals.is_emg else max(0.5, signals.duration / 15), signals.duration / 2, 2.0
    )
    low, high = signals.clipped(0.9 / segment, 500.0 if signals.is_emg else 45.0)
    if segment * signals.sfreq < 8 or (high - low) * segment < 2:
        return []
    method, count = (
        f"each channel's log Welch spectrum in {_in_hertz([(low, high)])}",
        int((high - low) * segment + 1),
    )
    arguments = {"band": (low, high), "segment": segment}
    return Candidate(
        "spectra", arguments, 2e-8 * signals.size, method, count * signals.n_channels
    ).with_kernel()


def peaks(signals: Signals) -> list[Candidate]:
    low, high = signals.clipped(4, 64)
    n_bins = 2 * (high - low) * signals.duration
    if not signals.n_classes or signals.duration < 0.5 or n_bins < 20:
        return []
    seconds = 6e-8 * signals.size + n_bins * (
        1e-6 + 5e-8 * min(signals.n_channels, 8) ** 2 + 5e-10 * signals.n_channels**2
    )
    method = f"spatially filtered spectral peaks in {_in_hertz([(low, high)])}, relative to their neighbours"
    return [
        Candidate(
            "peaks", {"band": (low, high)}, seconds, method, 5 * signals.n_classes, signals.is_emg, 0.4, 2e-3
        )
    ]


def templates(signals: Signals) -> list[Candidate]:
    low, high = signals.clipped(6, 40)
    if not signals.n_classes or (high - low) * signals.duration < 4:
        return []
    method = f"spatially filtered correlations with each class's mean response in {_in_hertz([(low, high)])}"
    seconds = (2e-8 + 5e-11 * signals.n_channels) * signals.size
    return [Candidate("templates", {"band": (low, high)}, seconds, method, signals.n_classes, signals.is_emg)]


def network(name: str, for_muscles: bool, a_sample: float = 0.0, a_channel: float = 0.0) -> Offer:
    """The seconds are for one sample of one channel, and for one channel."""

    def offer(signals: Signals) -> list[Candidate]:
        seconds = a_sample * signals.size + a_channel * signals.n_channels
        own = Candidate(
            name,
            {},
            seconds,
            f"the network {name}",
            long_shot=True,
            seconds_to_start=4.0,
            seconds_to_serve=2e-3,
        )
        return [own] if signals.is_muscular == for_muscles and not signals.is_envelope else []

    return offer


def _tangent(
    name: str, signals: Signals, bands: Bands, seconds: float, n: int, n_parts: int = 1
) -> Candidate:
    """Of `n` by `n` covariances over so many seconds."""
    # The fewer samples a band has for each channel, the more it shrinks.
    shrinkage = [
        round(float(np.clip(0.01 * n / ((high - low) * seconds), 0.003, 0.1)), 3) for low, high in bands
    ]
    arguments = {"bands": bands, "shrinkage": shrinkage, "emphasis": 0.0 if signals.is_emg else 0.1}
    cost = 1e-8 * signals.size + n_parts * len(bands) * (1e-5 + 2.5e-7 * n**2 + 2e-9 * n**3)
    method, count = (
        f"tangent vectors of the covariances in {_in_hertz(bands)}",
        n_parts * len(bands) * n * (n + 1) // 2,
    )
    served = (5e-4 if n <= 16 else 2.7e-3) + 5e-9 * n_parts * len(bands) * n**3
    return Candidate(name, arguments, cost, method, count, seconds_to_start=0.4, seconds_to_serve=served)


def _in_hertz(bands: Bands) -> str:
    if len(bands) > 6:
        return f"{len(bands)} bands from {bands[0][0]:.3g} to {bands[-1][1]:.3g} Hz"
    return f"{', '.join(f'{low:.3g}-{high:.3g}' for low, high in bands)} Hz"
