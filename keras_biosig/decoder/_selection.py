"""How `Decoder("auto")` spends its time on candidates, within the training data alone, and what it then fits."""

import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from keras_biosig._base import checks
from keras_biosig._base.progress import progress
from keras_biosig._task import Task
from keras_biosig.augment import catalogue as augmentations
from keras_biosig.augment.window_slicing import slice_layout
from keras_biosig.decoder._candidates import Entrant, entrants, preparation_seconds
from keras_biosig.decoder._committee import seats
from keras_biosig.decoder._held_out import InnerFolds, Result
from keras_biosig.decoder._member import Settings, most_solvable
from keras_biosig.training.recipes import recipe_for
from keras_biosig.trials import Trials, n_distinct, session_ids, thinned, with_cutting

#: Counts the changes of this comparison between releases.
REVISION = 1
_MOST_WINDOWS, _SAMPLES_A_SECOND = 2000, 3e6
#: How often a candidate's last layer is solved in the inner folds.
_SOLVES = 12
#: Above this inner score, no long shot could show that it is better.
_SATURATED = 0.97
#: The share of the budget that one long shot may take once the leader does well.
_LONG_SHOT = 0.03
#: A network needs this many windows that do not overlap, or a larger budget than this.
_NETWORK_WINDOWS, _USUAL_BUDGET = 5000, 90.0
_OVERRUN = 1.25
#: The share of a window's duration that a committee's export is planned to take at the most.
_SERVING_SHARE = 0.015


def choose(
    settings: Settings, task: Task, trials: Trials, weights: np.ndarray | None, decoder: Callable[..., Any]
) -> tuple[Settings, pd.DataFrame]:
    """The parameters that replace `"auto"`, and the table of reasons. `decoder` makes an unfitted decoder."""
    for name in ("model_args", "procedure", "C"):
        if settings[name]:
            raise ValueError(f'"auto" chooses `{name}` itself. Leave it out, or name a model.')
    recipe_for(settings)
    contest = _Contest(settings, task, trials, np.ones(len(trials)) if weights is None else weights, decoder)
    everyone = entrants(contest.inner.trials, settings)
    contest.warn_of_overrun(everyone[0])
    for entrant in progress(everyone, "Choosing a model", show=bool(settings["verbose"]), unit="candidate"):
        contest.enter(entrant)
    return contest.verdict()


def as_plain(selection: pd.DataFrame | None) -> Any:
    return None if selection is None else selection.to_dict("split")


def from_plain(plain: Any) -> pd.DataFrame | None:
    return None if plain is None else pd.DataFrame(**plain).rename_axis("candidate")


