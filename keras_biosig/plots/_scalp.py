"""A map of the scalp that is coloured only near its electrodes."""

from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes

from keras_biosig.dsp.montages import HEAD_CENTRE

#: In metres on the map. The larger reach just closes the gaps of a 10-20 cap.
_HEAD_RADIUS, _REACH, _SPARSE_REACH = 0.095, 0.033, 0.022
_MOST_SPARSE = 8


def scalp_map(ax: Axes, values: np.ndarray, info: mne.Info, **style: Any) -> Any:
    """Returns the image. `style` holds further arguments of `mne.viz.plot_topomap`."""
    x, y, z = (np.array([channel["loc"][:3] for channel in info["chs"]]) - HEAD_CENTRE).T
    # The ring through Fpz, T7 and Oz lies a little below the equator, and is drawn just inside the outline.
    radius, azimuth = 0.85 * _HEAD_RADIUS * np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    places = np.c_[radius * np.cos(azimuth), radius * np.sin(azimuth)]
    image, _ = mne.viz.plot_topomap(
        values, places, axes=ax, sphere=_HEAD_RADIUS, res=96, contours=0, show=False, **style
    )
    colours, (left, right, bottom, top) = image.get_array(), image.get_extent()
    xs, ys = np.meshgrid(np.linspace(left, right, colours.shape[1]), np.linspace(bottom, top, len(colours)))
    distances, reach = np.hypot(xs[..., None] - places[:, 0], ys[..., None] - places[:, 1]), _REACH
    if len(values) <= _MOST_SPARSE:  # Too few to tell what lies between them.
        colours, reach = values[distances.argmin(axis=-1)], _SPARSE_REACH
    image.set_data(np.ma.masked_where(distances.min(axis=-1) > reach, colours))
    return image
