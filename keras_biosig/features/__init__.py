"""scikit-learn transformers from signals to features, for any classifier."""

from keras_biosig.features._cepstra import GTCC, MFCC
from keras_biosig.features._cnn import CNN
from keras_biosig.features._dwt import DWT
from keras_biosig.features._feature_set import FEATURE_SETS, FeatureSet, SharedSteps  # noqa: F401  # For the grid.
from keras_biosig.features._preprocess import Preprocess
from keras_biosig.features._spectra import Burg, Welch

__all__ = ["CNN", "DWT", "FEATURE_SETS", "GTCC", "MFCC", "Burg", "FeatureSet", "Preprocess", "Welch"]
