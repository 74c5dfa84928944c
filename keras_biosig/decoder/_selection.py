"""How `Decoder("auto")` compares its candidates, within the training data alone."""

import dataclasses
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special

from keras_biosig._base import checks
from keras_biosig._base.progress import progress
from keras_biosig._task import Task
from keras_biosig.decoder._candidates import Entrant, entrants
from keras_biosig.decoder._inner_folds import inner_folds
from keras_biosig.decoder._member import Member, Settings, examples_of, front_end_of
from keras_biosig.layers.base import SupervisedLayer, all_layers
from keras_biosig.models import Candidate
from keras_biosig.training.recipes import recipe_for
from keras_biosig.trials import Trials, calibrated_lots, group_ids, session_ids

#: Counts the changes of this comparison between releases.
REVISION = 1
_MOST_WINDOWS = 2000
_PENALTIES = (0.003, 0.03, 0.3, 3.0)
#: By how much its loss must be lower for a later candidate to take the lead: another model, or other settings.
_MODEL_MARGIN, _MARGIN = 0.03, 0.002
#: Above this inner accuracy, no long shot could show that it is better.
_SATURATED = 0.97


@dataclasses.dataclass
class _Result:
    entrant: Entrant
    note: str = ""
    #: Further parameters of the decoder.
    tuned: dict[str, Any] = dataclasses.field(default_factory=dict)
    #: Each window's log probabilities, from the fold that tested it.
    logs: Any = None
    features: Any = None
    loss: float = np.nan
    accuracy: float = np.nan
    seconds: float = np.nan


def choose(
    settings: Settings, task: Task, trials: Trials, weights: np.ndarray | None, decoder: Callable[..., Any]
) -> tuple[Settings, pd.DataFrame]:
    """The parameters that replace `"auto"`, and the table of reasons. `decoder` makes an unfitted decoder."""
    for name in ("model_args", "procedure", "C"):
        if settings[name]:
            raise ValueError(f'"auto" chooses `{name}` itself. Leave it out, or name a model.')
    recipe_for(settings)
    contest = _Contest(settings, task, trials, np.ones(len(trials)) if weights is None else weights, decoder)
    everyone = entrants(trials, settings)
    with progress(
        None, "Choosing a model", len(everyone), bool(settings["verbose"]), unit="candidate"
    ) as bar:
        for entrant in everyone:
            if not entrant.recipe.is_solved:
                contest.combine()
            contest.enter(entrant)
            bar.update()
    return contest.verdict()


def as_plain(selection: pd.DataFrame | None) -> Any:
    return None if selection is None else selection.to_dict("split")


def from_plain(plain: Any) -> pd.DataFrame | None:
    return None if plain is None else pd.DataFrame(**plain).rename_axis("candidate")


