"""Auditory filterbanks as matrices over the bins of a spectrum."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from keras_biosig._base import checks

# Glasberg and Moore: a filter at f Hz has an equivalent rectangular bandwidth of f / _EAR_Q + _NARROWEST.
_EAR_Q, _NARROWEST = 9.26449, 24.7


def gammatone(
    *,
    sr: float,
    n_fft: int,
    n_mels: int = 128,
    fmin: float = 0.0,
    fmax: float | None = None,
    htk: bool = False,
    norm: str | float | None = "slaney",
    dtype: DTypeLike = np.float32,
) -> np.ndarray:
    """Returns the magnitude responses of gammatone filters. It takes the arguments of `librosa.filters.mel`.

    A filter's impulse response is `t^3 exp(-2 pi b t) cos(2 pi f t)`, with `b` 1.019 times the bandwidth at `f`.

    Args:
        sr: The sampling rate in Hz.
        n_fft: The length of the transform.
        n_mels: The number of bands. As in a mel bank, their centres lie strictly between `fmin` and `fmax`.
        fmin: The lowest frequency in Hz.
        fmax: The highest frequency in Hz. Defaults to Nyquist.
        htk: Whether to space the centres on HTK's mel scale, in place of the ERB scale.
        norm: `"slaney"` gives each band unit area; a number, that p-norm; None, a gain of 1 at the centre.
        dtype: The type of the result.

    Returns:
        Weights of shape `(n_mels, 1 + n_fft // 2)`.

    References:
        - Valero and Alías (2012), for gammatone cepstra. <https://doi.org/10.1109/TMM.2012.2199972>

    Examples:
        >>> import keras_biosig as kb
        >>> kb.dsp.gammatone(sr=16000, n_fft=512, n_mels=32).shape
        (32, 257)
    """
    sr, n_fft = checks.positive_float("sr", sr), checks.positive_int("n_fft", n_fft, minimum=2)
    low, high = checks.frequency_range("(fmin, fmax)", (fmin, fmax), sr)
    corner = 700 if htk else _EAR_Q * _NARROWEST
    centres = (
        np.geomspace(corner + low, corner + high, checks.positive_int("n_mels", n_mels) + 2)[1:-1, None]
        - corner
    )
    decay = 1.019 * (centres / _EAR_Q + _NARROWEST)

    def magnitude(frequencies: np.ndarray) -> np.ndarray:
        # The cosine is two exponentials, and the sum of n^3 a^n is a (1 + 4a + a^2) / (1 - a)^4.
        ratios = (np.exp(2 * np.pi / sr * (1j * (f - frequencies) - decay)) for f in (centres, -centres))
        return np.abs(sum(a * (1 + 4 * a + a * a) / (1 - a) ** 4 for a in ratios))

    weights = magnitude(np.fft.rfftfreq(n_fft, 1 / sr)) / magnitude(centres)
    if norm == "slaney":
        weights /= np.pi / 2 * decay
    elif norm is not None:
        if isinstance(norm, str):
            raise ValueError(f'`norm` must be "slaney", a number or None. Received: {norm!r}')
        weights /= np.linalg.norm(weights, norm, axis=1, keepdims=True)
    return weights.astype(dtype)


def mel(**arguments: Any) -> np.ndarray:
    from librosa import filters  # Slow to import.

    with warnings.catch_warnings():
        # `scaled_bank` makes an error of it.
        warnings.filterwarnings("ignore", "Empty filters")
        return filters.mel(**arguments)


def scaled_bank(
    design: Callable[..., np.ndarray],
    sfreq: float,
    n_fft: int,
    n_bands: int,
    band: tuple[float, float],
    scale: float,
) -> np.ndarray:
    """The bank that `design` gives if every frequency is `scale` times as high. Each band must cover a bin."""

    def attempt(count: int) -> np.ndarray | None:
        if count > n_bins:
            return None
        arguments = {
            "sr": sfreq * scale,
            "n_fft": n_fft,
            "n_mels": count,
            "fmin": band[0] * scale,
            "fmax": band[1] * scale,
        }
        return design(**arguments) if design(**arguments, norm=None).max(axis=1).min() > 1e-3 else None

    frequencies = np.fft.rfftfreq(n_fft, 1 / sfreq)
    n_bins = int(np.count_nonzero((frequencies >= band[0]) & (frequencies <= band[1])))
    if (bank := attempt(n_bands)) is not None:
        return bank
    most = next((count for count in range(min(n_bands, n_bins), 0, -1) if attempt(count) is not None), 0)
    raise ValueError(
        f"{n_bands} bands over {band[0]:g}-{band[1]:g} Hz leave some empty, with {n_bins} bins {sfreq / n_fft:.3g} Hz "
        f"apart. {f'Use n_bands={most}, or' if most else 'Use'} a longer `frame` or `n_fft`."
    )
