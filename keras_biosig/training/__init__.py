"""Training procedures for any Keras model."""

from keras_biosig.training._split import Fork, front_and_head  # noqa: F401  # For the decoder.
from keras_biosig.training.two_phase import fit_two_phase

__all__ = ["fit_two_phase"]
