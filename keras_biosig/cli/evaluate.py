"""`keras-biosig evaluate`: held-out scores of several models on the same folds."""

import contextlib
from pathlib import Path
from typing import Any

import click

import keras_biosig as kb
from keras_biosig._base.files import write_text
from keras_biosig.cli import _data, _models, _options
from keras_biosig.cli._output import Result, check_output, facts, prints_result, status, warn, warned
from keras_biosig.cli._quiet import quiet_workers
from keras_biosig.cli._takes import settings_of

_SCORES = ("accuracy", "accuracy_std", "chance", "balanced_accuracy", "balanced_chance", "kappa", "auc")
_VALUE_SCORES = ("r2", "r2_unweighted", "chance")
_PROTOCOL = ("split", "per_subject", "n_splits", "test_size", "gap", "calibrate", "n_jobs", "cache")


@click.command(
    cls=_options.Sectioned, epilog=f"{_data.HELP} The baselines are {', '.join(_models.BASELINES)}."
)
@click.argument("data")
@_options.models
@click.option(
    "--report",
    "--output",
    "-o",
    type=_options.FILE,
    help="Write an .html report with plots, and with the channels and bands that each model relies on.",
)
@click.option(
    "--split",
    type=click.Choice(["trial", "run", "session", "subject", "blocks", "shuffled"]),
    default="trial",
    show_default=True,
    help="Choose what is held out whole. A trial is a file or a marked stretch, and a run is a file. "
    "The shuffled split leaks.",
)
@click.option(
    "--n-splits",
    type=click.IntRange(min=1),
    default=5,
    show_default=True,
    help="Use this many folds, or this many hold-outs with --test-size.",
)
@click.option("--test-size", type=float, help="Hold out this share, such as 0.3, instead of using folds.")
@click.option(
    "--gap",
    type=float,
    metavar="SECONDS",
    help="Keep training windows this far from a test block. [default: 2]",
)
@click.option("--per-subject", is_flag=True, help="Give each subject models of their own.")
@click.option("--calibrate", is_flag=True, help="Adapt to each test subject and session, without labels.")
@click.option(
    "--n-jobs",
    type=int,
    default=1,
    show_default=True,
    help="Run this many folds at once. -1 uses every core.",
)
@click.option(
    "--cache",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep finished folds in this folder, so that the same command resumes.",
)
@_options.training_data
@_options.training
@prints_result
def evaluate(names: list[str] | None, report: Path | None, **options: Any) -> Result:
    """Score models on the parts of DATA that they were not trained on."""
    if report:
        check_output(report, [".html", ".htm"])
    protocol = {name: options.pop(name) for name in _PROTOCOL} | {"seed": options["seed"]}
    names = _models.named(names, options["paper"])
    for_values = bool(options["values"])
    prefers_auto = for_values or bool(settings_of(Path(options["data"])))
    if not names and options["paper"] is None and not prefers_auto:
        status(_options.AUTO_HINT)
    trials = _data.Data.take(options).load()
    usual = list(_options.VALUE_MODELS if prefers_auto else (_options.DEFAULT_MODEL, "band_power_lda"))
    estimators = _models.estimators(names or usual, for_values=for_values, **options)
    if (
        any(own.align for own in estimators.values())
        and not protocol["calibrate"]
        and protocol["split"] in ("subject", "session")
    ):
        warn("Without --calibrate, --align does not align the held-out subjects or sessions.")

    reports: dict[str, Any] = {}
    # Baselines take seconds, so faults in the data or the split show before any long training.
    for name in sorted(estimators, key=lambda name: name not in _models.BASELINES):
        status(f"Evaluating {name} ({len(reports) + 1} of {len(estimators)})")
        with contextlib.nullcontext() if name in _models.BASELINES else quiet_workers():
            reports[name] = kb.evaluate(
                estimators[name], trials, explain=bool(report and not for_values), **protocol
            )
        score = f"R² {reports[name].r2:.3f}" if for_values else f"accuracy {reports[name].accuracy:.3f}"
        status(f"  {'LEAKY ' * reports[name].leaky}{score}")
    return _present({name: reports[name] for name in estimators}, trials, report)


