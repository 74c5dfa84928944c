"""The figures of Chen, Yi and Wang, as printed."""

import pandas as pd

_ROWS = [*(f"A{subject:02}" for subject in range(1, 10)), "Average", "Std"]
_PROPOSED = [0.844, 0.590, 0.889, 0.750, 0.667, 0.597, 0.872, 0.875, 0.868, 0.772, 0.117]

TABLE_1 = pd.DataFrame(
    {
        "Deep": [0.667, 0.34, 0.705, 0.253, 0.243, 0.257, 0.684, 0.649, 0.736, 0.504, 0.209],
        "Shallow": [0.806, 0.493, 0.847, 0.726, 0.583, 0.545, 0.795, 0.809, 0.792, 0.711, 0.126],
        "EEGNet": [0.771, 0.448, 0.816, 0.569, 0.625, 0.503, 0.663, 0.74, 0.767, 0.656, 0.122],
        "Sinc": [0.819, 0.497, 0.84, 0.74, 0.559, 0.538, 0.844, 0.847, 0.854, 0.726, 0.142],
        "Proposed": _PROPOSED,
    },
    _ROWS,
)
TABLE_2 = pd.DataFrame(
    {
        "Without DA": [0.861, 0.545, 0.878, 0.729, 0.660, 0.552, 0.868, 0.854, 0.872, 0.758, 0.132],
        "Without FB": [0.844, 0.576, 0.882, 0.729, 0.639, 0.535, 0.861, 0.844, 0.865, 0.753, 0.129],
        "Proposed": _PROPOSED,
    },
    _ROWS,
)
# The text gives no other figure of this plot.
FIGURE_2 = pd.DataFrame({"White noise": [0.758], "Proposed": [0.772]}, ["Average"])
