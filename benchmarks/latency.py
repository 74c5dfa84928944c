"""Times one window through each model's export, at the sizes of its paper.

    python benchmarks/latency.py [--format litert] [model ...]

Weights are untrained and the window is noise, which changes none of the arithmetic. The export runs in this
process, so a server's transport is not included.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import keras
import numpy as np
import tensorflow as tf
from timing import hardware
from tqdm import tqdm

import keras_biosig as kb
from keras_biosig.dsp.montages import DEAP_CHANNELS, SEED_CHANNELS
from keras_biosig.training import assembly
from keras_biosig.training.recipes import recipe_for

MOST_CALLS, FEWEST_CALLS, SECONDS = 1000, 100, 2.5


class Setting(NamedTuple):
    n_channels: int
    n_samples: int
    n_classes: int
    sfreq: float
    target: float = 1 / 3
    channel_names: tuple[str, ...] | None = None
    band: tuple[float, float] | None = None


MOTOR_IMAGERY = [
    "fb_sinc_shallownet",
    "sinc_shallownet",
    "eegnet",
    "shallow_convnet",
    "deep_convnet",
    "atcnet",
]
SETTINGS = {
    "multichannel_cnn": Setting(2, 3000, 6, 500, target=0.01),
    **dict.fromkeys(MOTOR_IMAGERY, Setting(22, 500, 4, 250, target=0.01, band=(4, 40))),
    **dict.fromkeys(
        ["sincnet_r", "sincnet", "cnn1d", "lstm"], Setting(62, 100, 3, 200, channel_names=SEED_CHANNELS)
    ),
    **dict.fromkeys(
        ["casc_cnn_lstm", "casc_cnn_cnn", "cnn2d_v2", "bilstm"],
        Setting(32, 128, 2, 128, channel_names=DEAP_CHANNELS),
    ),
    **dict.fromkeys(
        ["covariance", "part_covariance", "waveform", "spectra", "peaks", "templates"],
        Setting(22, 500, 4, 250),
    ),
    **dict.fromkeys(["time_domain", "time_covariance", "levels"], Setting(8, 52, 7, 200)),
    **dict.fromkeys(["cepstral_cnn", "dcgan"], Setting(14, 2191, 3, 128)),
}


def decoder_model(name: str, setting: Setting) -> keras.Model:
    """What a decoder exports. The motor-imagery models get a band-pass and alignment."""
    arguments = recipe_for(kb.Decoder(name).get_params()).model_args
    network = kb.models.build(name, *setting[:4], setting.channel_names, seed=0, **arguments)
    preparation = assembly.preparation(setting.sfreq, setting.band, 0.0 if setting.band else None)
    return assembly.Stages(preparation, None, network).assemble(setting[:2])


@contextmanager
def loaded(folder: Path, format: str) -> Iterator[Callable[[np.ndarray], object]]:
    if format == "litert":
        from ai_edge_litert.interpreter import Interpreter

        runner = Interpreter(str(folder / "model.tflite")).get_signature_runner()
        yield lambda window: runner(signal=window)
        return
    # TF Serving also runs a session on the loaded graph.
    with tf.Graph().as_default(), tf.compat.v1.Session() as session:
        signature = tf.compat.v1.saved_model.load(session, ["serve"], str(folder)).signature_def[
            "serving_default"
        ]
        fetches = [output.name for output in signature.outputs.values()]
        yield lambda window: session.run(fetches, {signature.inputs["signal"].name: window})


def call_times(run: Callable[[np.ndarray], object], setting: Setting) -> list[float]:
    window = np.random.default_rng(0).normal(size=(1, *setting[:2])).astype(np.float32)
    for _ in range(3):
        run(window)
    times: list[float] = []
    while len(times) < FEWEST_CALLS or (len(times) < MOST_CALLS and sum(times) < SECONDS):
        start = time.perf_counter()
        run(window)
        times.append(time.perf_counter() - start)
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", help="Names from the catalogue. The default is all of them.")
    parser.add_argument("--format", choices=["saved_model", "litert"], default="saved_model")
    options = parser.parse_args()
    if unknown := set(options.models) - set(SETTINGS):
        parser.error(f"no model {', '.join(sorted(unknown))}; choose from {', '.join(SETTINGS)}")

    print(
        "| Model | Window | Calls | Median (ms) | 99th percentile (ms) | Share: median, 99th | Target for the 99th |"
    )
    print("|---|---|--:|--:|--:|--:|---|")
    for name in tqdm(options.models or kb.models.names(), "Timing", leave=False, disable=None):
        setting = SETTINGS[name]
        with tempfile.TemporaryDirectory() as root:
            folder = kb.export(decoder_model(name, setting), root, format=options.format)
            with loaded(folder, options.format) as run:
                times = call_times(run, setting)
        (median, tail), duration = np.percentile(times, [50, 99]), setting.n_samples / setting.sfreq
        tqdm.write(
            f"| `{name}` | {setting.n_channels} x {duration:.3g} s | {len(times)} | {1000 * median:.2f} | "
            f"{1000 * tail:.2f} | {median / duration:.2%}, {tail / duration:.2%} | "
            f"{setting.target:.0%}: {'met' if tail < setting.target * duration else 'missed'} |"
        )
    print(f"\nFormat: {options.format}. {hardware()}")


if __name__ == "__main__":
    main()
