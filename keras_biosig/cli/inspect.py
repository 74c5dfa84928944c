"""`keras-biosig inspect`: what is in the files, before anything is trained on them."""

from collections import Counter
from pathlib import Path
from typing import Any

import click

import keras_biosig as kb
from keras_biosig.cli import _data, _options
from keras_biosig.cli._output import Result, check_output, facts, prints_result, warn


@click.command(epilog=_data.HELP)
@click.argument("data")
@click.option("--plot", type=_options.FILE, help="A .png, .pdf or .svg picture of the first recording.")
@_options.channels
@_options.reading
@prints_result
def inspect(plot: Path | None, **options: Any) -> Result:
    """Show the channels, rate, length and labels of DATA, and any flat or clipped channel."""
    if plot:
        check_output(plot, [".png", ".pdf", ".svg"])
    data = _data.Data.take(options)
    recordings = _files(data, plot) if data.is_path else [_data_set(data, plot)]
    text = _one(recordings[0]) if len(recordings) == 1 else _several(recordings)
    return Result({"recordings": recordings, "plot": plot}, text + (f"\n\nWrote {plot}" if plot else ""))


def _files(data: _data.Data, plot: Path | None) -> list[dict[str, Any]]:
    from keras_biosig._base.progress import progress
    from keras_biosig.cli._signal_quality import channel_quality, plot_signals
    from keras_biosig.io.trials_files import recordings_in

    found: list[dict[str, Any]] = []
    with recordings_in(data.data, labelled="label_column" not in data.reading) as entries:
        for entry in progress(entries, "Reading", unit="file"):
            raw = kb.read_recording(entry.path, channels=data.channels, **data.reading)
            signals, sfreq = raw.get_data() * 1e6, raw.info["sfreq"]
            if plot and not found:
                plot_signals(plot, signals, raw.ch_names, sfreq, entry.name)
            found.append(
                {
                    "file": entry.name,
                    **{name: getattr(entry, name) for name in ("label", "subject", "session")},
                    "format": raw.info["description"],
                    "sfreq": sfreq,
                    "duration": raw.n_times / sfreq,
                    "unit": "uV",
                    "labels": Counter(sorted(map(str, raw.annotations.description))),
                    **channel_quality(signals, raw.ch_names, sfreq),
                }
            )
    return found


def _data_set(data: _data.Data, plot: Path | None) -> dict[str, Any]:
    import numpy as np

    from keras_biosig.cli._signal_quality import channel_quality, plot_signals

    trials = data.load()
    names = trials.channel_names or [str(index) for index in range(trials.n_channels)]
    if plot:
        plot_signals(plot, trials.signals([0])[0], names, trials.sfreq, f"{trials.name}, first trial")
    return {
        "file": trials.name,
        "sfreq": trials.sfreq,
        "duration": len(trials) * trials.duration,
        "n_trials": len(trials),
        "unit": trials.unit,
        "labels": _data.summary(trials)["labels"],
        **channel_quality(np.concatenate(trials.X, axis=1), names, trials.sfreq),
    }


def _one(recording: dict[str, Any]) -> str:
    import pandas as pd

    trials = f" in {recording['n_trials']} trials" if "n_trials" in recording else ""
    rows = [
        ("Data", recording["file"]),
        ("Format", recording.get("format", "data set")),
        ("Rate", f"{recording['sfreq']:g} Hz"),
        ("Length", f"{recording['duration']:g} s{trials}"),
        ("Channels", f"{len(recording['channels'])}, in {recording['unit'] or 'no stated unit'}"),
        ("Labels", recording.get("label") or _data.counted(recording["labels"])),
        *((fault.capitalize(), ", ".join(recording[fault]) or "none") for fault in ("flat", "clipped")),
    ]
    table = pd.DataFrame(recording["channels"]).set_index("name").rename_axis(None)
    shares = dict.fromkeys(("flat", "clipped"), "{:.1%}".format)
    return f"{facts(rows)}\n\n{table.to_string(float_format='{:.6g}'.format, formatters=shares)}"


def _several(recordings: list[dict[str, Any]]) -> str:
    import pandas as pd

    from keras_biosig.io.trials_files import listed

    montages: dict[frozenset[str], str] = {}
    for recording in recordings:
        names = [channel["name"] for channel in recording["channels"]]
        montages.setdefault(
            frozenset(map(str.casefold, names)), f"{', '.join(names)} (as in {recording['file']})"
        )
    if len(montages) > 1:
        warn("The montages are mixed. Name the common channels with --channels.")
    if len({f"{recording['sfreq']:g}" for recording in recordings}) > 1:
        warn("The rates are mixed. Train with --resample.")
    table = pd.DataFrame(
        {
            **{name: recording[name] for name in ("file", "label", "subject", "session")},
            "Hz": f"{recording['sfreq']:g}",
            "seconds": f"{recording['duration']:g}",
            "channels": len(recording["channels"]),
            "markers": sum(recording["labels"].values()),
            **{fault: listed(recording[fault], 3) or "-" for fault in ("flat", "clipped")},
        }
        for recording in recordings
    ).dropna(axis=1)
    rows = [
        ("Files", len(recordings)),
        *(("Channels", montage) for montage in montages.values()),
        (
            "File labels",
            _data.counted(Counter(filter(None, (recording["label"] for recording in recordings)))),
        ),
        ("Markers", _data.counted(sum((recording["labels"] for recording in recordings), Counter()))),
    ]
    return f"{facts(rows)}\n\n{table.to_string(index=False)}"
