"""From a raw window to the matrix that the cepstral CNN and the GAN read."""

from collections.abc import Sequence

import keras

from keras_biosig._base import checks
from keras_biosig.layers import BandPass, ICASelection, RemoveMean, Standardize
from keras_biosig.layers.base import full_precision
from keras_biosig.layers.pool_frames import PoolFrames
from keras_biosig.layers.stacked_cepstra import StackedCepstra
from keras_biosig.models.inputs import normalized, require_length
from keras_biosig.models.seeds import Seeds


def cepstral_matrix(
    model: str,
    signal: keras.KerasTensor,
    sfreq: float,
    cepstra: Sequence[str],
    band: tuple[float, float],
    n_selected: int | None,
    frame: float | None,
    frequency_scale: float,
    pool_frames: float | None = None,
    seeds: Seeds | None = None,
) -> keras.KerasTensor:
    """z-scores of shape `(batch, cepstra * channels * frames, 13)`: 240 rows at the paper's sizes."""
    settings = {"sfreq": sfreq, "band": band, "frame": frame, "frequency_scale": frequency_scale}
    stack = StackedCepstra(cepstra, settings, name="cepstra")
    require_length(model, signal, stack.cepstra[0].shortest, sfreq)

    # The band-pass also does the work of the paper's 0.16 Hz high-pass.
    x = BandPass(sfreq, band, name="band")(RemoveMean(name="centre")(signal))
    if n_selected is not None and checks.positive_int("n_selected", n_selected) < x.shape[1]:
        x = ICASelection(n_selected, name="ica")(x)
    x = Standardize(shared_axes=[2], name="standardize")(stack(x))
    if pool_frames is not None:
        x = PoolFrames(pool_frames, seeds.next() if seeds else None, name="pool_frames")(x)
    x = normalized(x, axes=(1, 2, 3))
    return keras.layers.Reshape((-1, x.shape[-1]), dtype=full_precision())(x)
