"""What a stream's timestamps say: where samples were lost, and whether they come at the decoder's rate."""

import numpy as np

#: A radio link delivers in bursts, so only a clock that jumps by more seconds than this has lost samples.
_GAP_SECONDS = 0.25
#: The share, and the seconds on top of it, by which a span of the clock may differ from its samples' duration.
_RATE_TOLERANCE, _JITTER_SECONDS = 0.05, 0.08


def read_clock(stamps: np.ndarray, sfreq: float) -> tuple[int, float | None]:
    """The first sample after the last gap, or 0. And the rate in Hz that the stamps show, if it is not `sfreq`."""
    # Some devices stamp a whole packet alike.
    places = np.flatnonzero(np.diff(stamps)) + 1
    if len(places) < 3:
        return 0, None
    times, lag = stamps[places], max(1, len(places) // 4)
    tick = np.median((times[lag:] - times[:-lag]) / (places[lag:] - places[:-lag]))
    if not tick > 0:
        return 0, None
    late = (times - stamps[places - 1]) / tick - np.diff(places, prepend=0)
    if len(gaps := places[np.abs(late) > _GAP_SECONDS * sfreq]):
        return int(gaps[-1]), None
    # The clock may count seconds, milliseconds, microseconds, nanoseconds or samples.
    ratios = tick * sfreq / np.array([1, 1e3, 1e6, 1e9, sfreq])
    ratio, seconds = ratios[np.abs(np.log(ratios)).argmin()], len(stamps) / sfreq
    is_wrong = abs(ratio - 1) * seconds > _RATE_TOLERANCE * seconds + _JITTER_SECONDS
    return 0, float(sfreq / ratio) if is_wrong else None
