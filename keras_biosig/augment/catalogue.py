"""Augmentations by name."""

from typing import Any

from keras_biosig._base import checks
from keras_biosig.augment.base import Augmentation
from keras_biosig.augment.emd_noise import EMDNoise
from keras_biosig.augment.examples import Examples
from keras_biosig.augment.white_noise import WhiteNoise
from keras_biosig.augment.window_slicing import WindowSlicing

BY_NAME: dict[str, type[Augmentation]] = {
    "emd": EMDNoise,
    "white_noise": WhiteNoise,
    "window_slicing": WindowSlicing,
}


def names() -> list[str]:
    """Returns the names that `augment=` accepts.

    Examples:
        >>> import keras_biosig as kb
        >>> kb.augment.names()
        ['emd', 'white_noise', 'window_slicing']
    """
    return list(BY_NAME)


def resolve(augment: Any) -> list[Augmentation]:
    if augment is None:
        return []
    items = augment if isinstance(augment, list | tuple) else [augment]
    return [
        item if isinstance(item, Augmentation) else BY_NAME[checks.one_of("augment", item, BY_NAME)]()
        for item in items
    ]


def slicing_in(steps: list[Augmentation]) -> list[WindowSlicing]:
    """The step, if any, that changes the trials' length, and so applies outside training too."""
    found = [step for step in steps if isinstance(step, WindowSlicing)]
    if len(found) > 1:
        raise ValueError("`augment` may slice windows only once.")
    return found


def apply(augment: Any, examples: Examples, sfreq: float) -> Examples:
    for augmentation in resolve(augment):
        examples = augmentation.extend(examples, sfreq)
    return examples
