"""Starting a sinc network's spatial filters where the classes differ.

From random filters, a few hundred trials are memorised before the filters find the sensorimotor rhythms.
"""

import keras
import numpy as np
from scipy import fft

from keras_biosig.augment.examples import Examples
from keras_biosig.dsp.whitening import whitener
from keras_biosig.layers import TemporalSpatialConv
from keras_biosig.trials import strata_of

# Neighbouring sinc filters pool their statistics, which one narrow band would leave too noisy.
_FILTERS_A_BAND = 8


def start_at_class_contrasts(model: keras.Model, examples: Examples, aligned: bool) -> None:
    """Sets each band's spatial filters to the directions in which a class's power departs most from the mean.

    On whitened signals these are common spatial patterns.
    """
    layer = next(layer for layer in model.layers if isinstance(layer, TemporalSpatialConv))
    assert layer.sinc_conv is not None
    n_channels, n_samples = examples.shape
    responses = np.abs(fft.rfft(np.asarray(layer.sinc_conv.kernel), n_samples)) ** 2
    bands = np.array_split(np.arange(layer.filters), max(1, layer.filters // _FILTERS_A_BAND))
    gains = np.sqrt([responses[band].sum(axis=0) for band in bands])
    whiten = np.eye(n_channels) if aligned else whitener(examples.batches(), shrinkage=0.1)

    kernel = layer.spatial_kernel.numpy()
    for band, covariances in zip(bands, _class_covariances(examples, gains, whiten), strict=True):
        differences = covariances - covariances.mean(axis=0)
        values, vectors = np.linalg.eigh(differences)
        # Each class's strongest direction, then each one's second strongest, and round again.
        ranked = [
            vectors[index, :, -rank] for rank in (1, 2) for index in range(len(values)) if rank <= n_channels
        ]
        count = len(band) * layer.depth_multiplier
        filters = whiten @ np.array([ranked[index % len(ranked)] for index in range(count)]).T
        norms = np.linalg.norm(filters, axis=0)
        if norms.all():
            kernel[:, band] = (filters / norms).reshape(n_channels, len(band), -1)
    layer.spatial_kernel.assign(kernel)


def _class_covariances(examples: Examples, gains: np.ndarray, whiten: np.ndarray) -> np.ndarray:
    """`(bands, classes, channels, channels)`. Each trial counts with unit power, so artefacts do not dominate."""
    targets = strata_of(np.asarray(examples.targets))
    shares = np.eye(targets.max() + 1)[targets] / np.bincount(targets)
    total, first = np.zeros((len(gains), shares.shape[1], *whiten.shape)), 0
    for batch in examples.batches():
        spectra = fft.rfft(whiten.astype(np.float32) @ batch)
        for band, gain in enumerate(gains):
            passed = gain > 0.01 * gain.max()
            parts = np.ascontiguousarray(spectra[..., passed] * gain[passed].astype(np.float32)).view(
                np.float32
            )
            covariances = parts @ parts.transpose(0, 2, 1)
            power = np.maximum(np.trace(covariances, axis1=1, axis2=2), 1e-20)
            total[band] += np.tensordot(shares[first : first + len(batch)].T / power, covariances, 1)
        first += len(batch)
    return total
