"""Public data sets and simulated signals, as `Trials`."""

from keras_biosig.datasets.demo_emg import load_demo_emg
from keras_biosig.datasets.simulated import simulate_emg

__all__ = ["load_demo_emg", "simulate_emg"]
