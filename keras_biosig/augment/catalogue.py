"""Augmentations by name."""

from typing import Any

from keras_biosig import _checks
from keras_biosig.augment.base import Augmentation
from keras_biosig.augment.emd_noise import EMDNoise
from keras_biosig.augment.examples import Examples
from keras_biosig.augment.white_noise import WhiteNoise

BY_NAME: dict[str, type[Augmentation]] = {"emd": EMDNoise, "white_noise": WhiteNoise}


def names() -> list[str]:
    """The names that `augment=` accepts."""
    return list(BY_NAME)


def resolve(augment: Any) -> list[Augmentation]:
    if augment is None:
        return []
    items = augment if isinstance(augment, list | tuple) else [augment]
    return [
        item if isinstance(item, Augmentation) else BY_NAME[_checks.one_of("augment", item, BY_NAME)]()
        for item in items
    ]


def apply(augment: Any, examples: Examples, sfreq: float) -> Examples:
    for augmentation in resolve(augment):
        examples = augmentation.extend(examples, sfreq)
    return examples
