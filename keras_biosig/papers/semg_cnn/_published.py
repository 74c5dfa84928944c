"""The figures of Sikder, Arif and Nahid, as printed."""

import pandas as pd

GRASPS = {
    "cyl": "Cylindrical",
    "tip": "Tip",
    "lat": "Lateral",
    "hook": "Hook",
    "palm": "Palmar",
    "spher": "Spherical",
}
TABLE_1 = pd.DataFrame(
    {"Database 1": [150] * 6 + [900], "Database 2": [300] * 6 + [1800]}, [*GRASPS.values(), "Total"]
)
TABLE_2 = pd.DataFrame(
    {
        "Max": [100, 98.15, 100, 100, 100, 99.63],
        "Model": [98.15, 98.15, 96.3, 100, 100, 98.52],
        "Sapsanis 2013": [87.25, 88.05, 85.53, 90.42, 94.8, 89.21],
        "Ruangpaisarn 2015": [96.67, 98.89, 96.67, 98.89, 100, 98.22],
        "Iqbal 2017": [82.78, 87.67, 83.11, 90, 90, 86.71],
        "Nishad 2019": [98.33, 97.78, 99.44, 98.89, 98.33, 98.55],
    },
    ["female_1", "female_2", "female_3", "male_1", "male_2", "Average"],
)
FIGURE_5 = pd.DataFrame({"Max": [98.5, 90.56], "Model": [96.3, 88.89]}, ["Database 1", "Database 2"])
