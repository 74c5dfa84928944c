"""Replays each wearer's second Myo session through a decoder of the first, steadied in several ways."""

import argparse
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
from peers import LibEMG
from tasks import folder, steady_windows
from timing import hardware

import keras_biosig as kb

STEP = 0.05
STREAMS = {
    "plain": {},
    "smoothing=0.2, threshold=0.7": {"smoothing": 0.2, "threshold": 0.7},
    "rest=": {"rest": 0},
    "rest=, steadiness=0.5": {"rest": 0, "steadiness": 0.5},
    "rest=, steadiness=2": {"rest": 0, "steadiness": 2},
}


def recordings(session: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    """The first is all rest."""
    tables = [pd.read_csv(path, header=None).dropna().to_numpy() for path in sorted(session.glob("*.txt"))]
    return [(rows[:, :8].T, rows[:, 8].astype(int)) for rows in tables]


def one_wearer(first: Path, model: str, peer: LibEMG) -> dict[str, kb.evaluation.ReplayReport]:
    train, played = steady_windows(first), recordings(first.with_name(f"{first.name[:-1]}2"))
    decoder = kb.Decoder(model, class_weight="balanced", verbose=0).fit(train)
    reports = {
        name: kb.replay(kb.Stream(decoder, STEP, **options), played, rest=0)
        for name, options in STREAMS.items()
    }
    windows = [kb.Trials.from_recordings([signal], [0], 200, 0.25, STEP).X for signal, _ in played]
    answers, plain = (
        peer.run(train, np.concatenate(windows), lengths=list(map(len, windows))),
        reports["plain"],
    )
    for name in ("majority vote", "rejection", "vote and rejection"):
        labels = np.where(answers[name] < 0, None, answers[name])
        reports[f"LibEMG, {name}"] = kb.evaluation.ReplayReport(
            plain.decisions.assign(label=labels), plain.cues, 0
        )
    return reports


def scores(reports: list[kb.evaluation.ReplayReport]) -> dict[str, float]:
    holds = pd.concat([report.holds for report in reports])
    at_rest = [
        kb.evaluation.ReplayReport(own.decisions[own.decisions["recording"] == "recording 1"], own.cues, 0)
        for own in reports
    ]
    return {
        "right": holds["right"].mean(),
        "switches": holds["switches"].mean(),
        "delay": holds["delay"].median(),
        "release": holds["release"].median(),
        "false starts": np.mean([own.false_starts for own in at_rest]),
        "false starts in all rest": np.mean([own.false_starts for own in reports]),
    }


def cost(first: Path, peer: LibEMG) -> None:
    train, signal = steady_windows(first), recordings(first)[1][0]
    stream = kb.Stream(kb.Decoder("time_domain", verbose=0).fit(train), STEP, rest=0)
    chunks, times = np.split(signal[:, :10000], 1000, axis=1), []
    for chunk in chunks:
        started = time.perf_counter()
        stream.push(chunk)
        times.append(time.perf_counter() - started)
    ours, theirs = (
        np.median(times),
        float(peer.run(train, train.X[:1000], lengths=[1000])["decision_seconds"]),
    )
    print(f"One decision: {1e3 * ours:.2f} ms, LibEMG {1e3 * theirs:.2f} ms, ratio {ours / theirs:.2f}")
    tracemalloc.start()
    held = []
    for _ in range(10):
        for chunk in chunks:
            stream.push(chunk)
        held.append(tracemalloc.get_traced_memory()[0])
    print(f"Memory held after 1,000 decisions: {held[0] / 1e3:.0f} kB; after 10,000: {held[-1] / 1e3:.0f} kB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("libemg", help="the interpreter of an environment with LibEMG")
    parser.add_argument("--models", nargs="*", default=["auto", "time_domain"])
    options = parser.parse_args()
    libemg, sessions = LibEMG(options.libemg), sorted(folder("myo-streams").glob("*-1"))
    for model in options.models:
        wearers = [one_wearer(first, model, libemg) for first in sessions]
        for title, some in (("all", wearers), ("those on whom no constant was searched", wearers[1::2])):
            table = pd.DataFrame({name: scores([own[name] for own in some]) for name in some[0]}).T
            print(f"\n{model}, {len(some)} wearers ({title})\n{table.round(3).to_string()}", flush=True)
    cost(sessions[0], libemg)
    print(hardware())
