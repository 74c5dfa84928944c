"""Model builders: raw windows `(batch, channels, samples)` in, class probabilities out."""

from keras_biosig.models._candidates import FEW_FEATURES, Candidate, Signals  # noqa: F401  # For `auto`.
from keras_biosig.models._regression_head import before_softmax, means_and_scales, with_regression_head  # noqa: F401
from keras_biosig.models.catalogue import *  # noqa: F403  # The builders, which are listed there alone.
from keras_biosig.models.catalogue import BUILDERS, build, names
from keras_biosig.models.dcgan import DCGAN
from keras_biosig.models.dcgan_discriminator import DCGANDiscriminator
from keras_biosig.models.dcgan_generator import DCGANGenerator
from keras_biosig.models.transfer import feature_extractor

__all__ = [
    "DCGAN",
    "DCGANDiscriminator",
    "DCGANGenerator",
    "build",
    "feature_extractor",
    "names",
    "with_regression_head",
]
__all__ += [builder.__name__ for builder in BUILDERS.values()]