class _Contest:
    def __init__(
        self, settings: Settings, task: Task, trials: Trials, weights: np.ndarray, decoder: Any
    ) -> None:
        self.settings, self.task, self.decoder, self.n_all = settings, task, decoder, len(trials)
        self.budget = checks.positive_float("time_budget", settings["time_budget"])
        self.started, self.planned, self.combined = time.monotonic(), 0.0, False
        rows = _thinned(trials)
        self.trials, self.targets = trials[rows], trials.targets[rows]
        # A class that was thinned less must not count more for it.
        self.weights = weights[rows] * (np.bincount(trials.targets) / np.bincount(self.targets))[self.targets]
        self.weights /= self.weights.mean()
        self.folds, self.held_out = inner_folds(self.trials, settings["align"], settings["seed"])
        self.results: list[_Result] = []
        self.leader: _Result | None = None
        self.prepared: Any = None

    def enter(self, entrant: Entrant) -> None:
        result, started = _Result(entrant), time.monotonic()
        self.results.append(result)
        refits = not entrant.recipe.is_solved
        each = entrant.seconds(len(self.trials))
        # The winner's own fit on all windows has to be paid for as well.
        needed = each * (len(self.folds) if refits else 1) + entrant.seconds(self.n_all)
        if self.leader and entrant.candidate.long_shot and self.leader.accuracy > _SATURATED:
            result.note = "not tried: the leader is already nearly perfect"
        elif self.leader and self.planned + needed > self.budget:
            result.note = f"not tried: needs a time budget of about {self.planned + needed:.0f} s"
        elif self.leader and started - self.started + needed > 1.5 * self.budget:
            result.note = "not tried: out of time on this machine"
        else:
            try:
                n_fits = self._closed_form(result) if entrant.recipe.is_solved else self._network(result)
                self.planned += each * n_fits
            except ValueError as error:
                if entrant.recipe.is_solved:
                    raise
                result.note = f"not possible: {error}"
            self._rank(result, started)

    def combine(self) -> None:
        """Enters the two best sets of bands together, which is steadier than choosing between them."""
        ranked = sorted((r for r in self.results if r.features is not None), key=lambda r: r.loss)
        others = [r for r in ranked if r.entrant.candidate.family != ranked[0].entrant.candidate.family]
        if self.combined or not others:
            return
        self.combined, started, (a, b) = (
            True,
            time.monotonic(),
            (ranked[0].entrant.candidate, others[0].entrant.candidate),
        )
        arguments = {name: a.model_args[name] + b.model_args[name] for name in ("bands", "shrinkage")}
        name = f"covariance: {a.family} and {b.family}"
        result = _Result(
            ranked[0].entrant._replace(
                candidate=Candidate(name, arguments, a.seconds_a_window + b.seconds_a_window)
            )
        )
        self._solve(
            result, [_compressed(np.hstack([ranked[0].features, others[0].features]))] * len(self.folds)
        )
        self.results.append(result)
        self._rank(result, started)

    def verdict(self) -> tuple[Settings, pd.DataFrame]:
        assert self.leader is not None
        self.leader.note = f"no other model's loss is lower by {_MODEL_MARGIN}"
        rows = {
            r.entrant.candidate.name: {
                "score": r.accuracy,
                "loss": r.loss,
                "seconds": r.seconds,
                "chosen": r is self.leader,
                "classifier": f"logistic, C={r.tuned['C']:g}"
                if "C" in r.tuned
                else r.tuned.get("procedure", "network"),
                "held_out": self.held_out,
                "note": r.note,
            }
            for r in self.results
        }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("candidate")
        table.loc[table["seconds"].isna(), "classifier"] = ""
        return self._parameters(self.leader.entrant) | self.leader.tuned, table

    def _parameters(self, entrant: Entrant) -> Settings:
        return {"model": entrant.model, "model_args": entrant.candidate.model_args or None}

    def _rank(self, result: _Result, started: float) -> None:
        result.seconds = time.monotonic() - started
        if result.logs is None:
            return
        right = result.logs.argmax(axis=1) == self.targets
        result.accuracy = float(np.mean(np.bincount(self.targets, right) / np.bincount(self.targets)))
        result.loss = self._tempered_loss(result.logs, np.arange(len(right)))
        alike = self.leader and self.leader.entrant.model == result.entrant.model
        if self.leader is None or result.loss < self.leader.loss - (_MARGIN if alike else _MODEL_MARGIN):
            self.leader = result

    def _loss(self, logs: np.ndarray, rows: np.ndarray, sharpness: float = 1.0) -> float:
        own = special.log_softmax(sharpness * logs[rows], axis=1)[np.arange(len(rows)), self.targets[rows]]
        return -float(np.average(own, weights=self.weights[rows]))

    def _tempered_loss(self, logs: np.ndarray, rows: np.ndarray) -> float:
        """The cross-entropy at the best temperature. It is less noisy than accuracy, and blind to overconfidence."""
        return optimize.minimize_scalar(lambda t: self._loss(logs, rows, np.exp(t)), bounds=(-8, 2)).fun

    def _closed_form(self, result: _Result) -> int:
        """Features that read no labels are computed once for all folds."""
        settings = self.settings | self._parameters(result.entrant) | {"augment": None}
        member = Member.build(settings, self.task, self.trials)
        if self.prepared is None:
            before = front_end_of(member.stages.preparation, self.trials)
            self.prepared = before.keep(before.fit(examples_of(self.trials, self.targets)))

        def features(taught: np.ndarray | None = None) -> np.ndarray:
            examples = front_end_of(member.parts[0], self.trials).fit(
                self.prepared, pooled=False, taught=taught
            )
            values = np.concatenate(list(examples.batches()))
            return _compressed(values) if result.entrant.recipe.procedure == "logistic" else values

        if any(isinstance(layer, SupervisedLayer) for layer in all_layers(member.stages.network)):
            self._solve(result, [features(train) for train, _ in self.folds])
            return len(self.folds)
        values = features()
        result.features = values if result.entrant.candidate.family else None
        self._solve(result, [values] * len(self.folds))
        return 1

    def _solve(self, result: _Result, by_fold: list[np.ndarray]) -> None:
        """Raises the penalty's `C` until the loss rises."""
        procedure, rows, lowest = (
            recipe_for(self.settings | self._parameters(result.entrant)).procedure,
            np.arange(len(self.trials)),
            np.inf,
        )
        for C in _PENALTIES if procedure == "logistic" else [1.0]:
            logs = np.empty((len(rows), self.targets.max() + 1))
            for (train, test), features in zip(self.folds, by_fold, strict=True):
                linear = self.task.solve(
                    procedure, C, features[train], self.targets[train], self.weights[train]
                )
                logs[test] = linear.log_probabilities(features[test])
            if (loss := self._loss(logs, rows)) >= lowest:
                break
            lowest, result.logs = loss, logs
            result.tuned = {"C": C} if procedure == "logistic" else {"procedure": procedure}

    def _network(self, result: _Result) -> int:
        """Trains fold after fold, for as long as the network is ahead on the windows tested so far."""
        assert self.leader is not None
        changes = self._parameters(result.entrant) | {
            "verbose": 0,
            "class_weight": None,
            "channel_names": None,
        }
        logs, tested = np.zeros_like(self.leader.logs), np.empty(0, dtype=int)
        for number, (train, test) in enumerate(self.folds, start=1):
            fitted = self.decoder(**self.settings | changes).fit(
                self.trials[train], sample_weight=self.weights[train]
            )
            adapts = (self.settings["align"] or self.settings["ring"]) and self.held_out in (
                "subjects",
                "sessions",
            )
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "These trials")  # Their scale, which is the user's own.
                for rows, lot in calibrated_lots(self.trials[test], fitted.calibrate if adapts else None):
                    logs[test[rows]] = np.log(fitted.predict_proba(lot) + 1e-12)
            tested = np.r_[tested, test]
            ours, leaders = (self._tempered_loss(each, tested) for each in (logs, self.leader.logs))
            if ours > leaders and number < len(self.folds):
                result.note = f"stopped after fold {number}: its loss was {ours:.3f} against {leaders:.3f}"
                return number
        result.logs = logs
        return len(self.folds)


def _thinned(trials: Trials) -> np.ndarray:
    """Evenly spaced rows of each class in each session, which bound the time that a comparison takes."""
    strata, share = group_ids(session_ids(trials), trials.targets), min(1, _MOST_WINDOWS / len(trials))
    rows = np.split(np.argsort(strata, kind="stable"), np.cumsum(np.bincount(strata))[:-1])
    counts = [min(len(own), max(4, round(share * len(own)))) for own in rows]
    picks = [own[np.arange(count) * len(own) // count] for own, count in zip(rows, counts, strict=True)]
    return np.sort(np.concatenate(picks))


def _compressed(features: np.ndarray) -> np.ndarray:
    """At most one column for each row, with the same inner products: all that a logistic regression sees."""
    if features.shape[1] <= len(features):
        return features
    products = (features @ features.T).astype(np.float64)
    products[np.diag_indices_from(products)] += 1e-4 * products.diagonal().mean() + 1e-12
    return linalg.cholesky(products, lower=True).astype(np.float32)
