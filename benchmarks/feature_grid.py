"""Every feature set by classifier on rest against mental arithmetic: 4 s windows, four folds, three protocols.

Usage: python benchmarks/feature_grid.py [number of subjects, 18 by default]
"""

import sys

import keras_biosig as kb

PROTOCOLS = [("shuffled", False), ("subject", False), ("subject", True)]
# Its LDA cell is the reference for the cepstral networks.
PLAIN = "plain mfcc, 2-45 Hz, all channels"


def feature_sets(align):
    small_cnn = {"cnn_args": {"width": 0.25}}
    sets = {name: kb.features.FeatureSet(name, align=align, **small_cnn) for name in kb.features.FEATURE_SETS}
    return sets | {PLAIN: kb.features.FeatureSet("mfcc", band=(2, 45), n_selected=None, align=align)}


if __name__ == "__main__":
    n_subjects = int(sys.argv[1]) if sys.argv[1:] else 18
    windows = kb.datasets.load_mental_arithmetic(subjects=range(n_subjects)).resample(125).windows(4)
    for split, calibrate in PROTOCOLS:
        grid = kb.evaluation.feature_grid(
            windows, feature_sets(align=calibrate), split=split, n_splits=4, calibrate=calibrate, n_jobs=-1
        )
        print(grid, end="\n\n", flush=True)
