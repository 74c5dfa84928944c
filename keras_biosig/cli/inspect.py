"""`keras-biosig inspect`: what is in the files, before anything is trained on them."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import click

from keras_biosig.cli import _data, _options
from keras_biosig.cli._output import Result, check_output, facts, in_options, prints_result, warn


@click.command(epilog=_data.HELP)
@click.argument("data")
@click.option(
    "--plot", type=_options.FILE, help="Draw the first recording into this .png, .pdf or .svg file."
)
@_options.channels
@_options.reading
@prints_result
def inspect(plot: Path | None, **options: Any) -> Result:
    """Show the channels, rate, length and labels of DATA, and any faults of its signals.

    It says what format was recognised, where the rate and the unit came from, and which columns were left out
    and why. --sfreq, --unit and --channels overrule its guesses. For a folder or a zip, it also suggests a
    --pattern from the names of the files.

    A channel is flat if it stands still, for half a second or more at a time, during 5% of the recording. It is
    clipped if 0.1% of its samples lie in runs of three or more at its minimum or maximum. Hum is named
    where 50 or 60 Hz holds a tenth of a channel's power above 1 Hz. A second of EEG has an artefact if some
    channel swings by over 100 uV at 1-30 Hz. In EMG, and in signals of unknown scale, it must swing five times as
    far as that channel does in its loudest tenth of the time.
    """
    if plot:
        check_output(plot, [".png", ".pdf", ".svg"])
    data = _data.Data.take(options)
    recordings, pattern = _files(data, plot) if data.is_path else ([_data_set(data, plot)], None)
    text = _one(recordings[0]) if len(recordings) == 1 else _several(recordings)
    blocks = [
        text,
        _values_text(recordings),
        pattern and _suggestion(pattern),
        f"Wrote {plot}" if plot else None,
    ]
    details = {"recordings": recordings, "plot": plot, "suggested_pattern": pattern}
    return Result(details, "\n\n".join(filter(None, blocks)))


def _suggestion(pattern: str) -> str:
    return f'The names of the files suggest --pattern "{pattern}"'


def _files(data: _data.Data, plot: Path | None) -> tuple[list[dict[str, Any]], str | None]:
    """What each recording holds, and the pattern to suggest."""
    from keras_biosig._base.progress import progress
    from keras_biosig.io.trials_files import recordings_in, suggested_pattern
    from keras_biosig.io.trials_labels import relabelled
    from keras_biosig.trials.cutting import is_bad_annotation

    labelled, binary = "label_column" not in data.reading, bool({"dtype", "n_channels"} & set(data.reading))
    labelled = labelled and not (data.values and data.relabelling is None)
    with recordings_in(
        data.data, labelled, pattern=data.pattern, binary=binary, values=data.values or ()
    ) as entries:
        path = Path(data.data).expanduser()
        suggests = (path.is_dir() or path.suffix.lower() == ".zip") and data.pattern is None
        try:
            chosen = entries if data.relabelling is None else relabelled(entries, data.relabelling)
            recordings = [
                _file(data, entry, None if index else plot)
                for index, entry in enumerate(progress(chosen, "Reading", unit="file"))
            ]
        except ValueError as error:
            if not (suggests and (pattern := suggested_pattern(entries))):
                raise
            raise ValueError(f"{error}\n{_suggestion(pattern)}") from error
    # One marker, such as that of the start, does not make classes.
    marked = [
        own for own in recordings if sum(not is_bad_annotation(name) for name in own["labels"].elements()) > 1
    ]
    return recordings, suggested_pattern(entries, 2 * len(marked) > len(recordings)) if suggests else None


def _file(data: _data.Data, entry: Any, plot: Path | None) -> dict[str, Any]:
    import numpy as np

    from keras_biosig.cli._signal_quality import channel_quality, disturbances, plot_signals
    from keras_biosig.io.recording import read_contents
    from keras_biosig.io.trials_files import BidsEntry

    given = entry.values or {}
    wanted = [name for name in data.values or () if name not in given]
    contents = read_contents(
        entry.path,
        channels=data.channels,
        values=wanted,
        as_bids=isinstance(entry, BidsEntry),
        **data.reading,
    )
    contents = contents.without_doubts()
    for note in contents.notes:
        warn(f"{entry.name}: {note}.")
    signals, names, sfreq = contents.data * 1e6, contents.channel_names, contents.rate.hz
    if plot:
        plot_signals(plot, signals, names, sfreq, entry.name)
    samples = np.arange(0, signals.shape[1], 1 + signals.shape[1] // 100_000)
    targets = {name: own.at(samples) for part in contents.values.values() for name, own in part.items()}
    shortest = min((epoch.stop - epoch.start for epoch in contents.epochs), default=0)
    pieces = [signals[:, epoch.start :][:, :shortest] for epoch in contents.epochs] or signals[None]
    labels = [epoch.label for epoch in contents.epochs] or contents.to_raw().annotations.description
    return {
        "file": entry.name,
        "label": entry.label,
        "subject": entry.subject or contents.subject,
        "session": entry.session,
        "format": contents.description,
        "recognised": contents.kind,
        "left_out": [{"name": name, "reason": reason} for name, reason in contents.left_out],
        "marked_bad": [contents.name_of(index) for index in contents.picks if index in contents.bads],
        "sfreq": sfreq,
        "sfreq_from": contents.rate.origin,
        "duration": signals.shape[1] / sfreq,
        **({"n_trials": len(contents.epochs)} if contents.epochs else {}),
        "unit": contents.unit.name,
        "unit_from": contents.unit.origin,
        "labels": Counter(sorted(filter(None, map(str, labels)))),
        **_value_ranges(targets | {name: [value] for name, value in given.items()}),
        **channel_quality(signals, names, sfreq),
        **disturbances(
            np.array(pieces, copy=None),
            names,
            sfreq,
            _eeg_rows(names, contents.unit.name, contents.signal_type),
        ),
    }


def _value_ranges(targets: dict[str, Any]) -> dict[str, Any]:
    import pandas as pd

    columns = {name: pd.Series(values, dtype=float) for name, values in targets.items()}
    rows = [
        {"name": name, "mean": own.mean(), "min": own.min(), "max": own.max(), "missing": own.isna().mean()}
        for name, own in columns.items()
    ]
    return {"values": rows} if rows else {}


def _values_text(recordings: list[dict[str, Any]]) -> str | None:
    import pandas as pd

    if not (rows := [row for recording in recordings for row in recording.get("values", ())]):
        return None
    table = (
        pd.DataFrame(rows)
        .groupby("name", sort=False)
        .agg({"mean": "mean", "min": "min", "max": "max", "missing": "mean"})
    )
    return "Values\n" + table.rename_axis(None).to_string(
        float_format="{:.6g}".format, formatters={"missing": "{:.1%}".format}
    )


def _reading(recording: dict[str, Any]) -> list[tuple[str, str]]:
    """How a file was understood."""
    from keras_biosig.io.trials_files import listed

    if "recognised" not in recording:
        return [("Format", "data set"), ("Rate", f"{recording['sfreq']:g} Hz")]
    by_reason = defaultdict(list)
    for column in recording["left_out"]:
        by_reason[column["reason"]].append(column["name"] or "(no name)")
    if recording["marked_bad"]:
        by_reason["marked as bad"] = recording["marked_bad"]
    return [
        ("Format", recording["recognised"]),
        ("Rate", f"{recording['sfreq']:g} Hz ({in_options(recording['sfreq_from'])})"),
        ("Unit", f"{recording['unit']} ({in_options(recording['unit_from'])})"),
        *(("Left out", f"{listed(names, 12)}: {in_options(reason)}") for reason, names in by_reason.items()),
    ]


def _data_set(data: _data.Data, plot: Path | None) -> dict[str, Any]:
    import numpy as np

    from keras_biosig.cli._signal_quality import channel_quality, disturbances, plot_signals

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
        **_value_ranges(
            {
                name: np.asarray(trials.values)[:, column]
                for column, name in enumerate(trials.value_names or ())
            }
        ),
        **channel_quality(np.concatenate(trials.X, axis=1), names, trials.sfreq),
        **disturbances(trials.X, names, trials.sfreq, _eeg_rows(names, trials.unit)),
    }


def _eeg_rows(names: list[str], unit: str | None, signal_type: str = "eeg") -> list[int]:
    """The scalp channels, if they are most of the channels and in microvolts."""
    from keras_biosig.dsp.montages import mesh_cells

    on_scalp = [cell or "EEG" in name.upper() for name, cell in zip(names, mesh_cells(names), strict=True)]
    rows = [row for row, is_on_scalp in enumerate(on_scalp) if is_on_scalp]
    return rows if unit == "uV" and signal_type == "eeg" and 2 * len(rows) > len(names) else []


def _disturbances(recording: dict[str, Any]) -> list[tuple[str, str]]:
    from keras_biosig.io.trials_files import listed

    hum, artefacts = recording["hum"], recording["artefacts"]
    if artefacts is None:
        return []
    humming = hum and listed([f"{name} ({share:.0%})" for name, share in hum["channels"].items()], 6)
    mostly = f", most often at {artefacts['mostly']}" if artefacts["mostly"] else ""
    return [
        ("Hum", f"{hum['frequency']} Hz in {humming}. Try --notch {hum['frequency']}" if hum else "none"),
        ("Artefacts", f"{artefacts['share']:.1%} of the time is over {artefacts['limit']}{mostly}"),
    ]


def _one(recording: dict[str, Any]) -> str:
    import pandas as pd

    trials = f" in {recording['n_trials']} trials" if "n_trials" in recording else ""
    rows = [
        ("Data", recording["file"]),
        *_reading(recording),
        ("Length", f"{recording['duration']:g} s{trials}"),
        ("Channels", f"{len(recording['channels'])}, in {recording['unit'] or 'no stated unit'}"),
        ("Labels", recording.get("label") or _data.counted(recording["labels"])),
        *((fault.capitalize(), ", ".join(recording[fault]) or "none") for fault in ("flat", "clipped")),
        *_disturbances(recording),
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
            "hum": f"{recording['hum']['frequency']} Hz" if recording["hum"] else "-",
            "artefacts": f"{recording['artefacts']['share']:.0%}" if recording["artefacts"] else "-",
        }
        for recording in recordings
    ).dropna(axis=1)
    rows = [
        ("Files", len(recordings)),
        *dict.fromkeys(row for recording in recordings for row in _reading(recording)),
        *(("Channels", montage) for montage in montages.values()),
        (
            "File labels",
            _data.counted(Counter(filter(None, (recording["label"] for recording in recordings)))),
        ),
        ("Markers", _data.counted(sum((recording["labels"] for recording in recordings), Counter()))),
    ]
    return f"{facts(rows)}\n\n{table.to_string(index=False)}"
