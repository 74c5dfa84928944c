"""`keras-biosig live`: a saved decoder on a live source."""

from __future__ import annotations

import contextlib
import json
import math
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import keras_biosig as kb
from keras_biosig._base import checks
from keras_biosig.cli import _data, _options
from keras_biosig.cli._output import Line, as_commands_speak, plain, status
from keras_biosig.cli._quiet import start_tensorflow

if TYPE_CHECKING:
    from keras_biosig.cli._sources import Chunk, Source

_NO_SIGNAL = "no signal"
_Decision = dict[str, Any]


@click.command(epilog=_options.SOURCE_HELP)
@click.argument("decoder", type=click.Path(exists=True, path_type=Path))
@click.argument("source")
@click.option(
    "--output",
    "-o",
    type=click.File("a", "utf-8", lazy=False),
    help="Append each decision to this file as a line of JSON, or with - print it.",
)
@click.option(
    "--outlet", metavar="NAME", help="Send the decisions to a Lab Streaming Layer outlet of this name."
)
@_options.seconds_option("--step", "Decide this often.", default=0.05)
@click.option(
    "--rest",
    metavar="CLASS",
    help='Decide steadily, with this class as rest. "" turns that off. [default: the class called rest]',
)
@click.option(
    "--steadiness",
    type=float,
    default=1.0,
    show_default=True,
    help="Raise this for steadier and slower decisions.",
)
@_options.seconds_option("--smoothing", "Average the probabilities or values over about this long.")
@click.option(
    "--withhold",
    type=click.Choice(["nothing", "bad signal", "unfamiliar"]),
    default="bad signal",
    show_default=True,
    help="Give no label to windows with a bad signal, or to unfamiliar ones as well.",
)
@_options.seconds_option(
    "--calibrate", "First adapt to this much signal, in which the wearer makes every class."
)
@_options.seconds_option("--duration", "Stop after this much signal. By default, Ctrl-C stops.")
@_options.source
def live(
    decoder: Path,
    source: str,
    output: Any,
    outlet: str | None,
    step: float,
    rest: str | None,
    smoothing: float | None,
    calibrate: float | None,
    duration: float | None,
    source_args: dict[str, Any],
    timeout: float,
    **options: Any,
) -> None:
    """Run DECODER, a file from `train`, on SOURCE, and show its decisions.

    While the source stalls there is no label. Decisions go on when it returns.
    """
    from keras_biosig.cli import _sources

    with as_commands_speak():
        start_tensorflow()
        fitted = kb.load(decoder)
        classes = {str(own): own for own in getattr(fitted, "classes_", ())}
        rest = next((name for name in classes if name.lower() == "rest"), "") if rest is None else rest
        options["rest"] = classes[checks.one_of("--rest", rest, classes)] if rest else None
        stream = kb.Stream(fitted, step, smoothing=smoothing or 0.0, **options)
        send = _outlet(outlet, fitted) if outlet else None
        line, counts = Line(), Counter[str]()
        with _sources.opened(source, source_args, timeout) as device, contextlib.suppress(KeyboardInterrupt):
            _match(device, fitted.input_)
            chunks = device.chunks()
            if calibrate:
                _calibrate(fitted, chunks, calibrate, step)
            for decision in _decisions(stream, chunks, duration):
                if output:
                    print(json.dumps(decision, ensure_ascii=False), file=output, flush=True)
                if send:
                    send(decision)
                heading, details = _in_words(decision)
                line.show(heading, details)
                counts[heading] += 1
        line.end()
        status(f"Decisions: {_data.counted(counts)}")


def _match(source: Source, seen: Any) -> None:
    if not math.isclose(source.sfreq, seen.sfreq, rel_tol=1e-3):
        raise ValueError(
            f"The decoder was trained at {seen.sfreq:g} Hz, but {source.name} is at {source.sfreq:g} Hz. "
            f"Train it with --resample {source.sfreq:g}."
        )
    if seen.channel_names and (source.names or source.n_channels != seen.n_channels):
        source.pick(seen.channel_names)
    elif source.n_channels == seen.n_channels:
        status("The channels have no names to match, so they are taken in their order.")
    else:
        raise ValueError(
            f"The decoder takes {seen.n_channels} channels, but {source.name} has {source.n_channels}."
        )


