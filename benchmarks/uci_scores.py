"""Accuracy of the sEMG CNN on UCI Database 1: five seeded 70/30 splits, scored at the last epoch."""

import keras_biosig as kb

if __name__ == "__main__":
    trials = kb.datasets.load_uci_semg()
    for per_subject in (True, False):
        decoder = kb.Decoder("multichannel_cnn")
        print(kb.evaluate(decoder, trials, per_subject=per_subject, test_size=0.3, n_jobs=-1), flush=True)
