"""Electrode names, their places on the scalp, and their cells in a 9 x 9 map with the nose at the top."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from keras_biosig._base import checks

#: In metres, in MNE's coordinates of the head.
HEAD_CENTRE = (0.0, 0.015, 0.04)
#: Neighbours in the 10-20 system lie up to about 8 cm apart.
_NEAR = 0.085
MESH_SIZE = 9
_GRID = """
.    .    .    Fp1  Fpz  Fp2  .    .    .
.    .    .    AF3  .    AF4  .    .    .
F7   F5   F3   F1   Fz   F2   F4   F6   F8
FT7  FC5  FC3  FC1  FCz  FC2  FC4  FC6  FT8
T7   C5   C3   C1   Cz   C2   C4   C6   T8
TP7  CP5  CP3  CP1  CPz  CP2  CP4  CP6  TP8
P7   P5   P3   P1   Pz   P2   P4   P6   P8
.    PO7  PO5  PO3  POz  PO4  PO6  PO8  .
.    .    CB1  O1   Oz   O2   CB2  .    .
"""
_CELLS = {name: divmod(index, MESH_SIZE) for index, name in enumerate(_GRID.split()) if name != "."}
# The rest of the 10-10 system. These take a cell only if no electrode of the grid needs it.
_SPARE_CELLS = {
    "AF7": (1, 1), "AF5": (1, 2), "AF1": (1, 3), "AFz": (1, 4), "AF2": (1, 5), "AF6": (1, 6), "AF8": (1, 7),
    "AF9": (1, 0), "AF10": (1, 8), "F9": (2, 0), "F10": (2, 8), "FT9": (3, 0), "FT10": (3, 8),
    "T9": (4, 0), "T10": (4, 8), "TP9": (5, 0), "TP10": (5, 8), "P9": (6, 0), "P10": (6, 8),
    "PO9": (7, 0), "PO1": (7, 3), "PO2": (7, 5), "PO10": (7, 8),
    "O9": (8, 2), "I1": (8, 2), "Iz": (8, 4), "O10": (8, 6), "I2": (8, 6),
}  # fmt: skip
OLD_NAMES = {old: checks.channel_key(old).upper() for old in ("T3", "T4", "T5", "T6")}

SEED_CHANNELS = tuple(_CELLS)
DEAP_CHANNELS = (
    "Fp1", "AF3", "F3", "F7", "FC5", "FC1", "C3", "T7", "CP5", "CP1", "P3", "P7", "PO3", "O1", "Oz", "Pz",
    "Fp2", "AF4", "Fz", "F4", "F8", "FC6", "FC2", "Cz", "C4", "T8", "CP6", "CP2", "P4", "P8", "PO4", "O2",
)  # fmt: skip


def mesh_cells(channel_names: Sequence[str]) -> list[tuple[int, int] | None]:
    """Each channel's `(row, column)`, or None if its name is unknown or its cell is taken."""
    keys = [site_key(name) for name in channel_names]
    cells: list[tuple[int, int] | None] = [None] * len(keys)
    for table in (_CELLS, _SPARE_CELLS):
        by_key = {name.upper(): cell for name, cell in table.items()}
        for index, key in enumerate(keys):
            if key in by_key and by_key[key] not in cells:
                cells[index] = by_key[key]
    return cells


def site_key(name: str) -> str:
    """The modern name in capitals, from the ways that files write it: `c3..`, `EEG C3`, `C3-REF`, `T3`."""
    key = re.sub(r"^EEG[ ._-]*|-(REF|LE|AVG|[AM][12])$", "", name.upper().strip(" ."))
    return OLD_NAMES.get(key, key)


def standard_montage() -> Any:
    import mne  # Slow to import.

    # Newer versions of MNE warn about the montage's former name.
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage("colin27_1005" if renamed else "standard_1005")


def scalp_positions(names: Sequence[str]) -> tuple[Any, list[int]]:
    """MNE's `Info` of the electrodes that have a standard position, and their indices among `names`."""
    import mne

    montage = standard_montage()
    known = {name.upper(): name for name in montage.ch_names}
    placed: dict[str, int] = {}
    for index, name in enumerate(names):
        site = known.get(site_key(name))
        if site in placed:
            raise ValueError(f"The channels {names[placed[site]]!r} and {name!r} are both at {site}.")
        if site is not None:
            placed[site] = index
    if len(placed) < 2:
        unknown = [name for index, name in enumerate(names) if index not in placed.values()]
        raise ValueError(
            f"This needs two or more channels with 10-05 names, such as C3. These names are not recognised: {unknown}"
        )
    info = mne.create_info(list(placed), 1.0, "eeg")
    info.set_montage(montage)
    return info, list(placed.values())


def interpolation_matrix(available: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """The `(wanted, available)` weights that copy the channels which are there, and estimate the others."""
    import mne

    if not wanted or not all(isinstance(name, str) for name in wanted):
        raise ValueError(f"`channel_names` must be one or more names. Received: {wanted!r}")
    sites = list(map(site_key, available))
    missing = [name for name in wanted if site_key(name) not in sites]
    weights = np.eye(len(available) + len(missing), len(available))
    if missing:
        info, placed = scalp_positions([*available, *missing])
        if unknown := [name for row, name in enumerate(missing, len(available)) if row not in placed]:
            raise ValueError(f"The channel(s) {', '.join(unknown)} are missing, and have no 10-05 position.")
        if (count := len(placed) - len(missing)) < 3:
            raise ValueError(
                f"Estimating {', '.join(missing)} needs three electrodes with 10-05 names. Found {count}."
            )
        info["bads"] = info.ch_names[count:]
        # The splines are linear, so their answer to each electrode alone gives its weights.
        alone = mne.EvokedArray(weights[placed], info, verbose="error")
        weights[placed] = alone.interpolate_bads(origin=HEAD_CENTRE, verbose="error").data
        places = np.array([channel["loc"][:3] for channel in info["chs"]])
        distances = np.linalg.norm(places[count:, None] - places[:count], axis=-1).min(axis=1)
        if far := [name for name, distance in zip(missing, distances, strict=True) if distance > _NEAR]:
            warnings.warn(
                f"No electrode lies within {100 * _NEAR:g} cm of {', '.join(far)}, so the estimate is poor.",
                stacklevel=3,
            )
    names = [*available, *missing]
    sites = list(map(site_key, names))
    return weights[[names.index(name) if name in names else sites.index(site_key(name)) for name in wanted]]
