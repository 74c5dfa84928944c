"""Rest against mental arithmetic, subjects 0-17, 4 s windows: six folds of subjects, and six of shuffled windows."""

import sys

import keras_biosig as kb

# SincNet-R reads 100 samples at a time, as in its paper, and averages over the five slices of a window.
SLICES = kb.augment.WindowSlicing(length=0.8, overlap=0)
SMALL = {"filters": 24, "width": 0.125, "n_crops": 11}
ESTIMATORS = {
    "band_power_lda": kb.evaluation.BandPowerLDA(),
    "casc_cnn_lstm": kb.Decoder(
        "casc_cnn_lstm", {"width": 0.125}, epochs=15, learning_rate=1e-3, batch_size=32
    ),
    "sincnet_r": kb.Decoder("sincnet_r", SMALL, epochs=20, augment=SLICES),
    "sincnet_r_per_channel": kb.Decoder(
        "sincnet_r", SMALL | {"layout": "per_channel"}, epochs=20, augment=SLICES
    ),
}

if __name__ == "__main__":
    # The recordings hold next to nothing above 45 Hz.
    windows = kb.datasets.load_mental_arithmetic(subjects=range(18)).resample(125).windows(4)
    for name in sys.argv[1:] or ESTIMATORS:
        both = kb.evaluate_both(ESTIMATORS[name], windows, split="subject", n_splits=6, n_jobs=-1)
        print(f"{name}\n{both.table.round(3).to_string()}\n", flush=True)
