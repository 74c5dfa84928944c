"""Training procedures for any Keras model."""

from keras_biosig.training.two_phase import fit_two_phase

__all__ = ["fit_two_phase"]
