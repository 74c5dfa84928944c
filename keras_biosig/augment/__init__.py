"""Training-set augmentations, for `Decoder(augment=...)` and `Trials.to_tf_dataset(augment=...)`."""

from keras_biosig.augment.catalogue import names
from keras_biosig.augment.emd_noise import EMDNoise
from keras_biosig.augment.white_noise import WhiteNoise
from keras_biosig.augment.window_slicing import WindowSlicing

__all__ = ["EMDNoise", "WhiteNoise", "WindowSlicing", "names"]
