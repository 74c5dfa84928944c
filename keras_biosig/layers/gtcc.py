"""Gammatone cepstral coefficients."""

from keras_biosig.dsp.filterbanks import gammatone
from keras_biosig.layers.base import register
from keras_biosig.layers.cepstrum import Cepstrum


@register
class GTCC(Cepstrum):
    """Computes gammatone cepstra from Hamming frames, by a bank on the ERB scale, a cube root and a DCT-II.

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
        compression: `"log"` or `"cube_root"`. Defaults to `"cube_root"`.

    Shape: `(..., samples)` to `(..., frames, n_coefficients)`.

    References:
        - Valero and Alías (2012), for gammatone cepstra. <https://doi.org/10.1109/TMM.2012.2199972>
        - Hazra, Pratap, Agrawal and Nandy (2021). On effective cognitive state classification using novel feature
          extraction strategies. <https://doi.org/10.1007/s11571-021-09688-9>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> tuple(kb.layers.GTCC(sfreq=128)(np.ones((4, 8, 2191))).shape)
        (4, 8, 15, 13)
    """

    _design = staticmethod(gammatone)
    _usual_compression = "cube_root"
