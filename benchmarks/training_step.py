"""Training speed of the motor-imagery models against braindecode's, at 22 x 500 and batches of 64.

The sEMG network is timed from its spectra on, with 8 channels and batches of 32, against its copy in PyTorch.
Ours are trained as a user would: the builder's defaults, `compile("adam", ...)`, `train_on_batch` and `fit`.
"""

import argparse
import subprocess
from pathlib import Path

import numpy as np
import timing

import keras_biosig as kb
from keras_biosig.layers.toeplitz import block_size
from keras_biosig.training.front_end import split_network

MODELS = [
    "sinc_shallownet",
    "fb_sinc_shallownet",
    "eegnet",
    "atcnet",
    "shallow_convnet",
    "deep_convnet",
    "multichannel_cnn",
]
N_STEPS, N_TRIALS, N_EPOCHS = 10, 256, 2


def measure(name: str, python: str, repeats: int) -> str:
    if name == "multichannel_cnn":
        size, model = 32, split_network(kb.models.build(name, 8, 52, 4, 200, seed=0))[1]
    else:
        size, model = 64, kb.models.build(name, n_channels=22, n_samples=500, n_classes=4, sfreq=250, seed=0)
    signals = np.random.default_rng(0).normal(size=(N_TRIALS, *model.input_shape[1:])).astype(np.float32)
    targets = np.arange(N_TRIALS) % 4
    model.compile("adam", "sparse_categorical_crossentropy")
    command = [
        python,
        Path(__file__).with_name("braindecode_peer.py"),
        name,
        *map(str, (N_STEPS, N_TRIALS, N_EPOCHS)),
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:
        peer_name = peer.stdout.readline().strip()

        def ask(order: str) -> None:
            print(order, file=peer.stdin, flush=True)
            if peer.stdout.readline() != "done\n":
                raise SystemExit("The peer stopped; its error is above.")

        times = timing.rounds(
            {
                "their step": lambda: ask("step"),
                "our step": lambda: [
                    model.train_on_batch(signals[:size], targets[:size]) for _ in range(N_STEPS)
                ],
                "their epoch": lambda: ask("fit"),
                "our epoch": lambda: model.fit(signals, targets, size, N_EPOCHS, verbose=0),
            },
            repeats,
        )
    cells = [name, peer_name]
    for kind, count in (("step", N_STEPS), ("epoch", N_EPOCHS)):
        theirs, ours = times[f"their {kind}"], times[f"our {kind}"]
        cells += [f"{1000 * np.median(own) / count:.0f}" for own in (theirs, ours)] + [
            timing.ratio(theirs, ours)
        ]
    share = share_of_product_rate(np.median(times["our step"]) / N_STEPS) if "sinc" in name else "-"
    return f"| {' | '.join([*cells, share])} |"


def share_of_product_rate(seconds: float) -> str:
    """The arithmetic in a Sinc step's large matrix products, against the best rate of NumPy's on this machine."""
    block = block_size(436, 65)
    rows, length = 64 * 436 // block, block + 64
    moments, mixing = 22 * rows * length**2, 2 * 64 * 22 * rows * length
    filtering, pooling = 3 * 64 * rows * length * block, 2 * 64 * 64 * 436 * 15
    square = np.ones((2048, 2048), np.float32)
    peak = 2 * 2048**3 / min(timing.rounds({"product": lambda: square @ square}, 5)["product"])
    return f"{2 * (moments + mixing + filtering + pooling) / seconds / peak:.0%} of {peak / 1e9:.0f} GFLOP/s"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter of an environment with braindecode")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    print("| Model | Peer | Their step (ms) | Ours | Speed-up | Their epoch (ms) | Ours | Speed-up | Rate |")
    print("|---|---|--:|--:|--:|--:|--:|--:|---|")
    for model_name in options.models:
        print(measure(model_name, options.python, options.repeats), flush=True)
    print(
        f"\nEpochs of {N_TRIALS} trials; medians of {options.repeats} interleaved runs. {timing.hardware()}"
    )
