"""Gammatone cepstral coefficients."""

from keras_biosig.dsp.filterbanks import gammatone
from keras_biosig.layers.base import register
from keras_biosig.layers.cepstrum import Cepstrum


@register
class GTCC(Cepstrum):
    """Hamming frames, fourth-order gammatones on the ERB scale, a cube root and an orthonormal DCT-II.

    Args:
        sfreq: Sampling rate in Hz.
        n_coefficients: Coefficients of a frame.
        n_bands: Bands of the filterbank. An empty one is an error.
        band: `(low, high)` in Hz that the bands cover. Defaults to all up to Nyquist.
        frame: Seconds in a frame. Defaults to 3.008 (385 samples at 128 Hz), and to less for inputs under 17.1 s,
            so that they still give 15 frames.
        step: Seconds between frames. Defaults to about a third of a frame.
        n_fft: Samples that a frame is padded to. Defaults to those of an unshortened frame.
        frequency_scale: The bank is that of a sound this many times as high. At EEG frequencies the auditory
            scales would be flat; 1 gives the audio definition.
        compression: `"log"` or `"cube_root"`. Defaults to `"cube_root"`.

    Shape: `(..., samples)` to `(..., frames, n_coefficients)`.

    Example:
        >>> import numpy as np, keras_biosig as kb
        >>> tuple(kb.layers.GTCC(sfreq=128)(np.ones((4, 8, 2191))).shape)
        (4, 8, 15, 13)
    """

    _design = staticmethod(gammatone)
    _usual_compression = "cube_root"
