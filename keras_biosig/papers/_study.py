"""What the five papers share: choosing the data and the size of a run, resuming it, and labelling its results."""

import dataclasses
import re
import shutil
import tempfile
import textwrap
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd

from keras_biosig._base import checks
from keras_biosig._base.files import PathLike, writable_folder
from keras_biosig.evaluation import Report, evaluate
from keras_biosig.evaluation.display import Page
from keras_biosig.evaluation.runner import Job, leave_room_for_workers, n_gpus_at_work, run
from keras_biosig.evaluation.runner.cache import result_entry
from keras_biosig.papers import _runs
from keras_biosig.papers._runs import BOTH, PROTOCOLS, Run
from keras_biosig.papers._table import Ours, Table, side_by_side
from keras_biosig.trials import Trials

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_REPRODUCTION = "reproduction"


S = TypeVar("S", bound="Settings")


@dataclasses.dataclass(frozen=True)
class Settings:
    """Each paper adds its own fields. One annotated `int` or `float` must be positive, or None if it allows that."""

    #: Whose recordings to load. None takes all that the data holds.
    subjects: Any = None

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.type is int or (field.type == int | None and value is not None):
                checks.positive_int(field.name, value)
            elif field.type is float or (field.type == float | None and value is not None):
                checks.positive_float(field.name, value)


def changed(settings: S, changes: Mapping[str, Any]) -> S:
    if not isinstance(changes, Mapping):
        raise ValueError(f"`settings` must be a dict, such as {{'epochs': 10}}. Received: {changes!r}")
    for name in changes:
        checks.one_of("settings", name, vars(settings))
    return dataclasses.replace(settings, **changes)


def departures(settings: Settings, full: Settings) -> list[str]:
    """Subjects are left out, since the loaded data tells who is missing."""
    return [
        f"{name}={value!r} (in full: {getattr(full, name)!r})"
        for name, value in vars(settings).items()
        if name != "subjects" and value != getattr(full, name)
    ]


def _chosen(argument: str, given: str | Sequence[str] | None, known: Sequence[str]) -> list[str]:
    """In the order of `known`."""
    names = [given] if isinstance(given, str) else given or known
    chosen = {checks.one_of(argument, str(name).replace("-", "_"), known) for name in names}
    return [name for name in known if name in chosen]


