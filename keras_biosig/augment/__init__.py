"""Training-set augmentations, for `Decoder(augment=...)` and `Trials.to_tf_dataset(augment=...)`."""

from keras_biosig.augment.catalogue import names
from keras_biosig.augment.emd_noise import EMDNoise
from keras_biosig.augment.white_noise import WhiteNoise

__all__ = ["EMDNoise", "WhiteNoise", "names"]
