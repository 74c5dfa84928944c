"""Options that several commands take, and the parsing of their values."""

import ast
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

DEFAULT_MODEL = "fb_sinc_shallownet"
#: For continuous targets and for takes from `record`: the model, and the simple one that `evaluate` scores too.
VALUE_MODELS = ("auto", "time_domain")
AUTO_HINT = "Hint: --model auto compares models within the training data, and is usually more accurate."
FILE = click.Path(dir_okay=False, path_type=Path)
_POSITIVE = click.FloatRange(min=0, min_open=True)
_WORDS = {"true": True, "false": False, "none": None, "null": None}


def _together(*options: Callable[..., Any]) -> Callable[..., Any]:
    def add(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return add


def _names(_: click.Context, __: click.Parameter, values: Sequence[str]) -> list[str] | None:
    names = [name.strip() for value in values for name in value.split(",") if name.strip()]
    if values and not names:
        raise click.BadParameter("give at least one name.")
    return names or None


def _renamings(
    context: click.Context, parameter: click.Parameter, values: Sequence[str]
) -> dict[str, str] | None:
    label_of: dict[str, str] = {}
    form = (
        "marker once, as MARKER or MARKER=LABEL"
        if parameter.name == "events"
        else "label once, as OLD or OLD=NEW"
        if parameter.name == "labels"
        else "channel once, as OLD=NEW"
    )
    for item in _names(context, parameter, values) or ():
        name, renamed, label = (part.strip() for part in item.partition("="))
        if not name or (renamed and not label) or name in label_of:
            raise click.BadParameter(f"give each {form}. Received: {item!r}")
        label_of[name] = label or name
    return label_of or None


def _settings(_: click.Context, __: click.Parameter, values: Sequence[str]) -> dict[str, Any]:
    settings = {}
    for item in values:
        name, _equals, text = (part.strip() for part in item.partition("="))
        if not name or not text:
            raise click.BadParameter(f"write NAME=VALUE. Received: {item!r}")
        try:
            settings[name] = _WORDS[text.lower()] if text.lower() in _WORDS else ast.literal_eval(text)
        except (ValueError, SyntaxError, TypeError):
            settings[name] = text
    return settings


def weights(_: click.Context, __: click.Parameter, values: Sequence[str]) -> dict[str, float]:
    try:
        return {name.strip(): float(number) for name, number in (item.rsplit("=", 1) for item in values)}
    except ValueError:
        raise click.BadParameter(f"write NAME=WEIGHT. Received: {', '.join(values)}") from None


def _class_weight(context: click.Context, parameter: click.Parameter, value: str | None) -> Any:
    return value if value in (None, "balanced") else weights(context, parameter, str(value).split(","))


def _band(_: click.Context, __: click.Parameter, edges: tuple[float, float] | None) -> Any:
    return edges and (edges[0] or None, edges[1] or None)


def _baseline(_: click.Context, __: click.Parameter, times: tuple[str, str] | None) -> Any:
    try:
        return times and tuple(None if time.lower() == "none" else float(time) for time in times)
    except ValueError:
        raise click.BadParameter(
            f"give two times in seconds, or none. Received: {' '.join(times or ())}"
        ) from None


def list_option(*flags: str, help: str, required: bool = False) -> Callable[..., Any]:
    return click.option(*flags, multiple=True, callback=_names, metavar="A,B", help=help, required=required)


def _band_option(flag: str, help: str) -> Callable[..., Any]:
    return click.option(
        flag, nargs=2, type=click.FloatRange(min=0), callback=_band, metavar="LOW HIGH", help=help
    )


def seconds_option(
    flag: str, help: str, kind: Any = _POSITIVE, default: float | None = None
) -> Callable[..., Any]:
    return click.option(flag, type=kind, metavar="SECONDS", help=help, default=default, show_default=True)


reading = _together(
    click.option(
        "--pattern",
        metavar="PATH",
        help="Say which files to read and what their names mean, as in "
        '"{subject}/{session}/{label}_{}.csv". {run} is a field too. '
        "{} matches text that is ignored. `inspect` suggests a pattern.",
    ),
    click.option(
        "--labels",
        multiple=True,
        callback=_renamings,
        metavar="OLD[=NEW],...",
        help="Choose and rename the labels of whole files, as in 0=rest,1=grip.",
    ),
    click.option(
        "--label-modulo",
        type=click.IntRange(min=2),
        metavar="N",
        help="Take each file's number modulo N as its label, for files that cycle through N classes.",
    ),
    click.option(
        "--sfreq", type=_POSITIVE, metavar="HZ", help="Give the sampling rate of files that do not state it."
    ),
    click.option(
        "--unit", metavar="UNIT", help="Give the unit of files that do not state it: V, mV, uV or counts."
    ),
    click.option("--label-column", metavar="NAME", help="Take each sample's label from this column."),
    list_option(
        "--values", help="Predict these continuous targets, such as a force: columns, channels or variables."
    ),
    click.option("--allow-gaps", is_flag=True, default=None, help="Accept files that have lost samples."),
    click.option("--encoding", metavar="NAME", help="Read text in this code page, such as cp1251."),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="Give the decimal mark, if it is in doubt."
    ),
    click.option("--sheet", metavar="NAME", help="Read this sheet, if a workbook has several."),
    click.option("--variable", metavar="NAME", help="Take the signal from this array or XDF stream."),
    click.option(
        "--dtype", metavar="TYPE", help="Give the type of number in a headerless binary file, such as int16."
    ),
    click.option(
        "--n-channels",
        type=click.IntRange(min=1),
        metavar="N",
        help="Give the number of channels in a headerless binary file.",
    ),
    click.option(
        "--data-arg",
        "data_args",
        multiple=True,
        callback=_settings,
        metavar="NAME=VALUE",
        help="Pass an argument to a named data set's loader, such as subjects=1,2,3. You can repeat the option.",
    ),
)
channels = list_option("--channels", help="Take only these channels. By default, all are taken.")
cutting = _together(
    seconds_option("--step", "Start a window this often. By default, windows do not overlap."),
    click.option(
        "--events",
        multiple=True,
        callback=_renamings,
        metavar="MARKER[=LABEL],...",
        help="Cut at these markers and give them these labels, as in T1=left,T2=right.",
    ),
    seconds_option("--tmin", "Start this long after each marker, or into each file.", float),
    seconds_option("--tmax", "End this long after each marker, or into each file.", float),
    click.option("--resample", type=_POSITIVE, metavar="HZ", help="Bring every recording to this rate."),
    click.option(
        "--reject",
        type=_POSITIVE,
        metavar="SIZE",
        help="Leave out trials that exceed this from peak to peak, such as 100 (uV).",
    ),
    click.option(
        "--rename",
        multiple=True,
        callback=_renamings,
        metavar="OLD=NEW,...",
        help="Rename channels, as in ch1=C3,ch2=C4.",
    ),
    list_option("--interpolate", help="Add these missing electrodes, estimated from their neighbours."),
)
whole = click.option(
    "--whole", is_flag=True, help="Cut whole recordings, instead of at the markers and times of training."
)
SOURCE_HELP = (
    "SOURCE is lsl:NAME or lsl:TYPE for a Lab Streaming Layer stream, brainflow:BOARD as in brainflow:cyton or "
    "brainflow:synthetic, or a recording, which is played at its own speed."
)
source = _together(
    click.option(
        "--source-arg",
        "source_args",
        multiple=True,
        callback=_settings,
        metavar="NAME=VALUE",
        help="Pass a setting to a board, such as serial_port=COM3, or to a file's reader, such as sfreq=200.",
    ),
    seconds_option(
        "--timeout",
        "Give up on a stream that is not found, or in `record` is lost, for this long.",
        default=30.0,
    ),
)
training_data = _together(
    seconds_option("--window", "Cut windows of this length. By default, each labelled stretch is one trial."),
    cutting,
    channels,
    list_option("--exclude", help="Leave out these channels."),
    reading,
    click.option(
        "--baseline",
        nargs=2,
        callback=_baseline,
        metavar="START END",
        help="Subtract each channel's mean over these seconds from the marker. none is the trial's start or end.",
    ),
    list_option(
        "--reference", help="Re-reference the continuous signal to these channels, or to the average."
    ),
    _band_option(
        "--filter",
        "Filter the continuous signal causally to this band in Hz, outside the model. 0 leaves an edge open.",
    ),
    click.option(
        "--standardize", is_flag=True, help="Standardise the continuous signal by its running statistics."
    ),
)
training = _together(
    click.option(
        "--paper",
        is_flag=False,
        flag_value="",
        metavar="[MODEL]",
        help="Use the settings of the model's paper, and not our recipe. MODEL can stand in place of --model.",
    ),
    click.option(
        "--model-arg",
        "model_args",
        multiple=True,
        callback=_settings,
        metavar="[MODEL.]NAME=VALUE",
        help="Pass an argument to the model, such as dropout=0.3, or eegnet.dropout=0.3 for one of several. "
        "You can repeat the option.",
    ),
    click.option(
        "--epochs", type=click.IntRange(min=1), help="Train for this many epochs. Each model has a default."
    ),
    click.option(
        "--batch-size",
        type=click.IntRange(min=1),
        help="Train on this many windows at a time. Each model has a default.",
    ),
    click.option(
        "--learning-rate", type=_POSITIVE, help="Start training at this rate. Each model has a default."
    ),
    _band_option("--band", "Filter each window to this band in Hz, inside the model. 0 leaves an edge open."),
    click.option(
        "--align",
        is_flag=True,
        help="Adapt to each subject and session on its own. A new one then needs calibration.",
    ),
    click.option(
        "--ring",
        is_flag=True,
        help="The channels circle a limb in order, and calibration finds how far they turned.",
    ),
    click.option(
        "--notch", type=_POSITIVE, metavar="HZ", help="Remove mains hum at this frequency, inside the model."
    ),
    click.option(
        "--class-weight",
        callback=_class_weight,
        metavar="balanced|LABEL=WEIGHT,...",
        help="Make every class count equally, or give some classes weights.",
    ),
    click.option(
        "--time-budget",
        type=_POSITIVE,
        metavar="SECONDS",
        help="Let --model auto plan for this much time. [default: 90]",
    ),
    click.option(
        "-C", "C", type=_POSITIVE, help="Set the inverse penalty of the covariance model's regression."
    ),
    list_option(
        "--augment", help="Augment the training data with any of emd, white_noise and window_slicing."
    ),
    click.option(
        "--seed",
        type=click.IntRange(min=0),
        default=0,
        show_default=True,
        help="This number fixes every random choice.",
    ),
)
models = list_option(
    "--model",
    "-m",
    "names",
    help=f"Score these models: auto, networks or baselines. [default: {DEFAULT_MODEL},band_power_lda, "
    f"or with --values or a folder from `record` {','.join(VALUE_MODELS)}]",
)
_SECTIONS = {
    "Cutting and filtering": _together(training_data, whole),
    "Reading the files": reading,
    "Training": training,
}


class Sectioned(click.Command):
    """A command whose help lists its own options first, and the shared ones under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        heading_of = {
            option.name: heading
            for heading, options in _SECTIONS.items()
            for option in click.command()(options(lambda: None)).params
        }
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in ("Options", *_SECTIONS)}
        for option in self.get_params(ctx):
            if isinstance(option, click.Option) and (row := option.get_help_record(ctx)):
                rows[heading_of.get(option.name, "Options")].append(row)
        for heading in filter(rows.get, rows):
            with formatter.section(heading):
                formatter.write_dl(rows[heading])
