"""Electrode names, and their cells in a 9 x 9 map of the scalp with the nose at the top."""

import re
from collections.abc import Sequence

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
OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}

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
