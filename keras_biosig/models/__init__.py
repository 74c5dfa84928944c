"""Model builders: raw windows `(batch, channels, samples)` in, class probabilities out."""

from keras_biosig.models.atcnet import ATCNet
from keras_biosig.models.catalogue import build, names
from keras_biosig.models.deep_convnet import DeepConvNet
from keras_biosig.models.eegnet import EEGNet
from keras_biosig.models.fb_sinc_shallownet import FBSincShallowNet
from keras_biosig.models.multichannel_cnn import MultichannelCNN
from keras_biosig.models.shallow_convnet import ShallowConvNet
from keras_biosig.models.sinc_shallownet import SincShallowNet

__all__ = [
    "ATCNet",
    "DeepConvNet",
    "EEGNet",
    "FBSincShallowNet",
    "MultichannelCNN",
    "ShallowConvNet",
    "SincShallowNet",
    "build",
    "names",
]
