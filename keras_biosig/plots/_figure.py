"""What the plots share: axes, titles that keep users' text as text, and finding the layers to show."""

import textwrap
from collections.abc import Iterator
from typing import Any, cast

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is None:
        return plt.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"`ax` must be one Matplotlib Axes, or None. Received: {type(ax).__name__}")
    return ax


def figure_of(ax: Axes) -> Figure:
    # A subfigure's `figure` is the whole figure, and a whole figure's is itself.
    return cast(Figure, ax.figure.figure)


def set_title(ax: Axes, lines: list[str]) -> None:
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    width = max(30, int(13 * inches))
    ax.set_title("\n".join(textwrap.fill(line, width) for line in lines), fontsize=10, parse_math=False)


def report_lines(report: Any) -> list[str]:
    """A score with its data, split and chance level."""
    main = f"R² {report.r2:.3f}" if hasattr(report, "r2") else f"accuracy {report.accuracy:.3f}"
    score = f"{'LEAKY ' * report.leaky}{main}, chance {report.chance:.3f}"
    return [f"{report.data_name}: {score}", report.protocol]


def layers_of(source: Any) -> list[Any]:
    """All layers of a fitted decoder, a model or a layer, from input to output."""
    # Imported here, since the other plots need no TensorFlow.
    import keras

    from keras_biosig.decoder import Decoder, Regressor

    if isinstance(source, Decoder | Regressor):
        if not hasattr(source, "model_"):
            raise ValueError("`source` is a Decoder that is not fitted yet. Call `fit` first.")
        source = source.model_
    if not isinstance(source, keras.Layer):
        raise ValueError(
            f"`source` must be a fitted Decoder, a Keras model or a layer. Received: {type(source).__name__}"
        )
    return list(dict.fromkeys(_walk(source)))


def _walk(layer: Any) -> Iterator[Any]:
    yield layer
    for inner in getattr(layer, "layers", ()):
        yield from _walk(inner)
    if getattr(layer, "sinc_conv", None) is not None:
        yield layer.sinc_conv
