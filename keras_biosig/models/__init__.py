"""Model builders: raw windows `(batch, channels, samples)` in, class probabilities out."""

from keras_biosig.models.catalogue import build, names
from keras_biosig.models.multichannel_cnn import MultichannelCNN

__all__ = ["MultichannelCNN", "build", "names"]