def _present(reports: dict[str, Any], trials: Any, path: Path | None) -> Result:
    import pandas as pd

    from keras_biosig.evaluation.display import p_text
    from keras_biosig.trials import cutting_of

    about, first = _data.summary(trials), next(iter(reports.values()))
    for_values = trials.values is not None
    kinds = _VALUE_SCORES if for_values else _SCORES
    scores = {name: {score: getattr(report, score) for score in kinds} for name, report in reports.items()}
    table = pd.DataFrame.from_dict(scores, orient="index")
    alert = first.page().alert
    rows = [
        ("Data", _data.in_words(trials)),
        _data.targets_in_words(trials),
        *(
            (name.capitalize(), str(own))
            for name, own in cutting_of(trials).items()
            if name in ("baseline", "reject")
        ),
        ("Split", first.protocol),
        *(
            ("Note", note)
            for note in dict.fromkeys(note for report in reports.values() for note in report.notes)
        ),
    ]
    if len(reports) > 1:
        rows.append(("Note", "The best of several scores on the same folds overstates that model a little."))
    intervals = ["{:.3f} to {:.3f}".format(*each.interval) for each in reports.values()]
    trust = pd.DataFrame({f"95% interval of {'R²' if for_values else 'accuracy'}": intervals}, list(reports))
    if not for_values:
        trust["p-value"] = [p_text(each.p_value) for each in reports.values()]
    # The models share their folds, so all count the same units.
    rows[3:3] = [
        (name, text.partition(" (")[2].removesuffix(")"))
        for name, text in first.page().facts
        if name in ("95% interval", "p-value")
    ]
    rows += [fact for report in reports.values() for fact in report.page().facts if fact[0] == "Choice"]
    rows += [
        ("Subjects", f"{name}: {text}")
        for name, report in reports.items()
        for kind, text in report.page().facts
        if kind == "Subjects"
    ]
    if for_values:
        rows.append(
            ("Scores", "r2 weighs the outputs by their variance, and chance is that of answering the mean.")
        )
    elif len(first.table) > 1:
        rows.append(("Averaging", f"Each score is a mean over {first.averaged_over}s."))
    blocks = [
        alert,
        facts(rows),
        table.to_string(float_format="{:.3f}".format, na_rep="-"),
        trust.to_string(),
    ]
    for name, report in reports.items() if for_values else ():
        outputs = report.per_output.rename_axis(None).to_string(float_format="{:.4g}".format)
        blocks.append(f"Outputs of {name}, with errors in their own units\n{outputs}")
    if path:
        from keras_biosig.cli._html_report import html_report

        rows.append(("Channels", ", ".join(trials.channel_names or ["unnamed"])))
        rows += [("Preprocessing", repr(step)) for step in trials.preprocess]
        rows += [("Warning", warning) for warning in warned() if warning not in first.notes]
        write_text(path, html_report(reports, {"Scores": table, "How sure the scores are": trust}, rows))
        blocks.append(f"Wrote {path}")
    details = _value_details if for_values else _details
    models = {name: scores[name] | details(report) for name, report in reports.items()}
    protocol = {name: getattr(first, name) for name in ("split", "protocol", "leaky", "seed", "versions")}
    return Result(
        {"data": about, **protocol, "models": models, "report": path}, "\n\n".join(filter(None, blocks))
    )


def _value_details(report: Any) -> dict[str, Any]:
    return {
        **{name: getattr(report, name) for name in ("estimator", "notes", "interval")},
        "outputs": report.per_output.to_dict("index"),
        "by_subject": report.by_subject.to_dict(),
        "folds": report.table.to_dict("records"),
    }


def _details(report: Any) -> dict[str, Any]:
    found = report.explanation
    return {
        **{name: getattr(report, name) for name in ("estimator", "classes", "confusion", "notes")},
        **{name: getattr(report, name) for name in ("interval", "p_value", "units")},
        "explanation": None
        if found is None
        else {"channels": found.channels.to_dict(), "bands": found.bands.to_dict()},
        "by_subject": report.by_subject.to_dict(),
        "folds": report.table.to_dict("records"),
        "scores": report.scores.to_dict("records"),
        "decisions": None if report.decisions is None else report.decisions.reset_index().to_dict("records"),
    }
