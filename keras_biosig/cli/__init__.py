"""The `keras-biosig` command. Commands import what they need when they run, so `--help` is instant."""

from typing import Any

import click

from keras_biosig._version import __version__
from keras_biosig.cli._output import exhaustion
from keras_biosig.cli.calibrate import calibrate
from keras_biosig.cli.demo import demo
from keras_biosig.cli.evaluate import evaluate
from keras_biosig.cli.export import export
from keras_biosig.cli.fine_tune import fine_tune
from keras_biosig.cli.inspect import inspect
from keras_biosig.cli.live import live
from keras_biosig.cli.predict import predict
from keras_biosig.cli.record import record
from keras_biosig.cli.reproduce import reproduce
from keras_biosig.cli.train import train


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Click would cut each summary off at the end of its line."""
        with formatter.section("Commands"):
            formatter.write_dl([(name, own.get_short_help_str(200)) for name, own in self.commands.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except Exception as error:
            if message := exhaustion(error):
                raise click.ClickException(message) from error
            if isinstance(error, ValueError | OSError | ImportError):
                raise click.ClickException(str(error)) from error
            raise


@click.group(
    cls=_Commands,
    commands=[demo, record, inspect, train, evaluate, calibrate, fine_tune, predict, live, export, reproduce],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="keras-biosig")
def main() -> None:
    """Take labelled EEG or EMG to a served Keras model."""
