"""Models packed for TensorFlow Serving, from raw window to label."""

from keras_biosig.serving.exporting import export

__all__ = ["export"]
