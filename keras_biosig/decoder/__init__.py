"""The scikit-learn classifier around a Keras model, the steps of its fit, and its saved file."""

from keras_biosig.decoder._estimator import Decoder, load  # noqa: F401  # For users as keras_biosig.Decoder.
