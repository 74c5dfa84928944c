"""Mel-frequency cepstral coefficients."""

from keras_biosig.dsp.filterbanks import mel
from keras_biosig.layers.base import register
from keras_biosig.layers.cepstrum import Cepstrum


@register
class MFCC(Cepstrum):
    """Computes mel cepstra from Hamming frames, by librosa's mel bank, decibels and an orthonormal DCT-II.

    With `frequency_scale=1` it equals `librosa.feature.mfcc` with `center=False` and no clipping of quiet bands.

    Args:
        sfreq: The sampling rate in Hz.
        n_coefficients: The number of coefficients of a frame.
        n_bands: The number of bands of the filterbank. An empty one is an error.
        band: `(low, high)` in Hz that the bands cover. Defaults to all up to Nyquist.
        frame: The length of a frame in seconds. Defaults to 3.008 (385 samples at 128 Hz), and to less for inputs
            under 17.1 s, so that they still give 15 frames.
        step: The seconds between frames. Defaults to about a third of a frame.
        n_fft: The number of samples that a frame is padded to. Defaults to those of an unshortened frame.
        frequency_scale: The bank is that of a sound this many times as high. At EEG frequencies the auditory
            scales would be flat; 1 gives the audio definition.
        compression: `"log"` or `"cube_root"`. Defaults to `"log"`.

    Shape: `(..., samples)` to `(..., frames, n_coefficients)`.

    References:
        - Davis and Mermelstein (1980), for mel cepstra. <https://doi.org/10.1109/TASSP.1980.1163420>
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> tuple(kb.layers.MFCC(sfreq=128)(np.ones((4, 8, 2191))).shape)
        (4, 8, 15, 13)
    """

    _design = staticmethod(mel)
    _usual_compression = "log"