class Study(Generic[S]):
    """Runs one paper's experiments on one data set. Each paper has a subclass, with methods such as `table_2()`.

    The data is loaded at once. Models are trained when a table or figure first needs them, and shared by all.

    Args:
        data: The paper's data set, for its full protocol. None takes an open stand-in at a size for two
            cores; so does a path that holds only the stand-in.
        quick: Whether to run at a tiny size, which shows only that everything works.
        settings: Changes to single `settings`, such as `{"epochs": 10}`.
        cache: A folder that keeps each finished fold, so that an interrupted study resumes.
        n_jobs: The number of folds that run at once; -1 uses every core, or every GPU if there are any.
        seed: Fixes splits and training.
        verbose: 0 hides the progress bars.
        stand_in: One of `stand_ins`, or several in order of preference. The first that is found is used.
        protocols: `"paper"` or `"leak_free"`, to run only that one. By default both run, the paper's first.
        models: One or more of `models`, to run only those.

    Attributes:
        citation: The paper.
        protocol: Its protocol, in words.
        published: Its figures, as a DataFrame by the name of the table or figure, such as `"table_2"`.
        tables: What `table` takes.
        figures: What `figure` takes.
        models: The names of the models that the paper compares.
        stand_ins: The open data sets that can replace the paper's, if there is a choice.
        stand_in: The one of those that was loaded, or None.
        trials: The loaded data.
        settings: The sizes of this run, such as its epochs.
        status: `"reproduction"` on the whole original data with the paper's settings. Otherwise what keeps it
            from being one: `"stand-in"` or `"simulated"` data, a `"shortened"` run, or both.
    """

    citation: ClassVar[str]
    protocol: ClassVar[str]
    published: ClassVar[Mapping[str, pd.DataFrame]]
    tables: ClassVar[tuple[str, ...]] = ()
    figures: ClassVar[tuple[str, ...]] = ()
    models: ClassVar[tuple[str, ...]] = ()
    stand_ins: ClassVar[tuple[str, ...]] = ()
    stand_in: str | None = None

    #: The paper's data set, and how many subjects it has.
    _original: ClassVar[str]
    _n_subjects: ClassVar[int]
    #: The paper's settings, those for a stand-in on two cores, and the tiny ones.
    _full: S
    _short: S
    _quick: S

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        members = [name for parent in reversed(cls.__mro__) for name in vars(parent)]
        cls.tables, cls.figures = (
            tuple(
                dict.fromkeys(found[1] for name in members if (found := re.fullmatch(f"{kind}_(.+)", name)))
            )
            for kind in ("table", "figure")
        )

    def __init__(
        self,
        data: PathLike | None = None,
        quick: bool = False,
        *,
        settings: Mapping[str, Any] | None = None,
        cache: PathLike | None = None,
        n_jobs: int | None = -1,
        seed: int = 0,
        verbose: int = 1,
        stand_in: str | Sequence[str] | None = None,
        protocols: str | Sequence[str] | None = None,
        models: str | Sequence[str] | None = None,
    ) -> None:
        if type(self) is Study:
            raise ValueError("Study is only a base class. Take a paper's own with kb.papers.get(name).")
        self._n_jobs, self._verbose = n_jobs, verbose
        self._protocols, self._models = (
            _chosen("protocols", protocols, PROTOCOLS),
            _chosen("models", models, self.models),
        )
        leave_room_for_workers(n_jobs)
        self._seed = checks.positive_int("seed", seed, minimum=0)
        self._data = data
        if stand_in and not self.stand_ins:
            raise ValueError(f"This paper has no choice of `stand_in`. Received: {stand_in!r}")
        wanted = [stand_in] if isinstance(stand_in, str) else stand_in or self.stand_ins
        self._candidates = [checks.one_of("stand_in", name, self.stand_ins) for name in wanted] or [None]
        self._is_quick = checks.one_of("quick", quick, (False, True))
        self._load(self._is_quick, {} if settings is None else settings)
        if cache is None:
            cache = tempfile.mkdtemp(prefix="keras_biosig-")
            weakref.finalize(self, shutil.rmtree, cache, ignore_errors=True)
        self._cache = writable_folder(cache)

    def _load_original(self, path: PathLike | None) -> Trials:
        """Loads by `self.settings`. Raises FileNotFoundError if the data set is not there."""
        raise NotImplementedError

    def _load_stand_in(self, path: PathLike | None) -> Trials:
        raise NotImplementedError

    def _load(self, quick: bool, changes: Mapping[str, Any]) -> None:
        absent = ""
        if self._data is not None or self._is_open():
            self.settings, self._stand_in = changed(self._quick if quick else self._full, changes), False
            try:
                self.trials = self._load_original(self._data)
                return
            except FileNotFoundError as error:
                if self._is_open() or not Path(self._data or "").expanduser().exists():
                    raise
                absent = f"{error} Nor is the stand-in there. "
        reasons = []
        for name in self._candidates:
            self.stand_in, self._stand_in = name, True
            self.settings = changed(self._quick if quick else self._stand_in_settings(), changes)
            try:
                self.trials = self._load_stand_in(self._data)
                return
            except FileNotFoundError as error:
                reasons.append(str(error))
            except ValueError:
                # Settings that suit the first choice need not suit the others.
                if not reasons:
                    raise
        raise FileNotFoundError(absent + " ".join(reasons))

    def _stand_in_settings(self) -> S:
        return self._short

    def _is_open(self) -> bool:
        return type(self)._load_stand_in is Study._load_stand_in  # noqa: SLF001

    def _substitute(self) -> str | None:
        """What the data is, if it is not the paper's."""
        return "simulated" if "simulated" in str(self.trials.name) else "stand-in" if self._stand_in else None

    def _shortfalls(self) -> list[str]:
        """Where this run is smaller than the paper's, or differs from it."""
        found = len(np.unique(self.trials.subject))
        lacking = not self._stand_in and found < self._n_subjects
        return [f"{found} of {self._n_subjects} subjects"] * lacking + departures(self.settings, self._full)

    @property
    def status(self) -> str:
        marks = [self._substitute(), "shortened" if self._shortfalls() else None]
        return ", ".join(filter(None, marks)) or _REPRODUCTION

    def table(self, number: int | str) -> Table:
        """Runs one of `tables`, given as 2, `"2"` or `"II"`."""
        return getattr(self, self.method_name("table", number))()

    def figure(self, name: int | str) -> "Figure":
        """Runs one of `figures`, and returns a Matplotlib figure that is labelled with the data and status."""
        return getattr(self, self.method_name("figure", name))()

    @classmethod
    def method_name(cls, kind: str, name: int | str) -> str:
        """The method that makes a `"table"` or a `"figure"` of this name, such as `"table_2"` for II."""
        text = str(name).lower().replace("-", "_")
        return f"{kind}_{checks.one_of(kind, _ROMAN.get(text, text), getattr(cls, f'{kind}s'))}"

    def contents(self) -> list[str]:
        """The methods, such as `"table_2"`, that have something to show for the chosen models and protocols."""
        names = [*(f"table_{name}" for name in self.tables), *(f"figure_{name}" for name in self.figures)]
        return [name for name in names if not (runs := self._runs(name)) or any(map(self._is_wanted, runs))]

    def plan(self, *contents: str, timed: bool = True) -> pd.DataFrame:
        """Counts the fits that some tables and figures need, and estimates their time from a few measured steps.

        The estimate is rough. It counts the fits that are already in the cache, and assumes that none stops early.

        Args:
            *contents: Names of methods, such as `"table_2"`. By default, all of `contents()`.
            timed: False leaves `seconds` empty, and trains nothing.

        Returns:
            The columns `fits` and `seconds`, with a row for each model and protocol.
        """
        known = [*self.contents(), *(["compare_settings"] if hasattr(self, "compare_settings") else [])]
        names = [checks.one_of("A table or figure of the chosen models", name, known) for name in contents]
        runs = [run for name in names or self.contents() for run in self._runs(name) if self._is_wanted(run)]
        table = _runs.plan(runs, self._seed, timed, bool(self._verbose))
        # A step on a CPU already uses its cores, so only further GPUs shorten the work.
        return table.assign(seconds=table["seconds"] / n_gpus_at_work(self._n_jobs))

    def _runs(self, name: str) -> list[Run]:
        """What the method of this name trains, if every model and protocol is chosen."""
        return []

    def _is_wanted(self, run: Run) -> bool:
        return run.protocol in (*self._protocols, BOTH) and (
            run.model in self._models or run.model not in self.models
        )

    def _wanted(self, runs: Sequence[Run]) -> list[Run]:
        """Those of the chosen models and protocols, the paper's first."""
        if not (wanted := list(filter(self._is_wanted, runs))):
            needed = ", ".join(dict.fromkeys(run.model for run in runs))
            raise ValueError(
                f"This needs one of the models {needed}. The study runs only {', '.join(self._models)}."
            )
        return sorted(wanted, key=lambda run: run.protocol != _runs.PAPER)

    def _reports_of(self, runs: Sequence[Run]) -> dict[str, dict[Any, Report]]:
        """For each chosen protocol, the report of each chosen run, by its model and variant."""
        wanted = self._wanted(runs)
        for own in wanted:
            own.folds(self._seed)  # A split that cannot be made must fail before hours of training.
        reports: dict[str, dict[Any, Report]] = {}
        for own in wanted:
            report = self._evaluate(own.estimator, own.trials, **own.options)
            reports.setdefault(own.protocol, {})[own.model, own.variant] = report
        return reports

    def _evaluate(self, estimator: Any, trials: Trials, **arguments: Any) -> Report:
        arguments = {"n_jobs": self._n_jobs, "seed": self._seed, "verbose": self._verbose} | arguments
        return evaluate(estimator, trials, cache=self._cache, **arguments)

    def _job(self, key: Any, trials: Trials) -> Job:
        """Work that is no `evaluate`. `key` is all that it depends on, besides `trials` and the seed."""
        return Job([key], [result_entry(self._cache, type(self).__name__, key, trials, self._seed)], trials)

    def _remember(self, key: Any, trials: Trials, compute: Callable[[], Any]) -> Any:
        return run(lambda *_: [compute()], [self._job(key, trials)], 1, False)[0][0]

    def _alert(self) -> str | None:
        if self.status == _REPRODUCTION:
            return None
        other = f"Our figures are not from {self._original}, so they" if self._substitute() else "Our figures"
        return f"{self.status.upper()}: not a reproduction. {other} do not compare with the published ones."

    def _table(
        self,
        title: str,
        published: pd.DataFrame,
        paper_protocol: Ours | None = None,
        leak_free: Ours | None = None,
        notes: Sequence[str] = (),
    ) -> Table:
        """Rows are matched by label, so a stand-in's subjects need labels that differ from the paper's."""
        mark = "" if self.status == _REPRODUCTION else f" [{self.status.upper()}]"
        sides = {f"Published ({self._original})": published}
        parts = {"published": published}
        facts = [("Status", self.status), ("Published", self.citation), ("Our data", self._data_in_words())]
        for part, heading, ours in (
            ("paper_protocol", "Paper's protocol", paper_protocol),
            ("leak_free", "Leak-free", leak_free),
        ):
            parts[part] = pd.DataFrame() if ours is None else ours.frame
            if ours is not None:
                sides[f"Ours, {heading.lower()}{mark}"] = ours.frame
                facts.append((heading, ours.method))
        if self._shortfalls():
            facts.append(("Shortened", ", ".join(self._shortfalls())))
        facts += [("Note", note) for note in notes]
        return Table(title, self.status, side_by_side(sides), facts, parts, self._alert())

    @staticmethod
    def _panels(rows: int, columns: int, size: tuple[float, float]) -> tuple["Figure", np.ndarray]:
        """A figure for `_labelled`, and its grid of Axes, each `size` inches wide and high."""
        import matplotlib.pyplot as plt

        inches = (columns * size[0], rows * size[1])
        return plt.subplots(rows, columns, figsize=inches, layout="constrained", squeeze=False)

    def _labelled(self, figure: "Figure", title: str, uses_data: bool = True) -> "Figure":
        """Adds the title, the data and the status to a figure with a constrained layout."""
        import matplotlib.pyplot as plt

        width = int(15 * figure.get_figwidth())
        alert = self._alert() if uses_data else None
        lines = [f"Data: {self._data_in_words() if uses_data else 'none'}.", *([alert] if alert else [])]
        figure.suptitle(textwrap.fill(title, width * 2 // 3), fontweight="bold", parse_math=False)
        figure.supxlabel(
            "\n".join(textwrap.fill(line, width) for line in lines),
            fontsize=9,
            color="firebrick" if alert else "black",
            parse_math=False,
        )
        # Left open, a notebook would show it twice.
        plt.close(figure)
        return figure

    def _data_in_words(self) -> str:
        count = len(np.unique(self.trials.subject))
        return f"{self.trials.name or 'unnamed data'}, {count} subject{'s' * (count > 1)}"

    def _repr_html_(self) -> str:
        facts = [
            ("Paper", self.citation),
            ("Its protocol", self.protocol),
            ("Our data", self._data_in_words()),
        ]
        facts += [
            ("Status", self.status),
            *([("Shortened", ", ".join(self._shortfalls()))] if self._shortfalls() else []),
        ]
        return Page(self._alert(), facts, {}, "").as_html()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} [{self.status}]: {self._data_in_words()}; {self.settings}>"
