"""Turns one trial into another, a channel, band or time span at a time, through signals that could be real.

The work is done on cosine transforms, which unlike Fourier transforms do not spread a drift over all bands.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft, linalg, ndimage

from keras_biosig.dsp.bands import RHYTHMS
from keras_biosig.trials import Trials

Band = tuple[float, float]
_N_SPANS = 8
_EDGES_ABOVE_RHYTHMS = (70.0, 120.0, 200.0, 350.0, 600.0, 1000.0)


def default_bands(trials: Trials) -> list[Band]:
    """The EEG rhythms, then wider bands up to Nyquist. A band too narrow for the window joins its neighbour."""
    nyquist, edges = trials.sfreq / 2, [0.0]
    narrowest = 1.5 / trials.duration
    for edge in (*(high for _, high in RHYTHMS.values()), *_EDGES_ABOVE_RHYTHMS):
        if edge - edges[-1] >= narrowest and nyquist - edge >= max(narrowest, 0.15 * edge):
            edges.append(edge)
    return list(itertools.pairwise([*edges, nyquist]))


def band_slices(bands: Sequence[Band], trials: Trials) -> list[slice]:
    """Each band's coefficients."""
    frequencies = np.arange(trials.n_samples) * trials.sfreq / (2 * trials.n_samples)
    return [slice(*np.searchsorted(frequencies, band)) for band in bands]


def transform(signals: np.ndarray) -> np.ndarray:
    return fft.dct(signals.astype(np.float64), norm="ortho")


def band_walk(start: np.ndarray, end: np.ndarray, bands: Sequence[slice]) -> Iterator[np.ndarray]:
    """The signal after each band in turn is taken from `end`, on all channels together."""
    current = start.copy()
    for band in bands:
        current[:, band] = end[:, band]
        yield fft.idct(current, norm="ortho")


def time_edges(trials: Trials) -> np.ndarray:
    """The samples at which the time spans start, and the end of the last."""
    return (
        np.linspace(0, trials.n_samples, int(np.clip(trials.n_samples // 4, 1, _N_SPANS)) + 1)
        .round()
        .astype(int)
    )


def time_walk(
    start: np.ndarray, end: np.ndarray, edges: np.ndarray, order: np.ndarray
) -> Iterator[np.ndarray]:
    """The signal after each span of `order` is taken from `end`. These are signals, not their transforms.

    A step where two trials meet would be an artefact. So spans fade into each other, and a difference in level
    is shared evenly among them.
    """
    level = (end - start).mean(axis=-1, keepdims=True)
    is_taken = np.zeros(edges[-1])
    for span in order:
        is_taken[edges[span] : edges[span + 1]] = 1
        shares = ndimage.gaussian_filter1d(is_taken, edges[1] / 8, mode="nearest")
        yield start + shares * (end - start - level) + is_taken.mean() * level


class ChannelWalk:
    """Replaces channels while keeping the correlations between them.

    Neighbouring electrodes share most of their signal. A channel that was simply taken from another trial would
    share none, and a model of covariances would react to that whether or not the channel tells the class. So the
    replaced channels keep whatever the others predict of them, and only the rest comes from the other trial.
    """

    def __init__(self, trials: Trials) -> None:
        # The first coefficient is the offset, which says nothing about how the channels vary together.
        bands = [slice(max(1, band.start), band.stop) for band in band_slices(default_bands(trials), trials)]
        self._bands = [band for band in bands if band.stop > band.start]
        sums = np.zeros((len(self._bands), trials.n_channels, trials.n_channels))
        sample = trials[:: max(1, len(trials) // 128)]
        for _, signals in sample.batches():
            coefficients = transform(signals)
            for total, band in zip(sums, self._bands, strict=True):
                total += np.tensordot(coefficients[..., band], coefficients[..., band], ([0, 2], [0, 2]))
        for total, band in zip(sums, self._bands, strict=True):
            # Keeps the matrix invertible with an average reference, a flat channel or few samples.
            ridge = 1e-4 + 0.1 * trials.n_channels / (len(sample) * (band.stop - band.start))
            power = np.diag(total)
            total += np.diag(np.where(power > 0, ridge * power, 1))
        self._covariances = sums

    def __call__(self, start: np.ndarray, end: np.ndarray, order: np.ndarray) -> Iterator[np.ndarray]:
        """The signal after each channel of `order` is replaced. The last is that of `end`."""
        # A Cholesky factor splits each channel into what those before it predict, and its own part.
        backward, difference = order[::-1], (end - start)[order[::-1]]
        factors = [np.linalg.cholesky(matrix[np.ix_(backward, backward)]) for matrix in self._covariances]
        own_parts = [
            linalg.solve_triangular(factor, difference[:, band], lower=True)
            for factor, band in zip(factors, self._bands, strict=True)
        ]
        current = start.copy()
        for place in reversed(range(len(order))):
            current[backward[place], 0] += difference[place, 0]
            for band, factor, parts in zip(self._bands, factors, own_parts, strict=True):
                current[backward[place:], band] += np.outer(factor[place:, place], parts[place])
            yield fft.idct(current, norm="ortho")
