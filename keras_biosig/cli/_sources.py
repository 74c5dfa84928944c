"""The SOURCE argument: a Lab Streaming Layer stream, a BrainFlow board, or a file played at its own speed."""

from __future__ import annotations

import abc
import contextlib
import importlib
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import keras_biosig as kb
from keras_biosig._base import checks
from keras_biosig.cli._output import status

#: A source that sends nothing for this long has stalled. Radio links deliver in shorter bursts.
STALL_SECONDS = 0.5
_POLL_SECONDS, _SILENT_BOARD_SECONDS = 0.005, 5.0
_MICROVOLTS = {"v": 1e6, "volts": 1e6, "mv": 1e3, "millivolts": 1e3, "nv": 1e-3, "nanovolts": 1e-3}
#: `(channels, samples)`, and each sample's time in seconds.
Chunk = tuple[np.ndarray, np.ndarray]


class Source(abc.ABC):
    """Raises ConnectionError from `_connect` and `_read` while its device is away."""

    sfreq: float
    #: None if the device names none.
    names: list[str] | None
    n_channels: int

    def __init__(self, name: str, arguments: dict[str, Any]) -> None:
        self.name, self._arguments, self._rows = name, arguments, slice(None)

    @abc.abstractmethod
    def _connect(self, timeout: float) -> None: ...

    @abc.abstractmethod
    def _read(self) -> Chunk:
        """What has arrived, without waiting. It raises EOFError at a file's end."""

    def _close(self) -> None:  # noqa: B027
        pass

    def pick(self, names: Sequence[str] | None) -> list[str]:
        """Gives only these channels from now on, or all for None. Returns their names."""
        own = self.names or [f"ch{number + 1}" for number in range(self.n_channels)]
        rows = checks.channel_order(names, own, self.name) if names else range(len(own))
        self._rows = list(rows)  # type: ignore[assignment]
        return [own[row] for row in rows]

    def chunks(self, patience: float | None = None) -> Iterator[Chunk | None]:
        """Yields None again and again while it stalls, and gives up after `patience` seconds of that."""
        layout, is_connected = (self.sfreq, self.names, self.n_channels), True
        heard, is_stalled = time.monotonic(), False
        while True:
            samples, stamps = np.empty((0, 0)), np.empty(0)
            try:
                if not is_connected:
                    self._connect(STALL_SECONDS)
                    if layout != (self.sfreq, self.names, self.n_channels):
                        raise ValueError(f"{self.name} has come back with another rate or other channels.")
                    is_connected = True
                samples, stamps = self._read()
            except EOFError:
                return
            except ConnectionError:
                self._close()
                is_connected = False
            if len(stamps):
                if is_stalled:
                    status(f"\n{self.name} is back.")
                is_stalled = False
                yield samples[self._rows], stamps
                heard = time.monotonic()
                continue
            silence = time.monotonic() - heard
            if patience is not None and silence > max(patience, STALL_SECONDS):
                raise ConnectionError(f"{self.name} has sent nothing for {patience:g} s.")
            if silence > STALL_SECONDS:
                if not is_stalled:
                    status(f"\n{self.name} has stalled. Waiting for it.")
                is_stalled = True
                yield None
            time.sleep(20 * _POLL_SECONDS if is_stalled else _POLL_SECONDS)


class _Lsl(Source):
    def _connect(self, timeout: float) -> None:
        lsl, wanted, ends = library("pylsl"), self.name.partition(":")[2], time.monotonic() + timeout
        while True:
            seen = lsl.resolve_streams(STALL_SECONDS)
            signals = [own for own in seen if own.nominal_srate() and own.channel_format() != lsl.cf_string]
            found = [own for own in signals if own.name() == wanted] or [
                own for own in signals if wanted.lower() in ("", own.type().lower())
            ]
            if found or time.monotonic() > ends:
                break
        listed = ", ".join(f"{own.name()} ({own.type()})" for own in found or signals) or "none"
        if len(found) > 1:
            raise ValueError(f"{self.name} fits several streams: {listed}. Name one of them.")
        if not found:
            raise ConnectionError(f"Found no stream {self.name}. The streams of signals are: {listed}.")
        with _as_lost(self.name, RuntimeError):
            # Its own recovery works only for outlets that have a source_id.
            self._inlet = lsl.StreamInlet(found[0], recover=False)
            info = self._inlet.info(timeout + 1)
            self._inlet.open_stream(timeout + 1)
        self.sfreq, self.n_channels = info.nominal_srate(), info.channel_count()
        entry, described = info.desc().child("channels").child("channel"), []
        for _ in range(self.n_channels):
            described.append((entry.child_value("label"), entry.child_value("unit").lower()))
            entry = entry.next_sibling()
        names = [name for name, _ in described]
        self.names = names if all(names) and len(set(names)) == len(names) else None
        self._scales = np.array([[_MICROVOLTS.get(unit, 1.0)] for _, unit in described])

    def _read(self) -> Chunk:
        with _as_lost(self.name, RuntimeError):
            samples, stamps = self._inlet.pull_chunk()
        return np.reshape(samples, (-1, self.n_channels)).T * self._scales, np.array(stamps)

    def _close(self) -> None:
        vars(self).pop("_inlet", None)


