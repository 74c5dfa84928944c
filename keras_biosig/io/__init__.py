"""Reading your own files: what devices, spreadsheets and scripts write."""

from keras_biosig.io.recording import read_recording
from keras_biosig.io.trials import read_trials

__all__ = ["read_recording", "read_trials"]
