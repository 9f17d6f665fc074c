"""`spectrum-broker`."""

import sys

import typer

from app.cli.allocate import allocate
from app.cli.demo import demo
from app.cli.migrate import migrate
from app.cli.serve import serve
from app.cli.worker import worker
from app.errors import BrokerError

FAULTS_SHOWN = 50

cli = typer.Typer(
    help="Auction idle radio spectrum.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (serve, demo, allocate, worker, migrate):
    cli.command()(command)


def main() -> None:
    try:
        cli(prog_name="spectrum-broker")
    except BrokerError as error:
        lines = [error.detail]
        if len(error.faults) > 1:
            lines = [
                f"{len(error.faults):,} faults:",
                *(f"  {fault}" for fault in error.faults[:FAULTS_SHOWN]),
            ]
            lines += ["  ..."] * (len(error.faults) > FAULTS_SHOWN)
        _refuse("\n".join(lines))
    except OSError as error:
        if error.filename is None:
            raise
        _refuse(f"{error.filename}: {error.strerror}")


def _refuse(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
