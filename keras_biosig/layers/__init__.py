"""Keras layers for biosignals. They work in any model, and load without `custom_objects`."""

import importlib

from keras_biosig.layers.band_pass import BandPass
from keras_biosig.layers.burg_psd import BurgPSD
from keras_biosig.layers.euclidean_alignment import EuclideanAlignment
from keras_biosig.layers.log_power import LogPower
from keras_biosig.layers.remove_mean import RemoveMean
from keras_biosig.layers.rescale import Rescale
from keras_biosig.layers.standardize import Standardize

__all__ = ["BandPass", "BurgPSD", "EuclideanAlignment", "LogPower", "RemoveMean", "Rescale", "Standardize"]

# Saved models also hold layers that are not public.
importlib.import_module("keras_biosig.layers.select_channel")
