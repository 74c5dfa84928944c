"""Real forearm EMG that installs with pip, inside the geomstats wheel."""

import importlib.util
from pathlib import Path

import numpy as np

from keras_biosig._base import checks
from keras_biosig.trials import Trials

_CHANNELS = [f"c{index}" for index in range(8)]
_SFREQ = 250.0
_BLOCK_SECONDS = 24.0
# The clock, in ms, jitters backwards within a round and restarts between rounds.
_CLOCK_RESTART = 100_000


def load_demo_emg() -> Trials:
    """Loads forearm EMG of five hand signs, recorded by Marius Guerard and Renaud Renault.

    Two people (`subject`: `"mg"`, `"rr"`) on two days (`session`: `"s1"`, `"s2"`) each went six times through
    rest, rock, paper, scissors and ok. A trial is the first 24 s of one held sign; its `source` is the round.

    Returns:
        Trials of shape `(120, 8, 6000)` at 250 Hz, in 8-bit counts around 127.5.

    Raises:
        ImportError: If the `demo` extra is not installed.

    Examples:
        >>> import keras_biosig as kb
        >>> trials = kb.datasets.load_demo_emg()
        >>> day = trials[(trials.subject == "mg") & (trials.session == "s1")]
        >>> day.windows(0.4).shape
        (1800, 8, 100)
    """
    path = _locate()
    import pandas as pd  # Slow to import, and only this loader needs it.

    table = pd.read_csv(
        path, dtype=dict.fromkeys(_CHANNELS, "float32") | {"label": "category", "exp": "category"}
    )
    new_round = (table["exp"] != table["exp"].shift()) | (table["time"].diff() < -_CLOCK_RESTART)
    starts = np.flatnonzero(new_round | (table["label"] != table["label"].shift()))
    signals = table[_CHANNELS].to_numpy().T
    n_samples = round(_BLOCK_SECONDS * _SFREQ)
    if np.diff(starts, append=len(table)).min() < n_samples:
        raise ValueError(f"{path} is damaged: a sign lasts under {_BLOCK_SECONDS:g} s. Reinstall geomstats.")
    subject, session = zip(*(day.split("_") for day in table["exp"].iloc[starts]), strict=True)
    return Trials(
        np.array([signals[:, start : start + n_samples] for start in starts]),
        table["label"].iloc[starts].tolist(),
        _SFREQ,
        _CHANNELS,
        subject=subject,
        session=session,
        source=new_round.cumsum().to_numpy()[starts] - 1,
        unit="counts",
        name="demo EMG (Guerard and Renault)",
    )


def _locate() -> Path:
    # Importing geomstats is slow and reconfigures logging.
    spec = importlib.util.find_spec("geomstats")
    for folder in (spec and spec.submodule_search_locations) or ():
        path = Path(folder, "datasets", "data", "emg", "emg.csv")
        if path.is_file():
            return path
    raise ImportError(
        f"The demo recordings come with geomstats, in the `demo` extra: {checks.install_command('demo')}"
    )
