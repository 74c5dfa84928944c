"""Training speed of the motor-imagery models against braindecode's, at 22 x 500 and batches of 64.

Ours are trained as a user would: the builder's defaults, `compile("adam", ...)`, `train_on_batch` and `fit`.
"""

import argparse
import subprocess
from pathlib import Path

import numpy as np
import timing

import keras_biosig as kb

MODELS = ["sinc_shallownet", "fb_sinc_shallownet", "eegnet", "atcnet", "shallow_convnet", "deep_convnet"]
N_STEPS, N_TRIALS, N_EPOCHS = 5, 256, 3


def measure(name: str, python: str, repeats: int) -> str:
    signals = np.random.default_rng(0).normal(size=(N_TRIALS, 22, 500)).astype(np.float32)
    targets = np.arange(N_TRIALS) % 4
    model = kb.models.build(name, n_channels=22, n_samples=500, n_classes=4, sfreq=250, seed=0)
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

        times = timing.medians(
            {
                "their step": lambda: ask("step"),
                "our step": lambda: [
                    model.train_on_batch(signals[:64], targets[:64]) for _ in range(N_STEPS)
                ],
                "their epoch": lambda: ask("fit"),
                "our epoch": lambda: model.fit(signals, targets, 64, N_EPOCHS, verbose=0),
            },
            repeats,
        )
    cells = [name, peer_name]
    for kind, count in (("step", N_STEPS), ("epoch", N_EPOCHS)):
        theirs, ours = (1000 * times[f"{who} {kind}"] / count for who in ("their", "our"))
        cells += [f"{theirs:.0f}", f"{ours:.0f}", f"{theirs / ours:.1f}x"]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the interpreter of an environment with braindecode")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    print("| Model | Peer | Their step (ms) | Ours | Speed-up | Their epoch (ms) | Ours | Speed-up |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for model_name in options.models:
        print(measure(model_name, options.python, options.repeats), flush=True)
    print(
        f"\nEpochs of {N_TRIALS} trials; medians of {options.repeats} interleaved runs. {timing.hardware()}"
    )
