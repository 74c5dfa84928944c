"""Models packed for TensorFlow Serving, from raw window to label."""

from keras_biosig.serving.exporting import export
from keras_biosig.serving.stream import Prediction, Stream

__all__ = [
    "Prediction",
    "Stream",
    "export",
]
