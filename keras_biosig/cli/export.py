"""`keras-biosig export`: a saved decoder as a SavedModel."""

from pathlib import Path

import click

import keras_biosig as kb
from keras_biosig.cli._output import Result, check_output, prints_result, status
from keras_biosig.cli._quiet import start_tensorflow


@click.command()
@click.argument("decoder", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--output",
    "-o",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="Write the next numbered version into this folder. Earlier versions are kept.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["saved_model", "litert"]),
    default="saved_model",
    show_default=True,
    help="Choose saved_model for TF Serving, or litert for phones and other devices.",
)
@click.option(
    "--withhold",
    type=click.Choice(["bad signal", "unfamiliar", "nothing"]),
    help="Give no label to windows with a bad signal, to unfamiliar ones as well, or to nothing. "
    "[default: bad signal, and nothing for litert]",
)
@prints_result
def export(decoder: Path, output: Path, form: str, withhold: str | None) -> Result:
    """Write DECODER, a file from `train`, as a SavedModel or a LiteRT model."""
    check_output(output)
    status(f"Exporting {decoder}")
    start_tensorflow()
    folder = kb.load(decoder).export(output, form, withhold=withhold)
    return Result({"output": folder, "version": int(folder.name)}, f"Wrote {folder}")
