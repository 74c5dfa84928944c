"""Signal processing on NumPy arrays. Nothing here needs TensorFlow."""

from keras_biosig.dsp.continuous import Butterworth, ExponentialStandardize, Notch, Rereference
from keras_biosig.dsp.empirical_modes import emd
from keras_biosig.dsp.filterbanks import gammatone

__all__ = [
    "Butterworth",
    "ExponentialStandardize",
    "Notch",
    "Rereference",
    "emd",
    "gammatone",
]
