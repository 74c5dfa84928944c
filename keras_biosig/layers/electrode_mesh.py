"""Channels laid out as they sit on the scalp."""

import warnings
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from keras import ops

from keras_biosig._base import checks
from keras_biosig.dsp.montages import MESH_SIZE, mesh_cells
from keras_biosig.layers.base import FixedLayer, register, with_last_axes


@register
class ElectrodeMesh(FixedLayer):
    """Puts each channel into its cell of a 9 x 9 mesh, by its 10-20 or 10-10 name. Empty cells are zero.

    Two electrodes never share a cell. One with an unknown name, or whose cell is taken, is left out with a
    warning.

    Args:
        channel_names: One name for each channel. Letter case, an `EEG` prefix and the old names T3 to T6 are
            understood.
        normalize: Whether to z-score each mesh over its occupied cells, which erases differences of amplitude.

    Attributes:
        cells: Each placed channel's `(row, column)`, by name. Row 0 is frontal and column 0 is left.

    Shape: `(..., channels, steps)` to `(..., steps, 9, 9)`.

    References:
        - Chen and colleagues (2021). Journal of Software. <https://doi.org/10.13328/j.cnki.jos.006123>

    Examples:
        >>> import numpy as np, keras_biosig as kb
        >>> layer = kb.layers.ElectrodeMesh(["Fp1", "Cz", "T4"])
        >>> tuple(layer(np.ones((8, 3, 64))).shape), layer.cells
        ((8, 64, 9, 9), {'Fp1': (0, 3), 'Cz': (4, 4), 'T4': (4, 8)})
    """

    def __init__(self, channel_names: Iterable[str], normalize: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if channel_names is None:
            raise ValueError(
                "`channel_names` must name the electrodes, such as ['Fp1', 'Cz']. Received: None"
            )
        names = [channel_names] if isinstance(channel_names, str) else list(channel_names)
        self.channel_names = checks.channel_list(names, len(names)) or []
        self.normalize = bool(normalize)
        left_out = [name for name in self.channel_names if name not in self.cells]
        if not self.cells:
            raise ValueError(
                f"A mesh needs 10-20 or 10-10 names, such as Fp1 or Cz. Received: {', '.join(left_out)}"
            )
        if left_out:
            warnings.warn(
                f"The 9 x 9 mesh has no free cell for {', '.join(left_out)}, and leaves them out.",
                stacklevel=2,
            )

    @property
    def cells(self) -> dict[str, tuple[int, int]]:
        pairs = zip(self.channel_names, mesh_cells(self.channel_names), strict=True)
        return {name: cell for name, cell in pairs if cell is not None}

    def build(self, input_shape: tuple) -> None:
        if len(input_shape) < 2 or input_shape[-2] != len(self.channel_names):
            raise ValueError(
                f"The mesh takes (..., {len(self.channel_names)} channels, steps). Received: {tuple(input_shape)}"
            )
        self._placement = np.zeros((len(self.channel_names), MESH_SIZE**2), dtype="float32")
        for name, (row, column) in self.cells.items():
            self._placement[self.channel_names.index(name), row * MESH_SIZE + column] = 1

    def call(self, inputs: Any) -> Any:
        steps = ops.swapaxes(inputs, -1, -2)
        meshes = ops.matmul(ops.reshape(steps, (-1, len(self._placement))), self._placement)
        if self.normalize:
            occupied, count = self._placement.sum(axis=0), float(self._placement.sum())
            meshes = (meshes - ops.sum(meshes, axis=1, keepdims=True) / count) * occupied
            meshes = meshes * ops.rsqrt(ops.sum(ops.square(meshes), axis=1, keepdims=True) / count + 1e-12)
        return with_last_axes(meshes, steps, MESH_SIZE, MESH_SIZE)

    def compute_output_shape(self, input_shape: tuple) -> tuple:
        return (*input_shape[:-2], input_shape[-1], MESH_SIZE, MESH_SIZE)

    @classmethod
    def from_config(cls, config: dict[str, Any]) -> Self:
        # Whoever built the model has been told.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The 9 x 9 mesh")
            return super().from_config(config)
