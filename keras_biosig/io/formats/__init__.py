"""One reader for each file format, for users' recordings and for the public data sets."""

from keras_biosig.io._file_kinds import misnaming, naming_damage, suffix_of  # noqa: F401  # Released here.
