"""What every command shares: its result on standard output, and everything else on standard error."""

import contextlib
import functools
import json
import math
import os
import re
import shutil
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from keras_biosig._base.files import NO_ROOM, try_writing

_WARNINGS = "keras_biosig.warnings"


class Result(NamedTuple):
    data: dict[str, Any]
    text: str


def prints_result(command: Callable[..., Result]) -> Callable[..., None]:
    """Adds `--json`, and prints each warning as one line."""

    @click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else.")
    @functools.wraps(command)
    def run(as_json: bool, **options: Any) -> None:
        with as_commands_speak():
            result = command(**options)
        data = plain(result.data | {"warnings": warned()})
        click.echo(json.dumps(data, indent=2, allow_nan=False) if as_json else result.text)

    return run


@contextlib.contextmanager
def as_commands_speak() -> Iterator[None]:
    """Within this, a warning or a refusal is one line that names options."""
    # Libraries log to standard output.
    with warnings.catch_warnings(), contextlib.redirect_stdout(sys.stderr):
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        try:
            yield
        except ValueError as error:
            raise click.ClickException(in_options(str(error))) from error


class Line:
    """One line of a terminal that is rewritten. A log gets each new heading instead."""

    def __init__(self) -> None:
        self._heading, self._shown, self._is_terminal = "", 0.0, sys.stderr.isatty()

    def show(self, heading: str, details: str = "") -> None:
        if self._is_terminal and (heading != self._heading or time.monotonic() - self._shown > 0.1):
            width, self._shown = shutil.get_terminal_size().columns - 1, time.monotonic()
            click.echo("\r" + f"{heading}  {details}"[:width].ljust(width), err=True, nl=False)
        elif not self._is_terminal and heading != self._heading:
            status(f"{heading}  {details}".strip())
        self._heading = heading

    def end(self) -> None:
        if self._is_terminal:
            status("")


def warned() -> list[str]:
    """The warnings of this command so far."""
    return click.get_current_context().meta.setdefault(_WARNINGS, [])


def warn(message: str) -> None:
    if click.get_current_context(silent=True) is None:
        # Another thread's warning.
        click.echo(f"Warning: {message}", err=True)
    elif (message := in_options(message)) not in warned():
        warned().append(message)
        click.echo(f"Warning: {message}", err=True)


def status(message: str) -> None:
    click.echo(message, err=True)


def facts(rows: Sequence[tuple[str, Any]]) -> str:
    margin = max(len(name) for name, _ in rows) + 2
    return "\n".join(f"{name:<{margin}}{value}" for name, value in rows)


def check_output(path: Path, suffixes: Sequence[str] = ()) -> None:
    """Fails now, and leaves nothing behind, if `path` could not be written after the long work."""
    if suffixes and path.suffix not in suffixes:
        raise ValueError(f"The name of the output must end in {' or '.join(suffixes)}. Received: {path}")
    try:
        folder = next(place for place in (path.absolute(), *path.absolute().parents) if place.exists())
        if folder == path.absolute() and not folder.is_dir():
            folder = folder.parent
        try_writing(folder)
    except OSError as error:
        raise ValueError(f"Cannot write {path}: {error.strerror}.") from None


def exhaustion(error: BaseException | None) -> str | None:
    """One message if the disk or the memory ran out. Libraries report that in many kinds of error, often wrapped."""
    while error is not None:
        kind, text = type(error).__name__, str(error)
        if isinstance(error, click.ClickException) and text.startswith("Cannot write"):
            return None
        if full := next((os.strerror(code) for code in NO_ROOM if os.strerror(code) in text), None):
            target = getattr(error, "filename", None) or "the output"
            return (
                f"Cannot write {target}: {full}. Earlier files are unchanged; free some space and run again."
            )
        if isinstance(error, MemoryError) or kind == "ResourceExhaustedError":
            size = re.search(r"allocate ([\d.]+ \w+)|shape ?(\[[\d,]+\])", text)
            wanted = f" ({size[1] or f'an array of shape {size[2]}'} was asked for)" if size else ""
            return f"There is not enough memory{wanted}. Use fewer or shorter windows, or a smaller model or batch."
        if kind == "TerminatedWorkerError":
            return "The system stopped a worker process, most likely for lack of memory. Lower --n-jobs."
        error = error.__cause__ or error.__context__
    return None


def in_options(message: str) -> str:
    """The library's messages name its arguments; here they are options."""
    flags = {
        flag.removeprefix("--").replace("-", "_"): flag
        for parameter in click.get_current_context().command.params
        for flag in parameter.opts
        if flag.startswith("--")
    }
    message = re.sub(r"""\bsplit=["'](\w+)["']""", r"--split \1", message)
    return re.sub(r"`(\w+)(=True)?`", lambda found: flags.get(found[1], found[0]), message)


def plain(value: Any) -> Any:
    """JSON has no NaN, and no NumPy types."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
