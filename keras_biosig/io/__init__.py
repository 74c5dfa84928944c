"""Reading your own files: what devices, spreadsheets and scripts write."""

from keras_biosig.io.recording import read_recording

__all__ = ["read_recording"]
