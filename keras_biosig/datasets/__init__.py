"""Public data sets and simulated signals, as `Trials`.

A loader's `path` may be the zip as downloaded, the unpacked folder or a parent of either. Hidden files and
`__MACOSX` are ignored, and a zip is never unpacked beside itself. `subjects=None` loads the subjects of the first
place that has any. The open EEG sets are large, so with nothing on disk their loaders download only the subjects
that you name.

PhysioNet's motor-imagery files and the labels of BCI IV 2a are kept only if their SHA-256 matches. Other
downloads are kept only if they can be read to the end.

A download is tried up to five times, with pauses of 1, 2, 4 and 8 s, if the connection drops or times out, or if
the server is busy (status 408, 425, 429, 500, 502, 503 or 504). A server can ask for a longer pause with
`Retry-After`, of up to two minutes. Other faults fail at once, and the error gives the URL and where to save the
file.

Trials that are cut at cues are each their own source, unless they are so long that they overlap. Those share the
source of the first.
"""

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