def _calibrate(decoder: Any, chunks: Iterator[Chunk | None], seconds: float, step: float) -> None:
    import numpy as np

    from keras_biosig.dsp.continuous import step_from_description

    seen, line, parts, count = decoder.input_, Line(), [], 0
    wanted = round(seconds * seen.sfreq)
    for samples, _ in filter(None, chunks):
        parts.append(samples[:, np.isfinite(samples).all(axis=0)])
        count += parts[-1].shape[1]
        left = f"{max(0, wanted - count) / seen.sfreq:.0f} s"
        line.show("Calibrating. Make every class in turn.", left)
        if count >= wanted:
            break
    else:
        raise ValueError(f"The source ended within the {seconds:g} s of --calibrate.")
    line.end()
    steps = [step_from_description(own) for own in seen.preprocess]
    signal, window = np.hstack(parts)[:, :wanted], seen.n_samples / seen.sfreq
    for own in steps:
        signal = own.apply(signal, seen.sfreq, seen.channel_names)
    decoder.calibrate(kb.Trials.from_recordings([signal], None, seen.sfreq, window, step, preprocess=steps))


def _decisions(stream: Any, chunks: Iterator[Chunk | None], duration: float | None) -> Iterator[_Decision]:
    import numpy as np

    decoder = stream.decoder
    is_classes, left = (
        hasattr(decoder, "classes_"),
        round(duration * decoder.input_.sfreq) if duration else math.inf,
    )
    names = decoder.classes_.tolist() if is_classes else decoder.value_names_
    blank = dict.fromkeys(
        ["time", *(["label", "confidence", "strength", "probabilities"] if is_classes else ["values"])]
    )
    for chunk in chunks:
        if chunk is None or not np.isfinite(chunk[0]).all():
            stream.reset()
            reason = (
                "the source has stalled" if chunk is None else "the source sends values that are no numbers"
            )
            yield blank | {"status": _NO_SIGNAL, "reason": reason}
            continue
        samples, stamps = chunk
        size = min(left, len(stamps))
        for answer in stream.push(samples[:, :size], stamps[:size]):
            decision = {name: getattr(answer, name) for name in (*blank, "status", "reason")}
            if (numbers := decision[key := "probabilities" if is_classes else "values"]) is not None:
                decision[key] = dict(zip(names, numbers, strict=True))
            yield plain(decision)
        if not (left := left - size):
            return


def _in_words(decision: _Decision) -> tuple[str, str]:
    if decision.get("values"):
        return "values", "  ".join(f"{name} {value:.3g}" for name, value in decision["values"].items())
    if decision.get("label") is None:
        return f"no label ({decision['status']})", decision["reason"]
    return str(
        decision["label"]
    ), f"{decision['confidence']:.2f} {'█' * round(20 * (decision['strength'] or 0))}"


def _outlet(name: str, decoder: Any) -> Callable[[_Decision], None]:
    """Its channels are the class's number, the strength and each probability; or a regressor's values."""
    from keras_biosig.cli._sources import library

    lsl, classes = library("pylsl"), plain(getattr(decoder, "classes_", []))
    channels = ["class", "strength", *(f"p_{own}" for own in classes)] if classes else decoder.value_names_
    info = lsl.StreamInfo(
        name, "Decisions", len(channels), lsl.IRREGULAR_RATE, "float32", f"keras-biosig {name}"
    )
    described = info.desc().append_child("channels")
    for channel in channels:
        described.append_child("channel").append_child_value("label", channel)
    outlet = lsl.StreamOutlet(info)

    def send(decision: _Decision) -> None:
        numbers = list((decision.get("values") or {}).values()) or [math.nan] * len(channels)
        if classes and decision["label"] is None:
            numbers[:2] = -1, 0
        elif classes:
            strength = math.nan if decision["strength"] is None else decision["strength"]
            numbers = [classes.index(decision["label"]), strength, *decision["probabilities"].values()]
        outlet.push_sample(numbers)

    return send
