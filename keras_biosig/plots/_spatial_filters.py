"""Scalp maps of learned electrode weights."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from keras_biosig._base import checks
from keras_biosig.dsp.montages import scalp_positions
from keras_biosig.plots._figure import layers_of
from keras_biosig.plots._scalp import scalp_map

_COLUMNS = 8


def spatial_filters(
    source: Any, channel_names: Iterable[str] | None = None, *, filters: Sequence[int] | None = None
) -> Figure:
    """Draws the spatial filters of a `TemporalSpatialConv` on the scalp, each scaled to its largest weight.

    A Euclidean alignment before the layer is included, so the weights are those of the electrodes. A weight
    can be large because it cancels noise: the maps do not locate sources, and their sign is arbitrary.

    The alignment is that of the decoder's last `calibrate`, or else that of all its training trials together. The
    older names T3, T4, T5 and T6 are understood.

    Args:
        source: A fitted `Decoder`, a model or a layer.
        channel_names: The 10-05 name of each channel. A decoder knows its own. Channels without a standard
            position are left out, and named under the maps.
        filters: The numbers of the temporal filters whose maps to draw. By default, all.

    Examples:
        >>> import keras_biosig as kb
        >>> model = kb.models.EEGNet(n_channels=5, n_samples=128, n_classes=2, sfreq=128)
        >>> figure = kb.plots.spatial_filters(model, ["Fz", "C3", "Cz", "C4", "Pz"], filters=[0])
    """
    weights, titles = _electrode_weights(source)
    if channel_names is None and hasattr(source, "model_"):
        channel_names = source.input_.channel_names
    names = checks.channel_list(channel_names, len(weights))
    if names is None:
        raise ValueError("`source` does not know its electrodes: pass `channel_names`.")
    chosen = list(range(len(titles))) if filters is None else np.ravel(filters).tolist()
    if not chosen or not all(isinstance(number, int) and 0 <= number < len(titles) for number in chosen):
        raise ValueError(f"`filters` must hold numbers from 0 to {len(titles) - 1}. Received: {filters!r}")
    info, placed = scalp_positions(names)

    maps = [(number, values) for number in chosen for values in weights[placed, number].T]
    n_columns, n_rows = min(len(maps), _COLUMNS), math.ceil(len(maps) / _COLUMNS)
    figure = plt.figure(figsize=(1.4 * n_columns + 1, 1.5 * n_rows + 0.5), layout="constrained")
    for index, (number, values) in enumerate(maps):
        ax = figure.add_subplot(n_rows, n_columns, index + 1)
        scaled = values / (np.abs(values).max() or 1)
        image = scalp_map(ax, scaled, info, cmap="RdBu_r", vlim=(-1, 1))
        ax.set_title(titles[number], fontsize=9)
    figure.colorbar(image, ax=figure.axes, label="Relative weight", shrink=min(1, 2 / n_rows))
    if left_out := [name for index, name in enumerate(names) if index not in placed]:
        note = f"Not shown, for lack of a position: {', '.join(left_out)}"
        figure.supxlabel(textwrap.fill(note, 18 * n_columns + 12), fontsize=9, parse_math=False)
    return figure


def _electrode_weights(source: Any) -> tuple[np.ndarray, list[str]]:
    """`(channels, filters, depth)` weights, and a title for each temporal filter."""
    from keras_biosig.layers import EuclideanAlignment, TemporalSpatialConv

    layers = layers_of(source)
    found = [layer for layer in layers if isinstance(layer, TemporalSpatialConv) and layer.built]
    if len(found) != 1:
        raise ValueError(
            "`source` must hold one built TemporalSpatialConv, as 'fb_sinc_shallownet' and 'eegnet' do. "
            f"It holds {len(found)}."
        )
    layer = found[0]
    weights = np.asarray(layer.spatial_kernel)
    for earlier in reversed(layers[: layers.index(layer)]):
        if isinstance(earlier, EuclideanAlignment):
            weights = np.einsum("ac,afd->cfd", np.asarray(earlier.whitener), weights)
    if layer.sinc_conv is None:
        return weights, [f"Filter {number}" for number in range(layer.filters)]
    cutoffs = enumerate(layer.sinc_conv.cutoffs)
    return weights, [f"{number}: {low:.1f}-{high:.1f} Hz" for number, (low, high) in cutoffs]
