"""Reading EDF and GDF files through MNE, with errors that name the file."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from keras_biosig.datasets._search import DataFile

if TYPE_CHECKING:
    import mne


def read_raw(file: DataFile) -> mne.io.BaseRaw:
    import mne  # Slow to import, and the simulators do without it.

    with file.on_disk() as path:
        kind = path.suffix[1:].upper()
        try:
            raw = mne.io.read_raw(path, preload=True, verbose="error")
            stated = _stated_seconds(path) if kind == "EDF" else 0.0
        except (MemoryError, PermissionError):
            raise
        except Exception as error:  # MNE's parser raises a different kind for each place of damage.
            raise ValueError(f"{file} is damaged or is not in {kind} format: {error}") from error
    # MNE reads what there is of a short EDF file, which would lose trials unnoticed.
    seconds = raw.n_times / raw.info["sfreq"]
    if seconds < stated - 1e-6:
        raise ValueError(f"{file} is cut short: it holds {seconds:g} of {stated:g} s. Download it again.")
    return raw


def _stated_seconds(path: Path) -> float:
    with path.open("rb") as file:
        header = file.read(256)
    return int(header[236:244]) * float(header[244:252])
