"""The cells that electrodes take in the mesh."""

import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from keras_biosig._base import checks
from keras_biosig.dsp.montages import MESH_SIZE, mesh_cells
from keras_biosig.plots._figure import axes_or_new, figure_of, layers_of, set_title


def mesh(source: Any, values: ArrayLike | None = None, ax: Axes | None = None) -> Figure:
    """Draws the 9 x 9 mesh with the nose at the top. Channels without a cell are named under it.

    Args:
        source: Channel names, an `ElectrodeMesh`, or a model or fitted `Decoder` that holds one.
        values: One number for each channel, in their order, to colour the cells by. NaN leaves a cell blank.
        ax: Where to draw. By default, a new figure.

    Examples:
        >>> import keras_biosig as kb
        >>> figure = kb.plots.mesh(["Fp1", "Fp2", "C3", "Cz", "C4"], values=[1, 2, 5, 3, 4])
    """
    names = _names(source)
    placed = {index: cell for index, cell in enumerate(mesh_cells(names)) if cell is not None}
    if not placed:
        raise ValueError(f"`source` needs 10-20 or 10-10 names, such as Fp1 or Cz. Received: {names}")
    shades = np.full(len(names), 0.25) if values is None else _per_channel(values, len(names))
    grid = np.full((MESH_SIZE, MESH_SIZE), np.nan)
    for index, cell in placed.items():
        grid[cell] = shades[index]

    ax = axes_or_new(ax, (6, 5.5))
    if values is None:
        image = ax.imshow(grid, cmap="Blues", vmin=0, vmax=1)
    else:
        image = ax.imshow(grid, cmap="viridis")
        ax.figure.colorbar(image, ax=ax, shrink=0.8)
    for index, (row, column) in placed.items():
        *colour, opacity = image.to_rgba(np.ma.masked_invalid([shades[index]]))[0]
        ink = "white" if opacity and np.dot(colour, [0.3, 0.6, 0.1]) < 0.5 else "black"
        label = textwrap.fill(names[index], 6)
        ax.text(column, row, label, ha="center", va="center", color=ink, fontsize=8, parse_math=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks(range(MESH_SIZE))
        axis.set_ticks(np.arange(MESH_SIZE - 1) + 0.5, minor=True)
    ax.grid(which="minor", color="0.8")
    ax.tick_params(which="both", length=0)
    ax.set_ylabel("Row (front to back)")
    lines = ["Column (left to right)"]
    if left_out := [name for index, name in enumerate(names) if index not in placed]:
        lines.append(textwrap.fill(f"Left out, for lack of a free cell: {', '.join(left_out)}", 60))
    ax.set_xlabel("\n".join(lines), parse_math=False)
    set_title(ax, [f"Electrode mesh: {len(placed)} of {len(names)} channels"])
    return figure_of(ax)


def _names(source: Any) -> list[str]:
    if isinstance(source, Iterable):
        names = [source] if isinstance(source, str) else list(source)
        return checks.channel_list(names, len(names)) or []
    from keras_biosig.layers import ElectrodeMesh

    found = [layer for layer in layers_of(source) if isinstance(layer, ElectrodeMesh)]
    if len(found) != 1:
        raise ValueError(
            f"`source` must be channel names or hold one ElectrodeMesh, as 'casc_cnn_lstm' does. It holds {len(found)}."
        )
    return list(found[0].channel_names)


def _per_channel(values: ArrayLike, n_channels: int) -> np.ndarray:
    array = np.asarray(values)
    if array.shape != (n_channels,) or array.dtype.kind not in "biuf":
        raise ValueError(
            f"`values` must be one number for each of the {n_channels} channels. "
            f"Received shape {array.shape} of {array.dtype}."
        )
    return array.astype(float)
