"""Reading a recording from delimited text or a sheet."""

import numpy as np

from keras_biosig.io import _names, _values
from keras_biosig.io._clock import Clock, computed_clock, counter_gaps, read_clock
from keras_biosig.io._contents import BRIDGING, Contents, Doubt, can_bridge
from keras_biosig.io._events import Event, label_text
from keras_biosig.io._numbers import decimal_mark, is_number, number
from keras_biosig.io._request import Request
from keras_biosig.io._series import Series
from keras_biosig.io.devices import PLAIN, describe
from keras_biosig.io.table import _timing
from keras_biosig.io.table._body import Body
from keras_biosig.io.text import TextFile


def read_table(request: Request) -> Contents:
    return _Table(request).contents()


class _Table:
    """Chooses the columns on creation. `contents` then parses only those."""

    def __init__(self, request: Request) -> None:
        self.request, self.file = request, TextFile(request.path, request.encoding, request.sheet)
        self.layout, self.columns = describe(self.file, request.decimal)
        path, columns = request.path, self.columns
        if columns.kind != PLAIN:
            self._accept_numbers_as_names(
                [*(request.channels or ()), *request.values, request.label_column or ""]
            )
        self.names = columns.names
        roles, self.targets = request.marked(self.names, columns.roles)
        self.roles = self._without_empty(roles)
        self.picks = self.signals = _names.pick(path, self.names, self.roles, request.channels)
        if columns.rates:
            rates = {index: columns.rates.get(index, 0.0) for index in self.signals}
            self.picks = _names.of_one_rate(
                path, self.names, self.signals, rates, request.channels is not None
            )
        rest = {index: kind for index, kind in enumerate(self.roles) if index not in self.picks}
        self.tagged = [index for index, kind in rest.items() if kind in ("label", "marker")]
        # The column that shows lost samples. A plain table's row numbers may restart or skip without any loss.
        timers = [index for index, kind in rest.items() if kind == "time"]
        timers += [index for index, kind in rest.items() if kind == "counter" and columns.kind != PLAIN]
        timers += [index for index in rest if index == columns.arrival]
        self.timer = columns.clocks.get(self.picks[0], next(iter(timers), None))

    def contents(self) -> Contents:
        request, columns, picks, timer = self.request, self.columns, self.picks, self.timer
        body = self._body()
        numbers, cells, lines = body.read(self.layout.skip)
        is_sample = self._sample_rows(numbers, cells)
        if not is_sample.any():
            raise ValueError(f"{request.path} has a header but no samples.")
        events = self._marker_rows(cells, is_sample)
        rows: slice | np.ndarray = slice(None) if is_sample.all() else np.flatnonzero(is_sample)
        numbers, lines = numbers[:, rows], lines[rows]
        for index, values in zip(body.numeric, numbers, strict=True):
            self._check_complete(index, np.isfinite(values), lines)
        doubts = self._doubts(numbers[: len(picks)])
        notes = self._shortfall(len(lines))
        if "@attribute" in self.layout.title.lower():
            notes.append("This is an ARFF file, whose columns have their names only if it ends in .arff")

        if columns.held and timer is not None:
            rate = request.guessed_rate(1000, "the times, which count milliseconds")
            held, clock = _timing.held_rows(request, numbers[-1], rate.hz, len(numbers))
            numbers, lines, rows = numbers[:, held], lines[held], np.flatnonzero(is_sample)[held]
        else:
            timer, clock = self._clock(numbers, cells[timer][rows] if timer in cells else None, lines, doubts)
        if timer is not None:
            events += _timing.checked_gaps(request, self.file, self.names[timer], clock, lines)
        if not (columns.held and timer is not None):
            first = self.layout.rows[min(int(is_sample.argmax()), len(self.layout.rows) - 1)]
            rough = _timing.rough_rate(first, body.last_row, columns.arrival, len(lines), body.decimal)
            columns.sfreq = (
                columns.rates.get(picks[0]) if columns.rates and columns.lengths else columns.sfreq
            )
            timed = timer is not None and self.roles[timer] == "time"
            rate = _timing.settled_rate(request, columns, clock, timed, rough)

        data = numbers[: len(picks)]
        unit = request.to_volts(data, [self._unit(index) for index in picks], columns.usual_unit)
        contents = Contents(columns.kind, data, self.names, self.roles, picks, rate, unit, events)
        contents.doubts, contents.signal_type, contents.notes = doubts, columns.signal_type, notes
        contents.reasons = {
            i: _names.reason(self.names[i], self.roles[i], u) for i, u in columns.units.items()
        }
        contents.leave_out_rates(
            {index: columns.rates.get(index, 0.0) for index in self.signals if index not in picks}
        )
        listed = [
            i
            for i in self.tagged
            if self.roles[i] == "marker" and (columns.marker_rows or columns.marker_lists)
        ]
        contents.read_events(lambda index: np.zeros(1) if index in listed else cells[index][rows])
        if request.channels is None and rate.hz in columns.smaller_boards:
            board, count = columns.smaller_boards[rate.hz]
            doubt = Doubt(f"the rate is that of {board}, which has {count} electrodes")
            contents.doubts |= dict.fromkeys(picks[count:], doubt)
        if columns.held:
            contents.dormant = [event for event in contents.events if event[2] == "0"]
            contents.events = [event for event in contents.events if event[2] != "0"]
        return contents.keep_values(self.targets, self._series(lines, rate.hz).__getitem__)

    def _series(self, lines: np.ndarray, sfreq: float) -> dict[int, Series]:
        """The targets, which may have blank cells or a rate of their own. `lines` are those of the signal's samples."""
        wanted, found = list(self.targets.values()), {}
        if wanted:
            numbers, _, own_lines = self._parser(wanted, [], wanted).read(self.layout.skip)
            rows = np.searchsorted(own_lines, lines).clip(max=len(own_lines) - 1)
            for index, column in zip(wanted, numbers, strict=True):
                rate = self.columns.rates.get(index)
                by_line = np.where(own_lines[rows] == lines, column[rows], np.nan)
                found[index] = Series(column, sfreq / rate) if rate else Series(by_line)
        return found

    def _accept_numbers_as_names(self, wanted: list[str]) -> None:
        """`ch3` always reaches a known device's third column."""
        names = self.columns.names
        known, asked = (
            {_names.clean(name).casefold() for name in names},
            {n.strip().casefold() for n in wanted},
        )
        for index, alias in enumerate(_names.numbered(len(names))):
            if alias in asked - known:
                self.columns.units[index], names[index] = self._unit(index), alias

    def _unit(self, index: int) -> str:
        return _names.split_unit(self.columns.names[index])[1] or self.columns.units.get(index, "")

    def _without_empty(self, roles: list[str]) -> list[str]:
        """Columns without a name are spacers, and must hold nothing."""
        for index, name in enumerate(self.names):
            if not name and any(any(row[index : index + 1]) for row in self.layout.rows):
                place = self.file.at(self.layout.skip)
                raise ValueError(f"{place}: column {index + 1} holds values but has no name.")
        return [kind if name else "other" for name, kind in zip(self.names, roles, strict=True)]

    def _body(self) -> Body:
        rows, timer = self.layout.rows, self.timer
        # Dates and times of day are parsed from text.
        is_numeric = timer is not None and any(
            is_number(c) for row in rows[:5] for c in row[timer : timer + 1]
        )
        timers = [] if timer is None else [timer]
        numeric, text = (
            (self.picks + timers, self.tagged) if is_numeric else (self.picks, self.tagged + timers)
        )
        return self._parser(numeric, text, self.picks)

    def _parser(self, numeric: list[int], text: list[int], measured: list[int]) -> Body:
        grouped = self.request.decimal is not None or any(
            "." in row[i] and "," in row[i] for row in self.layout.rows[:20] for i in measured if i < len(row)
        )
        return Body(
            self.file, self.columns, numeric, text, self.request.decimal or self._decimal(numeric), grouped
        )

    def _decimal(self, numeric: list[int]) -> str:
        sample = self.layout.rows[:: 1 + len(self.layout.rows) * len(numeric) // 3000]
        cells = [row[index] for row in sample for index in numeric if index < len(row)]
        mark = decimal_mark(cells, self.file.delimiter)
        if mark is None:
            cell = next(cell for cell in cells if "," in cell and number(cell) is not None)
            raise ValueError(
                f"{self.file.path}: the comma in {cell!r} may mark decimals or thousands. "
                "Say which mark is decimal: decimal=',' or decimal='.'."
            )
        return mark

    def _sample_rows(self, numbers: np.ndarray, cells: dict[int, np.ndarray]) -> np.ndarray:
        columns, signals = self.columns, numbers[: len(self.picks)]
        keep = np.ones(numbers.shape[1], bool)
        if columns.marker_rows and self.tagged:
            keep = ~(np.isnan(signals).all(axis=0) & np.any([cells[i] != "" for i in self.tagged], axis=0))
        if columns.zero_row and not numbers[:, 0].any():
            keep[0] = False
        if columns.rates or columns.clocks:
            # A column that ends early is padded with blanks, or with zeros under a time of zero.
            is_filled = np.isfinite(signals).all(axis=0) & ((numbers[-1] != 0) | (not columns.clocks))
            end = len(keep) - int(is_filled[::-1].argmax())
            # Signals of one rate end within a few samples of each other.
            if (
                np.isfinite(signals[:, end:]).any(axis=0).sum() < 0.02 * len(keep)
                or not numbers[-1, end:].any()
            ):
                keep[end:] = False
        return keep

    def _marker_rows(self, cells: dict[int, np.ndarray], is_sample: np.ndarray) -> list[Event]:
        """For devices where every filled cell is a marker, even if it repeats the last."""
        if not (self.columns.marker_rows or self.columns.marker_lists):
            return []
        sample = np.minimum(np.cumsum(is_sample) - is_sample, is_sample.sum() - 1)
        return [
            (sample[row], 0, label_text(text))
            for index in self.tagged
            if self.roles[index] == "marker"
            for row in np.flatnonzero(cells[index] != "")
            for text in (cells[index][row].split(":") if self.columns.marker_lists else [cells[index][row]])
        ]

    def _check_complete(self, index: int, present: np.ndarray, lines: np.ndarray) -> None:
        if present.all():
            return
        is_packet = index in self.picks and can_bridge(present)
        if not (is_packet and self.request.allow_gaps):
            raise ValueError(
                f"{self.file.at(lines[present.argmin()])}, column {index + 1} ({self.names[index]}): the sample "
                f"is missing or infinite, as in {(~present).sum()} of {len(lines)} rows. Fill it in or, if the "
                f"column is no signal or has another rate, leave it out with `channels`.{BRIDGING * is_packet}"
            )

    def _doubts(self, data: np.ndarray) -> dict[int, Doubt]:
        if self.request.channels is not None:
            return {}
        if self.columns.kind != PLAIN:
            return _values.unused(self.picks, data) if self.columns.has_unused else {}
        wired = [bool(_names.volt_unit(self._unit(index))) for index in self.picks]
        doubts = _values.doubts(self.names, self.picks, data, wired)
        steps = np.diff(data[0])
        is_clock = len(steps) > 10 and steps.min() > 0 and steps.max() < 2.1 * steps.min()
        if self.layout.header is None and is_clock and self.picks[0] not in doubts:
            raise ValueError(
                f"{self.file.path} has no header, and column 1 rises steadily like a time or a counter. "
                "Add a row of names, or choose among ch1, ch2, ... with `channels`."
            )
        return doubts

    def _clock(
        self, numbers: np.ndarray, dates: np.ndarray | None, lines: np.ndarray, doubts: dict[int, Doubt]
    ) -> tuple[int | None, Clock]:
        timer = self.timer
        if timer is None:
            # A column that only its values show to be a time serves if nothing else gives the rate.
            for index, doubt in doubts.items() if not (self.request.sfreq or self.columns.sfreq) else ():
                if doubt.reason == _values.CLOCK:
                    clock = read_clock(
                        numbers[self.picks.index(index)], _names.split_unit(self.names[index])[1]
                    )
                    if clock.sfreq:
                        return index, clock
            return None, Clock()
        name, stated = self.names[timer], self.request.sfreq or self.columns.sfreq
        rates = [stated] if stated else self.columns.usual_rates
        if dates is not None:
            seconds = _timing.seconds_of(dates)
            if np.isnan(seconds).any():
                row = np.isnan(seconds).argmax()
                raise ValueError(f"{self.file.at(lines[row])}, column {name}: {dates[row]!r} is not a time.")
            return timer, read_clock(seconds, "s", rates)
        if self.columns.clocks:
            return timer, computed_clock(numbers[-1])
        if self.roles[timer] == "time":
            return timer, read_clock(numbers[-1], self._unit(timer) or name, rates)
        if timer == self.columns.arrival:
            return timer, Clock(gaps=read_clock(numbers[-1], "s", rates).gaps)
        return timer, Clock(gaps=counter_gaps(numbers[-1]))

    def _shortfall(self, n_rows: int) -> list[str]:
        promised = self.columns.lengths.get(self.picks[0], 0)
        if n_rows >= 0.98 * promised:
            return []
        return [f"Only {n_rows:,} of the {promised:,} samples that the header promises are there"]
