"""Keras layers for biosignals. They work in any model, and load without `custom_objects`."""

import importlib
import pkgutil

from keras_biosig.layers._blend import LEAST_PROBABILITY, Blend  # noqa: F401  # For the decoder.
from keras_biosig.layers._first_fit import training_sample  # noqa: F401
from keras_biosig.layers._fused import Dense, LayerNormalization  # noqa: F401  # For SincNet.
from keras_biosig.layers._gaussian_kernel import GaussianKernel
from keras_biosig.layers._levels import Levels
from keras_biosig.layers._log_spectra import LogSpectra
from keras_biosig.layers._part_covariances import PartCovariances
from keras_biosig.layers._spectral_peaks import SpectralPeaks
from keras_biosig.layers._templates import Templates
from keras_biosig.layers._values import InUnits, WeightedMean  # noqa: F401  # For the regressor.
from keras_biosig.layers._waveform import Waveform
from keras_biosig.layers.band_covariance import BandCovariance
from keras_biosig.layers.band_pass import BandPass
from keras_biosig.layers.burg_psd import BurgPSD
from keras_biosig.layers.electrode_mesh import ElectrodeMesh
from keras_biosig.layers.euclidean_alignment import EuclideanAlignment
from keras_biosig.layers.gtcc import GTCC
from keras_biosig.layers.ica_selection import ICASelection
from keras_biosig.layers.log_power import LogPower
from keras_biosig.layers.mfcc import MFCC
from keras_biosig.layers.notch import Notch
from keras_biosig.layers.remove_mean import RemoveMean
from keras_biosig.layers.rescale import Rescale
from keras_biosig.layers.sinc_conv import SincConv
from keras_biosig.layers.standardize import Standardize
from keras_biosig.layers.tangent_space import TangentSpace
from keras_biosig.layers.temporal_spatial_conv import TemporalSpatialConv
from keras_biosig.layers.time_domain import TimeDomain
from keras_biosig.layers.welch_psd import WelchPSD

__all__ = [
    "GTCC",
    "MFCC",
    "BandCovariance",
    "BandPass",
    "BurgPSD",
    "ElectrodeMesh",
    "EuclideanAlignment",
    "GaussianKernel",
    "ICASelection",
    "Levels",
    "LogPower",
    "LogSpectra",
    "Notch",
    "PartCovariances",
    "RemoveMean",
    "Rescale",
    "SincConv",
    "SpectralPeaks",
    "Standardize",
    "TangentSpace",
    "Templates",
    "TemporalSpatialConv",
    "TimeDomain",
    "Waveform",
    "WelchPSD",
]

# Saved models also hold classes that are not public. Importing their modules registers them.
for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
