"""`keras-biosig record`: prompts for each class, and writes a folder that `train` reads."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from keras_biosig.cli import _data, _options, _takes
from keras_biosig.cli._output import Line, Result, check_output, facts, prints_result, status, warn

if TYPE_CHECKING:
    import numpy as np

    from keras_biosig.cli._sources import Chunk

_WINDOW, _STEPS_IN_A_WINDOW = 0.25, 5
#: Radio links deliver in bursts, so only a longer jump of the clock means lost samples.
_GAP_SECONDS = 0.25
_BARS = "▁▂▃▄▅▆▇█"


@click.command(epilog=_options.SOURCE_HELP)
@click.argument("source")
@click.option(
    "--output",
    "-o",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="Write to this folder. If it holds earlier takes, the new ones are added.",
)
@_options.list_option(
    "--classes", help="Prompt for these classes in turn, as in rest,fist,open.", required=True
)
@click.option(
    "--rounds", type=click.IntRange(min=1), default=4, show_default=True, help="Take each class this often."
)
@_options.seconds_option("--seconds", "Record each take for this long.", default=3.0)
@_options.seconds_option(
    "--pause", "Count down for this long before each take.", click.FloatRange(min=0), 2.0
)
@_options.seconds_option("--settle", "Leave out this long after each cue.", click.FloatRange(min=0), 1.0)
@_options.seconds_option(
    "--window", f"Have `train` cut windows of this length. EEG needs about 2 s. [default: {_WINDOW}]"
)
@click.option(
    "--replace", is_flag=True, help="Set the earlier takes of these classes aside, in a hidden folder."
)
@_options.channels
@_options.source
@prints_result
def record(
    source: str,
    output: Path,
    classes: list[str],
    rounds: int,
    seconds: float,
    pause: float,
    settle: float,
    window: float | None,
    replace: bool,
    channels: list[str] | None,
    source_args: dict[str, Any],
    timeout: float,
) -> Result:
    """Prompt for each class, and record it from SOURCE into a folder for `train`.

    Each take is saved as it ends, so Ctrl-C or a lost connection costs nothing that was recorded.
    """
    from keras_biosig.cli import _sources

    output = output.expanduser()
    earlier = _takes.settings_of(output)
    if not earlier and output.exists() and any(output.glob("[!.]*")):
        raise ValueError(f"{output} holds files that `record` did not write. Name another folder.")
    if (window := window or earlier.get("window", _WINDOW)) > seconds:
        raise ValueError(f"--seconds {seconds:g} is shorter than a window of {window:g} s.")
    _takes.check_classes(output, classes)
    check_output(output)
    cues, saved, problem = classes * rounds, Counter[str](), "the source has ended"
    with _sources.opened(source, source_args, timeout) as device:
        names, sfreq = device.pick(channels or earlier.get("channels")), device.sfreq
        if earlier and (
            earlier["channels"] != names or not math.isclose(earlier["sfreq"], sfreq, rel_tol=1e-4)
        ):
            raise ValueError(f"{output} holds {', '.join(earlier['channels'])} at {earlier['sfreq']:g} Hz.")
        step = max(1, round(sfreq * window / _STEPS_IN_A_WINDOW)) / sfreq
        settings = {"sfreq": sfreq, "channels": names, "window": window, "step": step}
        prompter = _Prompter(device.chunks(timeout), names, sfreq, (pause, settle, seconds))
        try:
            while cues:
                try:
                    is_whole = prompter.take(cues[0], len(cues))
                finally:
                    if prompter.taken.shape[1] >= window * sfreq:
                        _takes.save(output, cues[0], prompter.taken, settings, replace and not saved[cues[0]])
                        saved[cues[0]] += 1
                        _warn_of_faults(prompter.taken, names, sfreq, cues[0])
                if is_whole:
                    cues.pop(0)
                else:
                    status(f"\nSamples were lost, so {cues[0]} comes again.")
        except (KeyboardInterrupt, ConnectionError, StopIteration) as error:
            problem = "you stopped it" if isinstance(error, KeyboardInterrupt) else str(error) or problem
        prompter.line.end()
    if cues:
        kept = f"{saved.total()} take(s) are in {output}" if saved else "Nothing was saved"
        raise ValueError(f"Recording ended early: {problem.removesuffix('.')}. {kept}.")
    rows = [
        ("Takes", _data.counted(saved)),
        ("Wrote", output),
        ("Next", f"keras-biosig train {output} -o decoder.keras"),
    ]
    return Result({"takes": saved, **settings, "output": output}, facts(rows))


class _Prompter:
    """Counts time in samples, so that a slow terminal loses none."""

    def __init__(
        self, chunks: Iterator[Chunk | None], names: list[str], sfreq: float, seconds: tuple[float, ...]
    ) -> None:
        import numpy as np

        self._chunks, self._names, self._sfreq, self.line = chunks, names, sfreq, Line()
        self._cue, self._start, self._stop = np.cumsum([round(own * sfreq) for own in seconds]).tolist()
        self._samples = self._spare = np.empty((len(names), 0))
        self._latest: float | None = None

    @property
    def taken(self) -> np.ndarray:
        return self._samples[:, self._start : self._stop]

    def take(self, label: str, n_left: int) -> bool:
        """Whether the take is whole. If not, `taken` holds what came before the break."""
        import numpy as np

        self._samples, self._spare = self._spare, self._spare[:, :0]
        while (count := self._samples.shape[1]) < self._stop:
            samples, is_broken = self._since_last_break(next(self._chunks))
            if is_broken and count >= max(1, self._cue):
                self._spare = samples
                return False
            self._samples = samples if is_broken else np.hstack([self._samples, samples])
            count = self._samples.shape[1]
            left = math.ceil(((self._cue if count < self._cue else self._stop) - count) / self._sfreq)
            prompt = f"{'Relax. Next is' if count < self._cue else 'NOW hold'} {label}"
            self.line.show(f"[{n_left} to go] {prompt}", f"{max(left, 0)} s  {self._signs()}")
        self._spare = self._samples[:, self._stop :]
        return True

    def _since_last_break(self, chunk: Chunk | None) -> tuple[np.ndarray, bool]:
        """A stall, a jump of the clock and a sample that is no number each break the signal."""
        import numpy as np

        if chunk is None:
            return self._spare[:, :0], True
        samples, stamps = chunk
        jumps = np.abs(np.diff(stamps, prepend=stamps[0] if self._latest is None else self._latest))
        starts = [
            *np.flatnonzero(jumps > _GAP_SECONDS),
            *np.flatnonzero(~np.isfinite(samples).all(axis=0)) + 1,
        ]
        self._latest = stamps[-1]
        return samples[:, max(starts, default=0) :], bool(starts)

    def _signs(self) -> str:
        """A bar for each channel's amplitude over the last second, against the others'."""
        import numpy as np

        from keras_biosig.cli._signal_quality import channel_quality

        recent = self._samples[:, -round(self._sfreq) :]
        if recent.shape[1] < self._sfreq / 4:
            return ""
        quality, sizes = channel_quality(recent, self._names, self._sfreq), recent.std(axis=1) + 1e-30
        heights = (3.5 + 1.5 * np.log2(sizes / np.median(sizes))).clip(0, len(_BARS) - 1).astype(int)
        faults = [f"{kind}: {', '.join(quality[kind])}" for kind in ("flat", "clipped") if quality[kind]]
        return "  ".join(["".join(_BARS[height] for height in heights), *faults])


def _warn_of_faults(samples: np.ndarray, names: list[str], sfreq: float, label: str) -> None:
    from keras_biosig.cli._signal_quality import channel_quality

    if flat := channel_quality(samples, names, sfreq)["flat"]:
        warn(f"In a take of {label}, these channels were flat: {', '.join(flat)}. Check the electrodes.")