class _Contest:
    def __init__(
        self, settings: Settings, task: Task, trials: Trials, weights: np.ndarray, decoder: Any
    ) -> None:
        self.started = time.monotonic()
        self.budget = checks.positive_float("time_budget", settings["time_budget"])
        self.n_all, self.a_window = len(trials), preparation_seconds(trials, settings)
        affordable = self.budget * _SAMPLES_A_SECOND / trials.n_channels / trials.n_samples
        rows, counts = thinned(
            session_ids(trials), task.strata(task.encode(trials)), int(np.clip(affordable, 40, _MOST_WINDOWS))
        )
        compared = with_cutting(trials[rows], values_at_end=None)
        for slicing in augmentations.slicing_in(augmentations.resolve(settings["augment"])):
            # The members will see only slices, in which nothing is locked to the cue.
            slice_layout(slicing, trials.n_samples, trials.sfreq)  # It refuses slices that do not fit.
            compared = compared.windows(slicing.length, slicing.length - slicing.overlap)
        weights = np.repeat(weights[rows] * counts, len(compared) // len(rows))
        self.inner = InnerFolds(settings, task, compared, weights, decoder)
        self.n_distinct = n_distinct(trials)
        self.suits_networks = self.budget > _USUAL_BUDGET or self.n_distinct >= _NETWORK_WINDOWS
        self.planned = self.a_window * (len(rows) + self.n_all / 4)
        self.results: list[Result] = []
        self.leader: Result | None = None

    def warn_of_overrun(self, cheapest: Entrant) -> None:
        needed = self.planned + self._trial_seconds(cheapest) + self._final_seconds([cheapest])
        if needed > self.budget:
            warnings.warn(
                f"Even the cheapest model will take about {needed:.2g} s on these {self.n_all} windows, which is more "
                f"than the `time_budget` of {self.budget:g} s. Raise it, or use fewer windows or channels.",
                stacklevel=6,
            )

    def enter(self, entrant: Entrant) -> None:
        result, started = Result(entrant), time.monotonic()
        self.results.append(result)

        def is_affordable(n_fits: int) -> bool:
            if self.leader:
                # The winners' own fits on all windows have to be paid for as well.
                final = self._final_seconds([entrant, self.leader.entrant])
                trial = n_fits * self._trial_seconds(entrant)
                # While the leader is nearer to chance than to perfection, the kind of signal may have been misjudged.
                is_learned = 2 * self.leader.score > 1 + self.inner.judge.chance
                is_gamble = is_learned and entrant.candidate.long_shot and entrant.recipe.is_solved
                result.note = self._lack_of_time(trial + final, trial / _LONG_SHOT if is_gamble else 0)
            return not result.note

        if self.leader and entrant.candidate.long_shot and self.leader.score > _SATURATED:
            result.note = "not tried: the leader is already nearly perfect"
        elif self.leader and not (entrant.recipe.is_solved or self.suits_networks):
            result.note = f"not tried: needs a time budget above {_USUAL_BUDGET:g} s, or more data"
        elif is_affordable(1):
            self.inner.run(result, self.leader, is_affordable)
            self.planned += result.n_fits * self._trial_seconds(entrant)
            result.seconds = time.monotonic() - started if result.n_fits else np.nan
        if result.logs is not None and (self.leader is None or result.loss < self.leader.loss):
            self.leader = result

    def verdict(self) -> tuple[Settings, pd.DataFrame]:
        if self.leader is None:
            raise ValueError(self.results[0].note.removeprefix("not possible: "))
        finished = [result for result in self.results if result.logs is not None]

        def is_affordable(members: set[int]) -> bool:
            own = [finished[member].entrant for member in members]
            latency = sum(each.candidate.seconds_to_serve for each in own) / self.inner.trials.duration
            # A checkpoint holds one network.
            n_networks = sum(not each.recipe.is_solved for each in own)
            is_in_time = not self._lack_of_time(self._final_seconds(own))
            return is_in_time and latency <= _SERVING_SHARE and n_networks < 2

        shares, powers = seats([result.logs for result in finished], self.inner.judge, is_affordable)
        members = [finished[member].settings | {"weight": power} for member, power in powers.items()]
        weights = {id(finished[member]): share for member, share in shares.items()}
        table = {own.entrant.candidate.name: self._row(own, weights) for own in self.results}
        choice = {"model": members} if len(members) > 1 else finished[next(iter(shares))].settings
        return choice, pd.DataFrame.from_dict(table, orient="index").rename_axis("candidate")

    def _row(self, result: Result, weights: dict[int, float]) -> dict[str, Any]:
        procedure, weight = result.settings.get("procedure", "network"), weights.get(id(result), 0.0)
        classifier = f"ridge, C={result.settings['C']:g}" if procedure == "ridge" else procedure
        method = result.entrant.candidate.method or result.entrant.candidate.name
        if procedure == "ridge":
            method += f", {self.inner.judge.verb} by ridge regression (C={result.settings['C']:g})"
        elif procedure == "lda":
            method += ", classified by shrinkage LDA"
        role = f"{weight:.0%} of the vote in a committee of {len(weights)}" if weight < 1 else "fitted alone"
        return {
            "score": result.score,
            "loss": result.loss,
            "seconds": result.seconds,
            "chosen": id(result) == next(iter(weights)),
            "classifier": classifier if result.n_fits else "",
            "held_out": self.inner.held_out,
            "note": role if weight else result.note,
            "weight": weight,
            "method": method,
        }

    def _trial_seconds(self, entrant: Entrant) -> float:
        return entrant.seconds(len(self.inner.trials), _SOLVES)

    def _final_seconds(self, members: Iterable[Entrant]) -> float:
        # With `align`, the statistics are estimated for each session and for all of them together.
        factor, total = 1.5 if self.inner.settings["align"] else 1.0, 0.0
        for member in members:
            most = most_solvable(member.recipe, 4 * member.candidate.n_features, self.n_distinct)
            # A thinned fit computes its statistics and its features in separate passes.
            total += factor * member.seconds(min(self.n_all, 2 * most)) + self.a_window * self.n_all
        return total

    def _lack_of_time(self, needed: float, least_budget: float = 0) -> str:
        """Why further work of this length cannot be done, or nothing if it can."""
        if (total := max(self.planned + needed, least_budget)) > self.budget:
            return f"not tried: needs a time budget of about {np.ceil(total):.0f} s"
        spent = time.monotonic() - self.started
        if spent + needed * max(1, spent / self.planned) > (1 + _OVERRUN) / 2 * self.budget:
            return "not tried: out of time on this machine"
        return ""
