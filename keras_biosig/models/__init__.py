"""Model builders: raw windows `(batch, channels, samples)` in, class probabilities out."""

from keras_biosig.models.atcnet import ATCNet
from keras_biosig.models.bilstm import BiLSTM
from keras_biosig.models.casc_cnn_cnn import CascCNNCNN
from keras_biosig.models.casc_cnn_lstm import CascCNNLSTM
from keras_biosig.models.catalogue import build, names
from keras_biosig.models.cepstral_cnn import CepstralCNN
from keras_biosig.models.cnn1d import CNN1D
from keras_biosig.models.cnn2d_v2 import CNN2DV2
from keras_biosig.models.dcgan import DCGAN
from keras_biosig.models.dcgan_classifier import DCGANClassifier
from keras_biosig.models.dcgan_discriminator import DCGANDiscriminator
from keras_biosig.models.dcgan_generator import DCGANGenerator
from keras_biosig.models.deep_convnet import DeepConvNet
from keras_biosig.models.eegnet import EEGNet
from keras_biosig.models.fb_sinc_shallownet import FBSincShallowNet
from keras_biosig.models.lstm import LSTM
from keras_biosig.models.multichannel_cnn import MultichannelCNN
from keras_biosig.models.shallow_convnet import ShallowConvNet
from keras_biosig.models.sinc_shallownet import SincShallowNet
from keras_biosig.models.sincnet import SincNet
from keras_biosig.models.sincnet_r import SincNetR

__all__ = [
    "CNN1D",
    "CNN2DV2",
    "DCGAN",
    "LSTM",
    "ATCNet",
    "BiLSTM",
    "CascCNNCNN",
    "CascCNNLSTM",
    "CepstralCNN",
    "DCGANClassifier",
    "DCGANDiscriminator",
    "DCGANGenerator",
    "DeepConvNet",
    "EEGNet",
    "FBSincShallowNet",
    "MultichannelCNN",
    "ShallowConvNet",
    "SincNet",
    "SincNetR",
    "SincShallowNet",
    "build",
    "names",
]
