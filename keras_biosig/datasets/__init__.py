"""Public data sets and simulated signals, as `Trials`."""

from keras_biosig.datasets.bci_iv_2a import load_bci_iv_2a
from keras_biosig.datasets.deap import load_deap
from keras_biosig.datasets.demo_emg import load_demo_emg
from keras_biosig.datasets.mental_arithmetic import load_mental_arithmetic
from keras_biosig.datasets.physionet_mi import load_physionet_mi
from keras_biosig.datasets.sam40 import load_sam40
from keras_biosig.datasets.seed import load_seed
from keras_biosig.datasets.simulated import simulate_eeg, simulate_emg
from keras_biosig.datasets.simulated_files import write_simulated
from keras_biosig.datasets.uci_semg import load_uci_semg

__all__ = [
    "load_bci_iv_2a",
    "load_deap",
    "load_demo_emg",
    "load_mental_arithmetic",
    "load_physionet_mi",
    "load_sam40",
    "load_seed",
    "load_uci_semg",
    "simulate_eeg",
    "simulate_emg",
    "write_simulated",
]
