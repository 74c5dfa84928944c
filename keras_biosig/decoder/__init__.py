"""The scikit-learn estimators around a Keras model, the steps of their fit, and their saved file."""

from keras_biosig.decoder._estimator import Decoder, load  # noqa: F401  # For users as keras_biosig.Decoder.
from keras_biosig.decoder._regressor import Regressor  # noqa: F401
