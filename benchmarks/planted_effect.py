"""The emotion models at full size, on SIMULATED signals of DEAP's and SEED's shapes with a known class effect."""

import sys

import keras_biosig as kb
from keras_biosig.dsp.montages import DEAP_CHANNELS, SEED_CHANNELS

DEAP = {"channel_names": DEAP_CHANNELS, "sfreq": 128, "duration": 1.0, "n_classes": 2}
SEED = {"channel_names": SEED_CHANNELS, "sfreq": 200, "duration": 0.5, "n_classes": 3}
# Shape, training trials and epochs.
CASES = {
    **dict.fromkeys(("sincnet_r", "sincnet", "cnn1d", "lstm"), (SEED, 1536, 3)),
    **dict.fromkeys(("cnn2d_v2", "bilstm"), (DEAP, 256, 10)),
    **dict.fromkeys(("casc_cnn_lstm", "casc_cnn_cnn"), (DEAP, 128, 3)),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or CASES:
        shape, n_trials, epochs = CASES[name]
        train, test = (
            kb.datasets.simulate_eeg(count, **shape, effect=3, seed=seed)
            for seed, count in enumerate((n_trials, 60))
        )
        decoder = kb.Decoder(name, epochs=epochs, batch_size=64 if shape is SEED else 16).fit(train)
        print(
            f"{name}: {decoder.score(test):.2f} on 60 new simulated trials (chance {1 / shape['n_classes']:.2f})",
            flush=True,
        )
