"""Models packed for TensorFlow Serving, from raw window to label."""

from keras_biosig.serving._publishing import write_version  # noqa: F401  # For the decoder.
from keras_biosig.serving._signature import Signature  # noqa: F401
from keras_biosig.serving._wearers import Calibrated, Wearer, checked_vector, vector_of  # noqa: F401
from keras_biosig.serving.exporting import export
from keras_biosig.serving.stream import Estimate, Prediction, Stream

__all__ = [
    "Estimate",
    "Prediction",
    "Stream",
    "export",
]
