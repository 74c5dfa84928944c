"""The input and the checks that builders share."""

from collections.abc import Iterable

import keras

from keras_biosig._base import checks
from keras_biosig.layers.base import full_precision


def signal_input(
    n_channels: int, n_samples: int, n_classes: int, sfreq: float, channel_names: Iterable[str] | None
) -> keras.KerasTensor:
    """Checks the arguments common to all builders, and returns the model's input."""
    shape = (checks.positive_int("n_channels", n_channels), checks.positive_int("n_samples", n_samples))
    checks.positive_int("n_classes", n_classes, minimum=2)
    checks.positive_float("sfreq", sfreq)
    checks.channel_list(channel_names, shape[0])
    return keras.Input(shape, name="signal")


def require_length(model: str, signal: keras.KerasTensor, shortest: int, sfreq: float) -> None:
    _, n_channels, n_samples = signal.shape
    if n_samples < shortest:
        swapped = " If samples and channels are swapped, transpose with X.transpose(0, 2, 1)."
        raise ValueError(
            f"{model} needs windows of at least {shortest} samples ({shortest / sfreq:.3g} s at {sfreq:g} Hz). "
            f"Received: {n_samples}.{swapped if n_channels > n_samples else ''}"
        )


def samples(name: str, given: int | None, seconds: float, sfreq: float, minimum: int = 1) -> int:
    """A size that the user gave, or else the one that lasts as long as the paper's."""
    return (
        max(minimum, round(seconds * sfreq)) if given is None else checks.positive_int(name, given, minimum)
    )


def scaled(size: int, width: float) -> int:
    return max(min(size, 4), round(size * checks.positive_float("width", width)))


def normalized(x: keras.KerasTensor, axes: tuple[int, ...]) -> keras.KerasTensor:
    """Batch z-scores with statistics for each position along `axes`.

    They give a plain `fit` on microvolts what `Decoder` stores in the fitted layers before them.
    """
    dtype = full_precision()
    norm = keras.layers.BatchNormalization(
        axes[0] if len(axes) == 1 else -1, 0.9, center=False, scale=False, dtype=dtype, name="normalize"
    )
    if len(axes) == 1:
        return norm(x)
    flat = keras.layers.Reshape((-1,) if axes else (-1, 1), dtype=dtype)(x)
    return keras.layers.Reshape(x.shape[1:], dtype=dtype)(norm(flat))
