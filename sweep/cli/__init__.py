"""The `sweep` command. Commands import what they need when they run, so that help is quick."""

import errno
import gc
import logging
import os
import signal
import sys
from typing import Annotated

import typer

from sweep.cli import analysis, init, inspect, running, stores, threshold
from sweep.cli.stopping import exit_soon_after_signal
from sweep.cli.terminal import protect_streams
from sweep.errors import InputError, SweepError
from sweep.printable import show_controls
from sweep.running.compiling import on_compiling, print_notice
from sweep.running.startup import start_lean
from sweep.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    init.init,
    running.run,
    running.resume,
    running.plan,
    threshold.threshold,
    stores.status,
    stores.verify,
    stores.merge,
    stores.drop,
    analysis.summary,
    analysis.plot,
    analysis.report,
    inspect.inspect,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"sis-sweep {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Parameter sweeps of SIS epidemics on networks."""


class _ToStandardError(logging.Handler):
    """Looks the stream up each time, since the progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(show_controls(record.getMessage(), keep="\n\t"), file=sys.stderr, flush=True)


def main() -> None:
    protect_streams()
    logging.getLogger("sweep").addHandler(_ToStandardError())
    # Schedulers and Kubernetes end a job with SIGTERM; a shell's background job ignores SIGINT.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    if sys.argv[1:2] in (["run"], ["resume"], ["plan"], ["threshold"]):
        start_lean()
    if sys.argv[1:2] not in (["run"], ["resume"], ["threshold"]):
        exit_soon_after_signal()
    try:
        with on_compiling(print_notice):
            app(prog_name="sweep")
    except SweepError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        print(f"error: {error.strerror}; free some space, and try again", file=sys.stderr)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit would retry
        sys.exit(1)
    finally:
        gc.freeze()  # spares the exit a last collection
