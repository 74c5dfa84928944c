"""The figures of Zeng and colleagues, as printed."""

import pandas as pd

NETWORKS = {"SincNet-R": "sincnet_r", "SincNet": "sincnet", "CNN": "cnn1d", "LSTM": "lstm"}
MODELS = pd.Index([*NETWORKS, "SVM"], name="Model")
TABLE_1 = pd.DataFrame({"Accuracy": [94.503, 80.248, 82.915, 83.926, 51.529]}, MODELS)
TABLE_2 = pd.DataFrame({"Variance": [0.282, 0.893, 0.877, 0.144, 1.123]}, MODELS)
