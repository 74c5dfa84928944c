"""Figures of trials, reports, training runs and learned features. Each function returns its Matplotlib figure."""

from keras_biosig.plots._cepstra import cepstrum, filterbank
from keras_biosig.plots._classes import mean_response, spectrum
from keras_biosig.plots._confusion import confusion
from keras_biosig.plots._explanation import explanation
from keras_biosig.plots._feature_importance import feature_importance
from keras_biosig.plots._learning_curves import learning_curves
from keras_biosig.plots._mesh import mesh
from keras_biosig.plots._predictions import predictions
from keras_biosig.plots._replay import replay
from keras_biosig.plots._roc import roc
from keras_biosig.plots._sinc_filters import sinc_filters
from keras_biosig.plots._spatial_filters import spatial_filters
from keras_biosig.plots._tsne import tsne

__all__ = [
    "cepstrum",
    "confusion",
    "explanation",
    "feature_importance",
    "filterbank",
    "learning_curves",
    "mean_response",
    "mesh",
    "predictions",
    "replay",
    "roc",
    "sinc_filters",
    "spatial_filters",
    "spectrum",
    "tsne",
]
