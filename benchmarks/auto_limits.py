"""Whether `auto` keeps to its time budget, and how time and memory grow with the windows, on simulated signals.

Each case runs in a new process, so its time includes tracing. Memory is the peak above that after the import.
"""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from timing import hardware

#: The model, its budget, the channels, the seconds of a window, the windows, and how many overlap at a time.
BUDGETS = [
    ("auto", budget, *size, 1)
    for size in [(1, 2, 400), (256, 2, 200), (16, 24, 200)]
    for budget in (2, 10, 90)
]
GROWTH = [(model, 90, 64, 1, count, 8) for model in ("covariance", "auto") for count in (1872, 18720)]
SFREQ, N_RECORDINGS = 160, 24


def measure(model: str, budget: float, n_channels: int, seconds: float, n_windows: int, overlap: int) -> str:
    import keras_biosig as kb

    decoder = kb.Decoder(model, time_budget=budget, verbose=0)
    before, each = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, -(-n_windows // N_RECORDINGS)
    rng, shape = np.random.default_rng(0), (n_channels, round(SFREQ * seconds * (1 + (each - 1) / overlap)))
    # A random walk falls with frequency, as EEG does. The classes differ a little, so that no candidate is perfect.
    recordings = [rng.standard_normal(shape, dtype=np.float32).cumsum(axis=1) for _ in range(N_RECORDINGS)]
    for recording in recordings[::2]:
        recording[0] *= 1.05
    trials = kb.Trials.from_recordings(
        recordings, np.arange(N_RECORDINGS) % 2, SFREQ, seconds, seconds / overlap
    )
    with warnings.catch_warnings(record=True) as said:
        started = time.perf_counter()
        decoder.fit(trials)
        taken = time.perf_counter() - started
    gigabytes = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 2**20
    tried = decoder.selection_["seconds"].count() if model == "auto" else "-"
    warned = "yes" if any("time_budget" in str(warning.message) for warning in said) else "no"
    cells = [
        model,
        n_channels,
        seconds,
        len(trials),
        budget,
        f"{taken:.1f}",
        f"{gigabytes:.2f}",
        tried,
        warned,
    ]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    print(
        "| Model | Channels | Window (s) | Windows | Budget (s) | Fit (s) | Memory (GB) | Candidates | Warned |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|---|")
    for case in {"budgets": BUDGETS, "growth": GROWTH}.get("".join(sys.argv[1:]), BUDGETS + GROWTH):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            print(process.submit(measure, *case).result(), flush=True)
    print(f"\n{hardware()}")
