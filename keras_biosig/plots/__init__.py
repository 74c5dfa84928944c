"""Figures of reports, training runs and learned features. Each function returns its Matplotlib figure."""

from keras_biosig.plots._confusion import confusion
from keras_biosig.plots._learning_curves import learning_curves
from keras_biosig.plots._mesh import mesh
from keras_biosig.plots._sinc_filters import sinc_filters
from keras_biosig.plots._spatial_filters import spatial_filters
from keras_biosig.plots._tsne import tsne

__all__ = ["confusion", "learning_curves", "mesh", "sinc_filters", "spatial_filters", "tsne"]
