"""`keras-biosig reproduce`: a paper's tables and figures, as CSV files and plots."""

import ast
import math
import re
from pathlib import Path
from typing import Any

import click

import keras_biosig as kb
from keras_biosig._base.files import atomic_path
from keras_biosig.cli._output import Result, check_output, prints_result, status
from keras_biosig.cli._quiet import quiet_workers, start_tensorflow


@click.command(epilog="PAPER is semg_cnn, fb_sinc_shallownet, sincnet_r, cascades or gtcc_dcgan.")
@click.argument("paper")
@click.option(
    "--table", multiple=True, metavar="N", help="Run this table, such as 2 or II. You can repeat the option."
)
@click.option("--figure", multiple=True, metavar="N", help="Draw this figure. You can repeat the option.")
@click.option(
    "--data",
    type=click.Path(exists=True, path_type=Path),
    help="Run the full protocol on the paper's data set. Without it, open recordings stand in for it.",
)
@click.option(
    "--protocol",
    type=click.Choice(["paper", "leak-free", "both"]),
    default="both",
    show_default=True,
    help="Run the paper's protocol, the leak-free one, or both.",
)
@click.option(
    "--model", "-m", "models", multiple=True, metavar="A,B", help="Run only these of the paper's models."
)
@click.option("--subjects", metavar="A,B", help="Load only these subjects, such as 1,2,5 or 1-3.")
@click.option("--plan", is_flag=True, help="Only count the fits and estimate their time.")
@click.option(
    "--stand-in",
    type=click.Choice(["arithmetic", "sam40"]),
    help="Choose the open data set for sincnet_r, cascades or gtcc_dcgan. The default is arithmetic.",
)
@click.option(
    "--compare-settings",
    is_flag=True,
    help="Score the settings of sincnet_r, cascades or gtcc_dcgan beside ours.",
)
@click.option("--quick", is_flag=True, help="Run at a tiny size, to see that everything works.")
@click.option(
    "--set", "changes", multiple=True, metavar="NAME=VALUE", help="Change a setting, such as epochs=10."
)
@click.option(
    "--output",
    "-o",
    type=click.Path(file_okay=False, path_type=Path),
    default="results",
    show_default=True,
    help="Write the results into this folder. It also keeps finished folds, so the same command resumes.",
)
@click.option(
    "--n-jobs",
    type=int,
    default=-1,
    show_default=True,
    help="Run this many folds at once. -1 uses every core, or every GPU if there are any.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    show_default=True,
    help="This number fixes the splits and the training.",
)
@prints_result
def reproduce(
    paper: str,
    table: tuple[str, ...],
    figure: tuple[str, ...],
    changes: tuple[str, ...],
    output: Path,
    compare_settings: bool = False,
    protocol: str = "both",
    models: tuple[str, ...] = (),
    subjects: str | None = None,
    plan: bool = False,
    **options: Any,
) -> Result:
    """Run a paper's tables and figures: all of them, unless you name some."""
    import matplotlib

    matplotlib.use("agg")
    settings = dict(map(_setting, changes)) | ({} if subjects is None else {"subjects": _subjects(subjects)})
    start_tensorflow()
    kind = kb.papers.get(paper)
    if compare_settings and not hasattr(kind, "compare_settings"):
        raise ValueError(f"--compare-settings is for sincnet_r, cascades and gtcc_dcgan. Received: {paper}")
    wanted = [
        *(kind.method_name("table", name) for name in table),
        *(kind.method_name("figure", name) for name in figure),
        *["compare_settings"] * compare_settings,
    ]
    check_output(output / "cache")
    names, protocols = (
        [name.strip() for own in models for name in own.split(",")],
        None if protocol == "both" else protocol,
    )
    study = kind(settings=settings, cache=output / "cache", protocols=protocols, models=names, **options)
    wanted = list(dict.fromkeys(wanted)) or study.contents()
    about = {"paper": kind.citation, "status": study.status, "settings": vars(study.settings)}
    fits = study.plan(*wanted, timed=plan or not options["quick"])
    if plan:
        return Result(about | {"plan": fits.reset_index().to_dict("records")}, _plan_text(fits))
    status(_plan_text(fits))
    # A trial run must not replace the files of a long one.
    folder = (
        output / paper.replace("-", "_") / ("quick" if options["quick"] else study.status.replace(", ", "-"))
    )
    # Nor must a part of a run replace the files of the whole.
    folder = folder.with_name("-".join([folder.name, *sorted(names), *filter(None, [protocols])]))

    blocks, files, tables = [], [], {}
    with quiet_workers():
        for number, name in enumerate(wanted, start=1):
            status(f"{name.replace('_', ' ').capitalize()} ({number} of {len(wanted)}; {study.status})")
            result = getattr(study, name)()
            if isinstance(result, kb.papers.Table):
                files.append(result.to_csv(folder / f"{name}.csv"))
                blocks.append(str(result))
                tables[name] = _as_data(result)
            else:
                files.append(folder / f"{name}.png")
                with atomic_path(files[-1]) as temporary:
                    result.savefig(temporary, dpi=150)
    blocks.append("\n".join(f"Wrote {path}" for path in files))
    return Result(about | {"tables": tables, "files": files}, "\n\n\n".join(blocks))


def _plan_text(fits: Any) -> str:
    if fits.empty:
        return "Nothing has to be trained."
    total = f"{fits['fits'].sum():,} fits"
    if fits["seconds"].isna().all():
        return f"{fits[['fits']].to_string()}\n\nThat is {total}."
    shown = fits[["fits"]].assign(time=fits["seconds"].map(_duration))
    return (
        f"{shown.to_string()}\n\nThat is {total}, and roughly {_duration(fits['seconds'].sum())} here. It takes less "
        "if fits are in the cache or stop early. --protocol, --model and --subjects choose a part."
    )


def _duration(seconds: float) -> str:
    if math.isnan(seconds):
        return "-"
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


def _subjects(text: str) -> list[Any]:
    subjects: list[Any] = []
    for item in (part.strip() for part in text.split(",")):
        if span := re.fullmatch(r"([0-9]{1,4})-([0-9]{1,4})", item):
            subjects += range(int(span[1]), int(span[2]) + 1)
        else:
            # A name with a leading zero is no number.
            subjects.append(int(item) if re.fullmatch("0|[1-9][0-9]*", item) else item)
    return subjects


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--set takes NAME=VALUE, such as epochs=10. Received: {text!r}")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value.split(",") if "," in value else value


def _as_data(table: Any) -> dict[str, Any]:
    sides = {
        side: getattr(table, side).to_dict("split") for side in ("published", "paper_protocol", "leak_free")
    }
    return {"title": table.title, **sides, "facts": table.facts}
