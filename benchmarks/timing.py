"""Times rival implementations in one run. Ratios carry over between machines better than seconds do."""

import os
import platform
import re
import statistics
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from tqdm import tqdm


def compare(candidates: Mapping[str, Callable[[], object]], repeats: int = 7) -> dict[str, float]:
    """Prints a Markdown table of times and the hardware, and returns each candidate's median in seconds.

    Args:
        candidates: Functions by name. The first is the baseline of the ratios.
        repeats: Timed calls of each. They take turns, so that a change in load hits all alike. An untimed
            round comes first, to leave out tracing and compilation.
    """
    times = rounds(candidates, repeats)
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    baseline = next(iter(medians.values()))
    print("| Implementation | Median (s) | Range (s) | Speed-up |\n|---|--:|--:|--:|")
    for name, median in medians.items():
        spread = f"{min(times[name]):.3g} to {max(times[name]):.3g}"
        print(f"| {name} | {median:.3g} | {spread} | {baseline / median:.2f}x |")
    print(f"\nMedians of {repeats} interleaved runs. {hardware()}")
    return medians


def medians(candidates: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """What `compare` returns, without printing."""
    return {name: statistics.median(seconds) for name, seconds in rounds(candidates, repeats).items()}


def ratio(theirs: Sequence[float], ours: Sequence[float]) -> str:
    """The ratio of the medians, and the range of the ratios of single rounds."""
    each = [first / second for first, second in zip(theirs, ours, strict=True)]
    return f"{statistics.median(theirs) / statistics.median(ours):.1f}x ({min(each):.1f}-{max(each):.1f})"


def rounds(candidates: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, list[float]]:
    if not candidates or repeats < 1:
        raise ValueError(f"Timing needs candidates and repeats. Received: {list(candidates)} and {repeats}")
    times: dict[str, list[float]] = {name: [] for name in candidates}
    for turn in tqdm(range(repeats + 1), "Timing", leave=False, disable=None):
        for name, function in candidates.items():
            # Thread pools spin for a while after their work, and would take a core from the next candidate.
            time.sleep(0.25)
            start = time.perf_counter()
            function()
            if turn:
                times[name].append(time.perf_counter() - start)
    return times


def hardware() -> str:
    """The processor, the cores in reach, any thread limit, and the platform."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    parts = [
        model[1] if model else platform.processor() or platform.machine(),
        f"{len(os.sched_getaffinity(0)) if hasattr(os, 'sched_getaffinity') else os.cpu_count()} cores",
        *(f"{name}={value}" for name, value in sorted(os.environ.items()) if name.endswith("_THREADS")),
        platform.system(),
        f"Python {platform.python_version()}",
    ]
    if "tensorflow" in sys.modules:
        from keras_biosig.layers.cpu import uses_onednn

        parts.append(f"oneDNN {'on' if uses_onednn() else 'off'}")
    return f"Hardware: {', '.join(parts)}."
