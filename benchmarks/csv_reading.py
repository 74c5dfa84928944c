"""Times `read_recording` against `pandas.read_csv` on a simulated 64-channel CSV, and on a tenth of it.

Usage: python benchmarks/csv_reading.py [--minutes 60] [--repeats 3]
"""

import argparse
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import timing

from keras_biosig import read_recording

SFREQ, N_CHANNELS = 250, 64


def write_table(path: Path, seconds: int) -> None:
    values = np.random.default_rng(0).normal(0, 50, (10 * SFREQ, N_CHANNELS))
    rows = [",".join(f"{value:.3f}" for value in row) for row in values]
    with path.open("w") as file:
        file.write(f"time,{','.join(f'E{index + 1}' for index in range(N_CHANNELS))},label\n")
        for index in range(seconds * SFREQ):
            file.write(f"{index / SFREQ:.3f},{rows[index % len(rows)]},{index // len(rows) % 2}\n")


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    read_recording(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print("| Minutes | File (MB) | pandas (s) | read_recording (s) | Ratio | Peak memory (MB) |")
    print("|--:|--:|--:|--:|--:|--:|")
    costs = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.csv")
        for seconds in (6 * options.minutes, 60 * options.minutes):
            write_table(path, seconds)
            readers = {"pandas": partial(pd.read_csv, path), "ours": partial(read_recording, path)}
            peer, ours = timing.medians(readers, options.repeats).values()
            peak, size = peak_megabytes(path), path.stat().st_size / 1e6
            print(
                f"| {seconds / 60:g} | {size:.0f} | {peer:.3g} | {ours:.3g} | {ours / peer:.2f} | {peak:.0f} |"
            )
            costs.append(np.array([ours, peak]))
    time, memory = costs[1] / costs[0]
    print(f"\nTen times the rows take {time:.1f} times the time and {memory:.1f} times the memory.")
    print(f"Medians of {options.repeats} interleaved runs. {timing.hardware()}")


if __name__ == "__main__":
    main()
