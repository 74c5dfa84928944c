"""The figures of Chen and colleagues' paper on cascades. Its tables print fractions; these are percent."""

import pandas as pd

#: The paper's name for each catalogue model, and how that model lays out the electrodes.
MODELS = {
    "cnn2d_v2": ("2D-CNN-V2", "chain"),
    "bilstm": ("BiLSTM(64)", "chain"),
    "casc_cnn_cnn": ("Casc-CNN-CNN", "mesh"),
    "casc_cnn_lstm": ("Casc-CNN-LSTM", "mesh"),
}


def by_model(rows: dict[tuple[str, str], list[float]], columns: list[str]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(rows, names=["Model", "Input"])
    return pd.DataFrame(list(rows.values()), index, columns)


def formats(rows: dict[tuple[str, str], list[str]]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples(rows, names=["Layout", "Features"])
    return pd.DataFrame(list(rows.values()), index, ["Window", "Data", "Labels"])


TABLE_1 = formats(
    {
        ("1D chain", "RAW/NORM"): ["1 s", "2400 x 128 x 32 x 1", "2400 x 1"],
        ("1D chain", "PSD"): ["1 s", "2400 x 64 x 32 x 1", "2400 x 1"],
        ("2D mesh", "RAW/NORM"): ["1 s", "2400 x 128 x 9 x 9", "2400 x 1"],
        ("2D mesh", "PSD"): ["1 s", "2400 x 64 x 9 x 9", "2400 x 1"],
    }
)
TABLE_2 = by_model(
    {
        ("Alhagry: LSTM", "RAW chain"): [85.45],
        ("Chen: bagged trees", "PSD chain"): [86.31],
        ("Salama: 3D-CNN", "RAW chain"): [87.44],
        ("Chen: 2D-CNN", "NORM+PSD chain"): [88.53],
        ("2D-CNN-V2", "PSD chain"): [90.16],
        ("BiLSTM(64)", "PSD chain"): [89.81],
        ("Casc-CNN-CNN", "PSD mesh"): [92.37],
        ("Casc-CNN-LSTM", "PSD mesh"): [93.15],
    },
    ["Valence"],
)
TABLE_3 = by_model(
    {
        ("2D-CNN-V2", "NORM chain"): [55.2],
        ("BiLSTM(64)", "NORM chain"): [50.7],
        ("Casc-CNN-CNN", "NORM mesh"): [62.39],
        ("Casc-CNN-LSTM", "NORM mesh"): [55.21],
    },
    ["Valence"],
)
TABLE_4 = by_model(
    {
        ("2D-CNN-V2", "NORM chain"): [53.95],
        ("BiLSTM(64)", "NORM chain"): [49.57],
        ("Casc-CNN-CNN", "NORM mesh"): [57.64],
        ("Casc-CNN-LSTM", "NORM mesh"): [56.63],
        ("2D-CNN-V2", "PSD chain"): [88.51],
        ("BiLSTM(64)", "PSD chain"): [88.89],
        ("Casc-CNN-CNN", "PSD mesh"): [91.02],
        ("Casc-CNN-LSTM", "PSD mesh"): [92.84],
    },
    ["Arousal"],
)
# Our copy lacks the bars of Figures 4 and 6. Only the means are beyond doubt.
BY_SUBJECT = pd.DataFrame({"Mean": [92.37, 93.15]}, ["Casc-CNN-CNN", "Casc-CNN-LSTM"])

NOTES = {
    1: [
        "Data is windows x points (samples or frequencies) x the layout: channels x 1, or the mesh's two sides.",
        "The column headings are ours, since the paper's are illegible in our copy.",
    ],
    2: [
        "The first four rows are other papers' results, as this one quotes them.",
        "In our copy, the text puts Casc-CNN-CNN 4.93 points above the 3D-CNN, as the table does, and later 4.63.",
    ],
    3: [
        "The English caption names NORM alone. The Chinese one, barely legible in our copy, also names PSD, "
        "for which the text uses the figures of Table 2."
    ],
    4: [],
}