class _BrainFlow(Source):
    def _connect(self, timeout: float) -> None:
        flow, wanted = library("brainflow"), self.name.partition(":")[2].lower().replace("-", "_")
        boards = {own.name.lower().removesuffix("_board"): own.value for own in flow.BoardIds}
        number = boards[checks.one_of("The BrainFlow board", wanted.removesuffix("_board"), boards)]
        settings = flow.BrainFlowInputParams()
        for name, value in self._arguments.items():
            is_text = isinstance(getattr(settings, checks.one_of("--source-arg", name, vars(settings))), str)
            setattr(settings, name, str(value) if is_text else value)
        flow.BoardShim.disable_board_logger()
        with _as_lost(self.name, flow.BrainFlowError):
            self._board = flow.BoardShim(number, settings)
            about = flow.BoardShim.get_board_descr(self._board.get_board_id())
            self._board.prepare_session()
            self._board.start_stream()
        self._signals = about.get("eeg_channels") or about.get("emg_channels") or about.get("exg_channels")
        if not self._signals:
            raise ValueError(f"{self.name} has no EEG or EMG channels.")
        self._clock, self._heard = about["timestamp_channel"], time.monotonic()
        self.sfreq, self.n_channels = float(about["sampling_rate"]), len(self._signals)
        names = about.get("eeg_names", "").split(",")
        self.names = names if all(names) and len(set(names)) == self.n_channels else None

    def _read(self) -> Chunk:
        with _as_lost(self.name, library("brainflow").BrainFlowError):
            rows = self._board.get_board_data()
        if rows.size:
            self._heard = time.monotonic()
        elif time.monotonic() - self._heard > _SILENT_BOARD_SECONDS:
            raise ConnectionError  # BrainFlow does not report a lost link.
        return rows[self._signals], rows[self._clock]

    def _close(self) -> None:
        if board := vars(self).pop("_board", None):
            with contextlib.suppress(library("brainflow").BrainFlowError):
                board.release_session()


class _File(Source):
    def _connect(self, timeout: float) -> None:
        import inspect

        for name in self._arguments:
            checks.one_of("--source-arg", name, list(inspect.signature(kb.read_recording).parameters)[1:])
        raw = kb.read_recording(self.name, **self._arguments)
        self._samples, self._played, self._started = raw.get_data() * 1e6, 0, 0.0
        self.sfreq, self.names, self.n_channels = raw.info["sfreq"], raw.ch_names, len(raw.ch_names)

    def _read(self) -> Chunk:
        first, self._started = self._played, self._started or time.monotonic()
        if first == self._samples.shape[1]:
            raise EOFError
        self._played = min(int((time.monotonic() - self._started) * self.sfreq), self._samples.shape[1])
        return self._samples[:, first : self._played], np.arange(first + 1, self._played + 1) / self.sfreq


@contextlib.contextmanager
def opened(name: str, arguments: dict[str, Any], timeout: float) -> Iterator[Source]:
    kinds: dict[str, Any] = {"lsl": _Lsl, "brainflow": _BrainFlow}
    kind = _File if Path(name).expanduser().is_file() else kinds.get(name.partition(":")[0].lower())
    if kind is None:
        raise FileNotFoundError(f"There is no file {name}. Other sources are lsl:NAME and brainflow:BOARD.")
    if arguments and kind is _Lsl:
        raise ValueError("--source-arg applies to a board or a file. A stream describes itself.")
    source = kind(name, arguments)
    try:
        source._connect(timeout)  # noqa: SLF001
        status(f"Reading {name}: {source.n_channels} channel(s) at {source.sfreq:g} Hz")
        yield source
    finally:
        source._close()  # noqa: SLF001


def library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f'This needs {name}. In a clone of keras_biosig, run: pip install ".[live]"'
        ) from error


@contextlib.contextmanager
def _as_lost(name: str, kind: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kind as error:
        raise ConnectionError(f"Cannot read {name}: {error}") from error
