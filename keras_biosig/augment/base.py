"""What an augmentation is."""

import abc

from keras_biosig.augment.examples import Examples


class Augmentation(abc.ABC):
    """Turns a training set into a larger one. Subclasses are frozen dataclasses of their settings."""

    @abc.abstractmethod
    def extend(self, examples: Examples, sfreq: float) -> Examples:
        """Does the work needed once a fit, and returns examples that draw fresh noise at each fetch."""
