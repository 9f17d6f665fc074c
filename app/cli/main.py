"""`spectrum-broker`."""

import io
import sys

import typer

from app.cli.allocate import allocate
from app.cli.backup import backup, restore
from app.cli.conflicts import conflicts
from app.cli.demo import demo
from app.cli.migrate import migrate
from app.cli.precompile import precompile
from app.cli.reset_key import reset_key
from app.cli.serve import serve
from app.cli.simulate import simulate
from app.cli.sweeps import sweeps
from app.cli.worker import worker
from app.errors import BrokerError

FAULTS_SHOWN = 50


def _escape_what_the_terminal_lacks() -> None:
    """Commands print users' names and paths, often after long work, and that must not fail."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


cli = typer.Typer(
    callback=_escape_what_the_terminal_lacks,
    help="Auction idle radio spectrum.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    serve,
    demo,
    allocate,
    simulate,
    sweeps,
    conflicts,
    worker,
    migrate,
    backup,
    restore,
    reset_key,
    precompile,
):
    cli.command()(command)


def main() -> None:
    try:
        cli(prog_name="spectrum-broker")
    except BrokerError as error:
        lines = [error.detail]
        if len(error.faults) > 1:
            lines += [f"  {fault}" for fault in error.faults[1:FAULTS_SHOWN]]
            lines += ["  ..."] * (len(error.faults) > FAULTS_SHOWN)
        _refuse("\n".join(lines))
    except OSError as error:
        if error.filename is None:
            raise
        _refuse(f"{error.filename}: {error.strerror}")


def _refuse(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
