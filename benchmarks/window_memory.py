"""Peak resident memory of `Decoder.fit` on simulated recordings of SEED's size, cut with 90% overlap.

A subject is 45 clips of 62 x 47,000 samples at 200 Hz. Each case runs in a process of its own, and the peak of
the same model on a tiny set is subtracted. What is left includes the recordings, so the least multiple is 1.
Training stops after `--steps` steps; every other pass of `fit` sees all windows. Exits with an error if a
multiple is above 2. Needs Linux or macOS.
"""

import argparse
import functools
import json
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from timing import hardware

SFREQ, WINDOW, STEP = 200, 0.5, 0.05
CLIPS_A_SUBJECT, CLIP_SAMPLES = 45, 47_000
# 256 windows a clip, so that the baseline's batches are as large as the others'.
TINY_CLIPS, TINY_SAMPLES = 3, 2_650
TARGET = 2


class Measurement(NamedTuple):
    windows: int
    recording_bytes: int
    peak_bytes: int
    seconds: float


def measure(n_clips: int, n_samples: int, model: str, model_args: dict[str, Any], steps: int) -> Measurement:
    # Imported here, because a child's peak starts at its parent's.
    import keras

    import keras_biosig as kb
    from keras_biosig.dsp.montages import SEED_CHANNELS

    rng, numbers = np.random.default_rng(0), np.arange(n_clips)
    clips = [rng.standard_normal((len(SEED_CHANNELS), n_samples), dtype=np.float32) for _ in numbers]
    windows = kb.Trials.from_recordings(
        clips,
        numbers % 3,
        SFREQ,
        WINDOW,
        STEP,
        channel_names=SEED_CHANNELS,
        subject=numbers // CLIPS_A_SUBJECT + 1,
        session=numbers // 15 % 3 + 1,
        # As long as the loader's, since each window holds a copy.
        source=[f"{number // 15:02}_20131027/{number % 15:02}" for number in numbers],
    )
    whole_fit = keras.Model.fit

    @functools.wraps(whole_fit)
    def short_fit(self: keras.Model, *arguments: Any, **options: Any) -> Any:
        return whole_fit(self, *arguments, **options | {"steps_per_epoch": steps})

    start = time.perf_counter()
    with mock.patch.object(keras.Model, "fit", short_fit):
        kb.Decoder(model, model_args, epochs=1).fit(windows)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measurement(len(windows), sum(clip.nbytes for clip in clips), peak, seconds)


def measure_apart(*arguments: Any) -> Measurement:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(measure, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, nargs="+", default=[1, 10], help="one case for each count")
    parser.add_argument("--model", default="sincnet_r")
    parser.add_argument("--model-args", type=json.loads, default={"width": 0.1}, help="as JSON")
    parser.add_argument("--steps", type=int, default=20)
    arguments = parser.parse_args()
    if min(*arguments.subjects, arguments.steps) < 1:
        parser.error("--subjects and --steps must be at least 1")
    training = arguments.model, arguments.model_args, arguments.steps

    baseline = measure_apart(TINY_CLIPS, TINY_SAMPLES, *training)
    print(
        f"{arguments.model} with {arguments.model_args}, {arguments.steps} training steps, simulated noise."
    )
    print(f"Baseline: {baseline.peak_bytes / 1e6:,.0f} MB and {baseline.seconds:.0f} s.\n")
    print("| Subjects | Windows | Recordings (MB) | Peak beyond baseline (MB) | Multiple | Fit (s) |")
    print("|--:|--:|--:|--:|--:|--:|", flush=True)
    multiples = []
    for n_subjects in arguments.subjects:
        case = measure_apart(n_subjects * CLIPS_A_SUBJECT, CLIP_SAMPLES, *training)
        beyond = case.peak_bytes - baseline.peak_bytes
        multiples.append(beyond / case.recording_bytes)
        print(
            f"| {n_subjects} | {case.windows:,} | {case.recording_bytes / 1e6:,.0f} | {beyond / 1e6:,.0f} "
            f"| {multiples[-1]:.2f} | {case.seconds:.0f} |",
            flush=True,
        )
    print(f"\n{hardware()}")
    if max(multiples) > TARGET:
        raise SystemExit(f"Training took more than {TARGET} times the recordings' size.")


if __name__ == "__main__":
    main()
